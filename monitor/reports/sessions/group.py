"""Everyone in a scores file, on one time axis."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.outputs.scores import Scores
from monitor.reports.sessions.person import Bins, Person, Shares

_MOST_BINS = 600
_BIN_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60)


class Part(NamedTuple):
    """The time from a marker to the next."""

    name: str
    start_s: float
    stop_s: float
    shares: Shares


class Group:
    """One person or many. Sums are over everyone's time, so a short stay weighs little."""

    def __init__(self, scores: Scores, lapse_s: float) -> None:
        in_order = sorted(scores.people, key=lambda rows: _natural(rows.name))
        self.people = [Person(rows, lapse_s) for rows in in_order]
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
    def parts(self) -> list[Part]:
        """What followed each marker."""
        edges = np.array([*(marker.time for marker in self.markers), self.stop_s])
        each = [person.bins(edges) for person in self.people]
        return [
            Part(marker.name, edges[i], edges[i + 1], pooled([bins.shares(i) for bins in each]))
            for i, marker in enumerate(self.markers)
        ]

    @property
    def marker_counts(self) -> list[tuple[str, int]]:
        """How often each name occurs, commonest first."""
        return Counter(marker.name for marker in self.markers).most_common()


def pooled(shares: Sequence[Shares]) -> Shares:
    """Add up several people's time."""
    seconds, score_sums = zip(*shares, strict=True)
    return Shares(np.sum(seconds, axis=0), sum(score_sums))


def _natural(name: str) -> str:
    """Sorts 'Seat 2' before 'Seat 10'."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
