"""Running a method: its starts, its clock, and its counts."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from robustnlp.audit.claims import checked_outcome
from robustnlp.errors import InputError, NoDesign
from robustnlp.method import Design, Method
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.plugins.files import describe_fault
from robustnlp.programs.nominal import model_start
from robustnlp.result import Result
from robustnlp.settings import Settings
from robustnlp.solvers.door import Solvers


def run_method(problem: Problem, method: Method, settings: Settings) -> Result:
    """Run from every start and keep the best. Whatever goes wrong in the method is a status."""
    method.check(problem.system)
    solvers, seconds, outcomes = Solvers(settings), 0.0, []
    # A fresh copy holds nothing that an earlier run has built, so no run is timed for less.
    system = problem.system.replace(seed=settings.seed)
    for start in _starts(system, settings.starts):
        began = perf_counter()
        with solvers.in_charge():
            design = _attempt(method, start, solvers)
        seconds += perf_counter() - began
        with Solvers(settings).in_charge():  # the checks' own solves are not the method's
            outcomes.append(checked_outcome(system, design))
        if outcomes[-1]["status"] == "not-applicable":
            break

    def rank(outcome: dict[str, Any]) -> tuple[bool, float]:
        cost = outcome.get("cost")
        return outcome["status"] != "solved", math.inf if cost is None else system.sign * cost

    return Result(
        **min(outcomes, key=rank),
        nlp_solves=solvers.count("nlp"),
        lp_solves=solvers.count("lp"),
        seconds=seconds,
        solves=[asdict(tally) for tally in solvers.tallies.values()],
    )


def _starts(system: System, count: int) -> Iterator[System]:
    """The system itself, then copies that start at seeded points around its own start."""
    yield system
    if count > 1:
        rng, reach = system.random("starts"), 2 * model_start(system.replace()).scales.u
        for _ in range(count - 1):
            width = reach * rng.choice([1.0, 1.0, 5.0])
            lower = np.maximum(system.u_lower, system.u_start - width)
            upper = np.minimum(system.u_upper, system.u_start + width)
            yield system.replace(u_start=rng.uniform(lower, upper), restarted=True)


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
