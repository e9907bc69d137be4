"""The fixed points that a search looks at first, and the peaks among them."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.model.system import System
from robustnlp.search.rows import first_places

FEW = 6  # parameters, up to which a screen covers the set closely


class Screen:
    """ŝ, about `count` points spread over the set, and its vertices if they are few."""

    def __init__(self, system: System, count: int, vertices: int, rng: np.random.Generator) -> None:
        uncertainty = system.uncertainty
        parts = [uncertainty.spread(count, rng)]
        corners = uncertainty.vertex_count()
        if corners is not None and corners <= vertices:
            parts.append(uncertainty.vertices())
        else:  # all high and all low, which samples never are
            ends = 1 / np.where(system.reach > 0, system.reach, np.inf)
            parts += [uncertainty.extreme_point(side * ends)[None] for side in (1, -1)]
        self.points = np.vstack([system.s_nominal, distinct(np.vstack(parts))])
        self._reach = system.reach

    @cached_property
    def _neighbours(self) -> Indices:
        moving = self._reach > 0
        points = self.points[:, moving] / self._reach[moving]
        count = min(2 * moving.sum() + 2, len(points) - 1)
        return np.asarray(KDTree(points).query(points, np.arange(2, count + 2))[1].T)

    def peaks(self, values: Array) -> Mask:
        """The points that no near neighbour beats; in many dimensions, where none is near, all.

        A peak whose samples all lie below a broad one's would be lost among the highest values.
        """
        if np.count_nonzero(self._reach) > FEW or len(self.points) < 3:
            return np.ones(len(values), dtype=bool)
        around = values[self._neighbours]
        return np.asarray((values >= around.max(axis=0)) & (values > around.min(axis=0)))


def distinct(points: Array) -> Array:
    """The rows without repeats, in order."""
    return points[first_places(points)[0]]
