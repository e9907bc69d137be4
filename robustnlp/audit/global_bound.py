"""A bound on one expression over the whole set, by SCIP's spatial branch and bound."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column, depends
from robustnlp.audit.scip_model import ScipModel
from robustnlp.sets.base import Region
from robustnlp.solvers.silence import silenced
from robustnlp.states.equations import Equations
from robustnlp.states.plant import Plant


class Bound(NamedTuple):
    value: float  # no point of the set, with states in their box, goes higher; may be infinite
    member: Array | None  # the highest point that SCIP found
    timed_out: bool


def upper_bound(
    plant: Plant,
    region: Region,
    box: tuple[Array, Array],
    goal: Symbolic,
    known: float,
    enough: float,
    seconds: float,
) -> Bound:
    """Bound `goal`, an expression of order one in the system's symbols.

    `known` is a value that it takes. The solve ends once the bound is down to `enough`, or a point
    is found well above that.
    """
    system, built = plant.system, ScipModel()
    model, x = built.model, system.symbols
    z = [built.variable(*ends) for ends in zip(region.lower, region.upper, strict=True)]
    s, inequalities, equalities = built.call(region.function, [z])
    zeros, y = list(equalities), [0.0] * system.n_y
    u = plant.u.tolist()
    if depends(goal, x.y).any():
        middle, half = ((box[1] + box[0]) / 2).tolist(), ((box[1] - box[0]) / 2).tolist()
        y = [m + h * built.variable(-1, 1) for m, h in zip(middle, half, strict=True)]
        sizes = system.shared(Equations).linearised(
            plant.y, plant.u, system.s_nominal, np.array(half)
        )[2]
        equations = x.F / column(np.where(sizes > 0, sizes, 1.0))
        zeros += built.call(ca.Function("F", x.arguments, [equations], {"cse": True}), [y, u, s])[0]
    value = built.call(ca.Function("goal", x.arguments, [goal], {"cse": True}), [y, u, s])[0][0]
    if isinstance(value, float):
        return Bound(value, None, False)
    for row in inequalities:
        if not isinstance(row, float):
            model.addCons(row <= 0)
    for row in zeros:
        if not isinstance(row, float):
            model.addCons(row == 0)

    # The known value prunes, and makes "infeasible" a sign of numerical trouble, never a proof.
    floor = known - 1e-5 * max(1.0, abs(known))
    height = built.variable(floor, 1e6)
    model.addCons(height <= value)
    model.setObjective(height, "maximize")
    model.setParams(
        {
            "limits/time": max(seconds, 0.01),
            "limits/dual": enough,
            "limits/primal": enough + 1e-3,
            "numerics/feastol": 1e-8,
            "constraints/nonlinear/tightenlpfeastol": False,
            "misc/catchctrlc": False,
        }
    )
    with silenced():  # SoPlex warns of its own tolerances
        model.optimize()
    member = None
    if model.getNSols():
        coordinates = [model.getVal(variable) for variable in z]
        point = np.array(region.function(coordinates)[0].nonzeros())
        member = system.uncertainty.pull_in(point[None])[0]
    bound = model.getDualbound()
    trusted = model.getStatus() not in ("infeasible", "inforunbd") and bound >= floor
    return Bound(bound if trusted else np.inf, member, model.getStatus() == "timelimit")
