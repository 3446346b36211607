"""Fields of a column: profiles at a few times, and maps over depth and time."""

import matplotlib
import numpy as np
from numpy.typing import NDArray

from silf2.output.result import Result
from silf2.report import drawing
from silf2.report.colours import Scale, spans_decades
from silf2.report.drawing import plain
from silf2.report.labels import Labels, drawn_fields
from silf2.report.markup import Html, join

MAX_PROFILES = 9
MAP_SHAPE = (600, 1000)  # at most so many nodes and times


def profiles(result: Result, labels: Labels) -> Html:
    order = np.argsort(result.points[:, 2])
    parts = [_profiles(result, labels, order)]
    if len(result.times) > MAX_PROFILES:
        parts.append(_maps(result, labels, order))
    return join(parts)


def _profiles(result: Result, labels: Labels, order: NDArray[np.intp]) -> Html:
    z = result.points[order, 2]
    times = result.times[drawing.spread(result.times, MAX_PROFILES)]
    fields = drawn_fields(result.field_names)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(times))[::-1])
    figure, panels = drawing.panels(len(fields), 4, 4.2)
    for axes, field in zip(panels, fields):
        lines = []
        for time, colour in zip(times, colours):
            values = result.field(field, time)[order]
            kept = drawing.outline(values)
            lines += axes.plot(values[kept], z[kept], color=colour)
        drawn = np.concatenate([line.get_xdata() for line in lines])
        if field == "pressure_head" and (linear := spans_decades(drawn)):
            drawing.logarithmic(axes, "x", linear)
        else:
            axes.locator_params(axis="x", nbins=4)
        axes.set(xlabel=plain(labels.field(field)), ylabel=labels.axis(2), ylim=(z[0], z[-1]))
    interfaces = _interfaces(result)
    for axes in panels:
        for height in interfaces:
            axes.axhline(height, color="0.45", linewidth=0.7, linestyle="--")
    drawing.legend(figure, lines, labels.moments(times))
    caption = f"Profiles at {len(times)} of the {len(result.times):,} output times."
    if len(times) == len(result.times):
        caption = "Profiles at each output time."
    return drawing.embed(figure, caption + (" Dashes mark a change of soil." * bool(interfaces)))


def _interfaces(result: Result) -> list[float]:
    """The heights at which the soil changes, unless they are too many to draw."""
    tops = result.points[result.cells, 2].max(axis=1)
    order = np.argsort(tops)
    heights = tops[order][:-1][np.diff(result.soil[order]) != 0]
    return list(heights) if len(heights) <= 30 else []


def _maps(result: Result, labels: Labels, order: NDArray[np.intp]) -> Html:
    nodes = order[drawing.spread(result.points[order, 2], MAP_SHAPE[0])]
    times = result.times[drawing.spread(result.times, MAP_SHAPE[1])]
    fields = drawn_fields(result.field_names)
    figure, panels = drawing.panels(len(fields), 1, 2.5, sharex=True)
    for axes, field in zip(panels, fields):
        values = np.array([result.field(field, time)[nodes] for time in times]).T
        scale = Scale.of(field, values)
        axes.contourf(
            times, result.points[nodes, 2], values, scale.levels, **scale.options
        ).set_rasterized(True)
        axes.grid(False)
        axes.set_ylabel(labels.axis(2))
        axes.set_title(plain(labels.field(field)), loc="left")
        scale.add_bar(figure, [axes], "")
    panels[-1].set_xlabel(labels.time_axis)
    caption = "The column through time"
    if len(times) < len(result.times):
        caption += f", from {len(times):,} of the {len(result.times):,} output times"
    return drawing.embed(figure, caption + ".")
