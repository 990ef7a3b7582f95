"""What a user should know before they trust a model's scores."""

from collections.abc import Sequence

from calibration.models.assessment import Verdict
from calibration.models.matching import Match, listed
from calibration.models.model import Model

_NEAR_CHANCE = 0.65


def model_notes(model: Model, match: Match, channels: Sequence[str]) -> tuple[str, ...]:
    """How the model was matched to ``channels``, how accurate it is, and any warnings."""
    notes = []
    if model.origin.montage is not None:
        notes += _pretrained_notes(model, match)
    elif model.assessment:
        notes.append(f"Model: {model.assessment.summary}")
        if model.assessment.verdict != Verdict.USABLE:
            notes.append(model.assessment.advice)
        notes += model.assessment.warnings
    if model.origin.simulated:
        notes.append("This model was trained on simulated EEG. It says nothing about real people.")

    matched = list(zip(model.features.plan.sites, match.columns, strict=True))
    swaps = [
        f"{channels[at]} for {site}" for site, at in matched if at >= 0 and channels[at] != site
    ]
    if swaps:
        notes.append(f"Nearest electrodes stand in for the model's own: {', '.join(swaps)}.")
    if absent := [site for site, at in matched if at < 0 and site in model.sites]:
        notes.append(f"The source lacks {listed(absent)}, so scores are less certain.")
    return tuple(notes)


def _pretrained_notes(model: Model, match: Match) -> list[str]:
    def measured(protocol: str) -> list[float]:
        return [each.accuracy for each in model.measurements if each.protocol == protocol]

    def span(protocol: str) -> str:
        ends = dict.fromkeys(f"{end(measured(protocol)):.0%}" for end in (min, max))
        return " to ".join(ends)

    name = f"Pretrained model for {model.origin.montage}"
    if not all(map(measured, ("new-person", "baseline", "transfer"))):
        return [f"{name}: its accuracy was not measured. Run `phasewatch calibrate`."]
    accuracy = (
        f"{name}: {span('baseline')} correct on new people with a baseline, "
        f"{span('new-person')} without, and {span('transfer')} on another laboratory's recordings "
        "(arithmetic against rest; chance is 50%)."
    )
    if any(match.degrees):
        accuracy += " Your electrodes differ from its own, so expect less."
    if min(measured("baseline")) * match.closeness + (1 - match.closeness) / 2 < _NEAR_CHANCE:
        return [
            accuracy,
            "With these electrodes the pretrained model is near chance. Do not rely on it: "
            "run `phasewatch calibrate`.",
        ]
    return [accuracy, "A personal model is more accurate: run `phasewatch calibrate`."]
