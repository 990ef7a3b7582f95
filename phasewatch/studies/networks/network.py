"""The network of one recording: its matrix, the graph that is kept, and that graph's measures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brainnet.networks import graphs
from brainnet.networks.graphs import Degrees
from brainnet.networks.small_world import N_RANDOM, small_world
from devices.electrodes.positions import REGIONS, region
from devices.errors import InputError
from devices.files.opening import open_recording
from devices.samples import NO_HINTS, Hints
from monitor.console import Progress, no_progress
from monitor.networks.connectivity import Connectivity, connectivity, kept_edges
from monitor.networks.method import Method
from monitor.networks.preparation import Prepared, included, preparation_steps
from monitor.networks.survey import survey
from phasewatch.studies.networks.stretches import Stretch, StretchReader, around_event

MEASURES = {
    "mean_value": "Mean value",
    "density": "Density",
    "clustering": "Clustering C",
    "path_length": "Path length L",
    "efficiency": "Efficiency",
    "mean_distance": "Mean distance",
    "small_world": "Small-worldness σ",
}
"""The keys of ``Network.measures``, with their names."""
_PASSES = 6


@dataclass(frozen=True)
class BrainNetwork:
    """A network between the channels that carry a signal."""

    method: Method
    channels: tuple[str, ...]
    connectivity: Connectivity
    graph: np.ndarray
    """The weights of the edges that are kept; zero for the others."""
    measures: dict[str, float]
    """NaN or infinite where the graph leaves one undefined."""

    @property
    def nodes(self) -> dict[str, Degrees]:
        """Each channel's ``degree`` (edges) and ``strength`` (their summed weights)."""
        return {
            "degree": graphs.degrees(self.graph, self.method.directed),
            "strength": graphs.strengths(self.graph, self.method.directed),
        }

    @property
    def regions(self) -> dict[str, dict[str, Degrees]]:
        """``nodes``, averaged over each region that has a channel."""
        members = [region(name) for name in self.channels]
        means = {kind: graphs.by_region(nodes, members) for kind, nodes in self.nodes.items()}
        return {
            name: {kind: means[kind][name] for kind in means} for name in REGIONS if name in members
        }

    @property
    def nearly_complete(self) -> bool:
        """Whether so many edges are kept that degrees say little."""
        return self.measures["density"] > 0.9

    def strongest_edges(self, most: int) -> list[tuple[int, int]]:
        """The row and column of the kept edges with the largest values, largest first."""
        rows, columns = graphs.possible_edges(len(self.graph), self.method.directed)
        kept = [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if self.graph[i, j]]
        return sorted(kept, key=lambda edge: -self.connectivity.values[edge])[:most]

    @property
    def steps(self) -> tuple[str, ...]:
        """Everything between the samples and the measures, in sentences."""
        method, rules = self.method, []
        if method.threshold is not None:
            rules.append(f"above {method.threshold:g}")
        if method.used_fdr is not None:
            rules.append(f"significant at a false-discovery rate of {method.used_fdr:g}")
        if method.density is not None:
            rules.append(f"among the strongest {100 * method.density:g} %")
        kept = f"the edges that are {' and '.join(rules)}" if rules else "every edge"
        return (
            *preparation_steps(method),
            self.connectivity.description,
            f"The graph has {kept}, {'unweighted' if method.binary else 'weighted by value'}.",
            f"Path length is 1 / efficiency. Small-worldness is against {N_RANDOM} random graphs "
            f"with the same degrees and weights (seed {method.seed}).",
        )


@dataclass(frozen=True)
class NetworkStudy:
    """A network, and where it came from."""

    network: BrainNetwork
    path: Path
    selection: str
    """The part of the recording, in words."""
    channels: tuple[str, ...]
    """All that were not excluded, also the dead ones that the network lacks."""
    rate: float
    notes: tuple[str, ...]
    simulated: bool

    def over_all_channels(self, matrix: np.ndarray, fill: float = 0.0) -> np.ndarray:
        """Widen one of the network's matrices by a row and column for each channel left out."""
        used = [self.channels.index(name) for name in self.network.channels]
        wide = np.full((len(self.channels), len(self.channels)), fill)
        wide[np.ix_(used, used)] = matrix
        return wide


