"""Networks and comparisons as JSON-ready data, and matrices as CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brainnet.networks.graphs import Degrees, node_clustering
from devices.text.tables import text_cell
from phasewatch.studies.networks.comparison import Comparison, MeasureContrast
from phasewatch.studies.networks.network import NetworkStudy
from phasewatch.studies.results import json_ready


def network_data(study: NetworkStudy) -> dict[str, Any]:
    """What ``network --json`` prints. A channel that was left out has zeros in the matrices."""
    network, widen = study.network, study.over_all_channels
    method, estimate = network.method, network.connectivity
    tests = {
        "f": (estimate.f, 0),
        "p_values": (estimate.p_values, 1),
        "q_values": (estimate.q_values(method.directed), 1),
    }
    sums, clustering = network.nodes, node_clustering(network.graph)
    data = {
        "measure": method.measure,
        "band": method.used_band,
        "order": estimate.order,
        "directed": method.directed,
        "rate": study.rate,
        "seconds": estimate.seconds,
        **network.measures,
        "steps": network.steps,
        "notes": study.notes,
        "simulated": study.simulated,
        "channels": study.channels,
        "left_out": [name for name in study.channels if name not in network.channels],
        "matrix": widen(estimate.values),
        "graph": widen(network.graph),
        **{key: None if m is None else widen(m, fill) for key, (m, fill) in tests.items()},
        "nodes": {
            name: {"clustering": clustering[i], **_sums(sums, i)}
            for i, name in enumerate(network.channels)
        },
        "regions": {name: _sums(means, ()) for name, means in network.regions.items()},
    }
    return json_ready(data)


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """What ``compare --json`` prints."""
    design, method = comparison.design, comparison.method
    data = {
        "measure": method.measure,
        "band": method.used_band,
        "order": comparison.cohort.groups[0][0].connectivity.order,
        "directed": method.directed,
        "conditions": design.conditions,
        "paired": design.paired,
        "people": [len(group) for group in design.groups],
        "subjects": [[unit.subject for unit in group] for group in design.groups],
        "seconds": [[n.connectivity.seconds for n in group] for group in comparison.cohort.groups],
        "steps": comparison.steps,
        "notes": comparison.notes,
        "simulated": comparison.cohort.simulated,
        "channels": comparison.channels,
        "measures": {
            c.name[0]: {**_test(c), "values": [c.first, c.second]} for c in comparison.measures
        },
        "regions": [
            {"region": c.name[0], "quantity": c.name[1], **_test(c)} for c in comparison.regions
        ],
        "edges": [{"from": c.name[0], "to": c.name[1], **_test(c)} for c in comparison.edges],
        "difference": comparison.edge_matrix([c.test.mean for c in comparison.edges]),
    }
    return json_ready(data)


def write_matrix(path: Path, channels: Sequence[str], matrix: Sequence[Sequence[float]]) -> None:
    """Write a CSV with the channels' names in its first row and column: from row to column."""
    names = [text_cell(name) for name in channels]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["channel", *names])
        writer.writerows([name, *row] for name, row in zip(names, matrix, strict=True))


def _sums(sums: dict[str, Degrees], index: int | tuple[()]) -> dict[str, float]:
    return {
        way + kind: float(values[index])
        for kind, degrees in sums.items()
        for way, values in zip(("in_", "out_", ""), degrees, strict=True)
    }


def _test(contrast: MeasureContrast) -> dict[str, Any]:
    test = contrast.test
    return {
        "means": contrast.means,
        "difference": test.mean,
        "interval": [test.low, test.high],
        "effect_size": test.effect,
        "t": test.t,
        "df": test.df,
        "p": test.p,
        "q": contrast.q,
    }
