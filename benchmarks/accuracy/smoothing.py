"""What smoothing adds to the accuracy, and to the delay."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benchmarks.accuracy.sets import SETS
from benchmarks.accuracy.tables import corpus_of, five_folds, mean_accuracy
from benchmarks.speed.measuring import table
from calibration.data.manifest import BASELINE
from calibration.models.classifier import to_probabilities
from calibration.pipeline import DELAY_S, Pipeline
from calibration.plan import HOP_S, WINDOW_S
from calibration.training.accuracy import Outcomes
from calibration.training.assessing import held_out_folds
from calibration.training.corpus import Corpus, Steps
from calibration.training.fitting import Fit, Fitter
from calibration.training.recipes import RECIPES, Design
from calibration.training.windows import Windows, read_windows
from monitor.engine.smoothing import SMOOTHING_S

_TIME_CONSTANTS_S = (0.0, SMOOTHING_S, 5.0, 10.0)


def smoothing(folder: Path) -> str:
    """With baselines, and a fifth of the people held out at a time."""
    rows = [[name, *map(mean_accuracy, _smoothed_outcomes(folder, name))] for name in SETS]
    # After a step, half of the window must change, and then half of the mean.
    delays = [f"{DELAY_S + WINDOW_S / 2 + math.log(2) * s:.1f} s" for s in _TIME_CONSTANTS_S]
    header = ["Time constant", *(f"{seconds:g} s" for seconds in _TIME_CONSTANTS_S)]
    return table(header, [*rows, ["Delay", *delays]])


def _smoothed_outcomes(folder: Path, name: str) -> list[Outcomes]:
    corpus, recipe = corpus_of(folder, name), RECIPES["default"]
    fitter, found = Fitter(corpus, Design(recipe), Steps()), defaultdict(list)
    sharpness = five_folds(folder, name, recipe.edges).adapted.sharpness()
    for held_out in held_out_folds(corpus, None):
        fit = fitter.fit(sorted(set(range(len(corpus.spans))) - set(held_out)))
        plain, resting = fit.plain(), fitter.windows(fit, held_out)
        adapted = fit.adapted(plain)
        for index in held_out:
            span = corpus.spans[index]
            if span.label == BASELINE:
                continue
            hops = _every_hop(corpus, index, fit)
            features, baseline = (
                hops.features(fit.features),
                resting.baseline(fit.features, span.subject),
            )
            if adapted and baseline:
                scores = adapted.adapted_scores(features, baseline.features, plain)
            else:
                scores = plain.scores(features)
            probabilities = (
                np.nan_to_num(to_probabilities(sharpness * scores)) * hops.scorable[:, None]
            )
            for seconds in _TIME_CONSTANTS_S:
                kept = math.exp(-HOP_S / seconds) if seconds else 0.0
                means = lfilter([1], [1, -kept], probabilities, axis=0)
                found[seconds].append(Outcomes.of(hops, means, fit.classes)[hops.disjoint])
    return [Outcomes.joined(parts) for parts in found.values()]


def _every_hop(corpus: Corpus, index: int, fit: Fit) -> Windows:
    span, plan = corpus.spans[index], fit.features.plan
    recording = corpus.recordings[span.file]
    pipeline = Pipeline(plan, recording.channels, recording.rate)
    return read_windows(recording, pipeline, {index: span}, round(WINDOW_S / HOP_S))
