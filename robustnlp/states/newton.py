"""Newton's method on many points at once: plain, by continuation, and with a line search.

Every argument holds one point a row. `floor` is the size below which a state counts as zero.
"""

from typing import Any, NamedTuple

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.states.equations import Equations

STEP = 1e-7  # a relative Newton step this small leaves an error near rounding
RESIDUAL = 1e-9  # relative to the size of an equation's terms
ROUNDING = 1e-15
CONTRACTION = 0.75
_ITERATIONS = 18


class Roots(NamedTuple):
    y: Array
    solved: Mask


class Path(NamedTuple):
    """The last solutions on straight ways to some targets, and the share of each way covered."""

    y: Array
    reached: Array


def contracting(
    equations: Equations, y: Array, u: Array, s: Array, floor: Array, orientation: Any = 0.0
) -> Roots:
    """Full steps, for as long as they shrink, so that the root found is the one near the start.

    They go on to rounding, since a row may be a small difference of large states. A root where a
    block of F_y has another sign than `orientation` lies on another branch, and is refused.
    """
    y, solved = y.copy(), np.zeros(len(y), dtype=bool)
    weights = np.abs(y) + 1e3 * floor
    active, previous = np.arange(len(y)), np.full(len(y), np.inf)
    settled, stalled = np.zeros((2, len(y)), dtype=bool)
    for left in reversed(range(_ITERATIONS)):
        residuals, entries, sizes = equations.linearised(y[active], u[active], s[active], floor)
        misfit = _misfit(residuals, sizes)
        done = (misfit <= ROUNDING) & (settled | equations.small)
        done |= settled & (stalled | (not left)) & (misfit <= RESIDUAL)
        if done.any():
            signs = (
                equations.orientation(entries[done]) if np.any(orientation) else np.zeros((1, 1))
            )
            solved[active[done]] = (signs * orientation >= 0).all(axis=1)
            # A state far below its floor passes the residual test with few correct digits.
            faint = done & ~settled & (np.abs(y[active]) < floor).any(axis=1)
            if faint.any():
                points, last = active[faint], equations.steps(entries[faint], residuals[faint])
                y[points] -= np.where(_negligible(last, y[points], floor)[:, None], last, 0.0)
        done |= settled & stalled
        active, previous = active[~done], previous[~done]
        if not active.size:
            break
        steps = equations.steps(entries[~done], residuals[~done])
        y[active] -= steps
        lengths = (np.abs(steps) / weights[active]).max(axis=1)
        settled = _negligible(steps, y[active], floor)
        stalled = ~(lengths < CONTRACTION * previous)
        going = settled | ~stalled
        active, previous = active[going], lengths[going]
        settled, stalled = settled[going], stalled[going]
    return Roots(y, solved)


def follow(
    equations: Equations,
    origin: tuple[Array, Array, Array],
    u: Array,
    s: Array,
    floor: Array,
    orientation: Any = 0.0,
    shortest: float = 1e-4,
    tangents: Array | float = 0.0,
) -> Path:
    """Follow the solution at `origin`, a point (y, u, s), along a straight line to each target.

    A way ends where a stride of `shortest` times the part already covered fails. Each target
    may have an origin of its own, which is then taken to be near. `tangents` are guesses of the
    states' change over each whole way.
    """
    y0, u0, s0 = origin
    y, s0 = np.array(np.broadcast_to(y0, (len(s), y0.shape[-1]))), np.broadcast_to(s0, s.shape)
    slope, reached = np.zeros(y.shape) + tangents, np.zeros(len(s))
    stride = np.full(len(s), 0.25 if y0.ndim == 1 else 1.0)
    for _ in range(120):
        active = np.flatnonzero((reached < 1) & (stride > shortest * np.maximum(reached, 1e-3)))
        if not active.size:
            break
        t = np.minimum(reached[active] + stride[active], 1.0)[:, None]
        advance = t - reached[active, None]
        guess = y[active] + advance * slope[active]
        at_u, at_s = (1 - t) * u0 + t * u[active], (1 - t) * s0[active] + t * s[active]
        roots = contracting(equations, guess, at_u, at_s, floor, orientation)
        moved, stuck = active[roots.solved], active[~roots.solved]
        slope[moved] = ((roots.y - y[active]) / advance)[roots.solved]
        y[moved], reached[moved] = roots.y[roots.solved], t[roots.solved, 0]
        stride[moved] *= 2
        stride[stuck] = advance[~roots.solved, 0] / 4
    return Path(y, reached)


def continuation(
    equations: Equations, origin: tuple[Array, Array, Array], u: Array, s: Array, floor: Array
) -> Roots:
    """The roots that `follow` reaches."""
    path = follow(equations, origin, u, s, floor)
    return Roots(path.y, path.reached >= 1)


def damped(equations: Equations, y: Array, u: Array, s: Array, floor: Array) -> Roots:
    """Steps cut back until the residual falls: finds a root from afar, on any branch."""
    y, solved = y.copy(), np.zeros(len(y), dtype=bool)
    active = np.arange(len(y))
    for _ in range(120):
        residuals, entries, sizes = equations.linearised(y[active], u[active], s[active], floor)
        misfit = _misfit(residuals, sizes)
        steps = equations.steps(entries, residuals)
        settled = _negligible(steps, y[active], floor) & (misfit <= RESIDUAL)
        y[active[settled]] -= steps[settled]
        done = settled | (misfit <= 10 * ROUNDING)
        solved[active[done]] = True
        waiting = np.flatnonzero(~done & np.isfinite(steps).all(axis=1))
        sizes = np.where(sizes > 0, sizes, 1.0)
        before, moved = np.linalg.norm(residuals / sizes, axis=1), []
        for length in 0.5 ** np.arange(24):
            points = active[waiting]
            trial = y[points] - length * steps[waiting]
            after = equations.residuals(trial, u[points], s[points])[0] / sizes[waiting]
            better = np.linalg.norm(after, axis=1) <= (1 - 1e-4 * length) * before[waiting]
            y[points[better]] = trial[better]
            moved.append(points[better])
            waiting = waiting[~better]
            if not waiting.size:
                break
        active = np.concatenate(moved)
        if not active.size:
            break
    if solved.any():
        polished = contracting(equations, y[solved], u[solved], s[solved], floor)
        y[np.flatnonzero(solved)[polished.solved]] = polished.y[polished.solved]
    return Roots(y, solved)


def _misfit(residuals: Array, sizes: Array) -> Array:
    # An infinite derivative must not make every residual look small.
    judged = np.where(np.isfinite(sizes), sizes, 0.0) + np.finfo(float).tiny
    return np.asarray((np.abs(residuals) / judged).max(axis=1))


def _negligible(steps: Array, y: Array, floor: Array) -> Mask:
    return np.asarray((np.abs(steps) <= STEP * (np.abs(y) + floor)).all(axis=1))
