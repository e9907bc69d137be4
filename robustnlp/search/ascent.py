"""From many starts to the local maxima of their rows.

A start first steps to the member that its gradient points at, for as long as the row keeps near its
tangent (the Frank–Wolfe step). That settles a monotone or convex row without an NLP. What is left
goes on by BFGS on a box or an ellipsoid, and by Ipopt on any other set.
"""

from functools import cached_property

import numpy as np

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.search import direct, quasi_newton
from robustnlp.search.angles import angles_of
from robustnlp.search.inner import InnerProblem
from robustnlp.search.rows import Points, Rows, first_places
from robustnlp.solvers.interface import Solvers

_STEPS = 12
_FAITHFUL = (0.3, 10.0)  # the share of its tangent's promise that a step must keep
_TRIALS = 200_000  # neighbours that are evaluated at once


class Ascent:
    """`precision` is, for each row, the gain that is not worth a further step."""

    def __init__(self, problem: Rows, solvers: Solvers, rng: np.random.Generator) -> None:
        self.problem, self.system = problem, problem.system
        self._solvers, self._rng, self._set = solvers, rng, problem.system.uncertainty
        self.precision = np.zeros(problem.count)
        self.failed: set[int] = set()  # rows with a start from which no maximum was reached
        self.sensed = np.zeros((problem.count, self.system.n_s), dtype=bool)  # a slope was seen

    def climb(self, start: Points, rows: Indices) -> Points:
        """The end of one row's ascent from each start."""
        points = start.take(np.arange(rows.size))
        left = self._step_to_extremes(points, rows)
        if left.size and not (points.values == np.inf).any():
            firsts, kind = first_places(np.c_[rows[left], points.members[left]])
            ends = self._polished(points.take(left[firsts]), rows[left[firsts]]).take(kind)
            higher = ends.values >= points.values[left]
            points.put(left[higher], ends.take(higher))
        return points

    def improve(self, points: Points, rows: Indices, donors: Array) -> None:
        """Move local maxima on to higher ones that differ in one coordinate, in place.

        A convex row has a local maximum at nearly every corner. Each coordinate is tried at its
        ends and at its value in the point's `donor`, the row's best point so far.
        """
        active = np.arange(rows.size)
        for _ in range(60):
            parts = np.array_split(active, active.size * 3 * self.system.n_s // _TRIALS + 1)
            for part in filter(len, parts):
                best = self._best_neighbours(points.take(part), rows[part], donors[part])
                higher = best.values > points.values[part] + 100 * self.precision[rows[part]]
                active = np.setdiff1d(active, part[~higher])
                if higher.any():
                    points.put(part[higher], self.climb(best.take(higher), rows[part[higher]]))
            if not active.size or (points.values == np.inf).any():
                break

    def without_derivatives(self, point: Points, row: int) -> Points:
        """One point climbed by direct search, which kinks and jumps do not stop."""

        def heights(members: Array) -> Array:
            return self.problem.at(members, np.full(len(members), row)).values

        member = direct.climb(self.system, heights, point.members[0], self._rng)
        return self.problem.at(member[None], np.array([row]))

    def _step_to_extremes(self, points: Points, rows: Indices) -> Indices:
        """Take Frank–Wolfe steps in place. Returns the starts that are not yet at a maximum."""
        active, left = np.flatnonzero(np.isfinite(points.values)), []
        for _ in range(_STEPS):
            if not active.size:
                break
            firsts, kind = first_places(np.c_[rows[active], points.members[active]])
            here, own = points.take(active[firsts]), rows[active[firsts]]
            slopes = self.problem.slopes(here, own)
            np.logical_or.at(self.sensed, own, slopes != 0)
            targets = self._set.extreme_points(slopes)
            promises = (slopes * (targets - here.members)).sum(axis=1)
            enough = np.minimum(self.precision[own], 1e-3 * np.abs(slopes) @ self.system.reach)
            stationary: Mask = (promises <= enough) & (self._set.convex | ~slopes.any(axis=1))
            moved = np.zeros(own.size, dtype=bool)
            if (going := np.flatnonzero(promises > enough)).size:
                trial = self.problem.at(targets[going], own[going])
                kept = (trial.values - here.values[going]) / promises[going]
                moved[going] = (kept >= _FAITHFUL[0]) & ((kept <= _FAITHFUL[1]) | np.isinf(kept))
                here.put(going[moved[going]], trial.take(moved[going]))
                points.put(active, here.take(kind))
            if (here.values == np.inf).any():
                break
            left.append(active[(~moved & ~stationary)[kind]])
            active = active[moved[kind]]
        return np.concatenate([*left, active])

    def _polished(self, points: Points, rows: Indices) -> Points:
        if (angles := self.system.shared(angles_of)) is not None:
            return quasi_newton.maximise(self.problem, angles, points, rows, self.precision[rows])
        slopes = self.problem.slopes(points, rows)
        for index, row in enumerate(rows.tolist()):
            point = points.take([index])
            if row < self.problem.first_fold:
                end = self._by_ipopt(point, row, float(np.abs(slopes[index]) @ self.system.reach))
            else:
                end = self._by_line_search(point, row)
            points.put([index], end)
        return points

    def _by_ipopt(self, point: Points, row: int, slope: float) -> Points:
        # Scaled by the slope at hand, the foot of a narrow peak does not pass for flat ground.
        weights = np.zeros(self.problem.first_fold)
        weights[row] = self.problem.signs[row] / max(slope, 1e3 * self.precision[row], 1e-100)
        start, radius = (point.members[0], point.y[0]), 0.2 if self.system.n_s <= 6 else np.inf
        top = self._inner.maximise(
            self._solvers, self.problem.plant, weights, start, self.problem.growth, radius
        )
        end = self.problem.at(self._set.pull_in(top.s[None]), np.array([row]))
        if top.solved and end.values[0] >= point.values[0] - 1e3 * self.precision[row]:
            return end
        end = end if end.values[0] > point.values[0] else point
        if self.system.n_s <= direct.MAX_DIMENSION:
            return self.without_derivatives(end, row)
        self.failed.add(row)
        return end

    def _by_line_search(self, point: Points, row: int) -> Points:
        """Frank–Wolfe steps of any length, for a row that has no formula to give Ipopt."""
        shares = np.array([1, 0.5, 0.25, 0.1, 0.03])[:, None]
        for _ in range(_STEPS):
            target = self._set.extreme_points(self.problem.slopes(point, np.array([row])))
            members = self._set.pull_in(point.members + shares * (target - point.members))
            trials = self.problem.at(members, np.full(len(members), row))
            gain = trials.values.max() - point.values[0]
            point = trials.take([trials.values.argmax()]) if gain > 0 else point
            if not self.precision[row] < gain < np.inf:
                break
        return point

    def _best_neighbours(self, points: Points, rows: Indices, donors: Array) -> Points:
        """For each point, its best change of one coordinate, or all that help made together."""
        count, angles = rows.size, self.system.shared(angles_of)
        lower, upper = self._set.bounds()
        axes = self._rng.permutation(np.flatnonzero(upper > lower))[:100]
        levels = np.stack(np.broadcast_arrays(lower[axes], upper[axes], donors[:, axes]), axis=1)
        boxed = self._set.contains(np.array([lower, upper])).all() or angles is not None
        if boxed or not self._set.convex:
            base = points.members
        else:  # the corner that the gradient points at once one of its entries outweighs the rest
            base = self.problem.slopes(points, rows)
            force = 2 * np.abs(base * self.system.reach).max(axis=1)[:, None, None]
            levels = force * np.array([[-1.0], [1.0], [0.0]]) / self.system.reach[axes]

        def members(vectors: Array) -> Array:
            own = base is points.members
            return self._set.pull_in(vectors) if own else self._set.extreme_points(vectors)

        changed = np.repeat(base[:, None, None], 3, axis=1).repeat(axes.size, axis=2)
        changed[:, :, np.arange(axes.size), axes] = levels
        fresh = levels != base[:, None, axes]
        fresh[:, 2] &= (levels[:, 2] != levels[:, 0]) & (levels[:, 2] != levels[:, 1])
        heights = np.full(fresh.shape, -np.inf)
        if fresh.any():
            heights[fresh] = self.problem.at(
                members(changed[fresh]), rows[fresh.nonzero()[0]]
            ).values
        single = changed.reshape(count, -1, base.shape[1])
        single = single[np.arange(count), heights.reshape(count, -1).argmax(axis=1)]
        together, helps = base.copy(), heights.max(axis=1) > points.values[:, None]
        chosen = np.take_along_axis(levels, heights.argmax(axis=1)[:, None], axis=1)[:, 0]
        together[:, axes] = np.where(helps, chosen, base[:, axes])
        both = self.problem.at(members(np.vstack([single, together])), np.tile(rows, 2))
        return both.take(np.arange(count) + count * both.values.reshape(2, -1).argmax(axis=0))

    @cached_property
    def _inner(self) -> InnerProblem:
        return InnerProblem.shared(self.problem.plant, self.problem.first_fold)
