"""A bound on one expression over the whole set, by SCIP's spatial branch and bound."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column, depends
from robustnlp.audit import scip_solver
from robustnlp.audit.scip_model import Node, Scaled, ScipModel, Unsupported, plain
from robustnlp.sets.base import Region
from robustnlp.states.equations import Equations
from robustnlp.states.plant import Evaluation, Plant


class Bound(NamedTuple):
    value: float  # no point of the set, with states in their box, goes higher; may be infinite
    member: Array | None  # the highest point that SCIP found
    timed_out: bool


class Domain(NamedTuple):
    """What is bounded over: a design, its set, a box for its states, and some points in both."""

    plant: Plant
    region: Region
    box: tuple[Array, Array]
    seen: Evaluation


def upper_bound(
    domain: Domain, goal: Symbolic, known: float, enough: float, seconds: float, unscaled: bool
) -> Bound:
    """Bound `goal`, an expression of order one in the system's symbols.

    `known` is a value that it takes. The solve ends once the bound is down to `enough`, or a point
    is found well above that. `unscaled` bounds the goal as SCIP sees it, without its factor.
    """
    try:
        return _solve(domain, goal, known, enough, seconds, unscaled)
    except Unsupported:
        raise
    except Exception as error:  # PySCIPOpt raises no narrower class
        raise Unsupported(f"this model ({error})") from error


def _solve(
    domain: Domain, goal: Symbolic, known: float, enough: float, seconds: float, unscaled: bool
) -> Bound:
    built, region = ScipModel(), domain.region
    model = built.model
    z = [built.variable(*ends) for ends in zip(region.lower, region.upper, strict=True)]
    node = _formulate(built, domain, z, goal)
    if isinstance(node, float):
        return Bound(float(np.sign(node)) if unscaled else node, None, False)
    value, known = (node.unit, known / node.factor) if unscaled else (plain(node), known)

    # The known value prunes, and makes "infeasible" a sign of numerical trouble, never a proof.
    floor = known - 1e-5 * max(1.0, abs(known))
    height = built.variable(floor, 1e6)
    model.addCons(height <= value)
    model.setObjective(height, "maximize")
    model.setParams(
        {"limits/dual": enough, "limits/primal": enough + (-enough / 2 if unscaled else 1e-3)}
    )
    status, bound, highest, _ = scip_solver.solve(model, "SCIP inner", z, seconds)
    member = None
    if highest is not None:
        point = np.array(region.function(highest)[0].nonzeros())
        member = domain.plant.system.uncertainty.pull_in(point[None])[0]
    trusted = status not in ("infeasible", "inforunbd") and bound >= floor
    return Bound(bound if trusted else np.inf, member, status == "timelimit")


def _formulate(built: ScipModel, domain: Domain, z: list[Any], goal: Symbolic) -> Node:
    """Add the set and, if the goal needs them, the state equations. Returns the goal."""
    plant, region, (lower, upper), points = domain
    system, x = plant.system, plant.system.symbols
    s, inequalities, zeros = built.call(region.function, [[Scaled(1.0, each) for each in z]])
    y: list[Node] = [0.0] * system.n_y
    seen = [points.y, np.tile(plant.u, (len(points.s), 1)), points.s]

    def over_scip(rows: Symbolic) -> list[Node]:
        function = ca.Function("rows", x.arguments, [rows], {"cse": True})
        return built.call(function, [y, plant.u.tolist(), s], seen)[0]

    if depends(goal, x.y).any():
        unit, half = ca.SX.sym("unit", system.n_y), (upper - lower) / 2
        boxed = ca.Function("y", [unit], [column(lower + half) + column(half) * unit])
        y = built.call(boxed, [[Scaled(1.0, built.variable(-1, 1)) for _ in half]])[0]
        sizes = system.shared(Equations).linearised(plant.y, plant.u, system.s_nominal, half)[2]
        zeros += over_scip(x.F / column(np.where(sizes > 0, sizes, 1.0)))
    for row in inequalities:
        if isinstance(row, Scaled):
            built.model.addCons(row.unit <= 0)
    for row in zeros:
        if isinstance(row, Scaled):
            built.model.addCons(plain(row) == 0)
    return over_scip(goal)[0]
