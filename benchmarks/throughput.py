"""`python -m benchmarks.throughput`: what a second worker gains, and the harness's own cost."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Annotated, Any

import typer

from robustnlp.errors import InputError

from .reuse.provenance import hardware
from .terminal import execute, new_app, say

_PROBLEM = """
import pyomo.environ as pyo
from robustnlp import Box, Problem

def problem(top: int = 1):
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=0.0, mutable=True)
    m.u = pyo.Var(initialize=1.0)
    m.above = pyo.Constraint(expr=m.u >= m.s)
    m.cost = pyo.Objective(expr=m.u)
    return Problem(m, controls=[m.u], uncertain=[m.s], uncertainty=Box([0], [top]))
"""
# It gives no design, so there is no solve and no audit: all the time is the harness's.
_METHOD = """
from dataclasses import dataclass
from robustnlp import Design, Method

@dataclass(frozen=True)
class Idle(Method):
    name = "idle"
    number: int = 0

    def solve(self, system, solvers):
        return Design(status="not-applicable", message="it does nothing")
"""
_METHODS = 10


def throughput(
    suite: Annotated[str, typer.Option(metavar="NAME", help="The suite to time.")] = "all",
    runs: Annotated[
        int, typer.Option(metavar="N", min=20, help="Empty runs: this many, then ten times more.")
    ] = 200,
    repeats: Annotated[int, typer.Option(metavar="N", min=1, help="Take the median of N.")] = 1,
) -> None:
    """Time a suite with --jobs 1 and 2, then grids of empty runs. Use an idle machine."""
    say(hardware())
    one, two = (_seconds(repeats, "--suite", suite, "--jobs", jobs)[0] for jobs in (1, 2))
    say(f"--suite {suite}: {one:.1f} s with --jobs 1, {two:.1f} s with --jobs 2: {one / two:.2f}×")
    with tempfile.TemporaryDirectory() as name:
        problem, method = Path(name, "step.py"), Path(name, "idle.py")
        problem.write_text(_PROBLEM)
        method.write_text(_METHOD)

        def empty_grid(problems: int) -> tuple[float, float]:
            grid = ["--problems", f"{problem}:top={_sweep(problems)}"]
            grid += ["--methods", f"{method}:number={_sweep(_METHODS)}"]
            return _seconds(repeats, *grid, "--jobs", 1, resume=True)

        start_up = empty_grid(1)
        for problems in (runs // _METHODS, 10 * runs // _METHODS):
            totals = empty_grid(problems)
            new, resumed = (
                1e3 * (seconds - fixed) / ((problems - 1) * _METHODS)
                for seconds, fixed in zip(totals, start_up, strict=True)
            )
            say(
                f"{problems * _METHODS:,} runs: {totals[0]:.1f} s, or {new:.1f} ms each; "
                f"all reused: {totals[1]:.1f} s, or {resumed:.1f} ms each"
            )
        say(f"start-up, left out of the figures for each run: {start_up[0]:.1f} s")


def _sweep(count: int) -> str:
    return "|".join(map(str, range(1, count + 1)))


def _seconds(repeats: int, *flags: Any, resume: bool = False) -> tuple[float, float]:
    """The median wall time of a command in a new folder, and of the last one run there."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            times.append([_time(*flags, "--out", out) for _ in range(1 + resume)])
    return median(each[0] for each in times), median(each[-1] for each in times)


def _time(*flags: Any) -> float:
    command = [sys.executable, "-m", "robustnlp", "run", "--no-report", *map(str, flags)]
    start = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise InputError(ended.stderr.strip().removeprefix("error: "))
    return time.perf_counter() - start


if __name__ == "__main__":
    app = new_app()
    app.command()(throughput)
    execute(app, "python -m benchmarks.throughput")
