"""Two conditions over many people: tests of the measures, the regions and the edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brainnet.networks.graphs import possible_edges
from brainnet.networks.statistics import Difference, fdr, paired_t, welch_t
from calibration.data.manifest import read_manifest
from devices.samples import NO_HINTS, Hints
from monitor.console import Progress, no_progress
from monitor.networks.method import Method
from phasewatch.studies.networks.cohort import Cohort, Grouping, cohort_networks, find_design
from phasewatch.studies.networks.network import BrainNetwork

SIGNIFICANT_Q = 0.05


@dataclass(frozen=True)
class MeasureContrast:
    """One quantity in the two conditions."""

    name: tuple[str, ...]
    """A measure; a region and what is summed there; or an edge's two channels."""
    first: np.ndarray
    """With ``second``, a value for each person; NaN or infinite where it is undefined."""
    second: np.ndarray
    test: Difference
    q: float
    """The p-value, adjusted for the false-discovery rate within the contrast's family."""

    @property
    def significant(self) -> bool:
        """Whether the difference survives the correction."""
        return bool(self.q <= SIGNIFICANT_Q)

    @property
    def means(self) -> tuple[float, float]:
        """Of each condition, over the people who have a value."""
        known = [values[np.isfinite(values)] for values in (self.first, self.second)]
        first, second = (float(values.mean()) if len(values) else np.nan for values in known)
        return first, second


@dataclass(frozen=True)
class Comparison:
    """Three families of tests, each corrected by itself."""

    manifest: Path
    method: Method
    design: Grouping
    cohort: Cohort
    measures: list[MeasureContrast]
    regions: list[MeasureContrast]
    edges: list[MeasureContrast]
    """Of the values before any threshold, in the order of ``possible_edges``."""

    @property
    def channels(self) -> tuple[str, ...]:
        """Those that carry a signal in every recording."""
        return self.cohort.groups[0][0].channels

    @property
    def steps(self) -> tuple[str, ...]:
        """The whole analysis, in sentences."""
        test = "Paired t-tests" if self.design.paired else "Welch's t-tests"
        effect = "Cohen's dz" if self.design.paired else "Hedges' g"
        return (
            "Each person gives one network for each condition.",
            *self.cohort.steps,
            *self.cohort.groups[0][0].steps,
            f"{test} over people, two-sided, with {effect} as the effect size. q is p corrected "
            "by Benjamini–Hochberg, within the measures, within the regions and within the edges.",
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Who and what was left out, and other warnings."""
        lacking = any(not np.isfinite(np.r_[c.first, c.second]).all() for c in self.measures)
        undefined = "Some graphs are too sparse for a measure; their people are not in its test."
        return self.design.notes + self.cohort.notes + (undefined,) * lacking

    def edge_matrix(self, values: Sequence[float | np.ndarray]) -> np.ndarray:
        """Lay out a value for each of ``edges`` as (channels, channels)."""
        matrix = np.zeros((len(self.channels), len(self.channels)))
        matrix[possible_edges(len(matrix), self.method.directed)] = values
        return matrix if self.method.directed else matrix + matrix.T


def compare_networks(
    manifest: Path,
    method: Method,
    conditions: Sequence[str] | None = None,
    paired: bool | None = None,
    hints: Hints = NO_HINTS,
    jobs: int = -1,
    progress: Progress = no_progress,
) -> Comparison:
    """Compare two conditions of a manifest, with people, never windows, as the unit."""
    design = find_design(read_manifest(manifest), conditions, paired)
    cohort = cohort_networks(design, method, hints, jobs, progress)
    measures, regions, edges = (
        _contrasts([[read(network) for network in group] for group in cohort.groups], design.paired)
        for read in (_measures, _regions, _edges)
    )
    return Comparison(Path(manifest), method, design, cohort, measures, regions, edges)


_Quantities = dict[tuple[str, ...], float]


def _contrasts(groups: Sequence[Sequence[_Quantities]], paired: bool) -> list[MeasureContrast]:
    first, second = (np.array([list(person.values()) for person in group]) for group in groups)
    tests = (paired_t if paired else welch_t)(first, second)
    q_values = fdr(tests.p)
    return [
        MeasureContrast(
            name, first[:, i], second[:, i], Difference(*(f[i] for f in tests)), q_values[i]
        )
        for i, name in enumerate(groups[0][0])
    ]


def _measures(network: BrainNetwork) -> _Quantities:
    # The mean distance is over other pairs for each person, and a fixed density cannot differ.
    fixed = network.method.density is not None or not network.method.thresholded
    untested = {"mean_distance", "density"} if fixed else {"mean_distance"}
    return {(key,): value for key, value in network.measures.items() if key not in untested}


def _regions(network: BrainNetwork) -> _Quantities:
    method = network.method
    kinds = ["degree"] * method.thresholded + ["strength"] * (not method.binary)
    ways = {"in-": 0, "out-": 1, "total ": 2} if method.directed else {"": 2}
    return {
        (name, way + kind): float(sums[kind][index])
        for kind in kinds
        for name, sums in network.regions.items()
        for way, index in ways.items()
    }


def _edges(network: BrainNetwork) -> _Quantities:
    names, values = network.channels, network.connectivity.values
    rows, columns = possible_edges(len(names), network.method.directed)
    return {(names[i], names[j]): values[i, j] for i, j in zip(rows, columns, strict=True)}
