"""A change of a set's coordinates: their order, their origin and their units."""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array, Indices


class Change(NamedTuple):
    """s → target + factors·(s[order] − origin). No factor is negative."""

    order: Indices
    factors: Array
    origin: Array
    target: Array

    def __call__(self, points: Array) -> Array:
        return np.asarray(self.target + self.factors * (points[..., self.order] - self.origin))

    def back(self, points: Array) -> Array:
        """The inverse, if every coordinate is kept and no factor is zero."""
        return self.unordered(self.origin + (points - self.target) / self.factors)

    def unordered(self, rows: Array) -> Array:
        return np.asarray(rows[..., np.argsort(self.order)])


def reordering(order: list[int]) -> Change:
    zeros = np.zeros(len(order))
    return Change(np.array(order), zeros + 1, zeros, zeros)
