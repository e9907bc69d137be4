"""Ellipsoids, such as the confidence region of an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array
from robustnlp.errors import InputError
from robustnlp.sets.base import counted, numbers
from robustnlp.sets.change import Change
from robustnlp.sets.from_data import from_data, innermost, whitened
from robustnlp.sets.labels import Labels
from robustnlp.sets.norm_ball import NormBall

_ROUNDING = 1e-12


class Ellipsoid(NormBall):
    """{s : (s − center)ᵀ shape⁻¹ (s − center) ≤ 1}.

    `shape` is positive semidefinite. A singular one gives a flat ellipsoid.
    """

    def __init__(self, center: ArrayLike, shape: ArrayLike) -> None:
        labels = Labels()
        center, shape = labels.vector("center", center), labels.matrix("shape", shape, (0, 1))
        size = numbers(center, "center", 1).size
        self.shape = numbers(shape, "shape", 2)
        if self.shape.shape != (size, size):
            raise InputError(
                f"shape must be {size} by {size}, the dimension of center, not {self.shape.shape}."
            )
        # Judged as a correlation matrix, so that parameters of very different size count alike.
        widths = np.sqrt(np.abs(np.diag(self.shape)))
        divisors = np.where(widths > 0, widths, 1.0)
        correlation = self.shape / np.outer(divisors, divisors)
        if np.abs(correlation - correlation.T).max() > 1e-8:
            raise InputError("shape is not symmetric, so it is not positive semidefinite.")
        values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
        if values[0] < -_ROUNDING * size * 1e3 or self.shape[widths == 0].any():
            lowest = np.linalg.eigvalsh(self.shape)[0]
            raise InputError(f"shape is not positive semidefinite: an eigenvalue is {lowest:.3g}.")
        roots = np.sqrt(np.where(values > _ROUNDING * values[-1], values, 0.0))
        super().__init__(center, widths[:, None] * vectors * roots, 2)
        self._take(labels)

    @classmethod
    def from_data(
        cls,
        table: Any,
        coverage: float = 1.0,
        *,
        columns: Sequence[str] | None = None,
        skip_incomplete: bool = False,
    ) -> Ellipsoid:
        """The rows' mean and covariance, grown until it holds the share `coverage` of them.

        `table` is a CSV or xlsx file, a DataFrame, a mapping of columns or an array. Its columns
        are paired with `uncertain` by name, and the others ignored; `columns` chooses them by hand.
        `skip_incomplete` leaves out rows with an empty cell.
        """
        return from_data(_around, table, coverage, columns, skip_incomplete)

    @classmethod
    def _with_axes(cls, center: Array, axes: Array) -> Ellipsoid:
        """From a root of `shape`, which keeps thin directions that its square would lose."""
        made = cls.__new__(cls)
        NormBall.__init__(made, center, axes if axes.size else np.zeros((center.size, 1)))
        made.shape = axes @ axes.T
        return made

    def _image(self, change: Change) -> Ellipsoid:
        return self._with_axes(
            change(self.center), change.factors[:, None] * self.axes[change.order]
        )

    def describe(self) -> str:
        return f"ellipsoid in {counted(self.dimension, 'parameter')}"


def _around(rows: Array, coverage: float) -> Ellipsoid:
    mean, axes, z = whitened(rows)
    distances = np.linalg.norm(z, axis=1)
    return Ellipsoid._with_axes(mean, distances[innermost(distances, coverage)].max() * axes)
