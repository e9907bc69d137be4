"""A finite list of parameter values."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import spatial

from robustnlp.arrays import Array, Mask, Symbolic
from robustnlp.errors import InputError
from robustnlp.limits import MAX_SCENARIOS, check_count
from robustnlp.sets.base import MEMBERSHIP, UncertaintySet, counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.labels import as_frame
from robustnlp.sets.points import furthest, largest_gain
from robustnlp.solvers.program import Program
from robustnlp.tables.history import is_table, rows_of
from robustnlp.tables.source import TableSource
from robustnlp.tables.table import Table


class Scenarios(UncertaintySet):
    """{s₁, …, sₖ}, with σ(g) = max of g·(sᵢ − ŝ). A Problem adds its nominal point.

    `points` has one scenario a row: an array, a CSV or xlsx file, a DataFrame or a mapping of
    columns. Named columns are matched to the uncertain components by name, in any order. Where the
    names differ, `columns` lists the ones to use, in the order of `uncertain`.
    `skip_incomplete` leaves out rows with an empty cell.
    """

    connected = convex = False

    _added = 0  # points at the end that are members, but were never observed

    def __init__(
        self, points: Any, columns: Sequence[str] | None = None, *, skip_incomplete: bool = False
    ) -> None:
        self._unmatched: TableSource | None = None
        self._skip_incomplete = skip_incomplete
        if isinstance(points, list | tuple) and (frame := as_frame("points", points)) is not None:
            points = frame
        if is_table(points):
            self._read(TableSource(points, "scenarios", MAX_SCENARIOS), columns)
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
        self._candidates = table, chosen
        if not self.names and table.named:
            self._unmatched, self.labels = source, tuple(table.header[j] for j in chosen)
        else:
            self.points = self._rows(table, chosen)

    def _rows(self, table: Table, columns: list[int]) -> Array:
        rows = rows_of(table, columns, self._skip_incomplete)
        self.warnings = rows.warnings
        return rows.points

    def _measure(self, count: int, dimension: int) -> None:
        check_count("the number of scenarios", count, 1, MAX_SCENARIOS)
        self.dimension = dimension

    @cached_property
    def points(self) -> Array:
        """One scenario a row. Read late, since a column that no problem uses may have gaps."""
        return self._rows(*self._candidates)

    @cached_property
    def _tolerances(self) -> Array:
        lower, upper = self.bounds()
        sizes = MEMBERSHIP * (upper - lower) + 4 * np.finfo(float).eps * np.abs(upper + lower)
        return np.where(sizes > 0, sizes, 1e-100)

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        if self._unmatched is None or not (table := self._unmatched.table(names)).header:
            return super().matched(names)
        advice = "Name the columns after the uncertain components, or list them in columns=."
        rows = rows_of(table, table.columns(names, advice), self._skip_incomplete)
        ordered = Scenarios(rows.points)
        ordered.labels, ordered._by_name = tuple(names), frozenset(range(len(names)))
        ordered.warnings = rows.warnings
        return ordered

    def _including(self, nominal: Array) -> UncertaintySet:
        if self.contains(nominal):
            return self
        grown = self._with(np.vstack([self.points, nominal]), self._added + 1)._like(self)
        grown._order_from = self._order_from or (self,)
        lower, upper = self.bounds()
        if ((nominal < lower - self._tolerances) | (nominal > upper + self._tolerances)).any():
            grown.warnings += (
                "The nominal point lies outside the range of the scenarios, and the design must "
                "hold there too. Check that the model and the scenarios have the same units.",
            )
        return grown

    def _image(self, change: Change) -> UncertaintySet:
        return self._with(change(self.points), self._added)

    @staticmethod
    def _with(points: Array, added: int) -> Scenarios:
        made = Scenarios(points[: len(points) - added])
        made.points, made._added = points, added
        return made

    def describe(self) -> str:
        count = len(self._observed)
        return f"{counted(count, 'scenario')} of {counted(self.dimension, 'parameter')}"

    @property
    def _observed(self) -> Array:
        return self.points[: len(self.points) - self._added]

    @cached_property
    def center(self) -> Array:
        return np.asarray(self.pull_in(self._observed.mean(axis=0)[None])[0])

    @cached_property
    def covariance(self) -> Array:
        return np.atleast_2d(np.cov(self._observed.T, ddof=0))

    def content(self) -> Mapping[str, Any]:
        return {"points": self.points} | ({"added": self._added} if self._added else {})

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
        return self.points[rng.integers(len(self._observed), size=count)]

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        return self.points.copy()

    def extreme_points(self, directions: Array) -> Array:
        return furthest(self.points, directions)

    def pull_in(self, points: Array) -> Array:
        return self.points[self._tree.query(self._scaled(np.clip(points, *self.bounds())))[1]]

    def region(self) -> None:
        return None

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        return largest_gain(program, gradients, start, self._outermost() - nominal)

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
