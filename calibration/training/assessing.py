"""How good a model is: the same design, fitted again with some blocks or people held out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.data.manifest import BASELINE
from calibration.models.assessment import Assessment, EdgeStep, Verdict
from calibration.models.model import Model
from calibration.training.accuracy import Outcomes, testable
from calibration.training.classifiers import balancing_weights, fit_ridge, indicators
from calibration.training.corpus import Corpus
from calibration.training.fitting import Fit, Fitter, TooLittleSignal
from calibration.training.selection import all_pairs, known_mean
from calibration.training.windows import Windows

_MOST_FOLDS = 5
_EDGE_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128)
# As shares of the way from chance to perfect: with two classes, 60 % and 75 %.
_WEAK, _USABLE = 0.2, 0.5
_LOW_COVERAGE = 0.8
_LEAST_WINDOWS_A_CLASS = 12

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


def outcomes_of(model: Model, windows: Windows, adapting: bool) -> Outcomes:
    """Test a model on windows; if ``adapting``, with each person's `baseline` rows among them."""
    tested = testable(windows)
    features = tested.features(model.features)
    scores = model.scores(features, None)
    for subject in np.unique(tested.subject) if adapting else ():
        own = tested.subject == subject
        scores[own] = model.scores(features[own], windows.baseline(model.features, subject))
    return Outcomes.of(tested, scores, model.classes)


def try_fold(fitter: Fitter, held_out: Sequence[int], person: str | None) -> FoldOutcomes | None:
    """Fit without ``held_out``, and test on it. None if that leaves a class with no EEG."""
    try:
        fit = fitter.fit(sorted(set(range(len(fitter.corpus.spans))) - set(held_out)), person)
    except TooLittleSignal:
        return None
    windows = fitter.windows(fit, held_out)
    tested, model = testable(windows), fit.model()
    outcomes = outcomes_of(model, windows, adapting=False)
    return FoldOutcomes(
        outcomes,
        outcomes if person else outcomes_of(model, windows, adapting=True),
        tuple(Outcomes.of(tested, _edges_alone(fit, k, tested), fit.classes) for k in _EDGE_COUNTS),
    )


def assess(
    fit: Fit, trial: FoldOutcomes | None, cut: bool, notes: Sequence[str], confounds: Sequence[str]
) -> Assessment:
    """Judge a model. ``cut`` says that parts of blocks were held out, for want of whole ones.

    A model that may owe its accuracy to drift, muscle or hum is at best weak.
    """
    chance, warnings = 1 / len(fit.classes), [*notes, *confounds, *[ONE_BLOCK] * cut]
    held_out = "people" if not fit.person else "parts of blocks" if cut else "blocks"
    advice = _ADVICE if fit.person else _ADVICE_FOR_MANY
    if trial is None or len(set(trial.adapted.codes)) < len(fit.classes):
        warnings.append("There was too little clean EEG to hold any out, so nothing was measured.")
        verdict = Verdict.CHANCE
        return Assessment(
            held_out, chance, 0.0, 1.0, chance, 0.0, verdict, advice[verdict], (), tuple(warnings)
        )

    outcomes = trial.adapted
    low, high = outcomes.interval(outcomes.block if fit.person else outcomes.subject)
    gain, least_gain = ((value - chance) / (1 - chance) for value in (outcomes.accuracy, low))
    fewest = np.bincount(outcomes.codes[outcomes.scored], minlength=len(fit.classes)).min()
    if few := fewest < _LEAST_WINDOWS_A_CLASS:
        warnings.append(
            f"One class had only {fewest} clean windows to test on, and a verdict of usable needs "
            f"{_LEAST_WINDOWS_A_CLASS}. Record more rounds or longer blocks."
        )
    verdict = Verdict.WEAK
    if least_gain <= 0 or gain < _WEAK:
        verdict = Verdict.CHANCE
    elif gain >= _USABLE and least_gain >= _WEAK and not (cut or confounds or few):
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


def _edges_alone(fit: Fit, count: int, tested: Windows) -> np.ndarray:
    training, edges = fit.training, fit.order[:count]
    codes = np.array([fit.classes.index(label) for label in training.label])
    weights = balancing_weights(codes, training.subject)
    centre = known_mean(training.plv[:, edges], weights)
    targets = indicators(codes, len(fit.classes))
    n_people = len(set(training.subject))
    linear = fit_ridge(training.plv[:, edges] - centre, targets, weights, n_people)
    return (tested.plv[:, edges] - centre) @ linear.T
