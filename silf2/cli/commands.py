"""The commands and their options. Each imports what it needs, so that all start quickly."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

import typer

from silf2 import __version__
from silf2.cli.imports import lasting
from silf2.errors import CaseError
from silf2.output.terminal import say
from silf2.runtime.parallel import launched_rank

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 at the end time, 1 if results could not be written, 2 for bad input, "
    "3 if the solver gave up, 128 plus the signal's number if interrupted.",
)

CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in time.step=0.01. May be repeated."
    ),
]


def _version(asked: bool) -> None:
    if asked:
        say(f"silf2 {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Water flow and solute transport in soil. Start with `silf2 example`."""


@app.command()
def run(
    case: CaseFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The results' folder; by default results/CASE."
        ),
    ] = None,
    changes: Changes = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results, and no other file.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue from the last checkpoint.")
    ] = False,
    report: Annotated[bool, typer.Option("--report", help="Also write report.html.")] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")
    ] = False,
) -> None:
    """Solve a case and write its results."""
    with lasting():
        from silf2.cli.solving import run_case

    folder = Path("results", case.stem) if output is None else output.expanduser()
    run_case(
        case, changes or [], folder, overwrite=overwrite, resume=resume, report=report, quiet=quiet
    )


@app.command()
def check(case: CaseFile, changes: Changes = None) -> None:
    """Validate and describe a case without solving it."""
    from silf2.cli.solving import check_case

    check_case(case, changes or [])


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example.")] = None,
) -> None:
    """List the examples, or print one as a case file."""
    from silf2 import examples

    names = examples.names()
    if name is None:
        width = max(map(len, names))
        for each, description in names.items():
            say(f"{each:{width}}  {description}")
        say("\nTo try one: silf2 example NAME > case.toml && silf2 run case.toml")
    elif (name := name.removesuffix(".toml")) in names:
        typer.echo(examples.text(name).encode(), nl=False)
    else:
        guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(name, names, 1))
        raise CaseError(f"There is no example {name!r}.{guess} There are: {', '.join(names)}.")


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
) -> None:
    """Write DIR/report.html from a finished or stopped run."""
    if not launched_rank():
        from silf2.report import write_report

        say(f"Report: {write_report(folder)}")


@app.command("import-hydrus")
def import_hydrus(
    project: Annotated[
        Path, typer.Argument(metavar="PROJECT_DIR", help="The folder that holds SELECTOR.IN.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the case.")
    ],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier import.")
    ] = False,
) -> None:
    """Turn a HYDRUS-1D project into DIR/case.toml and its tables."""
    if not launched_rank():
        from silf2.hydrus import import_project

        for note in import_project(project, output, overwrite=overwrite):
            say(f"Note: {note}")
        say(f"Case: {output / 'case.toml'}")
