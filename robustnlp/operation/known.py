"""Operating points that have been found, as starts for others."""

import numpy as np
from scipy.spatial import KDTree

from robustnlp.arrays import Array, Indices
from robustnlp.model.system import System

_MOST = 4_000
_RIDGE = 0.1  # keeps a few points close together from setting a steep trend


class KnownPoints:
    """The nominal point, and the latest others. Each has its s, z and states, a row a point."""

    def __init__(self, system: System, z: Array, y: Array) -> None:
        self.s, self.z, self.y = system.s_nominal[None], z[None], y[None]
        self._units = np.where(system.reach > 0, system.reach, np.inf)

    def add(self, s: Array, z: Array, y: Array) -> None:
        pairs = ((self.s, s), (self.z, z), (self.y, y))
        self.s, self.z, self.y = (np.vstack([old[:1], new, old[1:]])[:_MOST] for old, new in pairs)

    def nearest(self, s: Array, among: Array | None = None) -> Indices:
        """For each row of `s`, the nearest of the known points, or of the points `among`."""
        tree = KDTree((self.s if among is None else among) / self._units)
        return np.asarray(tree.query(s / self._units)[1])

    def predicted(self, s: Array) -> Array:
        """The z of the nearest known point, moved along the trend of all that are known."""
        offsets = (self.s - self.s.mean(axis=0)) / self._units
        normal = offsets.T @ offsets + _RIDGE * np.eye(self._units.size)
        trend = np.linalg.solve(normal, offsets.T @ (self.z - self.z[0]))
        nearest = self.nearest(s)
        return np.asarray(self.z[nearest] + (s - self.s[nearest]) / self._units @ trend)
