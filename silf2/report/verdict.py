"""The top of the report: how the run ended, its warnings and its main figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from silf2.output.result import Result
from silf2.report.labels import MAX_SOLUTES, Labels
from silf2.report.markup import MAX_ROWS, Html, join, left_out, number, shortened, table, tag

MAX_MESSAGE = 4000


def verdict(result: Result, labels: Labels) -> Html:
    summary = result.summary
    warnings = summary["warnings"]
    reached, end = summary["time"], summary["end"]
    now, *planned = labels.moments(np.unique([reached, end]))
    progress = f"{now} of {planned[0]}" if planned else now
    if summary["status"] == "completed":
        kind, heading = "good", "Completed"
        details = [f"The run reached its end time, {now}, with no warning."]
        if warnings:
            kind, heading = "doubtful", f"Completed, with {_count(len(warnings), 'warning')}"
            details = [f"The run reached its end time, {now}. Read the warnings before using it."]
    else:
        failed = summary["status"] == "failed"
        kind = "bad" if failed else "doubtful"
        heading = f"{'Failed' if failed else 'Interrupted'} at {progress}"
        details = [shortened(summary["message"], MAX_MESSAGE), _kept(result, labels)]
    paragraphs = (tag("p", text) for text in details if text)
    box = tag("section", tag("h2", heading), *paragraphs, id="verdict", class_=f"box {kind}")
    return join([box, _warnings(warnings), table([], _facts(result, labels), "facts")])


def _kept(result: Result, labels: Labels) -> str:
    if not len(result.times):
        return "No fields were written."
    if len(result.times) == 1:
        return "Only the initial state was written."
    return f"The results below stop at {labels.moments(result.times[-1:])[0]}."


def _warnings(warnings: list[str]) -> Html:
    if not warnings:
        return Html()
    items = tag("ul", *(tag("li", shortened(text, MAX_MESSAGE)) for text in warnings[:MAX_ROWS]))
    rest = left_out(MAX_ROWS, len(warnings), "warnings", "summary.json")
    return tag("section", tag("h2", "Warnings"), items, rest, id="warnings", class_="box doubtful")


def _facts(result: Result, labels: Labels) -> list[list[str]]:
    summary = result.summary
    shape = "axisymmetric" if result.axisymmetric else f"{result.dimension}D"
    solutes = summary["solutes"]
    units = f"length in {labels.length}, {labels.time_axis.replace('(', 'in ').rstrip(')')}"
    if solutes:
        units += "; [c] is the unit that the case gives its concentrations in"
    rows = [
        ["Domain", f"{shape}, {summary['nodes']:,} nodes, {_count(summary['cells'], 'cell')}"],
        ["Units", units],
        ["Scheme", str(summary["scheme"])],
        ["Work", _work(summary)],
    ]
    budgets = [("water", summary["water"]), *list(solutes.items())[:MAX_SOLUTES]]
    errors = [
        f"{shortened(name, 60)} {number(budget['relative_error'], 2)}"
        for name, budget in budgets
        if budget
    ]
    if errors and summary["steps"]:
        rows.append(["Relative budget error", "; ".join(errors)])
    return rows


def _work(summary: Mapping[str, Any]) -> str:
    return (
        f"{_count(summary['steps'], 'step')}, {summary['rejected_steps']:,} rejected,"
        f" {_count(summary['linear_solves'], 'linear solve')} of the flow;"
        f" {number(summary['wall_seconds'], 3)} s on {_count(summary['ranks'], 'rank')}"
    )


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}" + "s" * (count != 1)
