"""Back-offs with a slope: a row at a worst point, written with the nominal states alone.

    G_i(y, u, ŝ) + [G_i at s − G_i at ŝ] + [dG_i/du at s − dG_i/du at ŝ]·(u − u₀) ≤ 0

The derivatives are total ones at the design u₀, so there the model has the row's value and slope.
"""

from dataclasses import dataclass

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.states.branch import States
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Plant


@dataclass(frozen=True)
class BackOffs:
    """One back-off for each entry of `rows`, at the point in the same row of `s`."""

    rows: Indices
    s: Array
    u: Array
    values: Array  # NaN where the states were not solved
    slopes: Array

    @classmethod
    def at(cls, plant: Plant, rows: Indices, s: Array) -> "BackOffs":
        points, place = _evaluated(plant, s)
        slopes = np.full((rows.size, plant.u.size), np.nan)
        for index in np.flatnonzero(points.solved):
            here = place == index
            linear = Linearisation(plant.system, points.y[index], plant.u, s[here][0])
            slopes[here] = linear.dG_du(rows[here])
        if rows.size:
            slopes -= plant.linearisation.dG_du(rows)
        return cls(rows, s, plant.u, points.G[place, rows] - plant.nominal_rows[rows], slopes)

    def take(self, chosen: Indices) -> "BackOffs":
        return BackOffs(
            self.rows[chosen], self.s[chosen], self.u, self.values[chosen], self.slopes[chosen]
        )

    def errors(self, plant: Plant) -> tuple[Array, Array]:
        """At another design, each row's true value, and how much of it the model missed."""
        points, place = _evaluated(plant, self.s)
        true = points.G[place, self.rows]
        model = plant.nominal_rows[self.rows] + self.values + self.slopes @ (plant.u - self.u)
        return true, true - model


def _evaluated(plant: Plant, s: Array) -> tuple[States, Indices]:
    """The states at the distinct points, and the place of each row of `s` among them."""
    distinct, place = np.unique(s, axis=0, return_inverse=True)
    return plant.branch.at(distinct), place.ravel()
