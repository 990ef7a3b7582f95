"""How good a model is with some blocks or people held out, and whether for the right reason."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calibration.data.manifest import BASELINE, Span
from calibration.models.assessment import Assessment, EdgeStep, Verdict
from calibration.models.classifier import Classifier
from calibration.plan import WINDOW_S
from calibration.training.accuracy import Outcomes, testable
from calibration.training.classifiers import balancing_weights, fit_ridge, indicators
from calibration.training.corpus import Corpus
from calibration.training.fitting import Fit, Fitter, TooLittleSignal
from calibration.training.selection import all_pairs, known_mean
from calibration.training.windows import Windows, window_starts
from devices.files.recording import Recording

_RHYTHMS, _MUSCLE, _MAINS = range(3)
_LEAST_RATIO = 2.0
_WINDOWS_A_SPAN = 20

_MOST_FOLDS = 5
_EDGE_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128)
# As shares of the way from chance to perfect: with two classes, 60 % and 75 %.
_WEAK, _USABLE = 0.2, 0.5
_LOW_COVERAGE = 0.8

_ADVICE = {
    Verdict.USABLE: "Use it in this sitting. After the headset is moved, take a new baseline.",
    Verdict.WEAK: "Trust trends over a minute or more, not single readings. For a better model, "
    "check each electrode's contact, add rounds, and make the task harder.",
    Verdict.CHANCE: "Do not rely on its scores. Check each electrode's contact, make sure that the "
    "task was done in earnest, and calibrate again with more rounds or another protocol.",
}
_ADVICE_FOR_MANY = {
    Verdict.USABLE: "It suits new people with this headset and task. Calibration is better still.",
    Verdict.WEAK: "Trust trends, not single readings. Add people, or calibrate each person.",
    Verdict.CHANCE: "Do not rely on its scores. Check the labels, add people, or calibrate.",
}
ONE_BLOCK = (
    "A class was recorded in one block only, so parts of it had to be held out, and slow drift "
    "can pass for attention. Record blocks that alternate."
)


def confound_warnings(corpus: Corpus, subjects: Sequence[str], sites: Sequence[str]) -> list[str]:
    """Judged on the raw signal, since the signal path filters out most of the evidence."""
    levels: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)
    for span in (corpus.spans[index] for index in corpus.of(subjects)):
        recording = corpus.recordings[span.file]
        levels[span.subject, span.label] += _levels(
            recording, span, corpus.columns(recording, sites)
        )
    typical = {key: np.median(found, axis=0) for key, found in levels.items() if found}

    warnings = {}
    for first, second in combinations(corpus.classes, 2):
        both = [name for name in subjects if (name, first) in typical and (name, second) in typical]
        if not both:
            continue
        change = np.mean([typical[name, first] - typical[name, second] for name in both], axis=0)
        # Muscle and hum often show at a few electrodes only.
        largest = np.argsort(-np.abs(change), axis=1)[:, : max(1, len(sites) // 4)]
        change = np.take_along_axis(change, largest, axis=1)
        size = np.abs(change).mean(axis=1)
        for kind, what, remedy in (
            (_MUSCLE, "muscle activity", "Keep the jaw, forehead and neck relaxed in every block"),
            (_MAINS, "mains noise", "Keep cables and hands clear of mains-powered equipment"),
        ):
            if size[kind] > max(np.log(_LEAST_RATIO), size[_RHYTHMS]):
                more, less = (first, second) if change[kind].sum() > 0 else (second, first)
                warnings[kind] = (
                    f"The classes differ mainly by {what}: it is {np.exp(size[kind]):.1f} times "
                    f"stronger when {more} than when {less}. The model may follow that and not "
                    f"attention. {remedy}, and calibrate again."
                )
    return list(warnings.values())


def _levels(recording: Recording, span: Span, columns: Sequence[int]) -> list[np.ndarray]:
    """For some of a span's windows, (3, sites): the log power of rhythms, muscle and mains."""
    starts, length = window_starts(span, recording), int(WINDOW_S * recording.rate * 0.9)
    freqs = np.fft.rfftfreq(length, 1 / recording.rate)
    mains = np.minimum(np.abs(freqs - 50), np.abs(freqs - 60))
    bands = ((freqs >= 4) & (freqs <= 13), (freqs >= 30) & (freqs <= 95) & (mains > 4), mains <= 1)
    levels = []
    for start_s in starts[:: -(-len(starts) // _WINDOWS_A_SPAN)]:
        samples = (
            recording.read_usable(start_s, start_s + WINDOW_S)
            .samples[:length, columns]
            .astype(float)
        )
        if len(samples) < length or not np.isfinite(samples).any():
            continue
        samples[~np.isfinite(samples)] = np.nan
        tapered = np.nan_to_num(samples - known_mean(samples)) * np.blackman(length)[:, None]
        power = np.abs(np.fft.rfft(tapered, axis=0)) ** 2
        rhythms, muscle, hum = (power[band].sum(axis=0) / max(band.sum(), 1) for band in bands)
        # Each counts only once it stands out: muscle against the rhythms, hum against both.
        floor = rhythms / 300 + 1e-9
        levels.append(np.log([rhythms + 1e-9, muscle + floor, 1 + hum / (muscle + floor) / 3]))
    return levels


@dataclass(frozen=True)
class FoldOutcomes:
    """The outcomes of one fold, or of all."""

    plain: Outcomes
    adapted: Outcomes
    """With the person's baseline, where there is one."""
    by_edges: tuple[Outcomes, ...]
    """Of the best edges alone, for each of the counts."""

    @staticmethod
    def joined(trials: Sequence["FoldOutcomes"]) -> "FoldOutcomes":
        """The outcomes of all ``trials``."""
        return FoldOutcomes(
            Outcomes.joined([trial.plain for trial in trials]),
            Outcomes.joined([trial.adapted for trial in trials]),
            tuple(map(Outcomes.joined, zip(*(trial.by_edges for trial in trials), strict=True))),
        )


def held_out_folds(corpus: Corpus, person: str | None) -> list[list[int]]:
    """The spans to hold out in turn: a person's blocks, or else whole people."""
    if person is None:
        groups = (corpus.subjects[fold::_MOST_FOLDS] for fold in range(_MOST_FOLDS))
        return [corpus.of(group) for group in groups if group]
    own = {
        i: corpus.spans[i].block for i in corpus.of([person]) if corpus.spans[i].label != BASELINE
    }
    blocks = sorted({block or 0 for block in own.values()})
    turns = (blocks[fold::_MOST_FOLDS] for fold in range(_MOST_FOLDS))
    return [[index for index, block in own.items() if block in turn] for turn in turns if turn]


def try_fold(fitter: Fitter, held_out: Sequence[int], person: str | None) -> FoldOutcomes | None:
    """Fit without ``held_out``, and test on it. None if that leaves a class with no EEG."""
    try:
        fit = fitter.fit(sorted(set(range(len(fitter.corpus.spans))) - set(held_out)), person)
    except TooLittleSignal:
        return None
    windows = fitter.windows(fit, held_out)
    tested, plain = testable(windows), fit.plain()
    outcomes = Outcomes.of(tested, plain.scores(tested.features(fit.features)), fit.classes)
    return FoldOutcomes(
        outcomes,
        _with_baselines(fit, plain, windows, outcomes),
        tuple(Outcomes.of(tested, _edges_alone(fit, k, tested), fit.classes) for k in _EDGE_COUNTS),
    )


def assess(
    fit: Fit, trial: FoldOutcomes | None, cut: bool, notes: Sequence[str], confounds: Sequence[str]
) -> Assessment:
    """Judge a model. ``cut`` says that parts of blocks were held out, for want of whole ones.

    A model that may owe its accuracy to drift, muscle or hum is at best weak.
    """
    chance, warnings = 1 / len(fit.classes), [*notes, *confounds, *[ONE_BLOCK] * cut]
    held_out = "people" if not fit.personal else "parts of blocks" if cut else "blocks"
    advice = _ADVICE if fit.personal else _ADVICE_FOR_MANY
    if trial is None or len(set(trial.adapted.codes)) < len(fit.classes):
        warnings.append("There was too little clean EEG to hold any out, so nothing was measured.")
        verdict = Verdict.CHANCE
        return Assessment(
            held_out, chance, 0.0, 1.0, chance, 0.0, verdict, advice[verdict], (), tuple(warnings)
        )

    outcomes = trial.adapted
    low, high = outcomes.interval(outcomes.block if fit.personal else outcomes.subject)
    gain, least_gain = ((value - chance) / (1 - chance) for value in (outcomes.accuracy, low))
    verdict = Verdict.WEAK
    if least_gain <= 0 or gain < _WEAK:
        verdict = Verdict.CHANCE
    elif gain >= _USABLE and least_gain >= _WEAK and not cut and not confounds:
        verdict = Verdict.USABLE
    coverage = float(outcomes.scored.mean())
    if coverage < _LOW_COVERAGE:
        warnings.append(
            f"{1 - coverage:.0%} of the windows were too noisy to score, and count as guesses. "
            "Check the electrodes, and keep still."
        )
    pairs = all_pairs(fit.plan)[fit.order]
    curve = {
        len(pairs[:k]): EdgeStep(len(pairs[:k]), len(np.unique(pairs[:k])), alone.accuracy)
        for k, alone in zip(_EDGE_COUNTS, trial.by_edges, strict=True)
    }
    return Assessment(
        held_out,
        outcomes.accuracy,
        low,
        high,
        chance,
        coverage,
        verdict,
        advice[verdict],
        tuple(curve.values()),
        tuple(warnings),
    )


def _with_baselines(fit: Fit, plain: Classifier, windows: Windows, outcomes: Outcomes) -> Outcomes:
    if fit.personal or not (adapted := fit.adapted(plain)):
        return outcomes
    tested, scores = testable(windows), outcomes.scores.copy()
    for subject in np.unique(tested.subject):
        if baseline := windows.baseline(fit.features, subject):
            own = tested.subject == subject
            features = tested[own].features(fit.features)
            scores[own] = adapted.adapted_scores(features, baseline.features, plain)
    return Outcomes.of(tested, scores, fit.classes)


def _edges_alone(fit: Fit, count: int, tested: Windows) -> np.ndarray:
    training, edges = fit.training, fit.order[:count]
    codes = np.array([fit.classes.index(label) for label in training.label])
    weights = balancing_weights(codes, training.subject)
    centre = known_mean(training.plv[:, edges], weights)
    targets = indicators(codes, len(fit.classes))
    n_people = len(set(training.subject))
    linear = fit_ridge(training.plv[:, edges] - centre, targets, weights, n_people)
    return (tested.plv[:, edges] - centre) @ linear.T
