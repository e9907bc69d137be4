"""Polytopes, given by their faces."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse, spatial

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix, positions
from robustnlp.errors import InputError
from robustnlp.limits import MAX_VERTICES
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet, counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.from_data import from_data, innermost, whitened
from robustnlp.sets.halfspaces import frame_of, maximise
from robustnlp.sets.hull import Hull
from robustnlp.sets.image import image
from robustnlp.sets.labels import Labels
from robustnlp.sets.nearest import within_faces
from robustnlp.sets.points import furthest, in_simplices
from robustnlp.sets.rejection import RARE, by_rejection
from robustnlp.sets.sobol import sobol_cube
from robustnlp.solvers.program import Program


class Polytope(UncertaintySet):
    """{s : A·s ≤ b}, which must be bounded. Two opposite rows make an equality.

    Its support function is σ(g) = min {λ·(b − A·ŝ) : Aᵀλ = g, λ ≥ 0}. Samples are exactly uniform
    if it fills 0.2 % of its bounding box or can be cut into few simplices. Otherwise they are the
    ends of independent hit-and-run walks, which are nearly uniform.
    """

    def __init__(self, A: Any, b: Any) -> None:
        labels = Labels()
        if hasattr(A, "columns") and hasattr(b, "reindex") and _same_labels(A.index, b.index):
            b = b.reindex(A.index)
        A = labels.matrix("A", A, (1,))
        self._take(labels)
        self.A = numbers(A.toarray() if sparse.issparse(A) else A, "A", 2)
        self.b = numbers(b, "b", 1)
        if len(self.A) != self.b.size:
            raise InputError(f"A has {len(self.A)} rows, but b has {self.b.size} entries.")
        self.dimension = self.A.shape[1]
        self._frame = frame_of(self.A, self.b)
        self._rank = self._frame.free.size
        self.center = self._frame.origin.copy()

    @classmethod
    def from_data(
        cls,
        table: Any,
        coverage: float = 1.0,
        *,
        columns: Sequence[str] | None = None,
        skip_incomplete: bool = False,
    ) -> UncertaintySet:
        """The convex hull of a table's rows, or of their most central `coverage`.

        A row is as far out as its Mahalanobis distance from the mean. The hull is kept as its
        points, since it has too many faces to list in more than a few dimensions.

        `table` is a CSV or xlsx file, a DataFrame, a mapping of columns or an array. Its columns
        are paired with `uncertain` by name, and the others ignored; `columns` chooses them by hand.
        `skip_incomplete` leaves out rows with an empty cell.
        """
        return from_data(_around, table, coverage, columns, skip_incomplete)

    def describe(self) -> str:
        return f"polytope in {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        return {"A": self.A, "b": self.b}

    def bounds(self) -> tuple[Array, Array]:
        return self._frame.lower.copy(), self._frame.upper.copy()

    def _contains(self, points: Array) -> Mask:
        frame = self._frame
        sizes = MEMBERSHIP * (frame.upper - frame.lower) / 2 + 1e-14 * np.abs(frame.origin)
        # A coordinate that cannot move is known only as well as the rows that fix it are posed.
        sizes += 2 * frame.blur + 1e-11 * np.abs(frame.origin) * (frame.lower == frame.upper)
        return np.asarray((points @ self.A.T <= self.b + np.abs(self.A) @ sizes).all(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._frame.points(self._sampler(count, rng))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        if not self._rank:
            return self._frame.origin[None]
        cube = sobol_cube(count, self._rank, rng)
        rays = cube @ self._dikin.T
        shares = np.abs(cube).max(axis=1) / np.maximum(self._gauge(rays), np.finfo(float).tiny)
        return self._frame.points(rays * shares[:, None])

    def extreme_points(self, directions: Array) -> Array:
        frame = self._frame
        slopes = directions @ frame.axes
        z, sloping = np.zeros(slopes.shape), slopes.any(axis=1)
        if self._corners is not None:
            z[sloping] = furthest(self._corners, slopes[sloping])
            return frame.points(z)
        for row in np.flatnonzero(sloping):
            direction = slopes[row] / np.abs(slopes[row]).max()
            z[row] = maximise(direction, frame.rows, frame.room).require().x
        return frame.points(self._shrunk(z))

    def pull_in(self, points: Array) -> Array:
        frame = self._frame
        z = frame.coordinates(points)
        for row in np.flatnonzero((self._gauge(z) > 1 + 1e-12) & np.isfinite(z).all(axis=1)):
            z[row] = within_faces(z[row], frame.rows, frame.room)
        return frame.points(self._shrunk(z))

    def _image(self, change: Change) -> UncertaintySet:
        if change.order.size == self.dimension and not change.origin.any() and change.factors.all():
            A = self.A[:, change.order] / change.factors
            return Polytope(A, self.b + A @ change.target)
        return image(self, change)

    def region(self) -> Region | None:
        if not self._rank:
            return None
        frame, z = self._frame, ca.SX.sym("z", self._rank)
        point = column(frame.origin) + constant_matrix(frame.axes) @ z
        # The faces themselves bind; bounds that touched them would be degenerate.
        bounds = frame.coordinates(frame.lower) - 0.25, frame.coordinates(frame.upper) + 0.25
        faces = constant_matrix(frame.rows) @ z - column(frame.room)
        return Region.of(z, point, bounds, frame.coordinates, faces)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        frame = self._frame
        terms = ca.densify(gradients @ constant_matrix((frame.origin - nominal)[:, None]))
        slopes = gradients @ constant_matrix(frame.axes)
        values = start @ frame.axes
        for row in np.unique(positions(slopes)[0]).tolist():
            # At the analytic centre rowsᵀ·(1/room) = 0, so adding 1/room makes any λ positive.
            first = np.linalg.lstsq((frame.rows / frame.room[:, None]).T, values[row])[0]
            duals = program.variable((first - 1.1 * min(first.min(), 0.0)) / frame.room, lower=0.0)
            program.equal(ca.densify(constant_matrix(frame.rows.T) @ duals - slopes[row, :].T))
            terms[row] += ca.dot(duals, column(frame.room))
        return terms

    def vertex_count(self) -> int | None:
        return None if self._corners is None else len(self._corners)

    def vertices(self) -> Array:
        return super().vertices() if self._corners is None else self._frame.points(self._corners)

    def _gauge(self, z: Array) -> Array:
        """The factor by which the polytope must grow about its origin to hold each point."""
        return np.asarray((z @ self._frame.rows.T / self._frame.room).max(axis=1, initial=0.0))

    def _shrunk(self, z: Array) -> Array:
        return z / np.maximum(self._gauge(z), 1)[:, None]

    @cached_property
    def _dikin(self) -> Array:
        return self._frame.dikin

    @cached_property
    def _corners(self) -> Array | None:
        """The vertices in z; None if there could be too many, or Qhull cannot tell them apart."""
        frame, rank = self._frame, self._rank
        if rank <= 1:
            ends = np.array([[-1.0], [1.0]])
            return ends / self._gauge(ends)[:, None] if rank else np.zeros((1, 0))
        faces = _distinct(frame.rows @ self._dikin / frame.room[:, None])
        if _most_vertices(len(faces), rank) > MAX_VERTICES:
            return None
        try:
            hull = spatial.HalfspaceIntersection(np.c_[faces, -np.ones(len(faces))], np.zeros(rank))
        except spatial.QhullError:
            return None
        return self._shrunk(_distinct(hull.intersections) @ self._dikin.T)

    @cached_property
    def _sampler(self) -> Callable[[int, np.random.Generator], Array]:
        frame, rank = self._frame, self._rank
        box = frame.coordinates(frame.lower), frame.coordinates(frame.upper)

        def members(count: int, rng: np.random.Generator) -> Array:
            z = rng.uniform(*box, (count, rank))
            return z[self._gauge(z) <= 1]

        share = len(members(8192, np.random.default_rng(0))) / 8192
        if share < 0.1 and (simplices := self._simplices()) is not None:
            return lambda count, rng: in_simplices(simplices, count, rng)
        if share >= RARE:
            return lambda count, rng: by_rejection(lambda n: members(n, rng), count, rank)
        return self._hit_and_run

    def _simplices(self) -> Array | None:
        """The corners of simplices that fill the polytope, if they are sure to be few."""
        corners, rank = self._corners, self._rank
        if corners is None or _most_vertices(len(corners), rank) > 4 * MAX_VERTICES:
            return None
        if len(corners) == rank + 1:
            return corners[None]
        try:
            # Joggled, since Qhull's other way to split a flat face can leave overlaps.
            hull = spatial.ConvexHull(np.linalg.solve(self._dikin, corners.T).T, qhull_options="QJ")
        except spatial.QhullError:
            return None
        return np.pad(corners[hull.simplices], [(0, 0), (0, 1), (0, 0)])  # cones from the origin

    def _hit_and_run(self, count: int, rng: np.random.Generator) -> Array:
        """Moves along the axes of the Dikin ellipsoid in turn, each to anywhere on its chord."""
        frame = self._frame
        faces = frame.rows @ self._dikin
        x, slack = np.zeros((self._rank, count)), np.tile(frame.room[:, None], count)
        for _ in range(30):
            for j in rng.permutation(self._rank):
                pace = faces[:, j, None] / np.maximum(slack, 1e-300)
                low, high = 1 / pace.min(axis=0), 1 / pace.max(axis=0)
                move = low + (high - low) * rng.random(count)
                x[j] += move
                slack -= faces[:, j, None] * move
        return self._shrunk((self._dikin @ x).T)


Polytope.register(Hull)


def _most_vertices(faces: int, rank: int) -> int:
    """McMullen's bound on the vertices of a polytope with so many faces, and the reverse."""
    low, high = rank // 2, (rank + 1) // 2
    return math.comb(faces - high, low) + math.comb(faces - low - 1, high - 1)


def _distinct(rows: Array) -> Array:
    return rows[np.sort(np.unique(rows.round(10) + 0.0, axis=0, return_index=True)[1])]


def _same_labels(index: Any, other: Any) -> bool:
    return bool(index.is_unique and len(index) == len(other) and set(index) == set(other))


def _around(rows: Array, coverage: float) -> Hull:
    return Hull(rows[innermost(np.linalg.norm(whitened(rows)[2], axis=1), coverage)])
