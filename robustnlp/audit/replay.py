"""Trying a design at points that other runs have found: a point that breaks it is a fact."""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.cost import cost_row
from robustnlp.errors import NoDesign
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.operation.operation import centred
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant


def members_among(system: System, points: Array | None) -> Array:
    """Those of the points that lie in the set. No other can speak against a design."""
    rows = np.reshape([] if points is None else points, (-1, system.n_s)).astype(float)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[system.uncertainty.contains(rows)] if len(rows) else rows


@np.errstate(all="ignore")
def overturned(problem: Problem, u: Array, points: Array, cost: float | None) -> bool:
    """Whether any of the points breaks the design, or costs more than its worst-case `cost`.

    Under free recourse only the constraints are tried, not the cost.
    """
    whole = problem.system
    system, members = whole.shared(System.constraints_only), members_among(whole, points)
    if not len(members):
        return False
    with Solvers().in_charge():
        try:
            if whole.free:
                operated = centred(system, u).evaluate(members)
                return bool((operated.broken & operated.restarted).any())
            plants = [Plant(system, u)]
            if whole.epigraph and cost is not None:
                plants.append(cost_row(whole, u, whole.sign * cost))
        except NoDesign:  # its own audit has said so already
            return False
        return any(plant.evaluate(members).broken().any() for plant in plants)
