"""Waveforms and scalp maps of event-related averages."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from monitor.reports import figures
from monitor.reports.figures import MUTED, PAGE_WIDTH_IN, RULE, drawing, embed, shortened
from monitor.reports.head import draw_scalp
from monitor.reports.p300.tables import milliseconds
from monitor.studies.p300.average import Contrast, Response, spoken
from monitor.studies.p300.trials import Trials

_COLOURS = (figures.VERMILION, figures.BLUE, figures.GREEN, figures.PURPLE, figures.ORANGE)
_MAP_TIMES_S = np.arange(1, 7) / 10
_MAP_SPAN_S = 0.025


def event_colours(events: Sequence[str], reference: str | None) -> dict[str, str]:
    """The event that the others are compared with is grey."""
    others = [event for event in events if event != reference]
    return dict(zip(others, _COLOURS, strict=False)) | ({reference: MUTED} if reference else {})


def wave_chart(
    trials: Trials,
    responses: Mapping[str, Response],
    colours: Mapping[str, str],
    channels: Sequence[str],
    slow: bool = False,
    columns: int = 2,
) -> Markup:
    """A panel for each channel: the averages with their bands or, if ``slow``, their P300s."""
    columns = min(columns, len(channels))
    rows = -(-len(channels) // columns)
    times_ms = 1000 * trials.epochs.times
    with drawing(PAGE_WIDTH_IN, 0.7 + rows * (2.2 if columns < 3 else 1.5)) as figure:
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for place, (axes, name) in enumerate(zip(panels, channels, strict=False)):
            row = trials.channels.index(name)
            for event, ((mean, margin), p300, peaks) in responses.items():
                wave, colour = (p300 if slow else mean)[row], colours[event]
                axes.plot(times_ms, wave, color=colour, linewidth=1.5 if columns < 3 else 1)
                if slow and peaks is not None:
                    axes.plot(times_ms[peaks[row]], wave[peaks[row]], "o", color=colour, ms=5)
                elif not slow:
                    band = wave - margin[row], wave + margin[row]
                    axes.fill_between(times_ms, *band, color=colour, alpha=0.16, linewidth=0)
            _frame(axes, name, times_ms, place % columns == 0, place >= len(channels) - columns)
        for axes in panels[len(channels) :]:
            axes.remove()
        _legend(
            figure,
            {
                f"{shortened(spoken(e), 24)} (n = {len(trials.of(e))})": colours[e]
                for e in responses
            },
        )
        return embed(figure, "Wavelet-packet P300s" if slow else "Averages with confidence bands")


def scalp_chart(trials: Trials, contrast: Contrast) -> Markup:
    """The difference over the scalp every 100 ms, and at its clearest."""
    times, clearest_s = trials.epochs.times, contrast.peaks[0].latency_s
    moments = [*_MAP_TIMES_S[times[-1] >= _MAP_TIMES_S], clearest_s]
    maps = [
        contrast.effect.difference[:, np.abs(times - at_s) <= _MAP_SPAN_S].mean(axis=1)
        for at_s in moments
    ]
    limit = float(np.abs(maps).max()) or 1.0
    with drawing(PAGE_WIDTH_IN, 2.0) as figure:
        widths = [1.0] * (len(maps) - 1) + [1.5]
        panels = figure.subplots(1, len(maps), width_ratios=widths, squeeze=False)[0]
        for axes, at_s, values in zip(panels, moments, maps, strict=True):
            scale = draw_scalp(axes, trials.channels, values, (-limit, limit))
            axes.set_title(milliseconds(at_s), weight="normal")
        panels[-1].set_title(f"Clearest: {milliseconds(clearest_s)}")
        figure.colorbar(scale, ax=panels, shrink=0.8, aspect=14, pad=0.02, label="µV")
        return embed(figure, f"Scalp maps of {contrast.title}")


def _frame(axes: Axes, name: str, times_ms: np.ndarray, leftmost: bool, lowest: bool) -> None:
    axes.axhline(0, color=RULE, linewidth=1, zorder=0)
    axes.axvline(0, color=RULE, linewidth=1, zorder=0)
    axes.set_title(shortened(name, 20), loc="left")
    axes.set(xlim=times_ms[[0, -1]], ylabel="µV" * leftmost, xlabel="ms from the event" * lowest)


def _legend(figure: Figure, colours: Mapping[str, str]) -> None:
    lines = [Line2D([], [], color=colour, linewidth=2.5) for colour in colours.values()]
    figure.legend(lines, list(colours), loc="outside upper right", ncols=min(len(lines), 4))
