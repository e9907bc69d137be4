"""Independent intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import Array
from robustnlp.errors import InputError
from robustnlp.sets.base import counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.from_data import from_data, innermost
from robustnlp.sets.labels import Labels
from robustnlp.sets.norm_ball import NormBall


class Box(NormBall):
    """{s : lower ≤ s ≤ upper}. An interval may have zero width."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        labels = Labels()
        self.lower = numbers(labels.vector("lower", lower), "lower", 1)
        self.upper = numbers(labels.vector("upper", upper), "upper", 1)
        if self.lower.size != self.upper.size:
            raise InputError(
                f"lower has dimension {self.lower.size}, but upper has {self.upper.size}."
            )
        for j in np.flatnonzero(self.lower > self.upper)[:1]:
            place = labels.labels[j] if labels.labels else j
            raise InputError(
                f"the box is empty: lower[{place}] = {self.lower[j]:g} is above "
                f"upper[{place}] = {self.upper[j]:g}."
            )
        half_widths = sparse.diags_array((self.upper - self.lower) / 2)
        super().__init__((self.lower + self.upper) / 2, half_widths, math.inf)
        self._take(labels)

    @classmethod
    def from_data(
        cls,
        table: Any,
        coverage: float = 1.0,
        *,
        columns: Sequence[str] | None = None,
        skip_incomplete: bool = False,
    ) -> Box:
        """The least and greatest values of a table's rows, or of their most central `coverage`.

        A row is as far out as its furthest value, in standard deviations from the mean.

        `table` is a CSV or xlsx file, a DataFrame, a mapping of columns or an array. Its columns
        are paired with `uncertain` by name, and the others ignored; `columns` chooses them by hand.
        `skip_incomplete` leaves out rows with an empty cell.
        """
        return from_data(_around, table, coverage, columns, skip_incomplete)

    def describe(self) -> str:
        return f"box in {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        return {"lower": self.lower, "upper": self.upper}

    def bounds(self) -> tuple[Array, Array]:
        return self.lower.copy(), self.upper.copy()

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        # Drawn coordinate by coordinate, the layout that the simulation works in.
        points = rng.random((self.dimension, count))
        points *= (self.upper - self.lower)[:, None]
        points += self.lower[:, None]
        return points.T

    def pull_in(self, points: Array) -> Array:
        return np.clip(points, self.lower, self.upper)

    def _image(self, change: Change) -> Box:
        return Box(change(self.lower), change(self.upper))

    def _points(self, delta: Array) -> Array:
        # Rounding must not carry a vertex past a bound where a root or logarithm ends.
        return self.pull_in(super()._points(delta))


def _around(rows: Array, coverage: float) -> Box:
    deviations = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), np.inf)
    kept = rows[innermost(np.abs((rows - rows.mean(axis=0)) / deviations).max(axis=1), coverage)]
    return Box(kept.min(axis=0), kept.max(axis=0))
