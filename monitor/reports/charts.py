"""The timelines of a session. They are drawn from bins, so a day costs no more than a minute."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from monitor.reports.figures import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PAGE_WIDTH_IN,
    PURPLE,
    VERMILION,
    drawing,
    embed,
    shortened,
)
from monitor.reports.page import clock
from monitor.reports.summary import Bins, Group, Kind, PersonReport

COLOURS = {
    Kind.FOCUSED: BLUE,
    Kind.UNFOCUSED: ORANGE,
    Kind.DROWSY: PURPLE,
    Kind.NO_SCORE: "#c9cfd8",
    Kind.BASELINE: "#bfe6d8",
}
MOST_MARKERS = 60
"""More than these are stimuli rather than parts of a lesson, and are drawn as ticks."""

_LEFT_IN, _RIGHT_IN, _BOTTOM_IN, _GAP_IN, _LANE_IN = 1.25, 0.25, 0.28, 0.14, 0.19
_LETTER_IN = 0.068
_MOST_LANES = 3
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)


def class_chart(group: Group) -> Markup:
    """The mean score, the people in each state, and a strip for each person."""
    means = np.array([bins.mean_scores for bins in group.bins])
    known = np.isfinite(means).any(axis=0)
    quartiles = np.full((2, len(known)), np.nan)
    if known.any():
        quartiles[:, known] = np.nanpercentile(means[:, known], [25, 75], axis=0)
    everyone = Bins(*(np.sum(sums, axis=0) for sums in zip(*group.bins, strict=True)))
    n_people = len(group.people)
    with drawing(PAGE_WIDTH_IN, 1) as figure:
        heights_in = [1.7, 1.0, n_people * (0.24 if n_people <= 12 else 0.16)]
        score, counts, strips = _panels(figure, group, heights_in, named_markers=True)
        score.fill_between(_middles(group), *quartiles, color=BLUE, alpha=0.2, linewidth=0)
        _draw_score(score, group, everyone.mean_scores, "Mean score")
        people = everyone.seconds / np.diff(group.edges)
        _draw_stack(counts, group, people / n_people, n_people, 0, levels=200)
        counts.set(ylim=(0, n_people), yticks=sorted({0, n_people // 2, n_people}))
        _side_label(counts, "People")
        for row, bins in enumerate(group.bins):
            _draw_stack(strips, group, bins.seconds / np.diff(group.edges), row + 0.1, row + 0.9)
        _name_lanes(strips, [shortened(person.rows.name, 17) for person in group.people])
        return embed(figure, "The class's score and each person's state over time")


def person_chart(group: Group, index: int) -> Markup:
    """One person's score over lanes for their state, lapses and alerts."""
    person, bins, alone = group.people[index], group.bins[index], len(group.people) == 1
    with drawing(PAGE_WIDTH_IN, 1) as figure:
        heights_in = [2.0, 0.8] if alone else [0.95, 0.55]
        score, lanes = _panels(figure, group, heights_in, named_markers=alone)
        name, values, colour = _second_line(person, group)
        if np.isfinite(values).any():
            score.plot(_middles(group), values, color=colour, linewidth=1, linestyle=(0, (3, 1.5)))
            _side_label(score, f"{name}\n(dashed)", 0.22, colour)
        _draw_score(
            score, group, bins.mean_scores, "Mean score" if group.aggregate_only else "Score"
        )
        _draw_stack(lanes, group, bins.seconds / np.diff(group.edges), 0.1, 0.9)
        _draw_spans(lanes, [lapse[:2] for lapse in person.lapses], 1, INK)
        _draw_spans(lanes, [alert[1:3] for alert in person.alerts], 2, VERMILION)
        _name_lanes(lanes, ["State", "Lapses", "Alerts"][: 3 - group.aggregate_only])
        return embed(figure, f"The score, state, lapses and alerts of {person.rows.name}")


def _second_line(person: PersonReport, group: Group) -> tuple[str, np.ndarray, str]:
    if group.aggregate_only:
        return "Share scored", person.means(person.rows.quality, group.edges), MUTED
    return "Drowsiness", person.means(person.rows.drowsiness, group.edges), "#a8477f"


