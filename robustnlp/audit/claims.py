"""The checks on what a method returns: nothing in it is taken on trust."""

import math
from typing import Any, get_args

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.cost import design_cost
from robustnlp.errors import NoDesign, Status
from robustnlp.method import Design
from robustnlp.model.designs import decision_rule, named_design
from robustnlp.model.system import System
from robustnlp.programs.design import Point
from robustnlp.states.equations import Equations
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE, control_excess

_COST_AGREEMENT = 1e-5
_BOUND_SLACK = 50 * TOLERANCE  # a control this near its bound is put on it


def checked_outcome(system: System, design: object) -> dict[str, Any]:
    """The fields of a Result that the design gives, with its cost worked out afresh."""
    outcome: dict[str, Any] = {}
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
        cost = design_cost(system, u)
        if design.states is not None:
            _check_branch(system, u, np.ravel(design.states).astype(float))
        if design.cost is not None:
            _check_claim(system, u, design.cost, cost)
    except NoDesign as fault:
        return outcome | {"status": "failed", "message": str(fault), "cost_bound": None}
    named = named_design(system, u)
    return outcome | {"cost": cost, "design": named, "decision_rule": decision_rule(system, named)}


def _notes(system: System, design: Design) -> dict[str, Any]:
    try:
        history = [{"cost": system.sign * f, "violation": float(v)} for f, v in design.history]
        bound = math.nan if design.cost_bound is None else float(design.cost_bound)
        return {
            "history": history,
            "details": dict(design.details),
            "cost_bound": bound if math.isfinite(bound) else None,
        }
    except (TypeError, ValueError):
        raise NoDesign(
            "a design's history must hold Steps, its details must be a mapping, and its "
            "cost_bound must be a number"
        ) from None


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
    for index in np.flatnonzero(excess > _BOUND_SLACK):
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
