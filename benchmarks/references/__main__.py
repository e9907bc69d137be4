"""`python -m benchmarks.references`: check each reference cost, and print the README's table."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from robustnlp.plugins.lookup import tagged_problems
from robustnlp.records.record import Record
from robustnlp.settings import Settings

from ..execution.pool import Pool
from ..planning.suites import LARGE
from ..study.campaign import run_campaign
from ..study.outputs import publish
from ..study.plan import Request
from ..terminal import execute, new_app, say
from .checks import AGREEMENT, Check, check, is_proof, score_table

PROGRAM = "python -m benchmarks.references"
METHODS = ("tracking", "outer-inner", "pyros", "kwak-haug", "first-order", "global:time_limit=15")
STARTS = 20  # for a reference that no method reaches from the problem's own start
SAMPLES = 1000

app = new_app()


@app.command()
def main(
    problems: Annotated[
        list[str] | None, typer.Option(metavar="SPEC,...", help="By default, the whole library.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC,...", help=f"By default, {', '.join(METHODS)}."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The results folder. The same command resumes.")
    ] = Path("results/references"),
    jobs: Annotated[int, typer.Option(metavar="N", help="Worker processes.")] = 1,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Hard limit on each run, audit included.")
    ] = 90.0,
    report: Annotated[bool, typer.Option("--report", help="Write the report too.")] = False,
) -> None:
    """Check each problem's reference cost, and score the methods against it.

    A reference is confirmed when a design that passes the audit has that cost, no such design is
    better, and no proved bound excludes it. Where the methods do not reach one, `tracking` tries
    from several starts. Unless they are named, the large problems are checked by `tracking` alone,
    and are left out of the table. Exits with 1 if a reference is not confirmed.
    """
    tags = tagged_problems()
    large = [] if problems else [spec for spec in tags if LARGE in tags[spec]]
    request = Request(
        command=f"{PROGRAM} {shlex.join(sys.argv[1:])}".strip(),
        suite="all",
        problems=problems or [],
        methods=methods or METHODS,
        settings=Settings(samples=SAMPLES),
        starts=None,
        out=out.expanduser(),
        jobs=jobs,
        timeout=timeout,
        scheduler=None,
        force=False,
        report=report,
    )
    with Pool(jobs, False) as pool:
        scored = run_campaign(request, pool).grid
        compared = list(dict.fromkeys(record["problem"] for record in scored))
        records = [*scored, *_by_tracking(request, pool, "large", large, 1)]
        checks = [check(name, records) for name in (*compared, *large)]
        missed = [each.problem for each in checks if each.finding == "not reached"]

        records += _by_tracking(
            request, pool, "several-starts", [s for s in missed if s in tags], STARTS
        )
    publish(request.out, report, quiet=not report)

    checks = [check(each.problem, records) for each in checks]
    say(f"{len(compared)} problems, each from its own start, with {timeout:g} s for a run.")
    say(f"A design reaches the optimum if it holds and is within {100 * AGREEMENT:g} % of it.\n")
    say("\n".join(score_table(scored)) + "\n")
    _print_proofs(scored)
    _print_checks(checks)
    raise typer.Exit(any(each.finding != "confirmed" for each in checks))


def _by_tracking(
    request: Request, pool: Pool, folder: str, problems: Sequence[str], starts: int
) -> list[Record]:
    """Runs that only check references, kept in a folder of their own."""
    if not problems:
        return []
    own = replace(request, problems=problems, methods=["tracking"], out=request.out / folder)
    return run_campaign(replace(own, starts=starts), pool).grid


def _print_proofs(records: Sequence[Record]) -> None:
    proofs = {record["problem"]: record for record in records if is_proof(record)}.values()
    if proofs:
        collected = sum("collected" in record["about"]["tags"] for record in proofs)
        ranged = sum(bool(record["details"].get("assumed_ranges")) for record in proofs)
        say(
            f"Optima proved: {len(proofs)}, of which {collected} are of problems tagged "
            f"`collected`, and {ranged} rest on an assumed range for an unbounded variable."
        )


def _print_checks(checks: Sequence[Check]) -> None:
    doubtful = [each for each in checks if each.finding != "confirmed"]
    say(f"References confirmed: {len(checks) - len(doubtful)} of {len(checks)}.")
    for problem, finding, reference, evidence in doubtful:
        details = "" if reference is None else f". The reference is {reference:.7g}; {evidence}"
        say(f"{problem}: {finding}{details}.")


if __name__ == "__main__":
    execute(app, PROGRAM)
