"""Back-offs with a slope: a row at a worst point, written with the nominal states alone.

    G_i(y, u, ŝ) + [G_i at s − G_i at ŝ] + [dG_i/du at s − dG_i/du at ŝ]·(u − u₀) ≤ 0

The derivatives are total ones at the design u₀, so there the model has the row's value and slope.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustnlp.arrays import Array, Indices, Mask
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
    def none(cls, n_s: int, u: Array) -> BackOffs:
        rows = np.zeros(0, dtype=np.intp)
        return cls(rows, np.zeros((0, n_s)), u, np.zeros(0), np.zeros((0, u.size)))

    @classmethod
    def at(cls, plant: Plant, rows: Indices, s: Array, y: Array | None = None) -> BackOffs:
        """`y` holds the states at each point, if they are known."""
        system = plant.system
        if not rows.size:
            return cls.none(system.n_s, plant.u)
        distinct, first, place = np.unique(s, axis=0, return_index=True, return_inverse=True)
        states, place = plant.branch.at(distinct).y if y is None else y[first], place.ravel()
        slopes = np.full((rows.size, plant.u.size), np.nan)
        for index in np.flatnonzero(np.isfinite(states).all(axis=1)):
            linear = Linearisation(system, states[index], plant.u, distinct[index])
            slopes[place == index] = linear.dG_du(rows[place == index])
        values = system.evaluate(system.G, states, plant.u, distinct)[place, rows]
        slopes -= plant.linearisation.dG_du(rows)
        return cls(rows, s, plant.u, values - plant.nominal_rows[rows], slopes)

    def __len__(self) -> int:
        return self.rows.size

    def take(self, chosen: Mask) -> BackOffs:
        return BackOffs(
            self.rows[chosen], self.s[chosen], self.u, self.values[chosen], self.slopes[chosen]
        )

    def joined(self, other: BackOffs) -> BackOffs:
        """These and others at the same design."""
        return BackOffs(
            np.append(self.rows, other.rows),
            np.vstack([self.s, other.s]),
            self.u,
            np.append(self.values, other.values),
            np.vstack([self.slopes, other.slopes]),
        )

    def errors(self, fresh: BackOffs) -> Array:
        """How much of the same back-offs at another design these failed to foresee."""
        return np.asarray(fresh.values - self.values - self.slopes @ (fresh.u - self.u))
