"""Running a method: its starts, its clock, and its counts."""

import inspect
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.claims import checked_outcome
from robustnlp.errors import InputError, NoDesign
from robustnlp.exchange import PointPool
from robustnlp.method import Design, Method
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.plugins.files import describe_fault
from robustnlp.programs.nominal import model_start
from robustnlp.result import Result
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE, control_excess

_NO_FREE_RECOURSE = (
    'it does not choose the recourse controls afresh at each parameter value (rule="free"); use '
    'tracking, outer-inner, vertex or scenario, or set rule="affine"'
)


def run_method(problem: Problem, method: Method, settings: Settings) -> Result:
    """Run from every start and keep the best. Whatever goes wrong in the method is a status."""
    method.check(problem.system)
    if problem.system.free and not method.free_recourse:
        return Result("not-applicable", _NO_FREE_RECOURSE)
    # A fresh copy holds nothing that an earlier run has built, so no run is timed for less.
    runs = _Runs(problem.system.replace(seed=settings.seed), method, Solvers(settings))
    with Solvers(settings).in_charge():  # the solves that check a design are not the method's
        outcome = runs.best()
    if runs.adapter_seconds:  # like `seconds`, of which it is a part, it covers every start
        outcome["details"] = outcome.get("details", {}) | {"adapter_seconds": runs.adapter_seconds}
    note = problem.system.fixed_note()
    if note and outcome["status"] in ("infeasible", "failed", "limit"):
        outcome["message"] += f"; {note}"
    return Result(
        **outcome,
        nlp_solves=runs.solvers.count("nlp"),
        lp_solves=runs.solvers.count("lp"),
        seconds=runs.seconds,
        solves=[asdict(tally) for tally in runs.solvers.tallies.values()],
        state_solves=runs.solvers.state_solves,
    )


class _Run(NamedTuple):
    outcome: dict[str, Any]  # the fields of its Result
    u_start: Array | None  # None for the problem's own start
    controls: Any
    pooled: bool  # whether the method shares its worst points with the other starts


class _Runs:
    """One method's runs from every start, which share their worst points."""

    def __init__(self, system: System, method: Method, solvers: Solvers) -> None:
        self.system, self.method, self.solvers = system, method, solvers
        self.seconds = self.adapter_seconds = 0.0
        self._pool = PointPool(system)

    def best(self) -> dict[str, Any]:
        """The cheapest run that is solved; failing that, the design that is least violated."""
        runs = []
        for u_start in _starts(self.system, self.solvers.settings.starts):
            runs.append(self._run(u_start))
            if runs[-1].outcome["status"] == "not-applicable":
                break
        if len(runs) == 1:
            return runs[0].outcome
        runs = [self._run(run.u_start) if self._refuted(run) else run for run in runs]
        for run in filter(self._refuted, runs):
            message = "a point that another start found breaks this design"
            run.outcome.update(status="limit", message=message)
        designs = [run for run in runs if "cost" in run.outcome]
        solved = [run for run in designs if run.outcome["status"] == "solved"]

        def rank(run: _Run) -> tuple[float, float]:
            violation = 0.0 if solved else max(self._violation(run), TOLERANCE)
            return violation, self.system.sign * run.outcome["cost"]

        return min(solved or designs, key=rank, default=runs[0]).outcome

    def _run(self, u_start: Array | None) -> _Run:
        system = self.system
        if u_start is not None:
            system = system.replace(u_start=u_start, restarted=True)
        pool = system.shared(PointPool)
        pool.points = self._pool.points
        began = perf_counter()
        with self.solvers.in_charge():
            design = _attempt(self.method, system, self.solvers)
        self.seconds += perf_counter() - began
        self._pool.points = pool.points
        outcome = checked_outcome(self.system, design)
        self.adapter_seconds += outcome.get("details", {}).get("adapter_seconds", 0.0)
        return _Run(outcome, u_start, getattr(design, "controls", None), pool.used)

    def _refuted(self, run: _Run) -> bool:
        """Whether a design that was said to hold everywhere breaks at one of the pooled points."""
        if not (run.pooled and run.outcome["status"] == "solved" and len(self._pool.points)):
            return False
        return bool(Plant(self.system, run.controls).evaluate(self._pool.points).broken().any())

    def _violation(self, run: _Run) -> float:
        if self.system.free:  # a search at fixed controls would not let the recourse react
            return float(min((h["violation"] for h in run.outcome["history"][-1:]), default=np.inf))
        try:
            plant = Plant(self.system, np.ravel(run.controls))
        except NoDesign:
            return np.inf
        search = WorstCaseSearch(self.system, Solvers.current(), purpose="ranking of starts")
        found = search.run(plant)
        if len(self._pool.points):
            found = found.including(plant.evaluate(self._pool.points))
        return max(found.violation, control_excess(self.system, plant.u)[2].max(initial=0.0))


def _starts(system: System, count: int) -> Iterator[Array | None]:
    """None for the problem's own start, then seeded controls around it."""
    yield None
    if count > 1:
        rng, sizes = system.random("starts"), model_start(system.replace()).scales.u
        # A start tells a control's size better than its scale does, unless it is far below that.
        own = np.abs(system.u_start)
        reach = 2 * np.where(own > 0, np.maximum(own, sizes / 30), sizes)
        for _ in range(count - 1):
            width = reach * rng.choice([1.0, 1.0, 5.0])
            lower = np.maximum(system.u_lower, system.u_start - width)
            upper = np.minimum(system.u_upper, system.u_start + width)
            yield rng.uniform(lower, upper)


def _attempt(method: Method, system: System, solvers: Solvers) -> object:
    try:
        with np.errstate(all="ignore"):
            return method.solve(system, solvers)
    except NoDesign as stop:
        return Design(status=stop.status, message=str(stop))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        fault = describe_fault(error, Path(inspect.unwrap(method.solve).__code__.co_filename))
        return Design(status="failed", message=f"the method raised an error: {fault}")
