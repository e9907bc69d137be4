"""Starts for the search under free recourse, from the search for fixed controls.

The free controls are tied to an affine rule that imitates them. Under it, the worst case is sought
of each conflict: the sum of the rows that are tight together, weighted by their multipliers. That
sum is the operating problem's Lagrangian, so to first order the rule's error does not change it.
"""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, column, constant_matrix, stack
from robustnlp.errors import NoDesign
from robustnlp.model.system import Row
from robustnlp.operation.ascent import members_of
from robustnlp.operation.operation import Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.rule import fitted_rule, under_rule
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant

TIGHT = 1e-6  # the multiplier from which a row counts as tight
_CONFLICTS = 8  # the highest are searched


def leads(
    operation: Operation, points: Operated, growth: float, purpose: str, with_rows: bool
) -> Array:
    """Members of the set at which the conflicts among `points` peak, or the states end.

    `with_rows` adds those at which each row peaks.
    """
    system = operation.system
    ranked = points.take(np.argsort(-points.height))
    firsts = np.sort(np.unique(ranked.weights > TIGHT, axis=0, return_index=True)[1])
    conflicts = ranked.take(firsts[ranked.weights[firsts].any(axis=1)][:_CONFLICTS])
    try:
        plant = under_rule(operation, fitted_rule(system, points))
        plant = _with_conflicts(plant, conflicts, operation.rows.row_scale, with_rows)
    except NoDesign:
        return system.s_nominal[None]
    search = WorstCaseSearch(plant.system, Solvers.current(), purpose=purpose)
    found = search.run(plant, growth=growth)
    chosen = [*found.worst, *(point for _, point in found.peaks), *found.undefined()[:8]]
    s = np.vstack([system.s_nominal, found.points.s[chosen]])
    return np.unique(members_of(system, s, growth), axis=0)


def _with_conflicts(plant: Plant, conflicts: Operated, scale: Array, with_rows: bool) -> Plant:
    """A row for each conflict, which is zero at its point so that it is not passed over as safe."""
    system, weights = plant.system, conflicts.weights / scale
    x = system.symbols
    terms = system.G_terms(*x.arguments)
    there = np.nan_to_num((weights * plant.evaluate(conflicts.s).G).sum(axis=1))
    matrix = ca.SX(constant_matrix(weights))
    rows = [Row("conflict")] * len(conflicts) + list(system.rows) * with_rows
    values = stack([matrix @ x.G - column(there), *[x.G] * with_rows])
    sizes = stack([matrix @ terms, *[terms] * with_rows])
    return Plant(system.with_rows(rows, values, sizes), plant.u, plant.y)
