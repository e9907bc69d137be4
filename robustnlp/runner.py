"""Running a method: its starts, its clock, its counts, and the checks on what it returns."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any, get_args

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.cost import design_cost
from robustnlp.errors import InputError, NoDesign, Status
from robustnlp.method import Design, Method
from robustnlp.model.designs import decision_rule, named_design
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.plugins.files import describe_fault
from robustnlp.programs.design import Point
from robustnlp.programs.nominal import model_start
from robustnlp.settings import Settings
from robustnlp.solvers.door import Solvers
from robustnlp.states.equations import Equations
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE, control_excess

_COST_AGREEMENT = 1e-5


@dataclass(frozen=True)
class Result:
    """A method's run on a problem. It says nothing of whether the design holds: `assess` does."""

    status: Status
    message: str = ""
    cost: float | None = None
    design: dict[str, float] | None = None
    decision_rule: dict[str, str] | None = None
    nlp_solves: int = 0
    lp_solves: int = 0
    seconds: float = 0.0
    solves: list[dict[str, Any]] = field(default_factory=list, repr=False)
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)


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
        with Solvers(settings).in_charge() as judge:
            outcomes.append(_checked(system, design, judge))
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


def _checked(system: System, design: object, judge: Solvers) -> dict[str, Any]:
    """The fields of a Result that the design gives, with its cost worked out afresh."""
    try:
        if not isinstance(design, Design):
            raise NoDesign(f"the method returned {type(design).__name__}, not a Design")
        if design.status not in get_args(Status):
            raise NoDesign(f"the method returned the unknown status {design.status!r}")
        outcome = {
            "status": design.status,
            "message": str(design.message),
            **_notes(system, design),
        }
        if design.status != "solved" and (design.status != "limit" or design.controls is None):
            return outcome
        u = _controls(system, design)
        cost = design_cost(system, u, judge)
        if design.states is not None:
            _check_branch(system, u, np.ravel(design.states).astype(float))
        if design.cost is not None:
            _check_claim(system, u, design.cost, cost)
    except NoDesign as fault:
        return {"status": "failed", "message": str(fault)}
    named = named_design(system, u)
    return outcome | {"cost": cost, "design": named, "decision_rule": decision_rule(system, named)}


def _notes(system: System, design: Design) -> dict[str, Any]:
    try:
        history = [{"cost": system.sign * f, "violation": float(v)} for f, v in design.history]
        return {"history": history, "details": dict(design.details)}
    except (TypeError, ValueError):
        raise NoDesign("a design's history must hold Steps, and its details be a mapping") from None


def _controls(system: System, design: Design) -> Array:
    try:
        u = np.array(design.controls, dtype=float)
    except (TypeError, ValueError):
        raise NoDesign("the method returned controls that are not a vector of numbers") from None
    if design.controls is None or u.shape not in ((system.n_u,), (system.n_u, 1)):
        got = "no controls" if design.controls is None else f"controls of shape {u.shape}"
        raise NoDesign(f"the method returned {got}; the problem needs shape ({system.n_u},)")
    u = u.ravel()
    for index in np.flatnonzero(~np.isfinite(u))[:1]:
        fault = "NaN" if np.isnan(u[index]) else "infinity"
        raise NoDesign(f"the method returned {fault} for the control {system.controls[index]}")
    with np.errstate(all="ignore"):
        names, values, excess = control_excess(system, u)
    for index in np.flatnonzero(excess > TOLERANCE):
        if index >= len(system.H_names):  # the audit reports the other constraints on controls
            raise NoDesign(
                f"the method returned a control out of bounds: {names[index]} is off by "
                f"{values[index]:.4g}"
            )
    return np.clip(u, system.u_lower, system.u_upper)


@np.errstate(all="ignore")
def _check_branch(system: System, u: Array, y: Array) -> None:
    """Refuse a design that is good only with other states than the model's own start leads to."""
    if y.size != system.n_y:
        raise NoDesign(f"the method returned {y.size} states; the problem has {system.n_y}")
    if system.shared(Equations).linear:
        return
    own, theirs = Plant(system, u), Plant(system, u, y)
    apart = np.abs(own.y - theirs.y) / (np.abs(own.y) + np.abs(theirs.y) + own.sizes.states)
    if not (apart > 1e-3).any():
        return
    same_cost = math.isclose(own.objective, theirs.objective, rel_tol=_COST_AGREEMENT)
    if not same_cost or own.evaluate(system.s_nominal[None]).broken()[0]:
        index = int(np.nanargmax(apart))
        raise NoDesign(
            f"there is a second solution of the states: the design needs {system.states[index]} = "
            f"{theirs.y[index]:.6g}, but the model's initial values lead to {own.y[index]:.6g}. "
            "Start the states near the solution that you mean, or bound them to exclude the other"
        )


def _check_claim(system: System, u: Array, claimed: Any, cost: float) -> None:
    # A cost of zero is met only to a solver's tolerance of its scale.
    near_zero = 1e-7 * Point.at(system, Plant(system, u).y, u).scales.f
    try:
        honest = math.isclose(claimed, cost, rel_tol=_COST_AGREEMENT, abs_tol=near_zero)
    except TypeError:
        honest = False
    if not honest:
        raise NoDesign(
            f"the method claimed a false cost of {claimed}; its controls give {cost:.8g}"
        )