def _panels(
    figure: Figure, group: Group, heights_in: Sequence[float], named_markers: bool
) -> list[Axes]:
    """Stack panels on the session's time axis, at fixed margins so that all charts line up."""
    width_in = PAGE_WIDTH_IN - _LEFT_IN - _RIGHT_IN
    labels = _marker_labels(group, width_in) if named_markers else []
    top_in = 0.1 + _LANE_IN * max((lane + 1 for _, lane, _, _ in labels), default=0)
    total_in = top_in + sum(heights_in) + _GAP_IN * (len(heights_in) - 1) + _BOTTOM_IN
    figure.set_layout_engine("none")
    figure.set_figheight(total_in)
    times = [marker.time for marker in group.markers]
    panels, level_in = [], total_in - top_in
    for height_in in heights_in:
        level_in -= height_in
        box = _LEFT_IN / PAGE_WIDTH_IN, level_in / total_in, width_in / PAGE_WIDTH_IN
        axes = figure.add_axes((*box, height_in / total_in), xticks=[])
        axes.set_xlim(group.start_s, group.stop_s)
        axes.spines[:].set_visible(False)
        axes.tick_params(axis="y", length=0)
        if len(times) <= MOST_MARKERS:
            axes.vlines(
                times, 0, 1, INK, ":", lw=0.8, transform=axes.get_xaxis_transform(), zorder=5
            )
        panels.append(axes)
        level_in -= _GAP_IN
    top, along = panels[0], panels[0].get_xaxis_transform()
    if len(times) > MOST_MARKERS:
        marked = np.histogram(times, group.edges)[0] > 0
        top.vlines(_middles(group)[marked], 0, 0.05, INK, lw=0.6, transform=along)
    for time, lane, text, side in labels:
        lift = 1 + (lane + 0.85) * _LANE_IN / heights_in[0]
        top.plot([time, time], [1, lift], ":", color=INK, lw=0.8, transform=along, clip_on=False)
        offset = (3 if side == "left" else -3, 0)
        plate = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        style: dict[str, Any] = {
            "ha": side,
            "va": "top",
            "size": 8.5,
            "bbox": plate,
            "annotation_clip": False,
        }
        top.annotate(text, (time, lift), offset, along, "offset points", **style)
    _time_ticks(panels[-1], group)
    return panels


def _marker_labels(group: Group, width_in: float) -> list[tuple[float, int, str, str]]:
    """Each marker's time, lane, text and alignment: names if they fit, else the table's numbers."""
    if len(group.markers) > MOST_MARKERS:
        return []
    names = [shortened(marker.name, 28) for marker in group.markers]
    for texts in (names, [str(number + 1) for number in range(len(names))]):
        labels, ends_in = [], [-1.0] * _MOST_LANES
        for marker, text in zip(group.markers, texts, strict=True):
            at_in = width_in * (marker.time - group.start_s) / (group.stop_s - group.start_s)
            size_in = _LETTER_IN * len(text) + 0.08
            side = "left" if at_in + size_in < width_in + _RIGHT_IN else "right"
            at_in -= size_in * (side == "right")
            if (
                lane := next((i for i, end in enumerate(ends_in) if end < at_in), None)
            ) is not None:
                ends_in[lane] = at_in + size_in
                labels.append((marker.time, lane, text, side))
        if len(labels) == len(texts):
            break
    return labels


def _time_ticks(axes: Axes, group: Group) -> None:
    least_s = (group.stop_s - group.start_s) / 10
    step_s = next((s for s in _TICK_STEPS_S if s >= least_s), 3600 * -(-least_s // 3600))
    # The first row comes a hop after the start, and the axis should still begin with 0:00.
    ticks = np.arange(np.ceil(group.start_s / step_s - 0.05) * step_s, group.stop_s, step_s)
    axes.set_xticks(np.maximum(ticks, group.start_s), [clock(tick) for tick in ticks])


def _draw_score(axes: Axes, group: Group, scores: np.ndarray, label: str) -> None:
    axes.plot(_middles(group), scores, color=BLUE, linewidth=1.3, zorder=3)
    known = np.pad(np.isfinite(scores), 1)
    lone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(_middles(group)[lone], scores[lone], ".", color=BLUE, markersize=3)
    axes.set_ylim(-0.02, 1.02)
    axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes.grid(axis="y")
    _side_label(axes, label, 0.75, BLUE)
    if not known.any():
        axes.text(0.5, 0.7, "No score", color=MUTED, ha="center", transform=axes.transAxes)


def _draw_stack(
    axes: Axes, group: Group, shares: np.ndarray, top: float, bottom: float, levels: int = 12
) -> None:
    """A band in which each bin is filled, from ``bottom`` up, with its (kinds, bins) shares."""
    heights = (np.arange(levels)[::-1, None, None] + 0.5) / levels
    kinds = (heights > shares.cumsum(axis=0)).sum(axis=1)
    palette = np.array([to_rgb(colour) for colour in (*COLOURS.values(), "white")])
    extent = (group.start_s, group.stop_s, bottom, top)
    axes.imshow(palette[kinds], extent=extent, aspect="auto", interpolation="none")


def _draw_spans(axes: Axes, spans: Sequence[tuple[float, float]], lane: int, colour: str) -> None:
    axes.axhline(lane + 0.5, color=COLOURS[Kind.NO_SCORE], linewidth=0.5, zorder=0)
    bars = [(start, stop - start) for start, stop in spans]
    # The outline keeps a few seconds visible on an axis of hours.
    axes.broken_barh(bars, (lane + 0.25, 0.5), color=colour, linewidth=0.3)


def _name_lanes(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(np.arange(len(names)) + 0.5, names, size=8.5, color=INK)
    axes.set_ylim(len(names), 0)


def _side_label(axes: Axes, text: str, height: float = 0.5, colour: str = INK) -> None:
    style: dict[str, Any] = {"ha": "right", "va": "center", "size": 8.5, "color": colour}
    axes.annotate(text, (0, height), (-24, 0), "axes fraction", "offset points", **style)


def _middles(group: Group) -> np.ndarray:
    return (group.edges[:-1] + group.edges[1:]) / 2
