"""The tables of the P300 studies. The terminal and the pages show the same ones."""

from collections.abc import Sequence

from monitor.reports.page import UNDEFINED, number, p_value, percent
from monitor.reports.tables import Table
from monitor.studies.p300.average import ALPHA, AverageStudy, Contrast, spoken
from monitor.studies.p300.classification import ClassifyStudy, Score, median_accuracy
from monitor.studies.p300.concealed import ROLES, CitStudy
from monitor.studies.p300.concealed_groups import TITLES, CitGroupStudy
from monitor.studies.p300.trials import Trials

_COUNTS = ["Epochs", "Incomplete", "Artifacts", "Kept"]
_RATES = ["Accuracy", "Sensitivity", "Specificity"]


def microvolts(value: float) -> str:
    return f"{value:+z.1f}\u00a0µV".replace("-", "−")


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.0f}\u00a0ms"


def epoch_counts(trials: Trials) -> Table:
    """What became of each event's epochs."""
    rows = [[event, *map(str, count)] for event, count in trials.counts.items()]
    return Table(["Event", *_COUNTS], rows)


def effects(contrast: Contrast, most: int) -> Table:
    """The channels with the clearest effect."""
    peaks = contrast.peaks[:most]
    rows = [
        [name, microvolts(amplitude_uv), milliseconds(latency_s), number(t), p_value(p)]
        for name, latency_s, amplitude_uv, t, p in peaks
    ]
    strong = frozenset(i for i, peak in enumerate(peaks) if peak.p_value < ALPHA)
    return Table(["Channel", "Difference", "Latency", "t", "Corrected p"], rows, strong)


def p300_peaks(study: AverageStudy, channels: Sequence[str]) -> Table:
    """The peak of each event's wavelet-packet P300."""

    def cell(event: str, channel: str) -> str:
        peak = study.p300_at(event, channel)
        return f"{microvolts(peak[1])} at {milliseconds(peak[0])}" if peak else UNDEFINED

    rows = [[name, *(cell(event, name) for event in study.responses)] for name in channels]
    return Table(["Channel", *(f"P300 of {spoken(event)}" for event in study.responses)], rows)


def protocols(study: ClassifyStudy) -> Table:
    """The honest figure, and beside it those that flatter."""

    def best(title: str, scores: list[Score]) -> list[str]:
        name, *shares, _ = scores[0]
        return [f"{title} ({name}): optimistic", *(percent(share, 1) for share in shares)]

    def median(title: str, scores: list[Score]) -> list[str]:
        return [title, percent(median_accuracy(scores), 1), "", ""]

    rows = [
        [study.protocol.capitalize(), *(percent(float(share), 1) for share in study.overall)],
        median("Kept apart, median electrode", study.electrodes),
        best("Kept apart, best electrode picked afterwards", study.electrodes),
    ]
    if study.pooled:
        rows.append(median("Pooled folds, median electrode: optimistic", study.pooled))
        rows.append(best("Pooled folds, best electrode", study.pooled))
    return Table(["Protocol", *_RATES], rows)


def electrodes(study: ClassifyStudy, part: slice) -> Table:
    """Electrodes by their accuracy."""
    pooled = {score.electrode: score.accuracy for score in study.pooled or ()}
    rows = [
        [
            name,
            *(percent(share, 1) for share in shares),
            str(n_features),
            percent(study.chosen.get(name, 0)),
            *([percent(pooled[name], 1)] if pooled else []),
        ]
        for name, *shares, n_features in study.electrodes[part]
    ]
    optional = ["Pooled (optimistic)"] if pooled else []
    return Table(["Electrode", *_RATES, "Features", "Folds that chose it", *optional], rows)


def tallies(study: ClassifyStudy) -> Table:
    """How often each person's held-out averages were called rightly."""
    rows = [[group, label, str(n), percent(right)] for group, label, n, right in study.tallies]
    who = "Time" if study.samples.one_person else "Person"
    return Table([who, "Class", "Averages", "Called rightly"], rows)


def stimuli(study: CitStudy) -> Table:
    """Each kind of stimulus's epochs, and its network's measures."""
    measures = dict(zip(("Clustering", "Path length"), (study.networks or ())[1:], strict=False))
    rows = [
        [
            role.capitalize() + f" ({event})" * (event != role),
            *map(str, count),
            *(number(values[kind]) for values in measures.values()),
        ]
        for kind, (role, (event, count)) in enumerate(
            zip(ROLES, study.trials.counts.items(), strict=True)
        )
    ]
    return Table(["Stimulus", *_COUNTS, *measures], rows)


def cit_tests(study: CitStudy) -> Table:
    """The test itself comes first."""
    rows = [
        ["Probe against irrelevant", p_value(study.p_value)],
        ["Target against irrelevant (a check)", p_value(study.target_p_value)],
    ]
    return Table(["Permutation test of the P300", "p"], rows)


def classifiers(study: CitGroupStudy) -> Table:
    """Both classifiers, on held-out people."""
    rows = [
        [TITLES[name], *(percent(x, 1) for x in shares), " to ".join(map(percent, interval))]
        for name, (*shares, interval, _) in study.outcomes.items()
    ]
    return Table(["Classifier", *_RATES, "95 % interval of accuracy"], rows)


def cases(study: CitGroupStudy) -> Table:
    """Each person's indices, and what they were called."""
    rows = [
        [
            case.subject,
            case.label,
            number(case.clustering_index),
            number(case.path_length_index),
            *(
                f"{o.predictions[i]} {'✓' if o.predictions[i] == case.label else '✗'}"
                for o in study.outcomes.values()
            ),
            p_value(case.p_value),
        ]
        for i, case in enumerate(study.cases)
    ]
    indices = ["Clustering index", "Path-length index"]
    return Table(["Person", "Label", *indices, *TITLES.values(), "p of cit test"], rows)
