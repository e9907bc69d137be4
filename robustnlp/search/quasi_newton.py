"""The BFGS method with a step limit, from many starts at once."""

import numpy as np

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.search.angles import Angles
from robustnlp.search.rows import Points, Rows

_ITERATIONS, _PATIENCE, _RESTARTS = 100, 8, 4
_FIRST, _LONGEST, _SHORT, _SHORTEST = 0.05, 0.4, 1e-3, 1e-10  # steps, in radians


def maximise(
    problem: Rows, angles: Angles, start: Points, rows: Indices, precision: Array
) -> Points:
    """Climb one row from each start, until a step promises less than `precision`.

    All stop as soon as one meets a point that is undefined, which is worse than any value.
    """
    best, left = start.take(np.arange(rows.size)), np.arange(rows.size)
    slopes = problem.slopes(start, rows)
    for _ in range(_RESTARTS):
        x = angles.of(best.members[left], slopes)
        ends = _climb(problem, angles, x, best.y[left], rows[left], precision[left])
        higher = ends.values >= best.values[left]
        best.put(left[higher], ends.take(higher))
        if (ends.values == np.inf).any():
            break
        # What began on the boundary stays there, even if the row has come to rise inward.
        slopes = problem.slopes(best.take(left), rows[left])
        again = higher & (angles.inward(best.members[left], slopes) > 100 * precision[left])
        left, slopes = left[again], slopes[again]
        if not left.size:
            break
    return best


def _climb(
    problem: Rows, angles: Angles, x: Array, y: Array, rows: Indices, precision: Array
) -> Points:
    pull_in = problem.system.uncertainty.pull_in
    best = problem.at(pull_in(angles.members(x)), rows, y)
    if (best.values == np.inf).any():
        return best
    count, size = x.shape
    slopes = angles.slopes(x, problem.slopes(best, rows))
    inverses, limits = np.zeros((count, size, size)), np.full(count, _FIRST)
    # A determinant's zero is either passed, which ends the ascent, or only touched.
    active, shortest = np.arange(count), np.where(rows < problem.first_fold, _SHORTEST, 1e-5)
    earlier = np.full(count, -np.inf)
    for iteration in range(_ITERATIONS):
        g = slopes[active]
        steps = np.einsum("pij,pj->pi", inverses[active], g)
        gains, steepest = (steps * g).sum(axis=1), np.abs(g).max(axis=1)
        # Until it has met curvature, a start goes uphill at full stride, however faint the slope.
        learned = gains > 0
        steps[~learned] = (g / np.maximum(steepest, 1e-300)[:, None])[~learned]
        lengths = np.linalg.norm(steps, axis=1)
        done = learned & (gains <= precision[active]) & (lengths <= _SHORT)
        if iteration % _PATIENCE == 0:  # many steps that gain nothing end it too
            gained = (best.values - earlier)[active]
            done |= learned & (gained > 0) & (gained <= precision[active])
            earlier = best.values.copy()
        going = ~done & (np.minimum(limits[active], lengths) > shortest[active])
        active, steps, lengths, learned = (
            active[going],
            steps[going],
            lengths[going],
            learned[going],
        )
        if not active.size:
            break
        taken = np.minimum(lengths, limits[active])
        steps *= (taken / lengths)[:, None]
        moved = x[active] + steps
        # A long step whose states are hard to find is shortened, which is a continuation too.
        members = pull_in(angles.members(moved))
        trial = problem.at(members, rows[active], best.y[active], hasty=taken > _SHORT)
        if (undefined := trial.values == np.inf).any():
            best.put(active[undefined], trial.take(undefined))
            return best
        new = angles.slopes(moved, problem.slopes(trial, rows[active]))
        changes = np.where(np.isfinite(trial.values)[:, None], slopes[active] - new, 0.0)
        inverses[active] = _updated(inverses[active], steps, changes, learned)
        # On the foot of a peak, the rise can be lost in the rounding of the row's other terms.
        rise = trial.values - best.values[active]
        better = (rise > 0) | ((rise == 0) & ((new * steps).sum(axis=1) > 0))
        longer = np.clip(2 * taken, limits[active], _LONGEST)
        limits[active] = np.where(better, longer, 0.3 * taken)
        best.put(active[better], trial.take(better))
        x[active[better]], slopes[active[better]] = moved[better], new[better]
    on_boundary = problem.at(pull_in(angles.members(x, snapped=True)), rows, best.y)
    as_high = on_boundary.values >= best.values - precision
    best.put(as_high, on_boundary.take(as_high))
    return best


def _updated(inverses: Array, steps: Array, changes: Array, learned: Mask) -> Array:
    """The BFGS update where the row bends down along the step; elsewhere, bolder steps."""
    scales = np.maximum(np.abs(changes).max(axis=1), 1e-300)[:, None]
    units = changes / scales
    bends, squares = (steps * units).sum(axis=1), (units**2).sum(axis=1)
    down = bends > 1e-8 * np.linalg.norm(steps, axis=1) * np.sqrt(squares)
    inverses[~down] *= 3
    first = down & ~learned
    inverses[first] = (bends / squares / scales[:, 0])[first, None, None] * np.eye(steps.shape[1])
    H, s, t = inverses[down], steps[down], units[down] / bends[down, None]
    Ht = np.einsum("pij,pj->pi", H, t)
    weights = (t * Ht).sum(axis=1) + 1 / (bends * scales[:, 0])[down]
    half = s[:, :, None] * (weights[:, None] * s / 2 - Ht)[:, None, :]
    inverses[down] = H + half + half.transpose(0, 2, 1)
    return np.nan_to_num(inverses, copy=False, posinf=0.0, neginf=0.0)
