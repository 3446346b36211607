"""The parts of the report that are curves: soils, probes and step sizes."""

import numpy as np

from silf2.output.result import Result
from silf2.report import drawing
from silf2.report.drawing import MAX_LINES, plain
from silf2.report.labels import Labels, drawn_fields
from silf2.report.markup import Html, join, left_out, number


def soils(result: Result, labels: Labels) -> Html:
    if not len(result.times):
        return Html()
    curves = result.soil_curves
    figure, (retention, conductivity) = drawing.panels(2, 2, 3.2, sharex=True)
    shown = curves[:MAX_LINES]
    for index, soil in enumerate(shown):
        retention.plot(-soil["head"], soil["water_content"], **drawing.pen(index))
        conductivity.plot(-soil["head"], soil["conductivity"], **drawing.pen(index))
    suction_axis = f"suction, −pressure head ({labels.length})"
    drawing.logarithmic(retention, "x")
    retention.set(xlabel=suction_axis, ylabel=labels.field("water_content"))
    retention.set_ylim(bottom=0)
    # An exponential soil falls through hundreds of decades, which would flatten the others.
    values = np.concatenate([soil["conductivity"] for soil in shown])
    lowest_ks = min(max(soil["conductivity"]) for soil in shown)
    conductivity.set_ylim(max(values.min(), 1e-12 * lowest_ks) / 3, 3 * values.max())
    drawing.logarithmic(conductivity, "y")
    conductivity.set(xlabel=suction_axis, ylabel=f"conductivity ({labels.length}/{labels.time})")
    drawing.legend(figure, list(retention.lines), [soil["name"] for soil in shown])
    return join(
        [
            drawing.embed(figure, "Retention and hydraulic conductivity of each soil."),
            left_out(MAX_LINES, len(curves), "soils", "the case"),
        ]
    )


def probes(result: Result, labels: Labels) -> Html:
    shown = dict(list(result.probes.items())[:MAX_LINES])
    if not shown or not len(result.times):
        return Html()
    fields = drawn_fields(result.field_names)
    figure, panels = drawing.panels(len(fields), 3 if len(fields) == 3 else 2, 3.0)
    for axes, field in zip(panels, fields):
        for index, columns in enumerate(shown.values()):
            drawing.history(axes, columns["time"], columns[field], **drawing.pen(index))
        axes.set(xlabel=labels.time_axis, ylabel=plain(labels.field(field)))
    drawing.legend(figure, list(panels[0].lines), list(shown))
    return join(
        [
            drawing.embed(figure, "Values at each probe, at the output times."),
            left_out(MAX_LINES, len(result.probes), "probes", "probes.csv"),
        ]
    )


def step_sizes(result: Result, labels: Labels) -> Html:
    if not len(result.step_sizes):
        return Html()
    times, sizes = result.step_sizes.T
    figure, (axes,) = drawing.panels(1, 1, 2.6)
    axes.set_ylim(sizes.min() / 12, sizes.max() * 12)
    drawing.history(axes, times, sizes, **drawing.pen(0))
    drawing.logarithmic(axes, "y")
    axes.set(xlabel=labels.time_axis, ylabel=f"step size ({labels.time})")
    smallest, largest = number(sizes.min(), 3), number(sizes.max(), 3)
    extent = f"all {largest}" if smallest == largest else f"from {smallest} to {largest}"
    return drawing.embed(figure, f"The accepted steps, {extent} {labels.time}.")
