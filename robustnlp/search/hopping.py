"""A search among the corners of a set that has too many of them to screen.

A convex row has a local maximum at nearly every vertex, and an NLP stops at the first. So many
points hop to the vertex that their gradient points at, and the best then try other values of one
coordinate at a time, and the vertices of perturbed gradients. All of it is batched, with no NLP.
"""

from collections.abc import Callable

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.search.screen import distinct

_MOST_TRIALS = 300


class Hopper:
    """`heights` scores members, one a row; `slopes` gives the gradient at each."""

    def __init__(
        self,
        system: System,
        heights: Callable[[Array], Array],
        slopes: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> None:
        self._set, self._heights, self._slopes, self._rng = system.uncertainty, heights, slopes, rng
        self._reach, self._nominal = system.reach, system.s_nominal

    def best(self, starts: Array) -> Array:
        """The highest member reached from the starts."""
        points, heights = self._hop(np.vstack([starts, self._by_secants()]))
        if len(points) == 1:  # all ways led to one vertex, as they do for a monotone row
            return self._improve(points[0], heights[0], patience=1)[0]
        leaders = np.argsort(-heights)[: max(len(starts) // 8, 2)]
        reached = [self._improve(points[i], heights[i], patience=3) for i in leaders]
        return max(reached, key=lambda pair: pair[1])[0]

    def _by_secants(self) -> Array:
        """The vertex that is worst if the coordinates' effects, each tried alone, add up."""
        nominal, ends = self._nominal, np.array(self._set.bounds())
        if nominal.size > _MOST_TRIALS:
            return nominal
        trials = np.tile(nominal, (2, nominal.size, 1))
        trials[:, np.arange(nominal.size), np.arange(nominal.size)] = ends
        trials = self._set.pull_in(trials.reshape(-1, nominal.size))
        gains = (self._heights(trials) - self._heights(nominal[None])).reshape(2, -1)
        steps = np.choose(gains.argmax(axis=0), ends) - nominal
        slopes = np.nan_to_num(np.maximum(gains.max(axis=0), 0) / steps, posinf=0.0, neginf=0.0)
        return self._set.extreme_point(slopes)

    def _hop(self, points: Array) -> tuple[Array, Array]:
        heights, resting = self._heights(points), []
        for _ in range(12):
            targets = self._extremes(self._slopes(points))
            higher = self._heights(targets) > heights
            resting.append(points[~higher])
            points = distinct(targets[higher])
            if not len(points):
                break
            heights = self._heights(points)
        points = distinct(np.vstack([*resting, points]))
        return points, self._heights(points)

    def _improve(self, point: Array, height: float, patience: int) -> tuple[Array, float]:
        failures = 0
        for _ in range(60):
            trials = np.vstack([self._along_axes(point, height), self._kicked(point)])
            heights = self._heights(trials)
            if heights.max() > height + 1e-12 * abs(height):
                point, height, failures = trials[heights.argmax()], heights.max(), 0
            elif (failures := failures + 1) == patience:
                break
        return point, height

    def _along_axes(self, point: Array, height: float) -> Array:
        """The best change of one coordinate, and all that help made together."""
        lower, upper = self._set.bounds()
        axes = self._rng.permutation(np.flatnonzero(upper > lower))[: _MOST_TRIALS // 3]
        levels = np.array([lower, upper, self._rng.uniform(lower, upper)])[:, axes]
        trials = np.tile(point, (3, axes.size, 1))
        trials[:, np.arange(axes.size), axes] = levels
        trials = self._set.pull_in(trials.reshape(-1, point.size))
        heights = self._heights(trials).reshape(3, -1)
        together, helps = point.copy(), heights.max(axis=0) > height
        together[axes[helps]] = levels[heights.argmax(axis=0), np.arange(axes.size)][helps]
        return np.vstack([trials[heights.argmax()], self._set.pull_in(together[None])])

    def _kicked(self, point: Array) -> Array:
        """Where hops lead from the vertices of gradients with some noise in them."""
        reach = np.where(self._reach > 0, self._reach, 1.0)
        slope = self._slopes(point[None])[0] * reach
        typical = np.abs(slope[slope != 0]).mean() if slope.any() else 1.0
        noise = np.geomspace(0.3, 3, 8)[:, None] * self._rng.standard_normal((8, point.size))
        near = distinct(self._extremes((slope + typical * noise) / reach))
        return np.vstack([near, self._extremes(self._slopes(near))])

    def _extremes(self, slopes: Array) -> Array:
        return np.array([self._set.extreme_point(slope) for slope in slopes])
