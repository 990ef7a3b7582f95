"""Charts of ``cit test`` and ``cit classify``."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import NullFormatter

from brainnet.erp.concealed import Networks
from monitor.reports.figures import BLUE, MUTED, PAGE_WIDTH_IN, VERMILION, drawing, embed, shortened
from monitor.reports.head import draw_edges
from monitor.studies.p300.concealed import ROLES
from monitor.studies.p300.concealed_groups import CitGroupStudy

EDGES_DRAWN = 30


def network_chart(networks: Networks, channels: Sequence[str]) -> Markup:
    """The three networks' strongest edges, on one scale."""
    high = float(networks.matrices.max()) or 1.0
    limits = min(float(np.median(networks.matrices)), high / 2), high
    with drawing(PAGE_WIDTH_IN, 3.3) as figure:
        panels = figure.subplots(1, len(ROLES))
        for axes, role, matrix in zip(panels, ROLES, networks.matrices, strict=True):
            scale = draw_edges(axes, channels, matrix, limits=limits, most=EDGES_DRAWN)
            axes.set_title(role.capitalize())
        figure.colorbar(scale, ax=panels, shrink=0.7, pad=0.02, label="Mutual information (nats)")
        return embed(figure, "The networks of target, probe and irrelevant stimuli")


def index_chart(study: CitGroupStudy) -> Markup:
    """Everyone's two indices."""
    with drawing(6.4, 4.6) as figure:
        axes = figure.subplots()
        points = []
        for label, colour, marker in zip(study.classes, (VERMILION, BLUE), "o^", strict=True):
            own = [
                (c.clustering_index, c.path_length_index) for c in study.cases if c.label == label
            ]
            xs, ys = np.transpose(own)
            points.append(axes.scatter(xs, ys, c=colour, marker=marker, s=45, alpha=0.8))
        for line in (axes.axhline, axes.axvline):
            line(1, color=MUTED, linestyle="--", linewidth=0.8, zorder=0)
        axes.set(xscale="log", yscale="log", xlabel="Clustering index", ylabel="Path-length index")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        names = [shortened(label, 24) for label in study.classes]
        figure.legend(points, names, loc="outside upper right", ncols=2)
        return embed(figure, "Each person's clustering index and path-length index")
