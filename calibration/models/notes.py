"""What a user should know before they trust a model's scores."""

from collections.abc import Sequence

from calibration.models.assessment import Measurement, Verdict
from calibration.models.matching import SiteMatch, listed
from calibration.models.model import Model

NEAR_CHANCE = 0.6


def model_notes(model: Model, match: SiteMatch, channels: Sequence[str]) -> tuple[str, ...]:
    """How the model was matched to ``channels``, how accurate it is, and any warnings."""
    notes, warning = [], chance_warning(model, match)
    if transferred(model.measurements):
        notes.append(_pretrained_accuracy(model, match))
        notes.append(warning or "A personal model is more accurate: run `phasewatch calibrate`.")
    elif model.assessment:
        notes.append(f"Model: {model.assessment.summary}")
        if model.assessment.verdict != Verdict.USABLE:
            notes.append(warning or model.assessment.advice)
        notes += model.assessment.warnings
    if model.origin.simulated:
        notes.append("This model was trained on simulated EEG. It says nothing about real people.")
    return (*notes, *site_notes(model, match, channels))


def site_notes(model: Model, match: SiteMatch, channels: Sequence[str]) -> list[str]:
    """Which of the model's electrodes have a stand-in, and which are absent."""
    notes = []
    matched = list(zip(model.features.plan.sites, match.columns, strict=True))
    swaps = [
        f"{channels[at]} for {site}" for site, at in matched if at >= 0 and channels[at] != site
    ]
    if swaps:
        notes.append(f"Nearest electrodes stand in for the model's own: {', '.join(swaps)}.")
    if absent := [site for site, at in matched if at < 0 and site in model.sites]:
        notes.append(f"The source lacks {listed(absent)}, so scores are less certain.")
    return notes


def chance_warning(model: Model, match: SiteMatch) -> str:
    """A sentence if the model is at or near chance with these electrodes, or else nothing."""
    if model.assessment and model.assessment.verdict == Verdict.CHANCE:
        return "This model was no better than chance on held-out EEG. Do not rely on its scores."
    if measured := transferred(model.measurements):
        expected = 0.5 + (min(measured) - 0.5) * match.closeness
        if expected < NEAR_CHANCE:
            return (
                "With these electrodes the pretrained model is near chance. Do not rely on it: "
                "run `phasewatch calibrate`."
            )
    return ""


def transferred(measurements: Sequence[Measurement]) -> list[float]:
    """Ascending. A user is in another laboratory too, so no other protocol speaks for them."""
    return sorted(each.accuracy for each in measurements if each.protocol == "transfer")


def _pretrained_accuracy(model: Model, match: SiteMatch) -> str:
    measured = transferred(model.measurements)
    span = " to ".join(dict.fromkeys(f"{end:.0%}" for end in (measured[0], measured[-1])))
    accuracy = (
        f"Pretrained model, as measured for {model.origin.montage}: {span} correct in a new "
        "laboratory, with a baseline (a mental task against rest; chance is 50%)."
    )
    return accuracy + " Your electrodes differ from its own, so expect less." * any(match.degrees)
