"""From A·s ≤ b in the user's units to a well-scaled polytope with an interior."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.errors import InputError
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution

_EPSILON = float(np.finfo(float).eps)
_FLAT = 1e-9  # a polytope thinner than this share of its size has no interior
_EMPTY = "the polytope is empty: no point meets every row of A·s ≤ b."


@dataclass(frozen=True)
class Frame:
    """The polytope as origin + axes·z with rows·z ≤ room, where room > 0 and rows have length 1.

    Each entry of z is one coordinate of s, listed in `free`, over half its width.
    """

    lower: Array
    upper: Array
    blur: Array  # how far rounding leaves a coordinate open that cannot move
    origin: Array  # the analytic centre
    axes: Array
    free: Indices
    rows: Array
    room: Array

    def coordinates(self, points: Array) -> Array:
        half = (self.upper - self.lower)[self.free] / 2
        return np.asarray((points - self.origin)[..., self.free] / half)

    def points(self, z: Array) -> Array:
        # Rounding must not carry a vertex past a bound where a root or logarithm ends.
        return np.asarray(np.clip(self.origin + z @ self.axes.T, self.lower, self.upper))

    @property
    def dikin(self) -> Array:
        """The axes, in z, of an ellipsoid inside the polytope that has its shape."""
        return np.asarray(np.linalg.inv(np.linalg.qr(self.rows / self.room[:, None], "r")))


def frame_of(A: Array, b: Array) -> Frame:
    """Refuses a polytope that is empty or unbounded."""
    lower, upper, blur = _bounds(A, b)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    free = np.flatnonzero(half > 0)
    rows, room, rounding = _scaled(A, b, middle, half, blur)
    rows, axes = rows[:, free], np.diag(half)[:, free]
    if free.size:
        z, depth = _deepest(rows, room + rounding)
        if depth <= _FLAT + 2 * rounding.max():
            tight = _always_tight(rows, room + rounding, z, _FLAT + 2 * rounding.max())
            z -= np.linalg.lstsq(rows[tight], (rows @ z - room)[tight], rcond=1e-8)[0]
            basis, chosen = _hull(rows[tight])
            middle, axes, free = middle + axes @ z, axes @ basis, free[chosen]
            rows, room = rows[~tight] @ basis, (room - rows @ z)[~tight]
            lengths = np.linalg.norm(rows, axis=1)
            moving = lengths > 1e-12
            rows, room = rows[moving] / lengths[moving, None], room[moving] / lengths[moving]
    if free.size:
        z = _analytic_centre(rows, room, _deepest(rows, room)[0])
        middle, room = middle + axes @ z, room - rows @ z
    return Frame(lower, upper, blur, middle, axes, free, rows, room)


def maximise(direction: Array, rows: Array, room: Array) -> Solution:
    return Solvers.current().lp(-direction, rows, room, role="set")


def _scaled(
    A: Array, b: Array, middle: Array, scale: Array, blur: Array
) -> tuple[Array, Array, Array]:
    """Unit rows in (s − middle)/scale, their right sides, and the rounding in those."""
    lengths = np.linalg.norm(A * scale, axis=1)
    kept = lengths > 0
    A, b = A[kept] / lengths[kept, None], b[kept] / lengths[kept]
    return A * scale, b - A @ middle, np.abs(A) @ (4 * _EPSILON * np.abs(middle) + blur)


def _bounds(A: Array, b: Array) -> tuple[Array, Array, Array]:
    """The bounds, and the half-width that rounding gave each coordinate that cannot move.

    LPs have absolute tolerances, so they are solved again in the units that they reveal.
    """
    if (b[~A.any(axis=1)] < 0).any():
        raise InputError(_EMPTY)
    (middle, half, blur), scale = np.zeros((3, A.shape[1])), _first_scale(A, b)
    for _ in range(8):
        rows, room, rounding = _scaled(A, b, middle, scale, blur)
        moving = np.flatnonzero(scale)
        for j in moving.tolist():
            low, high = (_end(rows, room + rounding, j, sign) for sign in (-1, 1))
            half[j] = scale[j] * max(high - low, 0) / 2
            middle[j] += scale[j] * (high + low) / 2
        fixed = (scale > 0) & (half <= 1e-12 * (np.abs(middle) + scale))
        # Far rows can make the first scale so large that a real width passes for rounding.
        tight = b - A @ middle <= _FLAT * np.abs(A) @ scale
        finer = _first_scale(A[tight], b[tight]) if fixed.any() and tight.any() else scale
        if (coarse := fixed & (finer < 1e-3 * scale)).any():
            middle[coarse], scale[coarse] = 0.0, finer[coarse]
            continue
        blur[fixed], half[fixed] = half[fixed], 0.0
        settled = ((half == 0) | ((half > 1e-2 * scale) & (half < 1e2 * scale))).all()
        scale = half.copy()
        if settled:
            break
    else:
        raise InputError("the polytope's extent is lost in rounding: rescale A and b.")
    lower, upper = middle - half, middle + half
    for row in np.flatnonzero(np.count_nonzero(A, axis=1) == 1):  # such a bound is known exactly
        j = int(np.abs(A[row]).argmax())
        stated, end = b[row] / A[row, j], upper if A[row, j] > 0 else lower
        gap = abs(stated - end[j])
        if gap <= _FLAT * half[j] + 2 * blur[j] + 16 * _EPSILON * abs(stated):
            end[j] = stated
            if not half[j]:
                lower[j], upper[j], blur[j] = stated, stated, blur[j] + gap
    return lower + 0.0, upper + 0.0, blur  # no negative zeros


def _end(rows: Array, room: Array, index: int, sign: int) -> float:
    direction = sign * (np.arange(rows.shape[1]) == index).astype(float)
    solution = maximise(direction, rows, room) if len(rows) else None
    if solution is None or solution.unbounded:
        side = "upper" if sign > 0 else "lower"
        raise InputError(f"the polytope is unbounded: coordinate {index} has no {side} limit.")
    if solution.status == "infeasible":
        raise InputError(_EMPTY)
    if not solution.solved:
        raise InputError(f"the polytope's extent was not found ({solution.reason}): rescale A.")
    return float(solution.x[index])


def _first_scale(A: Array, b: Array) -> Array:
    """Each coordinate's size: the median of what it takes to matter in the rows that hold it."""
    sizes, scale = np.abs(A), np.zeros(A.shape[1])
    while (unknown := np.flatnonzero(scale == 0)).size:
        terms = np.maximum(np.abs(b), (sizes * scale).max(axis=1))
        for j in unknown:
            if (held := (terms > 0) & (sizes[:, j] > 0)).any():
                scale[j] = np.quantile(terms[held] / sizes[held, j], 0.5, method="lower")
        if not scale[unknown].any():
            scale[unknown[0]] = 1.0
    return scale


