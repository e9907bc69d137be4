"""The installed command `robustnlp`. Each subcommand imports what it needs, so help is quick."""

from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from robustnlp.records.store import read_records

from ..terminal import execute, new_app
from . import run
from .compare import Thresholds, compare_records

app = new_app("Compare methods for robust nonlinear programming, and audit the designs they give.")
app.command()(run.run)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("robustnlp"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_() -> None:
    """Show the problems, methods and suites, with their options."""
    from .listing import print_catalogue

    print_catalogue()


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
) -> None:
    """Write the report of a results folder again. Nothing is solved."""
    from ..study.outputs import publish
    from ..study.table import print_results

    print_results(read_records(folder))
    publish(folder, report=True)


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The baseline's results folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The results folder to judge.")],
    cost_tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How much worse a cost may get.")
    ] = Thresholds.cost,
    solves_tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How much the NLP or LP count may grow.")
    ] = Thresholds.solves,
    time_tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Judge time too: how much it may grow beyond its measured spread.",
        ),
    ] = None,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Accept runs that only OLD has.")
    ] = False,
) -> None:
    """Compare two results folders. Exit 1 on a regression."""
    from ..study.table import print_changes

    thresholds = Thresholds(cost_tolerance, solves_tolerance, time_tolerance, allow_missing)
    changes = compare_records(read_records(old), read_records(new), thresholds)
    print_changes(changes)
    if any(change.judgement == "regression" for change in changes):
        raise typer.Exit(1)


def main() -> None:
    execute(app, "robustnlp")
