"""How often the check says usable, on real recordings: ``python -m benchmarks.check``.

No public set follows the check's steps. Rest against rest plays 90 s of unbroken rest. A true task
is put together from unbroken pieces of a person's rest and task, each as long as its step.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.sets import add_data_option
from calibration.check import CHECK_S, CHECK_STEPS, Check, CheckOutcome
from calibration.data.manifest import Span, read_manifest
from calibration.models.assessment import Trust
from calibration.models.baseline import Baseline
from calibration.models.choice import choose_model
from calibration.models.decoder import Decoder
from calibration.models.model import Model
from calibration.pipeline import FILL_S
from calibration.plan import HOP_S, WINDOW_S, Hops
from calibration.training.train import train
from devices.files.opening import open_recording

TASK_SETS = {
    "eegmat": "eegmat/manifest.csv",
    "sam40, arithmetic": "sam40/manifest.csv",
    "sam40, Stroop": "sam40/stroop.csv",
    "nback-epoc": "nback-epoc/manifest.csv",
    "games-muse": "games-muse/manifest.csv",
    "bird-muse (a swamped electrode)": "bird-muse/manifest.csv",
}
NULL_EVERY_S = 30
STEP_S = CHECK_STEPS[-1].seconds

opened = lru_cache(maxsize=16)(open_recording)
concluding_ms: list[float] = []


class Piece(NamedTuple):
    file: Path
    start_s: float
    stop_s: float


class Played:
    """A decoder that is restarted wherever the pieces are not consecutive."""

    def __init__(self, model: Model | None, file: Path) -> None:
        eeg = opened(file)
        model = model or choose_model("pretrained", eeg.channels)
        self.decoder, self._end = Decoder(model, eeg.channels, eeg.rate), (file, -1.0)

    def hops(self, piece: Piece) -> Hops:
        if self._end != piece[:2]:
            self.decoder.restart()
        self._end = piece.file, piece.stop_s
        return self.decoder.push(opened(piece.file).read(piece.start_s, piece.stop_s).samples)

    def check(self, pieces: Sequence[Piece]) -> CheckOutcome:
        check = Check(self.decoder, self.decoder.baseline)
        for step, piece in enumerate(pieces):
            check.begin(step)
            check.add(self.hops(piece))
        began = time.process_time()
        outcome = check.conclude()
        concluding_ms.append(1000 * (time.process_time() - began))
        return outcome

    def accuracies(
        self, rests: Sequence[Piece], tasks: Sequence[Piece], baselines: Sequence[Baseline | None]
    ) -> np.ndarray:
        """Balanced, on disjoint windows, with each baseline. A withheld one is half right."""
        disjoint = slice(round(FILL_S / HOP_S) + 1, None, round(WINDOW_S / HOP_S))
        focused, recalls = self.decoder.classes.index("focused"), []
        for sign, pieces in ((-1, rests), (1, tasks)):
            windows = [self.hops(piece)[disjoint] for piece in pieces]
            scores = [
                np.concatenate([self.decoder.probabilities(hops, each) for hops in windows])
                for each in baselines
            ]
            sides = np.sign(np.nan_to_num(np.array(scores)[:, :, focused] - 0.5))
            recalls.append(0.5 + sign * sides.mean(axis=1) / 2)
        return np.mean(recalls, axis=0)


def cut(spans: Sequence[Span], first_s: float = STEP_S) -> list[Piece]:
    """Consecutive pieces of a step's length; the first of all has its own."""
    pieces: list[Piece] = []
    for span in spans:
        at, end = span.start_s, span.stop_s or opened(span.file).duration_s
        while (stop := at + (STEP_S if pieces else first_s)) <= end + 1e-6:
            pieces.append(Piece(span.file, at, stop))
            at = stop
    return pieces


def resting_checks(model: Model | None, file: Path) -> Iterator[CheckOutcome]:
    edges = np.cumsum([0, *(step.seconds for step in CHECK_STEPS)]).tolist()
    played = Played(model, file)
    for start in range(0, int(opened(file).duration_s - CHECK_S) - 1, NULL_EVERY_S):
        times = [start + edge for edge in edges]
        yield played.check([Piece(file, a, b) for a, b in pairwise(times)])


