"""The paper's uncertainty set: the image of a p-norm ball."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix
from robustnlp.errors import InputError
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet, counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.labels import Labels
from robustnlp.sets.nearest import within_budget, within_ellipsoid
from robustnlp.sets.norms import row_norms
from robustnlp.sets.sobol import sobol_cube
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program


class NormBall(UncertaintySet):
    """{center + radius·matrix·δ : ‖δ‖ₚ ≤ 1}, for any 1 ≤ p ≤ ∞.

    Its support function is σ(g) = radius·‖g·matrix‖_q + g·(center − ŝ), with 1/p + 1/q = 1.
    `matrix` is the identity if left out, and may be sparse, singular or not square. Where p ≠ 2
    and its nonzero columns are dependent, samples are uniform in δ, not in s.
    """

    def __init__(
        self, center: ArrayLike, matrix: Any = None, p: float = 2, radius: float = 1.0
    ) -> None:
        labels = Labels()
        self.center = numbers(labels.vector("center", center), "center", 1)
        matrix = labels.matrix("matrix", matrix, (0,))
        self._take(labels)
        self.dimension = self.center.size
        try:
            self.p, self.radius = float(p), float(radius)
        except (TypeError, ValueError):
            raise InputError(f"p and radius must be numbers, not {p!r} and {radius!r}.") from None
        if not self.p >= 1:
            raise InputError(f"p must lie between 1 and infinity, not {p}.")
        if not 0 <= self.radius < math.inf:
            raise InputError(f"radius must be finite and not negative, not {radius}.")
        self._q = math.inf if self.p == 1 else 1 / (1 - 1 / self.p)
        self.cornered = self.p != 2
        self._axes = _useful_axes(self.radius * self._checked(matrix), self.p)
        self._rank = self._axes.shape[1]
        self._widths = _sparse_row_norms(self._axes, self._q)

    def _checked(self, matrix: Any) -> sparse.csc_array:
        if matrix is None:
            return sparse.eye_array(self.dimension, format="csc")
        if sparse.issparse(matrix):
            numbers(np.append(sparse.csc_array(matrix).data, 0.0), "a stored entry of matrix", 1)
        else:
            matrix = numbers(matrix, "matrix", 2)
        if matrix.shape[0] != self.dimension:
            raise InputError(
                f"matrix has {matrix.shape[0]} rows, but center has dimension {self.dimension}."
            )
        return sparse.csc_array(matrix, dtype=float)

    def describe(self) -> str:
        return f"{self.p:g}-norm ball in {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        axes = self._axes
        stored = {"values": axes.data, "rows": axes.indices, "columns": axes.indptr}
        return {"center": self.center, "p": self.p, **stored}

    @property
    def axes(self) -> Array:
        """radius·matrix, less any columns that add nothing."""
        return self._axes.toarray()

    def bounds(self) -> tuple[Array, Array]:
        return self.center - self._widths, self.center + self._widths

    def _contains(self, points: Array) -> Mask:
        # Rounding of the centre can outweigh a narrow set's own size.
        rounding = 4 * np.finfo(float).eps * np.abs(self.center)
        offsets = points - self.center
        delta = self._deltas(offsets)
        misfit = np.abs((self._axes @ delta.T).T - offsets)
        blur = abs(self._inverse[0]) @ rounding
        fits = misfit <= MEMBERSHIP * self._widths + rounding + abs(self._axes) @ blur
        least = self._norms(np.maximum(np.abs(delta) - blur, 0))
        return np.asarray(fits.all(axis=1) & (least <= 1 + MEMBERSHIP))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        shape = (count, self._rank)
        if math.isinf(self.p) or self._rank <= 1:
            return self._points(rng.uniform(-1, 1, shape))
        if self.p == 2:
            directions = rng.standard_normal(shape)
        else:  # density exp(−|x|ᵖ), drawn so that a large p does not underflow
            sizes = rng.gamma(1 + 1 / self.p, size=shape) ** (1 / self.p)
            directions = sizes * rng.uniform(-1, 1, shape)
        radii = rng.random(count) ** (1 / self._rank)
        return self._points(directions * (radii / self._norms(directions))[:, None])

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        if not self._rank:
            return self.center[None]
        cube = sobol_cube(count, self._rank, rng)
        shrink = np.abs(cube).max(axis=1) / np.maximum(self._norms(cube), np.finfo(float).tiny)
        return self._points(cube * shrink[:, None])

    def extreme_points(self, directions: Array) -> Array:
        slopes = directions @ self._quick_axes
        largest = np.abs(slopes).max(axis=1, initial=0.0, keepdims=True)
        slopes = np.where(largest > 0, slopes, 0.0)  # also where a direction is undefined
        if math.isinf(self.p) or not self._rank:
            return self._points(np.sign(slopes))
        if self.p == 1:
            steepest = np.arange(self._rank) == np.abs(slopes).argmax(axis=1, keepdims=True)
            return self._points(np.sign(slopes) * steepest)
        delta = np.sign(slopes) * (np.abs(slopes) / np.where(largest > 0, largest, 1)) ** (
            self._q - 1
        )
        return self._points(delta / np.maximum(self._norms(delta), 1)[:, None])

    def pull_in(self, points: Array) -> Array:
        if self.p == 2 and not _is_diagonal(self._axes):
            left, lengths, right = self._principal_axes
            return self._points(within_ellipsoid((points - self.center) @ left, lengths) @ right)
        delta = self._deltas(points - self.center)
        if math.isinf(self.p):
            return self._points(np.clip(delta, -1, 1))
        if self.p == 1:
            return self._points(within_budget(delta, 1.0))
        return self._points(delta / np.maximum(self._norms(delta), 1)[:, None])

    @cached_property
    def covariance(self) -> Array:
        n, p = self._rank, self.p
        if math.isinf(p):
            variance = 1 / 3
        else:  # of one coordinate of a point that is uniform in the unit ball
            above = math.lgamma(3 / p) + math.lgamma(n / p + 1)
            variance = math.exp(above - math.lgamma(1 / p) - math.lgamma((n + 2) / p + 1))
        return np.asarray(variance * (self._axes @ self._axes.T).toarray())

    def _image(self, change: Change) -> UncertaintySet:
        axes = sparse.diags_array(change.factors) @ sparse.csr_array(self._axes)[change.order]
        return NormBall(change(self.center), axes, self.p)

    @cached_property
    def _principal_axes(self) -> tuple[Array, Array, Array]:
        """The singular value decomposition of the axes, with the widths as units."""
        widths = np.where(self._widths > 0, self._widths, np.inf)[:, None]
        left, lengths, right = np.linalg.svd(self.axes / widths, full_matrices=False)
        return left / widths, lengths, right

    def region(self) -> Region | None:
        if not self._rank:
            return None
        centre, axes, n = column(self.center), constant_matrix(self._axes), self._rank

        def delta_of(point: Array) -> Array:
            return np.asarray(self._deltas((point - self.center)[None])[0])

        if self.p >= 2 or n == 1:
            z = ca.SX.sym("delta", n)
            if math.isinf(self.p) or n == 1:
                return Region.of(z, centre + axes @ z, (-1, 1), delta_of)
            # The ball itself binds; bounds that touched it would be degenerate.
            size = ca.sumsqr(z) if self.p == 2 else ca.sum1(ca.fabs(z) ** self.p)
            return Region.of(z, centre + axes @ z, (-1.5, 1.5), delta_of, size - 1)

        def split(point: Array) -> Array:
            delta = delta_of(point)
            return np.concatenate([np.maximum(delta, 0), np.maximum(-delta, 0)])

        # |δ|ᵖ has no second derivative at zero, so δ is split into its two signs.
        z = ca.SX.sym("delta", 2 * n)
        size = ca.sum1((z[:n] + z[n:]) ** self.p)
        return Region.of(z, centre + axes @ (z[:n] - z[n:]), (0, 1.5), split, size - 1)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        slopes = gradients @ constant_matrix(self._axes)
        norms = row_norms(program, slopes, sparse.csr_array(start @ self._axes), self._q, smooth)
        offset = self.center - nominal
        offset[np.abs(offset) <= 1e-12 * self._widths] = 0  # a centre that is ŝ but for rounding
        return norms + gradients @ constant_matrix(offset[:, None])

    def vertex_count(self) -> int | None:
        if math.isinf(self.p) or self._rank <= 1:
            return int(2**self._rank)
        return 2 * self._rank if self.p == 1 else None

    def vertices(self) -> Array:
        if math.isinf(self.p) or self._rank <= 1:
            bits = np.arange(2**self._rank)[:, None] >> np.arange(self._rank) & 1
            return self._points(2.0 * bits - 1)
        if self.p == 1:
            return self._points(np.vstack([np.eye(self._rank), -np.eye(self._rank)]))
        return super().vertices()

    @cached_property
    def _quick_axes(self) -> Any:
        return self.axes if self.dimension * self._rank <= 10_000 else self._axes

    def _points(self, delta: Array) -> Array:
        return np.asarray(delta @ self._quick_axes.T + self.center)

    def _norms(self, delta: Array) -> Array:
        if not self._rank:
            return np.zeros(len(delta))
        if self.p in (1, 2, math.inf):
            return np.asarray(np.linalg.norm(delta, self.p, axis=1))
        largest = np.maximum(np.abs(delta).max(axis=1), np.finfo(float).tiny)
        return np.asarray(largest * np.linalg.norm(delta / largest[:, None], self.p, axis=1))

    @cached_property
    def _inverse(self) -> tuple[Any, Array]:
        """A right inverse of the axes on their range, and a basis of their null space."""
        if _is_diagonal(self._axes):
            inverse = sparse.csr_array(self._axes.T, copy=True)
            inverse.data = 1 / inverse.data
            return inverse, np.zeros((self._rank, 0))
        widths = np.where(self._widths > 0, self._widths, 1.0)
        left, values, right = np.linalg.svd(self.axes / widths[:, None])
        rank = int((values > 1e-12 * values[0]).sum())
        return right[:rank].T / values[:rank] @ left[:, :rank].T / widths, right[rank:].T

    def _deltas(self, offsets: Array) -> Array:
        """For each offset from the centre, the δ of least norm that gives it."""
        inverse, null = self._inverse
        deltas = np.asarray((inverse @ offsets.T).T)
        if null.size:
            for index in np.flatnonzero(self._norms(deltas) > 1):
                deltas[index] += null @ self._shortening(deltas[index], null)
        return deltas

    def _shortening(self, delta: Array, null: Array) -> Array:
        """The w that minimises ‖δ + null·w‖ₚ."""
        if self.p in (1, math.inf):
            return _shortening_by_lp(delta, null, self.p)

        def norm(w: Array) -> tuple[float, Array]:
            moved = delta + null @ w
            size = self._norms(moved[None])[0]  # its p-th power could overflow
            return size, np.sign(moved) * np.abs(moved / size) ** (self.p - 1) @ null

        starts = [np.zeros(null.shape[1])]
        if self.p < 1.05:  # the norm is all but kinked, which can stall a search from either start
            starts.append(_shortening_by_lp(delta, null, 1))
        ends = [optimize.minimize(norm, start, jac=True, tol=1e-12) for start in starts]
        return np.asarray(min(ends, key=lambda end: end.fun).x)


def _shortening_by_lp(delta: Array, null: Array, p: float) -> Array:
    size, free = null.shape
    bound = np.eye(size) if p == 1 else np.ones((size, 1))
    cost = np.concatenate([np.zeros(free), np.ones(bound.shape[1])])
    rows = np.block([[null, -bound], [-null, -bound]])
    limits = np.concatenate([-delta, delta])
    return Solvers.current().lp(cost, rows, limits, role="set").require().x[:free]


def _is_diagonal(axes: sparse.csc_array) -> bool:
    """Whether each column moves one coordinate of its own."""
    return bool(axes.nnz == axes.shape[1] == np.unique(axes.indices).size)


def _sparse_row_norms(matrix: sparse.csc_array, q: float) -> Array:
    largest, totals = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[0])
    np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
    if math.isinf(q):
        return largest
    np.add.at(totals, matrix.indices, (np.abs(matrix.data) / largest[matrix.indices]) ** q)
    return np.asarray(largest * totals ** (1 / q))


def _useful_axes(axes: sparse.csc_array, p: float) -> sparse.csc_array:
    """Drop the columns that add nothing: those of zeros and, for p = 2, the dependent ones."""
    axes.eliminate_zeros()
    axes = sparse.csc_array(axes[:, np.flatnonzero(np.diff(axes.indptr))])
    if p != 2 or _is_diagonal(axes):
        return axes
    widths = _sparse_row_norms(axes, 2)[:, None]
    left, values, _ = np.linalg.svd(axes.toarray() / np.where(widths > 0, widths, 1), False)
    kept = values > 1e-12 * values[0]
    if kept.sum() == axes.shape[1]:
        return axes
    return sparse.csc_array(widths * left[:, kept] * values[kept])
