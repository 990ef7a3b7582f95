"""What a scores file adds up to: each person's states, trust, eyes and alerts, and the group's."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calibration.models.assessment import Trust
from monitor.engine.reading import ALERTS_ONLY, CHECKING, State
from monitor.outputs.scores import PersonScores, Scores

LAPSE_S = 10.0
"""The shortest lapse, unless another length is asked for."""
BRIDGED_S = 5.0
"""A lapse outlives this long without a score: one movement withholds a whole window."""

_HOP_S, _LONGEST_HOP_S = 0.1, 10.0
_OVERLOADED_STEP_S = 1.15
"""An overloaded monitor writes as little as a row a second, and misses nothing between them."""
_GUIDED = ("taking baseline", CHECKING)
_TITLES = {
    "FAILED": "No verdict",
    "EYES_ONLY": "Eyes only",
    "NO_SCORE": "No usable signal",
    "BASELINE": "Baseline or check",
}
_MOST_BINS = 600
_BIN_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60)


class Kind(IntEnum):
    """What a moment of a session counts as. Only the first three count as scored."""

    FOCUSED = 0
    UNFOCUSED = 1
    DROWSY = 2
    FAILED = 3
    """There is a score, but its model was no better than chance for this person."""
    EYES_ONLY = 4
    """The signal is good, but no attention model fits it."""
    NO_SCORE = 5
    BASELINE = 6

    @property
    def is_verdict(self) -> bool:
        """Whether it is a state that the score gave."""
        return self < Kind.FAILED

    @property
    def title(self) -> str:
        """As a heading."""
        return _TITLES.get(self.name, self.name.capitalize())


class Shares(NamedTuple):
    """Seconds of each :class:`Kind`, and what follows from them."""

    seconds: np.ndarray
    score_sum: float
    """The score's integral over the scored time."""
    trust_seconds: np.ndarray
    """The time with a score, also a failed one, for each :class:`Trust`."""

    @property
    def scored_s(self) -> float:
        """The time with a score that may be judged by."""
        return float(self.seconds[: Kind.FAILED].sum())

    @property
    def coverage(self) -> float | None:
        """The share of the time, besides baselines and checks, in which the signal was good."""
        monitored_s = self.seconds[: Kind.BASELINE].sum()
        return float(1 - self.seconds[Kind.NO_SCORE] / monitored_s) if monitored_s else None

    @property
    def mean_score(self) -> float | None:
        """Over the scored time."""
        return self.score_sum / self.scored_s if self.scored_s else None

    @property
    def trust(self) -> dict[Trust, float]:
        """Each trust that the figures rest on, with its share of the scored time, largest first.

        A failed score is in no figure, and is named only where there is nothing else.
        """
        seconds = {t: float(s) for t, s in zip(Trust, self.trust_seconds, strict=True) if s}
        if len(seconds) > 1:
            seconds.pop(Trust.FAILED, None)
        ranked = sorted(seconds, key=seconds.__getitem__, reverse=True)
        return {trust: seconds[trust] / sum(seconds.values()) for trust in ranked}

    def of_scored(self, kind: int) -> float | None:
        """One state's share of the scored time."""
        return float(self.seconds[kind] / self.scored_s) if self.scored_s else None


class EyeSummary(NamedTuple):
    """From the rows' figures for their last minute. Each is None if it was never measured."""

    closed_share: float | None
    most_closed_share: float | None
    most_closed_s: float | None
    """When the minute with the most closed eyes ended."""
    blinks_per_minute: float | None
    blink_s: float | None


class Lapse(NamedTuple):
    """A stretch of being unfocused or drowsy."""

    start_s: float
    stop_s: float
    lowest_score: float
    drowsy: bool


class Episode(NamedTuple):
    """An alert, from when it was raised until it was over or the rows ended."""

    kind: str
    start_s: float
    stop_s: float
    top_level: int
    acknowledged_s: float | None


