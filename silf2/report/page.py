"""The report's sections, in order, as one file."""

import os
from importlib.resources import files
from pathlib import Path

from silf2.output.folder import write_report_file
from silf2.output.result import Result
from silf2.report import curves, drawing
from silf2.report.budgets import budgets
from silf2.report.labels import MAX_SOLUTES, Labels
from silf2.report.maps import maps
from silf2.report.markup import Html, join, left_out, tag
from silf2.report.profiles import profiles
from silf2.report.verdict import verdict

MAX_CASE_TEXT = 100_000

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    " content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` into the output folder of a finished or stopped run.

    It needs neither DOLFINx nor MPI; under `mpirun`, call it on one rank.
    """
    result = Result(folder)
    return write_report_file(result.folder, _page(result))


def _page(result: Result) -> str:
    labels = Labels(result)
    with drawing.style():
        sections = {
            ("case", "The case as run"): _case(result),
            ("soils", "Soils"): curves.soils(result, labels),
            ("fields", "Fields"): _fields(result, labels),
            ("probes", "Probes"): curves.probes(result, labels),
            ("budgets", "Budgets"): budgets(result, labels),
            ("steps", "Step sizes"): curves.step_sizes(result, labels),
        }
    sections = {key: content for key, content in sections.items() if content}
    title = f"silf2 run: {result.folder.resolve().name}"
    sheet = Html(files("silf2.report").joinpath("page.css").read_text(encoding="utf-8"))
    body = tag(
        "body",
        tag("h1", title),
        verdict(result, labels),
        tag("nav", *(tag("a", heading, href=f"#{name}") for name, heading in sections)),
        *(
            tag("section", tag("h2", heading), content, id=name)
            for (name, heading), content in sections.items()
        ),
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", sheet))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _case(result: Result) -> Html:
    text = result.case_text
    rest = left_out(MAX_CASE_TEXT, len(text), "characters", "case_as_run.toml")
    return join([tag("pre", text[:MAX_CASE_TEXT]), rest])


def _fields(result: Result, labels: Labels) -> Html:
    if not len(result.times):
        return Html()
    pictures = profiles if result.dimension == 1 else maps
    solutes = len(result.summary["solutes"])
    return join(
        [pictures(result, labels), left_out(MAX_SOLUTES, solutes, "solutes", "fields.xdmf")]
    )
