"""The water and solute budgets, each as a table of totals and as curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from silf2.output.result import Result
from silf2.report import drawing
from silf2.report.drawing import MAX_LINES
from silf2.report.labels import MAX_SOLUTES, Labels
from silf2.report.markup import MAX_ROWS, Html, join, left_out, note, number, shortened, table, tag

type Series = dict[str, NDArray[np.float64]]

# The terms that change the storage besides the inflows, with the sign that makes each a gain.
_TERMS = {
    "source": ("source", 1),
    "production": ("production from its parent", 1),
    "decay": ("decay", -1),
    "root_uptake": ("root uptake", -1),
}
# What happens to the weather before the soil sees it, and what the plants asked for.
_SURFACE = {
    "rain": "rain",
    "potential_evaporation": "potential evaporation",
    "evaporation": "actual evaporation",
    "runoff": "runoff",
    "pond": "held in the pond",
    "potential_transpiration": "potential transpiration",
}


def budgets(result: Result, labels: Labels) -> Html:
    if not len(result.times):
        return Html()
    solutes = list(result.summary["solutes"])
    parts = [
        note(f"Totals since the start, {labels.basis}. Gains of the soil are positive."),
        tag("h3", "Water"),
        _budget(result.budget(), result, labels, labels.water),
    ]
    for name in solutes[:MAX_SOLUTES]:
        heading = tag("h3", f"Solute: {shortened(name, 200)}")
        parts += [heading, _budget(result.budget(name), result, labels, labels.solute)]
    return join([*parts, left_out(MAX_SOLUTES, len(solutes), "solutes", "balance.csv")])


def _budget(budget: Mapping[str, Any], result: Result, labels: Labels, unit: str) -> Html:
    gains = {f"inflow at {name}": values for name, values in budget.get("inflow", {}).items()}
    for key, (name, sign) in _TERMS.items():
        if np.any(budget.get(key, 0)):
            gains[name] = sign * budget[key]
    surface = {name: budget[key] for key, name in _SURFACE.items() if np.any(budget.get(key, 0))}
    times = result.balance["time"]
    parts = [_totals(budget, gains, labels.moments(times[-1:])[0], unit)]
    parts.append(left_out(MAX_ROWS, len(gains), "terms", "balance.csv"))
    if len(times) > 1:
        parts.append(_closure(budget, gains, times, labels, unit))
        if surface:
            parts.append(_weather(surface, times, labels, unit))
    return join(parts)


def _totals(budget: Mapping[str, Any], gains: Series, moment: str, unit: str) -> Html:
    rows = [[shortened(name, 200), number(values[-1]), unit] for name, values in gains.items()]
    rows = rows[:MAX_ROWS]
    rows += [
        [tag("b", "sum of the terms"), number(sum(values[-1] for values in gains.values())), unit],
        [tag("b", "change of storage"), number(budget["storage_change"][-1]), unit],
        ["relative error", number(budget["relative_error"][-1], 2), ""],
        ["storage", number(budget["storage"][-1]), unit],
    ]
    for key, name in (("min", "lowest concentration"), ("max", "highest concentration")):
        if key in budget:
            rows.append([name, number(budget[key][-1]), "[c]"])
    return table(["Term", f"At {moment}", "Unit"], rows)


def _closure(
    budget: Mapping[str, Any], gains: Series, times: NDArray[np.float64], labels: Labels, unit: str
) -> Html:
    figure, (totals, error) = drawing.panels(2, 2, 3.0, width_ratios=[2, 1])
    largest = sorted(gains, key=lambda name: -np.abs(gains[name]).max())[:MAX_LINES]
    drawn = [name for name in gains if name in largest]
    for index, name in enumerate(drawn):
        drawing.history(totals, times, gains[name], **drawing.pen(index))
    drawing.history(totals, times, budget["storage_change"], color="black", linestyle=":")
    totals.set(xlabel=labels.time_axis, ylabel=f"total ({unit})")
    relative = np.clip(np.abs(budget["relative_error"][1:]), 1e-16, None)
    error.set_ylim(3e-17, 3)
    drawing.history(error, times[1:], relative, color="black")
    drawing.logarithmic(error, "y")
    error.set(xlim=totals.get_xlim(), ylabel="relative error")
    error.set_xlabel(f"time ({labels.time})")
    drawing.legend(figure, list(totals.lines), [*drawn, "change of storage"])
    which = "The terms" if len(drawn) == len(gains) else f"The {len(drawn)} largest terms"
    return drawing.embed(figure, f"{which} of the budget, and how well it closes.")


def _weather(surface: Series, times: NDArray[np.float64], labels: Labels, unit: str) -> Html:
    figure, (axes,) = drawing.panels(1, 1, 2.8)
    for index, values in enumerate(surface.values()):
        drawing.history(axes, times, values, **drawing.pen(index))
    axes.set(xlabel=labels.time_axis, ylabel=f"total ({unit})")
    drawing.legend(figure, list(axes.lines), list(surface))
    rows = [[name, number(values[-1]), unit] for name, values in surface.items()]
    caption = "Amounts above the soil. What the soil gains or loses of them is in its budget."
    header = ["Above the soil", f"At {labels.moments(times[-1:])[0]}", "Unit"]
    return join([table(header, rows), drawing.embed(figure, caption)])