class Bins(NamedTuple):
    """Sums over stretches of time. The last axis is the stretches."""

    seconds: np.ndarray
    """(kinds, bins)."""
    score_sums: np.ndarray
    trust_seconds: np.ndarray
    """(trusts, bins)."""

    @property
    def mean_scores(self) -> np.ndarray:
        """NaN where nothing was scored."""
        return _ratio(self.score_sums, self.seconds[: Kind.FAILED].sum(axis=0))

    def shares(self, index: int = 0) -> Shares:
        """One stretch."""
        score_sum = float(self.score_sums[index])
        return Shares(self.seconds[:, index], score_sum, self.trust_seconds[:, index])


def _ratio(sums: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Means from sums over time, with NaN where there was none."""
    return np.divide(sums, seconds, out=np.full(sums.shape, np.nan), where=seconds > 0)


@dataclass(frozen=True)
class PersonReport:
    """A row lasts until the next. Where rows are missing, the time counts as having no score."""

    rows: PersonScores
    lapse_s: float = LAPSE_S

    @cached_property
    def hop_s(self) -> float:
        """The usual time between rows."""
        steps = np.diff(self.rows.times)
        steps = steps[(steps > 0) & (steps <= _LONGEST_HOP_S)]
        return float(np.median(steps)) if len(steps) else _HOP_S

    @property
    def span(self) -> tuple[float, float]:
        """From the first row to the end of the last."""
        return float(self.rows.times[0]), float(self.rows.times[-1]) + self.hop_s

    @cached_property
    def total(self) -> Shares:
        """The whole of their time."""
        return self.bins(np.array(self.span)).shares()

    def bins(self, edges: np.ndarray) -> Bins:
        """Sum up the time between each two ``edges``."""
        kinds = self._kinds
        seconds = np.array([self._integral(kinds == kind, edges) for kind in Kind])
        seconds[Kind.NO_SCORE] = 0
        rest = np.diff(np.clip(edges, *self.span)) - seconds.sum(axis=0)
        seconds[Kind.NO_SCORE] = np.where(rest > 1e-6, rest, 0)
        scores = np.where(kinds < Kind.FAILED, self.rows.scores, 0)
        trusts = [self._integral(self._trusts == code, edges) for code in range(len(Trust))]
        return Bins(seconds, self._integral(scores, edges), np.array(trusts))

    def means(self, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The mean of a column between each two ``edges``; NaN where it is empty."""
        known = np.isfinite(values)
        sums = self._integral(np.where(known, values, 0), edges)
        return _ratio(sums, self._integral(known, edges))

    @property
    def failed_scores(self) -> np.ndarray:
        """The scores that failed their test, and NaN in the other rows."""
        return np.where(self._kinds == Kind.FAILED, self.rows.scores, np.nan)

    @property
    def has_score(self) -> bool:
        """Whether any row has a score, even a failed one."""
        return bool(self.total.trust)

    @cached_property
    def trust_spells(self) -> list[tuple[float, float, Trust]]:
        """From the first to the last score of each run of scores with one trust."""
        scored, times = np.flatnonzero(self._trusts >= 0), self.rows.times
        return [
            (times[run[0]], times[run[-1]] + self.hop_s, list(Trust)[self._trusts[run[0]]])
            for run in np.split(scored, np.flatnonzero(np.diff(self._trusts[scored])) + 1)
            if len(run)
        ]

    @cached_property
    def eyes(self) -> EyeSummary | None:
        """None if nothing about the eyes was measured, as in a file of version 1."""
        rows, closed = self.rows, self.rows.closed_share
        columns = closed, rows.blinks_per_minute, rows.blink_s
        share, blinks, blink_s = (
            float(self.means(column, np.array(self.span))[0]) if np.isfinite(column).any() else None
            for column in columns
        )
        if share is None:
            return None if blinks is None else EyeSummary(None, None, None, blinks, blink_s)
        most = np.nanargmax(closed)
        return EyeSummary(share, float(closed[most]), float(rows.times[most]), blinks, blink_s)

    @cached_property
    def lapses(self) -> list[Lapse]:
        """Only scored time counts toward a lapse's least length."""
        times, kinds, lasting_s = self.rows.times, self._kinds, self._lasting_s
        low = np.flatnonzero((kinds == Kind.UNFOCUSED) | (kinds == Kind.DROWSY))
        refocused = np.diff(np.cumsum(kinds == Kind.FOCUSED)[low]) > 0
        interrupted = np.diff(times[low]) - lasting_s[low[:-1]] > BRIDGED_S + 1e-6
        return [
            Lapse(
                float(times[part[0]]),
                float(times[part[-1]] + lasting_s[part[-1]]),
                float(self.rows.scores[part].min()),
                bool((kinds[part] == Kind.DROWSY).any()),
            )
            for part in np.split(low, np.flatnonzero(refocused | interrupted) + 1)
            if len(part) and lasting_s[part].sum() >= self.lapse_s - 1e-6
        ]

    @cached_property
    def alerts(self) -> list[Episode]:
        """One for each time that an alert was raised, however often it then escalated."""
        episodes = []
        for (kind, since), group in groupby(self.rows.alerts, lambda step: (step.kind, step.since)):
            steps = list(group)
            stop_s = self.span[1] if steps[-1].level else steps[-1].time
            acknowledged_s = next((step.time for step in steps if step.acknowledged), None)
            top_level = max(step.level for step in steps)
            episodes.append(Episode(str(kind), since, stop_s, top_level, acknowledged_s))
        return episodes

    @cached_property
    def losses(self) -> dict[str, float]:
        """The seconds without a score by their reason, longest first."""
        withheld = self._kinds == Kind.NO_SCORE
        losses = merge_reasons(
            zip(self.rows.reasons[withheld], self._lasting_s[withheld], strict=True)
        )
        if (absent_s := self.total.seconds[Kind.NO_SCORE] - sum(losses.values())) > self.hop_s:
            losses["The file has no rows"] = absent_s
        return merge_reasons(losses.items())

    @cached_property
    def _kinds(self) -> np.ndarray:
        rows = self.rows
        kinds = np.full(len(rows.times), Kind.NO_SCORE, dtype=np.int8)
        scored = np.isfinite(rows.scores)
        for kind in (Kind.FOCUSED, Kind.UNFOCUSED, Kind.DROWSY):
            kinds[scored & (rows.states == State[kind.name].value)] = kind
        kinds[self._trusts == list(Trust).index(Trust.FAILED)] = Kind.FAILED
        withheld = np.flatnonzero(~scored)
        reasons = rows.reasons[withheld]
        kinds[withheld[reasons == ALERTS_ONLY]] = Kind.EYES_ONLY
        guided = np.array([text.startswith(_GUIDED) for text in reasons], bool)
        kinds[withheld[guided]] = Kind.BASELINE
        return kinds

    @cached_property
    def _trusts(self) -> np.ndarray:
        """For each row with a score, the place of its trust in ``Trust``; otherwise -1."""
        rows = self.rows
        codes = np.full(len(rows.times), list(Trust).index(Trust.UNCHECKED), np.int8)
        for code, trust in enumerate(Trust):
            codes[np.flatnonzero(rows.trust == trust.value)] = code
        return np.where(np.isfinite(rows.scores), codes, -1)

    @cached_property
    def _lasting_s(self) -> np.ndarray:
        steps = np.diff(self.rows.times, append=self.span[1])
        return np.where(steps > max(2.5 * self.hop_s, _OVERLOADED_STEP_S), self.hop_s, steps)

    def _integral(self, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Each row's value times the seconds that it spends between each two ``edges``."""
        times, lasting_s = self.rows.times, self._lasting_s
        before = np.cumsum(np.r_[0, values * lasting_s])
        row = np.maximum(np.searchsorted(times, edges, side="right") - 1, 0)
        sums = np.diff(before[row] + values[row] * np.clip(edges - times[row], 0, lasting_s[row]))
        return np.where(sums > 1e-7, sums, 0)


def merge_reasons(losses: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Add up (reason, seconds), longest first, without remedies or the figures that vary."""
    by_text: defaultdict[str, float] = defaultdict(float)
    for text, seconds in losses:
        by_text[text] += seconds
    variants, merged = defaultdict(set), defaultdict[str, float](float)
    for text, seconds in by_text.items():
        cause = text.split(": ")[0] or "no reason given"
        cause = cause[0].upper() + cause[1:]
        pattern = re.sub(r"(?<![\w.])\d+(\.\d+)?", "…", cause)
        variants[pattern].add(cause)
        merged[pattern] += seconds
    return {
        pattern if len(variants[pattern]) > 1 else min(variants[pattern]): merged[pattern]
        for pattern in sorted(merged, key=lambda pattern: -merged[pattern])
    }


class MarkedStretch(NamedTuple):
    """The time from a marker to the next."""

    name: str
    start_s: float
    stop_s: float
    shares: Shares


class Group:
    """One person or many. Sums are over everyone's time, so a short stay weighs little."""

    def __init__(self, scores: Scores, lapse_s: float) -> None:
        in_order = sorted(scores.people, key=lambda rows: _natural(rows.name))
        self.people = [PersonReport(rows, lapse_s) for rows in in_order]
        self.markers = scores.markers
        self.aggregate_only = scores.aggregate_only
        self.start_s = min(person.span[0] for person in self.people)
        self.stop_s = max(person.span[1] for person in self.people)
        duration_s = self.stop_s - self.start_s
        least_s = max(duration_s / _MOST_BINS, *(0.99 * person.hop_s for person in self.people))
        self.bin_s = next((s for s in _BIN_STEPS_S if s >= least_s), 60 * -(-least_s // 60))
        # A sliver left at the end would hold only whoever stopped last, so the last bin takes it.
        n_bins = max(1, int(duration_s / self.bin_s + 1e-6))
        self.edges = np.r_[self.start_s + self.bin_s * np.arange(n_bins), self.stop_s]
        """Of the bins that the charts are drawn from."""

    @cached_property
    def bins(self) -> list[Bins]:
        """Each person's sums between ``edges``."""
        return [person.bins(self.edges) for person in self.people]

    @cached_property
    def total(self) -> Shares:
        """Everyone's time together."""
        return pooled([person.total for person in self.people])

    @cached_property
    def parts(self) -> list[MarkedStretch]:
        """What followed each marker."""
        edges = np.array([*(marker.time for marker in self.markers), self.stop_s])
        each = [person.bins(edges) for person in self.people]
        return [
            MarkedStretch(
                marker.name, edges[i], edges[i + 1], pooled([bins.shares(i) for bins in each])
            )
            for i, marker in enumerate(self.markers)
        ]

    def with_trust(self, trust: Trust) -> dict[str, bool]:
        """The names of those who had a score of this trust, and whether all theirs were so."""
        index = list(Trust).index(trust)
        seconds = {person.rows.name: person.total.trust_seconds for person in self.people}
        return {name: np.count_nonzero(s) == 1 for name, s in seconds.items() if s[index]}

    @property
    def marker_counts(self) -> list[tuple[str, int]]:
        """How often each name occurs, commonest first."""
        return Counter(marker.name for marker in self.markers).most_common()


def pooled(shares: Sequence[Shares]) -> Shares:
    """Add up several people's time."""
    seconds, score_sums, trust_seconds = zip(*shares, strict=True)
    return Shares(np.sum(seconds, axis=0), sum(score_sums), np.sum(trust_seconds, axis=0))


def _natural(name: str) -> str:
    """Sorts 'Seat 2' before 'Seat 10'."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
