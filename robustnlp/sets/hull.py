"""The convex hull of a list of points, in any dimension."""

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import optimize, spatial

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix, stack
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet, counted
from robustnlp.sets.change import Change
from robustnlp.sets.from_data import whitened
from robustnlp.sets.image import image
from robustnlp.sets.points import furthest, in_simplices, largest_gain
from robustnlp.solvers.program import Program

_FACETS_UP_TO = 6  # dimensions; a year's rows have thousands of facets there, and millions in ten


class Hull(UncertaintySet):
    """{Σ wᵢ·sᵢ : w ≥ 0, Σw = 1}, with σ(g) = max of g·(sᵢ − ŝ).

    Solvers see the weights w, never the facets. Samples are exactly uniform in up to six
    dimensions. Beyond that they are random mixtures of the points, which are not uniform.
    """

    def __init__(self, points: Array) -> None:
        points = np.unique(points, axis=0)
        self.dimension = points.shape[1]
        self._lower, self._upper = points.min(axis=0), points.max(axis=0)
        self._moving = np.flatnonzero(self._upper > self._lower)
        self._middle = ((self._lower + self._upper) / 2)[self._moving]
        self._half = ((self._upper - self._lower) / 2)[self._moving]
        self.center, self._axes, z = whitened(points)
        self._rank, self._qhull = z.shape[1], None
        if self._rank <= 1:
            points = points[np.unique([z.sum(axis=1).argmin(), z.sum(axis=1).argmax()])]
        elif self._rank <= _FACETS_UP_TO:
            with contextlib.suppress(spatial.QhullError):  # it cannot tell the facets apart
                self._qhull = spatial.ConvexHull(z)
                points = points[np.sort(self._qhull.vertices)]
        self._points, self._z, self._x = points, z, self._scaled(points)

    def describe(self) -> str:
        return f"convex hull of {counted(len(self._points), 'point')} in " + counted(
            self.dimension, "parameter"
        )

    def content(self) -> Mapping[str, Any]:
        return {"points": self._points}

    def bounds(self) -> tuple[Array, Array]:
        return self._lower.copy(), self._upper.copy()

    def _contains(self, points: Array) -> Mask:
        room = MEMBERSHIP * (self._upper - self._lower) / 2
        room += 8 * np.finfo(float).eps * np.abs(self.center)
        inside = ((points >= self._lower - room) & (points <= self._upper + room)).all(axis=1)
        inside &= self._beyond(points) < 1e-4
        inside[inside] = (np.abs(self.pull_in(points[inside]) - points[inside]) <= room).all(axis=1)
        return np.asarray(inside)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self._simplices is not None:
            return self._clipped(
                in_simplices(self._simplices, count, rng) @ self._axes.T + self.center
            )
        if self._rank <= 1:
            weights = rng.dirichlet(np.ones(len(self._points)), count)
            return self._clipped(weights @ self._points)
        # Uneven weights keep the mixtures from crowding at the mean.
        return self._mixtures(count, self._rank + 1, 1 / 3, rng)

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        edges = self._mixtures(count // 2, 2, 1.0, rng)
        return np.vstack([self._points, edges, self.sample(count - count // 2, rng)])

    def extreme_points(self, directions: Array) -> Array:
        return furthest(self._points, directions)

    def pull_in(self, points: Array) -> Array:
        members = np.array(points, dtype=float)
        unsure = np.ones(len(points), dtype=bool)
        if self._qhull is not None and self._rank == self._moving.size:
            unsure = self._beyond(members) > 0
        for row in np.flatnonzero(unsure):
            members[row] = self._weights(members[row]) @ self._points
        return self._clipped(members)

    def region(self) -> Region | None:
        if not self._rank:
            return None
        # The parameters are variables of their own, or every weight would meet every other.
        size, count = self._moving.size, len(self._points)
        x, w = ca.SX.sym("x", size), ca.SX.sym("weight", count)
        point = ca.SX(column(self._lower))
        point[self._moving.tolist()] = column(self._middle) + column(self._half) * x
        equalities = stack([x - constant_matrix(self._x.T) @ w, ca.sum1(w) - 1])
        bounds = np.repeat([[-1.25, 0], [1.25, 1.25]], [size, count], axis=1)

        def coordinates(member: Array) -> Array:
            return np.concatenate([self._scaled(member), self._weights(member)])

        return Region.of(stack([x, w]), point, tuple(bounds), coordinates, None, equalities)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        return largest_gain(program, gradients, start, self._points - nominal)

    def vertex_count(self) -> int:
        return len(self._points)

    def vertices(self) -> Array:
        return self._points.copy()

    def _image(self, change: Change) -> UncertaintySet:
        return image(self, change)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points[..., self._moving] - self._middle) / self._half)

    def _clipped(self, points: Array) -> Array:
        # Rounding must not carry a point past a bound where a root or logarithm ends.
        return np.clip(points, self._lower, self._upper)

    def _weights(self, point: Array) -> Array:
        """The weights of the nearest member: min ‖Σ wᵢ(xᵢ − x)‖² + (Σw − 1)², w ≥ 0, rescaled."""
        matrix = np.vstack([(self._x - self._scaled(point)).T, np.ones(len(self._x))])
        weights = optimize.nnls(matrix, np.eye(len(matrix))[-1], maxiter=30 * sum(matrix.shape))[0]
        return np.asarray(weights / weights.sum())

    def _beyond(self, points: Array) -> Array:
        """How far each point lies outside the facets, in z; zero if these are not known."""
        if self._qhull is None:
            return np.zeros(len(points))
        z, planes = self._scaled(points) - self._scaled(self.center), self._qhull.equations
        z = z @ np.linalg.pinv(self._axes[self._moving] / self._half[:, None]).T
        parts = np.array_split(z, 1 + len(z) * len(planes) // 2_000_000)
        return np.concatenate([(p @ planes[:, :-1].T + planes[:, -1]).max(axis=1) for p in parts])

    def _mixtures(self, count: int, size: int, evenness: float, rng: np.random.Generator) -> Array:
        points = np.zeros((count, self.dimension))
        for weights in rng.dirichlet(np.full(size, evenness), count).T:
            points += weights[:, None] * self._points[rng.integers(len(self._points), size=count)]
        return self._clipped(points)

    @cached_property
    def _simplices(self) -> Array | None:
        """Cones from the mean to the facets, in z."""
        if self._qhull is None:
            return None
        corners = self._z[self._qhull.vertices]
        # Joggled, since Qhull's other way to split a flat face can leave overlaps.
        facets = spatial.ConvexHull(corners, qhull_options="QJ").simplices
        return np.pad(corners[facets], [(0, 0), (0, 1), (0, 0)])
