"""Independent intervals."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import Array
from robustnlp.errors import InputError
from robustnlp.sets.base import counted, numbers
from robustnlp.sets.norm_ball import NormBall


class Box(NormBall):
    """{s : lower ≤ s ≤ upper}. An interval may have zero width."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = numbers(lower, "lower", 1), numbers(upper, "upper", 1)
        if self.lower.size != self.upper.size:
            raise InputError(
                f"lower has dimension {self.lower.size}, but upper has {self.upper.size}."
            )
        for j in np.flatnonzero(self.lower > self.upper)[:1]:
            raise InputError(
                f"the box is empty: lower[{j}] = {self.lower[j]:g} is above "
                f"upper[{j}] = {self.upper[j]:g}."
            )
        half_widths = sparse.diags_array((self.upper - self.lower) / 2)
        super().__init__((self.lower + self.upper) / 2, half_widths, math.inf)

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

    def _points(self, delta: Array) -> Array:
        # Rounding must not carry a vertex past a bound where a root or logarithm ends.
        return self.pull_in(super()._points(delta))
