"""A finite list of parameter values."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import casadi as ca
import numpy as np
from scipy import spatial

from robustnlp.arrays import Array, Mask, Symbolic, constant_matrix, positions
from robustnlp.data.tables import TableSource
from robustnlp.errors import InputError
from robustnlp.limits import MAX_SCENARIOS, check_count
from robustnlp.sets.base import MEMBERSHIP, UncertaintySet, counted, numbers
from robustnlp.solvers.program import Program


class Scenarios(UncertaintySet):
    """{s₁, …, sₖ}, with σ(g) = max of g·(sᵢ − ŝ). The nominal point must be one of them.

    `points` has one scenario a row: an array, a CSV or xlsx file, a DataFrame or a mapping of
    columns. Named columns are matched to the uncertain components by name, in any order. Where the
    names differ, `columns` lists the ones to use, in the order of `uncertain`.
    """

    connected = convex = False

    def __init__(self, points: Any, columns: Sequence[str] | None = None) -> None:
        self._unmatched: TableSource | None = None
        if isinstance(points, str | PathLike | Mapping) or hasattr(points, "columns"):
            self._read(TableSource(points, "scenarios"), columns)
            return
        if columns is not None:
            raise InputError("columns picks from a file or a DataFrame; an array has no names.")
        given = numbers(points, "points", 2)
        self.points = given.T if np.ndim(points) == 1 else given
        self._measure(*self.points.shape)

    def _read(self, source: TableSource, columns: Sequence[str] | None) -> None:
        if columns is not None:
            self.names = (columns,) if isinstance(columns, str) else tuple(map(str, columns))
        table = source.table(self.names)
        chosen = table.columns(self.names) if self.names else table.numeric_columns()
        if not (table.rows and chosen):
            raise InputError(f"{source.name} holds no scenarios: the set is empty.")
        self._measure(len(table.rows), len(chosen))
        if not self.names and table.header != [str(j) for j in range(table.width)]:
            self._unmatched, self._candidates = source, (table, chosen)
        else:
            self.points = table.numbers(chosen)

    def _measure(self, count: int, dimension: int) -> None:
        check_count("the number of scenarios", count, 1, MAX_SCENARIOS)
        self.dimension = dimension

    @cached_property
    def points(self) -> Array:
        """One scenario a row. Read late, since a column that no problem uses may have gaps."""
        table, chosen = self._candidates
        return table.numbers(chosen)

    @cached_property
    def _tolerances(self) -> Array:
        lower, upper = self.bounds()
        sizes = MEMBERSHIP * (upper - lower) + 4 * np.finfo(float).eps * np.abs(upper + lower)
        return np.where(sizes > 0, sizes, 1e-100)

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        if self._unmatched is None or not (table := self._unmatched.table(names)).header:
            return super().matched(names)
        advice = "Name the columns after the uncertain components, or list them in columns=."
        ordered = Scenarios(table.numbers(table.columns(names, advice)))
        ordered.names = tuple(names)
        return ordered

    def describe(self) -> str:
        return f"{counted(len(self.points), 'scenario')} of {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        return {"points": self.points}

    def bounds(self) -> tuple[Array, Array]:
        return self.points.min(axis=0), self.points.max(axis=0)

    def _contains(self, points: Array) -> Mask:
        lower, upper = self.bounds()
        near = (points >= lower - self._tolerances) & (points <= upper + self._tolerances)
        inside = np.asarray(near.all(axis=1))
        found = self._tree.query(self._scaled(points[inside]), p=np.inf, distance_upper_bound=1)
        inside[inside] = found[0] <= 1
        return inside

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Each row is equally likely, so one that is listed twice counts twice."""
        return self.points[rng.integers(len(self.points), size=count)]

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        return self.points.copy()

    def extreme_point(self, direction: Array) -> Array:
        return np.array(self.points[((self.points - self.points[0]) @ direction).argmax()])

    def pull_in(self, points: Array) -> Array:
        return self.points[self._tree.query(self._scaled(np.clip(points, *self.bounds())))[1]]

    def region(self) -> None:
        return None

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        offsets = self._outermost() - nominal
        terms = ca.SX.zeros(gradients.size1())
        used = np.unique(positions(gradients)[0]).tolist()
        if used:
            highest = program.variable((start @ offsets.T)[used].max(axis=1))
            gains = gradients[used, :] @ constant_matrix(offsets.T)
            program.constrain(ca.densify(gains - ca.repmat(highest, 1, len(offsets))))
            terms[used] = highest
        return terms

    def vertex_count(self) -> int:
        return len(self.points)

    def vertices(self) -> Array:
        """All scenarios: a worst case may lie inside their hull."""
        return self.points.copy()

    def _outermost(self) -> Array:
        """The points that can maximise a linear function, where they are cheap to single out."""
        points = np.unique(self.points, axis=0)
        moving = np.ptp(points, axis=0) > 0
        if moving.sum() == 1:
            return points[[0, -1]]
        if 2 <= moving.sum() <= 5:
            with contextlib.suppress(spatial.QhullError):  # too few, or all in one plane
                return points[spatial.ConvexHull(self._scaled(points)[:, moving]).vertices]
        return points

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self.points[0]) / self._tolerances)

    @cached_property
    def _tree(self) -> spatial.KDTree:
        return spatial.KDTree(self._scaled(self.points))