def study_network(
    path: Path,
    method: Method,
    start_s: float | None = None,
    stop_s: float | None = None,
    event: str | None = None,
    hints: Hints = NO_HINTS,
    stream: str | None = None,
    progress: Progress = no_progress,
) -> NetworkStudy:
    """The network of a recording, of a span of it, or of the same span around each ``event``."""
    recording = open_recording(path, hints, stream)
    if event is None:
        stretches = [Stretch(recording, start_s or 0.0, stop_s)]
        end_s = stretches[0].start_s + stretches[0].seconds
        selection = f"{start_s or 0:g} to {round(end_s, 2):g} s"
    else:
        stretches = around_event(recording, event, start_s, stop_s)
        selection = f"{len(stretches)} epoch{'s' * (len(stretches) > 1)} at '{event}'"
    channels = included(recording.channels, method)
    # Surrogates take far longer than reading, and report for themselves.
    reading = no_progress if method.fdr and not method.directed else progress
    blocks = StretchReader(stretches, channels, _reading_progress(stretches, reading))
    found = survey(blocks, channels, recording.rate)
    alive = [name for name in channels if name not in found.dead]
    if len(alive) < 2:
        raise InputError(
            f"A network needs two channels with a signal, and {path} has {len(alive)} in "
            f"{selection}. Check the recording, or choose another span."
        )
    signal = Prepared(blocks, [channels.index(name) for name in alive], recording.rate, method)
    network = build_network(signal, alive, progress)
    notes = (*recording.notes, *blocks.notes.values(), *found.notes, *network.connectivity.notes)
    return NetworkStudy(
        network,
        Path(path),
        selection,
        channels,
        recording.rate,
        notes + _graph_notes(network),
        recording.simulated,
    )


def build_network(
    signal: Prepared, channels: Sequence[str], progress: Progress = no_progress
) -> BrainNetwork:
    """Estimate, threshold and measure."""
    method, estimate = signal.method, connectivity(signal, progress)
    graph = kept_edges(estimate, method)
    edges = graphs.possible_edges(len(graph), method.directed)
    measures = {
        "mean_value": estimate.values[edges].mean(),
        "density": (graph[edges] > 0).mean(),
        "clustering": graphs.clustering(graph),
        "path_length": graphs.path_length(graph),
        "efficiency": graphs.efficiency(graph),
        "mean_distance": graphs.mean_distance(graph),
        "small_world": small_world(graph, method.directed, seed=method.seed).sigma,
    }
    return BrainNetwork(
        method, tuple(channels), estimate, graph, {k: float(v) for k, v in measures.items()}
    )


def _reading_progress(stretches: Sequence[Stretch], progress: Progress) -> Callable[[float], None]:
    """A file too long for memory is read several times over."""
    expected_s, read_s = _PASSES * sum(stretch.seconds for stretch in stretches), 0.0

    def on_read(seconds: float) -> None:
        nonlocal read_s
        read_s += seconds
        progress(min(int(100 * read_s / expected_s), 99), 100)

    return on_read


def _graph_notes(network: BrainNetwork) -> tuple[str, ...]:
    if not network.graph.any():
        return ("No edge is kept, so the graph has no path length.",)
    notes = []
    if network.method.thresholded and network.nearly_complete and len(network.channels) > 4:
        notes.append("Nearly every edge is kept. For a sparser graph, try --density 0.2.")
    if np.isinf(graphs.distances(network.graph)).any():
        notes.append("Some channels have no path to others; such pairs add 0 to the efficiency.")
    if np.isnan(network.measures["small_world"]):
        notes.append("The random graphs have no triangle, so small-worldness is undefined.")
    return tuple(notes)
