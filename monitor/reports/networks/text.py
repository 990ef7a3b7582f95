"""A network or a comparison in plain text."""

from monitor.reports.networks import tables
from monitor.reports.page import number
from monitor.reports.tables import Table, aligned, joined
from monitor.studies.networks.comparison import SIGNIFICANT_Q, Comparison
from monitor.studies.networks.network import MEASURES, NetworkStudy

_EDGES_LISTED = 5
_SIMULATED = "Simulated data."


def network_subtitle(study: NetworkStudy) -> str:
    """What was measured, in a line."""
    network = study.network
    return (
        f"{study.path.name}, {study.selection}: {len(network.channels)} channels at "
        f"{study.rate:.5g} Hz, {network.connectivity.seconds:.4g} s of signal"
    )


def comparison_subtitle(comparison: Comparison) -> str:
    """Who was compared, in a line."""
    design = comparison.design
    first, second = map(len, design.groups)
    people = f"{first} people, paired" if design.paired else f"{second} and {first} people"
    return (
        f"{' minus '.join(design.conditions[::-1])}: {people}, {len(comparison.channels)} channels"
    )


def edge_verdict(comparison: Comparison) -> str:
    """How many edges differ, and which way."""
    found = [float(contrast.test.mean) for contrast in comparison.edges if contrast.significant]
    higher = sum(difference > 0 for difference in found)
    verdict = f"{len(found)} of {len(comparison.edges)} edges differ at q ≤ {SIGNIFICANT_Q:g}"
    if not found:
        return f"{verdict}."
    second = comparison.design.conditions[1]
    return f"{verdict}: {higher} higher and {len(found) - higher} lower in {second}."


def network_text(study: NetworkStudy) -> str:
    """The measures, the regions and the strongest edges."""
    network = study.network
    measures = [[MEASURES[key], number(value)] for key, value in network.measures.items()]
    return joined(
        f"{network.method.title}\n{network_subtitle(study)}",
        _SIMULATED * study.simulated,
        aligned(Table(["Measure", "Value"], measures)),
        aligned(tables.region_table(network)),
        aligned(tables.edge_table(network, _EDGES_LISTED)),
        "\n".join(network.steps),
    )


def comparison_text(comparison: Comparison) -> str:
    """The tests of the measures, the regions and the clearest edges."""
    return joined(
        f"{comparison.method.title}\n{comparison_subtitle(comparison)}",
        _SIMULATED * comparison.cohort.simulated,
        aligned(tables.measure_tests(comparison)),
        aligned(tables.region_tests(comparison)),
        aligned(tables.edge_tests(comparison, _EDGES_LISTED)),
        f"{edge_verdict(comparison)} A * marks a significant row.",
        "\n".join(comparison.steps),
    )
