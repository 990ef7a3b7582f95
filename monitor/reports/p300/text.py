"""The P300 studies in plain text, and the sentences that the pages share with it."""

from monitor.reports.p300 import tables
from monitor.reports.page import number, percent
from monitor.reports.tables import aligned, joined
from monitor.studies.p300.average import ALPHA, AverageStudy, Contrast, spoken
from monitor.studies.p300.classification import ClassifyStudy
from monitor.studies.p300.concealed import CIT_CAUTION, CitStudy
from monitor.studies.p300.concealed_groups import CitGroupStudy
from monitor.studies.p300.trials import CAUTION
from monitor.studies.results import few

Study = AverageStudy | ClassifyStudy | CitStudy | CitGroupStudy

_ROWS_SHOWN = 6
_CIT = "Concealed-information test"


def heading(study: Study) -> tuple[str, str]:
    """A title, and what was studied in a line."""
    if isinstance(study, AverageStudy | CitStudy):
        trials = study.trials
        found = sum(count.found for count in trials.counts.values())
        channels = _counted(len(trials.channels), "channel", "channels")
        return (
            "Event-related averages" if isinstance(study, AverageStudy) else _CIT,
            f"{trials.source}: {channels}, {len(trials.kinds)} of {found} epochs kept",
        )
    people = _counted(study.n_people, "person", "people")
    if isinstance(study, CitGroupStudy):
        classes = " against ".join(study.classes)
        return (
            f"{_CIT}: classification",
            f"{classes}: {people}, kept apart in {study.n_folds} folds",
        )
    samples = study.samples
    kept, found = sum(c.kept for c in samples.counts), sum(c.found for c in samples.counts)
    classes = " against ".join(map(spoken if samples.by_event else str, samples.classes))
    return "P300 classification", (
        f"{classes}: {people}, "
        f"{_counted(len(study.electrodes), 'electrode', 'electrodes')}, "
        f"{sum(tally.averages for tally in study.tallies)} averages of {samples.sampling.size}, "
        f"{kept} of {found} epochs kept"
    )


def caution(study: Study) -> str:
    """What the result must not be taken for."""
    return CIT_CAUTION if isinstance(study, CitStudy | CitGroupStudy) else CAUTION


def effect_verdict(contrast: Contrast) -> str:
    """Where two events differ, and which way."""
    if not (found := contrast.significant):
        return f"No channel shows an effect ({contrast.title}) at p < {ALPHA:g}."
    names, best = few((peak.channel for peak in found), _ROWS_SHOWN), found[0]
    return (
        f"The effect ({contrast.title}) shows at {names}. The clearest is "
        f"{'negative' if best.amplitude_uv < 0 else 'positive'}, "
        f"{tables.microvolts(best.amplitude_uv)} at {tables.milliseconds(best.latency_s)}."
    )


def accuracy_verdict(study: ClassifyStudy) -> str:
    """Whether the honest accuracy is above chance."""
    accuracy = f"The balanced accuracy is {percent(float(study.overall.accuracy), 1)}"
    if study.p_value is None:
        return f"{accuracy}. Chance is 50 %, and no test against it was run."
    shown = "which is above" if study.p_value < ALPHA else "which is not shown to be above"
    shuffles = _counted(len(study.null), "shuffle", "shuffles")
    return f"{accuracy}, {shown} chance (p = {study.p_value:.2g}, {shuffles})."


def group_verdict(study: CitGroupStudy) -> str:
    """Whether the classifiers' intervals leave out chance."""
    above = sum(outcome.interval[0] > 0.5 for outcome in study.outcomes.values())
    which = ("Neither classifier is", "Only one classifier is", "Both classifiers are")[above]
    return f"{which} clearly above chance, which is 50 %."


def study_text(study: Study) -> str:
    """The findings and the main tables."""
    parts = "\n".join(heading(study)), "Simulated data." * study.simulated, *_findings(study)
    return joined(*parts, caution(study)).replace("\u00a0", " ")


def _findings(study: Study) -> list[str]:
    if isinstance(study, AverageStudy):
        parts = [aligned(tables.epoch_counts(study.trials))]
        for contrast in study.contrasts:
            parts += effect_verdict(contrast), aligned(tables.effects(contrast, _ROWS_SHOWN))
        return [*parts, aligned(tables.p300_peaks(study, study.clearest(_ROWS_SHOWN)))]
    if isinstance(study, ClassifyStudy):
        best = tables.electrodes(study, slice(_ROWS_SHOWN))
        return [accuracy_verdict(study), aligned(tables.protocols(study)), aligned(best)]
    if isinstance(study, CitGroupStudy):
        return [group_verdict(study), aligned(tables.classifiers(study))]
    clustering, path_length = map(number, study.indices)
    return [
        study.verdict,
        aligned(tables.cit_tests(study)),
        aligned(tables.stimuli(study)),
        f"Clustering index {clustering}, path-length index {path_length}. Above 1, the probe's "
        "network is nearer to the target's." * (study.networks is not None),
    ]


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
