"""The flags of `robustnlp run`, which is also `python -m benchmarks.run`."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from robustnlp.errors import InputError
from robustnlp.settings import NLP_SOLVERS, Settings

from ..planning.suites import SUITES
from ..terminal import execute, new_app, say


def _flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


def _switch(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def run(
    context: typer.Context,
    suite: Annotated[str, _flag("--suite", "NAME", f"One of {', '.join(SUITES)}.")] = "default",
    problems: Annotated[
        list[str] | None, _flag("--problems", "SPEC,...", "In place of the suite's. Repeatable.")
    ] = None,
    methods: Annotated[
        list[str] | None, _flag("--methods", "SPEC,...", "In place of the suite's. Repeatable.")
    ] = None,
    set_size: Annotated[
        str | None, _flag("--set-size", "'A|B|...'", "Grow or shrink each set by these factors.")
    ] = None,
    out: Annotated[Path, _flag("--out", "DIR", "The results folder.")] = Path("results"),
    no_report: Annotated[bool, _switch("--no-report", "Write only the records and CSV.")] = False,
    samples: Annotated[
        int, _flag("--samples", "N", "Samples to simulate for each design.")
    ] = Settings.samples,
    seed: Annotated[int, _flag("--seed", "N", "Seed of every random draw.")] = Settings.seed,
    distribution: Annotated[
        str | None,
        _flag("--distribution", "NAME|FILE", "Simulate from this, or try each row of a table."),
    ] = None,
    starts: Annotated[
        int | None, _flag("--starts", "N", "Starting points for each run: 1, or the suite's.")
    ] = None,
    repeats: Annotated[
        int, _flag("--repeats", "N", "Time each run N times; keep the median and spread.")
    ] = Settings.repeats,
    certify: Annotated[bool, _switch("--certify", "Try to prove each design with SCIP.")] = False,
    certify_seconds: Annotated[
        float, _flag("--certify-seconds", "SECONDS", "Time limit of each design's proof.")
    ] = Settings.certify_seconds,
    nlp_solver: Annotated[
        str, _flag("--nlp-solver", "|".join(NLP_SOLVERS), "CasADi's Ipopt, or your own build.")
    ] = Settings.nlp_solver,
    ipopt_option: Annotated[
        list[str] | None, _flag("--ipopt-option", "KEY=VALUE", "An option of Ipopt. Repeatable.")
    ] = None,
    jobs: Annotated[
        int | None, _flag("--jobs", "N", "Worker processes; by default, one a core.")
    ] = None,
    timeout: Annotated[
        float | None, _flag("--timeout", "SECONDS", "Hard limit on each run, audit included.")
    ] = None,
    scheduler: Annotated[
        str | None, _flag("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, _switch("--force", "Run again what the folder already has.")] = False,
    verbose: Annotated[bool, _switch("--verbose", "Show solvers' and methods' logs.")] = False,
) -> None:
    """Run methods on problems, audit each design and write a report.

    A SPEC is a name or the path of a .py file, with options after colons, as in
    hen:tau=0.3:sides=lower or my_model.py:spread=0.1. A value 'a|b|c' sweeps the option,
    and label=TEXT names it in the results. As a problem, tag=convex selects by tag.
    The same command again resumes, and runs only what has changed.
    """
    from ..execution.pool import Pool, usable_cores
    from ..study.campaign import run_campaign
    from ..study.outputs import publish
    from ..study.plan import Request, set_sizes
    from ..study.table import print_recommendation, print_results

    settings = Settings(
        samples=samples,
        seed=seed,
        starts=1 if starts is None else starts,
        repeats=repeats,
        certify=certify,
        certify_seconds=certify_seconds,
        distribution=distribution,
        nlp_solver=nlp_solver,
        ipopt_options=dict(map(_ipopt_option, ipopt_option or [])),
        verbose=verbose,
    )
    request = Request(
        command=f"{context.find_root().info_name} {shlex.join(sys.argv[1:])}".strip(),
        suite=suite,
        problems=problems or [],
        methods=methods or [],
        settings=settings,
        starts=starts,
        out=out.expanduser(),
        jobs=usable_cores() if jobs is None else jobs,
        timeout=timeout,
        scheduler=scheduler,
        force=force,
        report=not no_report,
        set_sizes=set_sizes(set_size),
    )
    with Pool(request.jobs, verbose) as pool:
        outcome = run_campaign(request, pool)
    print_results(outcome.grid)
    say(outcome.summary)
    publish(request.out, request.report)
    print_recommendation(outcome.grid)


def _ipopt_option(text: str) -> tuple[str, str | int | float]:
    key, _, value = (piece.strip() for piece in text.partition("="))
    if not key or not value:
        raise InputError(f"--ipopt-option takes KEY=VALUE, as in tol=1e-9, not {text!r}.")
    for number in (int, float):
        with suppress(ValueError):
            return key, number(value)
    return key, value


def main() -> None:
    app = new_app()
    app.command()(run)
    execute(app, "python -m benchmarks.run")
