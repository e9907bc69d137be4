"""The fixed points that a search looks at first, and the peaks among them."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from robustnlp.arrays import Array, Indices
from robustnlp.model.system import System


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
        count = min(2 * moving.sum() + 2, 16, len(points) - 1)
        if points.shape[1] <= 6:
            return np.asarray(KDTree(points).query(points, np.arange(2, count + 2))[1])
        points -= points[0]
        distances = (points**2).sum(axis=1) - 2 * points @ points.T  # less a constant a row
        return np.argpartition(distances, count, axis=1)[:, : count + 1]

    def peaks(self, values: Array) -> Indices:
        """The points that no near neighbour beats, highest first.

        A peak whose samples all lie below a broad one's would be lost among the highest values.
        """
        highest = np.flatnonzero(
            (values >= values[self._neighbours].max(axis=1)) & np.isfinite(values)
        )
        return highest[np.argsort(-values[highest], kind="stable")]


def distinct(points: Array) -> Array:
    """The rows without repeats, in order."""
    first = {point.tobytes(): index for index, point in reversed(list(enumerate(points)))}
    return points[sorted(first.values())]
