"""The installed command `robustnlp`. Each subcommand imports what it needs, so help is quick."""

from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from robustnlp.records.record import Record
from robustnlp.records.store import read_records

from ..terminal import execute, new_app, warn
from . import run
from .compare import Thresholds, compare_records, print_changes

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


Tags = Annotated[
    list[str] | None,
    typer.Option("--tag", metavar="TAG", help="Only the problems with this tag. Repeatable."),
]


@app.command("list")
def list_(tags: Tags = None) -> None:
    """Show the problems, methods, suites and tags, with their options."""
    from .listing import print_catalogue, print_tagged

    if tags:
        print_tagged(_each(tags))
    else:
        print_catalogue()


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    tags: Tags = None,
) -> None:
    """Write the report of a results folder again. Nothing is solved."""
    from ..planning.suites import with_tags
    from ..study.outputs import publish
    from ..study.table import print_recommendation, print_results

    records = read_records(folder := folder.expanduser())
    names: list[str] = []
    if tags:
        members = {each["problem"]: _tags_and_names(each) for each in records}
        names = with_tags(members, _each(tags))
        records = [record for record in records if record["problem"] in names]
    print_results(records)
    publish(folder, report=True, only=names, tags=_each(tags or []))
    print_recommendation(records)
    # Records of version 0.1 have no `problem_base`, and were never replayed.
    if any(each["design"] and each["problem_base"] and not each["reviewed"] for each in records):
        warn(
            "some designs have not been tried at the other runs' worst points, as when a command "
            "is interrupted. Give the same `run` command again to finish that."
        )


@app.command()
def check(
    method: Annotated[str, typer.Argument(metavar="METHOD", help="A method's name or file.")],
    exact: Annotated[
        bool, typer.Option("--exact", help="Also require designs that hold and are optimal.")
    ] = False,
) -> None:
    """Run the conformance test on a method, and say what passed. Exit 1 if anything failed."""
    from .conformance import print_conformance

    if not print_conformance(method, exact):
        raise typer.Exit(1)


def _tags_and_names(record: Record) -> list[str]:
    """A problem's name selects it too, with every size of its set."""
    tags = (record["about"] or {}).get("tags") or ()
    return [*tags, record["problem"], record["problem_base"] or record["problem"]]


def _each(tags: list[str]) -> list[str]:
    return [tag.strip() for text in tags for tag in text.split(",")]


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
    thresholds = Thresholds(cost_tolerance, solves_tolerance, time_tolerance, allow_missing)
    changes = compare_records(read_records(old), read_records(new), thresholds)
    print_changes(changes)
    if any(change.judgement == "regression" for change in changes):
        raise typer.Exit(1)


def main() -> None:
    execute(app, "robustnlp")
