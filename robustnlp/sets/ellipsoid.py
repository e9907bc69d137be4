"""Ellipsoids, such as the confidence region of an estimate."""

import numpy as np
from numpy.typing import ArrayLike

from robustnlp.errors import InputError
from robustnlp.sets.base import counted, numbers
from robustnlp.sets.norm_ball import NormBall

_ROUNDING = 1e-12


class Ellipsoid(NormBall):
    """{s : (s − center)ᵀ shape⁻¹ (s − center) ≤ 1}.

    `shape` is positive semidefinite. A singular one gives a flat ellipsoid.
    """

    def __init__(self, center: ArrayLike, shape: ArrayLike) -> None:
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

    def describe(self) -> str:
        return f"ellipsoid in {counted(self.dimension, 'parameter')}"
