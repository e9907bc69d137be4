"""The worst point of a search, and what goes wrong there, in words."""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array, depends
from robustnlp.audit.diagnostics import describe_point
from robustnlp.errors import listing
from robustnlp.search.domains import guard_values
from robustnlp.search.findings import Findings
from robustnlp.search.folds import Fold
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import TOLERANCE, control_excess

UNSOLVED = "state equations"
_DOMAIN = "a logarithm, root or quotient leaves its domain"


class Witness(NamedTuple):
    constraint: str | None
    value: float | None  # None where the constraint is undefined
    s: Array
    fault: str | None  # None if nothing is broken


def worst_witness(plant: Plant, found: Findings) -> Witness:
    system, points = plant.system, found.points
    rows = np.arange(system.n_rows)
    values, broken = found.values, points.excess[found.worst, rows] > TOLERANCE
    undefined = found.undefined()
    if undefined.size:
        # The point deepest outside a domain is the one least likely to be lost to rounding.
        depth = guard_values(plant, points.take(undefined)).max(axis=1, initial=-np.inf)
        distance = np.abs(points.s[undefined] - system.s_nominal) / system.reach
        members = np.reshape([fold.member for fold in found.folds], (-1, 1, system.n_s))
        past_fold = (points.s[undefined] == members).all(axis=2).any(axis=0)
        order = np.lexsort((np.nan_to_num(distance).sum(axis=1), past_fold, np.maximum(depth, 0)))
        return _undefined(plant, points.take(undefined[order[-1:]]), found.folds)
    if not rows.size:
        return Witness(None, None, system.s_nominal, None)
    row = int(np.where(broken | ~broken.any(), values, -np.inf).argmax())
    name, s = system.rows[row].name, points.s[found.worst[row]]
    fault = f"{name} is exceeded by {values[row]:.4g} at {describe_point(system, s)}"
    return Witness(name, float(values[row]), s, fault if broken.any() else None)


def control_witness(plant: Plant) -> Witness | None:
    """The bound or constraint on the controls alone that the design breaks most, if any."""
    names, values, excess = control_excess(plant.system, plant.u)
    if excess.max(initial=0.0) <= TOLERANCE:
        return None
    system, worst = plant.system, int(excess.argmax())
    fault = f"{names[worst]} is off by {values[worst]:.4g} whatever the parameters"
    control = (worst - len(system.H_names)) % system.n_u
    if worst >= len(system.H_names) and (fixed := system.fixed_note([control])):
        fault = f"the design gives {system.controls[control]} = {plant.u[control]:g}, but {fixed}"
    value = float(values[worst]) if np.isfinite(values[worst]) else None
    return Witness(names[worst], value, plant.system.s_nominal, fault)


def point_witness(plant: Plant, point: Evaluation) -> Witness:
    """What a single point breaks."""
    return worst_witness(plant, Findings(point))


def _undefined(plant: Plant, point: Evaluation, folds: list[Fold]) -> Witness:
    system, s = plant.system, point.s[0]
    where = describe_point(system, s)
    if point.solved[0]:
        name = system.rows[int(np.isnan(point.G[0]).argmax())].name
        fault = f"{name} is undefined at {where}: {_DOMAIN}"
        return Witness(name, None, s, fault)
    residuals = system.evaluate(system.F, plant.y, plant.u, s)
    names = [system.equations[i] for i in np.flatnonzero(~np.isfinite(residuals))]
    if names:
        fault = f"{listing(names)} is undefined at {where}: {_DOMAIN}"
        return Witness(names[0], None, s, fault)
    if folds or point.detached[0]:
        beyond = "They have another solution there, on a different branch, to which they would jump"
        if not (point.detached[0] or plant.branch.has_another_branch(s)):
            beyond = "The state equations have no solution found there on any other branch"
        fault = f"the states reach a fold, where F_y is singular, on the way to {where}. {beyond}"
        return Witness(UNSOLVED, None, s, fault)
    # The argument may be a state that another equation drives out of the domain.
    x = system.symbols
    through_states = depends(system.guards(*x.arguments), x.y)
    held = {name for name, held in zip(system.guard_names, through_states, strict=True) if held}
    suspects = [name for name in system.equations if name in held]
    hint = f"; a logarithm or root in {listing(suspects)} may leave its domain" if suspects else ""
    name = suspects[0] if len(suspects) == 1 else UNSOLVED
    return Witness(name, None, s, f"the state equations have no solution found at {where}{hint}")
