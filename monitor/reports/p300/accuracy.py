"""Charts of ``erp classify``."""

from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator, PercentFormatter

from monitor.reports.figures import (
    BLUE,
    INK,
    MUTED,
    PAGE_WIDTH_IN,
    RULE,
    VERMILION,
    drawing,
    embed,
    shortened,
)
from monitor.reports.head import draw_scalp
from monitor.studies.p300.classification import ClassifyStudy

_CHANCE = 0.5
_FEATURES_SHOWN = 10


def head_chart(study: ClassifyStudy) -> Markup:
    """Accuracy, with the electrodes named, beside sensitivity and specificity."""
    names = [score.electrode for score in study.electrodes]
    shares = np.array([score[1:4] for score in study.electrodes]).T
    reach = max(0.2, float(np.abs(shares - _CHANCE).max()))
    with drawing(PAGE_WIDTH_IN, 5.2 if len(names) > 24 else 4.0) as figure:
        layout: Any = [["Accuracy", "Sensitivity"], ["Accuracy", "Specificity"]]
        panels = figure.subplot_mosaic(layout, width_ratios=[2, 1])
        for (title, axes), values in zip(panels.items(), shares, strict=True):
            limits = _CHANCE - reach, _CHANCE + reach
            scale = draw_scalp(axes, names, values, limits, title == "Accuracy", "PuOr")
            axes.set_title(title)
        bar = figure.colorbar(scale, ax=list(panels.values()), shrink=0.6, format=_percent())
        bar.ax.axhline(_CHANCE, color=INK, linewidth=0.8)
        return embed(figure, "Accuracy, sensitivity and specificity of each electrode")


def feature_chart(study: ClassifyStudy) -> Markup:
    """Accuracy against the number of features, and the best electrode's F-scores."""
    best = shortened(study.electrodes[0].electrode, 20)
    curves = np.array(list(study.curves.values()))
    counts = np.arange(1, curves.shape[1] + 1)
    with drawing(PAGE_WIDTH_IN, 3.3) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[2, 1])
        left.plot(counts, curves.T, color=RULE, linewidth=0.7)
        lines = [
            *left.plot(counts, study.curves[study.electrodes[0].electrode], color=VERMILION, lw=2),
            *left.plot(counts, np.median(curves, axis=0), color=BLUE, lw=2),
            left.axhline(_CHANCE, color=MUTED, linestyle="--", linewidth=1),
        ]
        names = [f"{best}, the best", "Median electrode", "Chance"]
        left.legend(lines, names, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
        left.set(xlim=counts[[0, -1]], xlabel="Features, by falling F-score", ylabel="Accuracy")
        left.yaxis.set_major_formatter(_percent())
        top = dict(list(study.f_scores.items())[:_FEATURES_SHOWN])
        right.barh(list(top)[::-1], list(top.values())[::-1], color=VERMILION, height=0.65)
        right.set(xlabel=f"F-score at {best}")
        right.tick_params(axis="y", length=0)
        return embed(figure, "Accuracy against the number of features, and the largest F-scores")


def null_chart(study: ClassifyStudy) -> Markup:
    """The accuracies with shuffled labels, and the true one."""
    with drawing(PAGE_WIDTH_IN, 2.1) as figure:
        axes = figure.subplots()
        axes.hist(study.null, 40, range=(0, 1), color="#aab3c0", label="Shuffled labels")
        axes.axvline(float(study.overall.accuracy), color=VERMILION, lw=2.5, label="True labels")
        axes.set(xlim=(0, 1.005), xlabel="Accuracy", ylabel="Shuffles")
        axes.xaxis.set_major_formatter(_percent())
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.legend(loc="upper left")
        return embed(figure, "Accuracy with shuffled labels and with the true ones")


def _percent() -> PercentFormatter:
    return PercentFormatter(1, decimals=0, symbol="\u00a0%")
