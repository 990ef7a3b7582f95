"""Each function measures one table of docs/accuracy.md, and returns it as Markdown."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.accuracy.peers import PEERS, Epochs, brainflow_evaluation
from benchmarks.accuracy.pretrain import MONTAGES, train_across
from benchmarks.accuracy.sets import SETS, spans_of
from benchmarks.speed.measuring import table
from calibration.models.choice import pretrained_models
from calibration.models.classifier import to_probabilities
from calibration.training.accuracy import Outcomes, mean_interval
from calibration.training.assessing import FoldOutcomes, held_out_folds, try_fold
from calibration.training.corpus import Corpus, Steps
from calibration.training.evaluate import PROTOCOLS, Evaluation, evaluate, evaluate_on
from calibration.training.fitting import Fitter
from calibration.training.recipes import RECIPES, Design

_HEADER = ["Method", *(f"{name} `{protocol}`" for name in SETS for protocol in PROTOCOLS)]
_DEFAULT = RECIPES["default"]
_EDGE_COUNTS = (8, 64, 512)


@cache
def corpus_of(folder: Path, name: str) -> Corpus:
    """Shared between tables, so that its windows are computed once."""
    corpus = Corpus(spans_of(folder, name))
    corpus.number_blocks(corpus.subjects)
    return corpus


def default(folder: Path) -> str:
    found = _evaluations(folder, "default")
    coverage = ["Windows scored", *(f"{each.coverage:.1%}" for each in found)]
    worst = ["Worst person", *(f"{min(each.by_person.values()):.2f}" for each in found)]
    alone = [cell for name in SETS for cell in ("", "", _calibrated_alone(folder, name))]
    rows = [["`default`", *map(_cell, found)], ["With no other people", *alone], coverage, worst]
    return table(_HEADER, rows)


def paper(folder: Path) -> str:
    rows = [[f"`{name}`", *map(_cell, _evaluations(folder, name))] for name in ("sbn", "sbn-ig")]
    return table(_HEADER, rows)


def peers(folder: Path) -> str:
    rows = {name: [name] for name in (*PEERS, "BrainFlow mindfulness")}
    for data_set in SETS:
        epochs = Epochs.of(corpus_of(folder, data_set))
        for name, peer in PEERS.items():
            rows[name] += map(_cell, peer.evaluations(epochs))
        rows["BrainFlow mindfulness"] += [_cell(brainflow_evaluation(epochs)), "", ""]
    return table(_HEADER, rows.values())


def montages(folder: Path) -> str:
    """What `benchmarks.accuracy.pretrain` measured and stored."""
    models = sorted(pretrained_models(), key=lambda model: -len(model.sites))
    header = [f"{each.data} `{each.protocol}`" for each in models[0].measurements]
    rows = [
        [
            f"{model.origin.montage} ({len(model.sites)})",
            *(_figure(each.accuracy, each.low, each.high) for each in model.measurements),
        ]
        for model in models
    ]
    return table(["Montage (sites)", *header], rows)


def edges(folder: Path) -> str:
    """A fifth of the people is held out at a time."""
    alone, full = [], []
    for name in SETS:
        trials = [five_folds(folder, name, count) for count in _EDGE_COUNTS]
        alone.append(
            [f"{name}, edges alone", *(mean_accuracy(each) for each in trials[0].by_edges)]
        )
        full.append([f"{name}, `default`", *(mean_accuracy(trial.plain) for trial in trials)])
    counts = [str(2**power) for power in range(len(alone[0]) - 1)]
    return "\n\n".join([table(["k", *counts], alone), table(["k", *map(str, _EDGE_COUNTS)], full)])


def probabilities(folder: Path) -> str:
    """Each fifth of the people is held out of the weights and, for one set, of the scale too."""
    limits, rows = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0), []

    def add_row(title: str, tested: Outcomes, stated: np.ndarray) -> None:
        bins = np.digitize(stated, limits[1:-1])
        right = [tested.credit[bins == at] for at in range(len(limits) - 1)]
        rows.append([title, *(f"{r.mean():.0%} of {len(r)}" if len(r) else "" for r in right)])

    for name in SETS:
        corpus, tested = corpus_of(folder, name), five_folds(folder, name, _DEFAULT.edges).adapted
        tested, stated = tested[tested.scored], np.zeros(tested.scored.sum())
        for fold in held_out_folds(corpus, None):
            own = np.isin(tested.subject, [corpus.spans[index].subject for index in fold])
            stated[own] = to_probabilities(tested[~own].sharpness() * tested.scores[own]).max(
                axis=1
            )
        add_row(f"`default`, {name}", tested, stated)
    sets = {name: spans_of(folder, name) for name in SETS}
    model, *trials = train_across(sets, MONTAGES["10-20"][1].split())
    for protocol, trial in zip(("baseline", "transfer"), trials, strict=True):
        tested = trial.adapted[trial.adapted.scored]
        stated = to_probabilities(model.adapted.sharpness * tested.scores).max(axis=1)
        add_row(f"Pretrained 10-20, `{protocol}`", tested, stated)
    return table(["Stated", *(f"{low}–{high}" for low, high in pairwise(limits))], rows)


@cache
def five_folds(folder: Path, name: str, n_edges: int | None) -> FoldOutcomes:
    corpus = corpus_of(folder, name)
    fitter = Fitter(corpus, Design(_DEFAULT, n_edges), Steps())
    trials = Steps().map(lambda out: try_fold(fitter, out, None), held_out_folds(corpus, None))
    return FoldOutcomes.joined(list(filter(None, trials)))


def _calibrated_alone(folder: Path, name: str) -> str:
    """As `phasewatch calibrate` trains: on one person, with ICA fitted on their baseline."""
    accuracies = [
        evaluate(
            [span for span in spans_of(folder, name) if span.subject == person], "calibrated"
        ).balanced_accuracy
        for person in corpus_of(folder, name).subjects
    ]
    return _figure(float(np.mean(accuracies)), *mean_interval(accuracies))


def _evaluations(folder: Path, recipe: str) -> list[Evaluation]:
    design = Design(RECIPES[recipe])
    return [evaluate_on(corpus_of(folder, name), p, design) for name in SETS for p in PROTOCOLS]


def mean_accuracy(found: Outcomes) -> str:
    people = np.unique(found.subject)
    return f"{np.mean([found[found.subject == person].accuracy for person in people]):.3f}"


def _cell(found: Evaluation) -> str:
    return _figure(found.balanced_accuracy, *found.interval)


def _figure(accuracy: float, low: float, high: float) -> str:
    return f"{accuracy:.3f} ({low:.2f}–{high:.2f})"
