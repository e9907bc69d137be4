"""A check of Ipopt's optimum that does not rest on the scales it was found in.

Ipopt stops when its errors are small against the scales, so a wrong scale can stop it anywhere.
Here each error is set against the terms that it is made of, or against the cost itself:

- a row's violation, against the row's terms;
- the complementarity gap, by which the barrier holds the cost up, against the cost;
- the fall in the Lagrangian that moving any one variable promises, against the cost.

Where the terms or the cost are zero, an error must be small in the model's own units.
"""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.solvers.formulation import Formulation, Slopes, Units
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.ipopt import Outcome

TOLERANCE = 1e-6  # of an error, relative to what it is set against
_NEGLIGIBLE = 1e-7  # an error in the model's units, where there is nothing to set it against
_CANCELLED = 1e-4  # a sum this far below its terms is zero, as far as a solver can tell
_FAR = 100.0  # how far a variable is moved, times its value, its scale or its unit in the model
_SHRINK = 1e-6  # the most by which one check lowers a scale


class Doubt(NamedTuple):
    """A failed check, with units in which Ipopt would see the error."""

    units: Units
    infeasible: bool


@np.errstate(all="ignore")
def doubt(
    formulation: Formulation, inputs: Inputs, outcome: Outcome, model: Units, tolerance: float
) -> Doubt | None:
    """Why the outcome may be no optimum. `model` holds the model's own units."""
    at = formulation.slopes(outcome.x, inputs.parameters)
    row_room = _room(at.values, inputs.row_lower, inputs.row_upper, outcome.row_multipliers)
    bound_room = _room(outcome.x, inputs.lower, inputs.upper, outcome.bound_multipliers)
    gaps = np.append(row_room * outcome.row_multipliers, bound_room * outcome.bound_multipliers)
    gap = np.abs(gaps).max(initial=0.0)
    size = abs(at.cost)
    if size <= max(gaps.size * gap, 1e-12):  # the cost is zero, to within the barrier
        size = max(size, min(_NEGLIGIBLE * model.cost, gap + 1e-8) / tolerance)

    residuals = _unbalanced(at, outcome, row_room, bound_room)
    moves = np.zeros(residuals.size)
    if residuals.any():
        room = np.where(residuals < 0, inputs.upper - outcome.x, outcome.x - inputs.lower)
        curvatures = formulation.curvatures(outcome.x, inputs.parameters, outcome.row_multipliers)
        far = _FAR * np.maximum(np.maximum(np.abs(outcome.x), model.x), 1.0)
        moves = np.fmin(np.fmin(room, far), np.abs(residuals / curvatures))
    stuck = np.abs(residuals) * moves > tolerance * size
    broken = broken_rows(at, inputs, outcome.x, model, tolerance)
    if not (stuck.any() or broken.any() or gap > 1.001 * tolerance * size):
        return None

    # A stuck variable is measured by the move that would change the cost by its own size.
    x = np.where(stuck, np.maximum(np.fmin(moves, size / np.abs(residuals)), 1.0), 1.0)
    rows = np.ones(at.values.size)
    grown = stuck[at.columns]
    np.fmax.at(rows, at.rows[grown], np.abs(at.entries * x[at.columns])[grown])
    rows = np.where(broken, np.maximum(_terms(at, outcome.x), _SHRINK), rows)
    cost = size if stuck.any() else np.clip(size, _SHRINK, 1.0)
    return Doubt(Units(x, rows, float(cost)), bool(broken.any()))


def broken_rows(at: Slopes, inputs: Inputs, x: Array, model: Units, tolerance: float) -> Mask:
    """Which rows are violated, both against their terms and in the model's units."""
    allowed = np.maximum(tolerance * _terms(at, x), _NEGLIGIBLE * np.minimum(model.rows, 1.0))
    return ~(inputs.violations(at.values) <= np.maximum(allowed, 1e-14))


def _terms(at: Slopes, x: Array) -> Array:
    terms = np.nan_to_num(np.abs(at.entries * x[at.columns]), posinf=0.0)
    return np.bincount(at.rows, terms, at.values.size).astype(float)


def _room(values: Array, lower: Array, upper: Array, multipliers: Array) -> Array:
    """The distance to the limit that each multiplier belongs to; none for an equality."""
    room = np.where(multipliers > 0, upper - values, values - lower)
    return np.where(np.isfinite(room) & (lower < upper), np.maximum(room, 0.0), 0.0)


def _unbalanced(at: Slopes, outcome: Outcome, row_room: Array, bound_room: Array) -> Array:
    """The gradient of the Lagrangian, with zero wherever its terms cancel.

    The multipliers of limits that have room are the barrier's alone, and need not cancel.
    """

    def total(of_entries: Array, own: Array) -> Array:
        return np.asarray(np.bincount(at.columns, of_entries, own.size) + own)

    of_rows, of_bounds = outcome.row_multipliers, outcome.bound_multipliers
    pulls = at.entries * of_rows[at.rows]
    residuals = total(pulls, at.gradient + of_bounds)
    terms = total(np.abs(pulls), np.abs(at.gradient) + np.abs(of_bounds))
    idle_rows, idle_bounds = row_room > np.abs(of_rows), bound_room > np.abs(of_bounds)
    barrier = total(np.abs(pulls) * idle_rows[at.rows], np.abs(of_bounds) * idle_bounds)
    return np.where(np.abs(residuals) > _CANCELLED * terms + 2 * barrier, residuals, 0.0)