def _deepest(rows: Array, room: Array) -> tuple[Array, float]:
    """The centre and radius of the largest ball inside."""
    last = np.eye(rows.shape[1] + 1)[-1]
    x = maximise(last, np.column_stack([rows, np.ones(len(rows))]), room).require().x
    return x[:-1], float(x[-1])


def _always_tight(rows: Array, room: Array, member: Array, tolerance: float) -> Mask:
    """The rows that every point meets as equalities."""
    slack = room - rows @ member
    tolerance *= 2 * rows.shape[1] + 2  # a ball of radius r fits in a width of at most this·r
    for index in range(len(rows)):
        if slack[index] <= tolerance:
            slack = np.maximum(slack, room - rows @ maximise(-rows[index], rows, room).require().x)
    return slack <= tolerance


def _hull(equalities: Array) -> tuple[Array, Indices]:
    """A basis of the equalities' null space that is the identity in the chosen coordinates."""
    null = linalg.null_space(equalities, rcond=1e-8)
    if not null.size:
        return null, np.zeros(0, dtype=int)
    chosen = np.sort(linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]])
    basis = null @ np.linalg.inv(null[chosen])
    return np.where(np.abs(basis) > 1e-14, basis, 0.0), chosen


def _analytic_centre(rows: Array, room: Array, z: Array) -> Array:
    """The maximum of Σ log(slack), by damped Newton steps from an inner point."""
    for _ in range(200):
        scaled = rows / (room - rows @ z)[:, None]
        step = np.linalg.lstsq(scaled, np.ones(len(rows)))[0]
        decrement = np.linalg.norm(scaled @ step)
        z = z - step / (1 + decrement)
        if decrement < 1e-7:
            break
    return z