def task_check(
    model: Model | None, spans: Sequence[Span]
) -> tuple[CheckOutcome, np.ndarray | None] | None:
    """The check on a person's first pieces, and the accuracy on the others in three ways."""
    rests = cut([span for span in spans if span.label != "focused"], CHECK_STEPS[0].seconds)
    tasks = cut([span for span in spans if span.label == "focused"])
    if len(rests) < 4 or len(tasks) < 3:
        return None
    played = Played(model, rests[0].file)
    outcome = played.check([(tasks if at % 2 else rests)[at // 2] for at in range(7)])
    if not (rests[4:] and tasks[3:] and outcome.baseline):
        return outcome, None
    ways = played.decoder.baseline, replace(outcome.baseline, bias=0.0), outcome.baseline
    return outcome, played.accuracies(rests[4:], tasks[3:], ways)


def by_person(spans: Sequence[Span]) -> dict[str, list[Span]]:
    people = defaultdict(list)
    for span in spans:
        people[span.subject].append(span)
    return people


def verdicts(outcomes: Sequence[CheckOutcome]) -> str:
    counts = Counter(outcome.trust for outcome in outcomes)
    cells = (counts[trust] for trust in (Trust.USABLE, Trust.WEAK, Trust.FAILED))
    return " | ".join(map(str, (len(outcomes), *cells)))


def report_tasks(name: str, cases: Sequence[tuple[Model | None, Sequence[Span]]]) -> None:
    results = [result for case in cases if (result := task_check(*case))]
    later = [accuracies for _, accuracies in results if accuracies is not None]
    means = [f"{value:.3f}" for value in np.mean(later, axis=0)] if later else [""] * 3
    print(f"| {name} | {verdicts([o for o, _ in results])} | {' | '.join(means)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    data = parser.parse_args().data
    present = {name: data / path for name, path in TASK_SETS.items() if (data / path).is_file()}
    people = {name: by_person(read_manifest(path)) for name, path in present.items()}

    print("| Rest against rest | Checks | Usable | Weak | Failed |\n|---|---|---|---|---|")
    eyes, eegmat = sorted(data.glob("eyes/*_open.edf")), sorted(data.glob("eegmat/*_1.edf"))
    # Other people's personal models have the same electrodes, and lean in ways of their own.
    others = [train(spans) for spans in list(people["eegmat"].values())[: len(eyes)]]
    for name, cases in (
        ("eyes, pretrained", [(None, file) for file in eyes]),
        ("eegmat, pretrained", [(None, file) for file in eegmat]),
        ("eyes, personal models of other people", list(zip(others, eyes, strict=True))),
    ):
        outcomes = [outcome for case in cases for outcome in resting_checks(*case)]
        print(f"| {name} | {verdicts(outcomes)} |", flush=True)

    print("\n| A true task | Checks | Usable | Weak | Failed | Later: as it was | New baseline "
          "| And threshold |\n" + "|---" * 8 + "|")  # fmt: skip
    for name, each in people.items():
        report_tasks(f"{name}, pretrained", [(None, spans) for spans in each.values()])

    def split(spans: Sequence[Span], last: int) -> tuple[Model, list[Span]]:
        later = [span for span in spans if (span.block or 0) > last]
        return train([span for span in spans if span not in later]), later

    nback = [split(spans, 1) for spans in people.get("nback-epoc", {}).values()]
    report_tasks("nback-epoc, personal from the first run", nback)
    if "games-muse" in people:
        personal, second_day = split(people["games-muse"]["game02"], 2)
        for name, model in (("pretrained", None), ("personal from the first day", personal)):
            report_tasks(f"game02's second day, {name}", [(model, second_day)])
    median, most = np.quantile(concluding_ms, (0.5, 0.99))
    print(f"\nConcluding takes {median:.1f} ms of CPU; 99th percentile {most:.1f} ms.")


if __name__ == "__main__":
    main()
