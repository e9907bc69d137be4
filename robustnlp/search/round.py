"""One round of a worst-case search: climbing from screened points to the peaks near them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.model.system import System
from robustnlp.search import cloud
from robustnlp.search.findings import Findings
from robustnlp.search.hopping import Hopper
from robustnlp.search.screen import Screen
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Evaluation, Plant

if TYPE_CHECKING:
    from robustnlp.search.worst_case import WorstCaseSearch

_WAY = np.array([0, 0.003, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.65, 0.8])
_QUICK_ROWS = 20


class Round:
    """One search: the points evaluated so far, and the polishing that adds to them."""

    def __init__(
        self, search: WorstCaseSearch, plant: Plant, growth: float, members: Array
    ) -> None:
        self.search, self.plant, self.growth = search, plant, growth
        self.members, self.points = members, self._evaluate(members)
        self._peaks: list[tuple[int, int]] = []
        self._inconclusive: list[int] = []
        self._second_solution: Array | None = None
        self._gradients: dict[int, Array] = {}
        defined = np.isfinite(self.points.G)
        highest = self.points.G.max(axis=0, where=defined, initial=-np.inf)
        lowest = self.points.G.min(axis=0, where=defined, initial=np.inf)
        self._spread = np.maximum(highest - lowest, 0.0)
        self._closeness = highest / np.maximum(self._spread, 1e-9 * plant.sizes.nominal)

    def findings(self) -> Findings:
        return Findings(self.points, self._peaks, self._inconclusive, self._second_solution)

    def polish(self, screen: Screen | None) -> None:
        """Climb from each row's best point and, given the `screen`, from its other peaks."""
        search = self.search
        rows = np.argsort(-self._closeness, kind="stable")
        if screen is None:
            rows = rows[self._closeness[rows] > -0.25][:_QUICK_ROWS]
        elif search.dimension > 6 and search.system.uncertainty.cornered:
            for row in rows[: search.effort.peaks]:
                self._hop(int(row))
        targets = (
            [rows] if search.aggregate and rows.size else [rows[[i]] for i in range(rows.size)]
        )
        peaks = search.effort.peaks if search.dimension <= 6 else search.effort.peaks // 4
        peaks *= min(rows.size, 3) if search.aggregate else 1
        # Every row is polished once. The budget is for more peaks, of the rows nearest to breaking.
        budget = search.effort.polishes
        starts = [
            self._starts(t, screen if i < budget else None)[:peaks] for i, t in enumerate(targets)
        ]
        for rank in range(peaks):
            for target, points in zip(targets, starts, strict=True):
                if rank < len(points) and (rank == 0 or budget > 0):
                    took_nlp = self._climb(target, points[rank], quick=screen is None)
                    budget -= took_nlp and rank > 0

    def _hop(self, row: int) -> None:
        """Add the highest point that hops from the row's best points reach."""
        search, system, rows = self.search, self.search.system, np.array([row])

        def slopes(members: Array) -> Array:
            points = self._evaluate(members)
            at = zip(points.y, points.s, strict=True)
            found = [Linearisation(system, y, self.plant.u, s).dG_ds(rows)[0] for y, s in at]
            return np.nan_to_num(found, posinf=1e100, neginf=-1e100)

        order = np.argsort(-self._heights(self.points, rows))
        count = search.effort.hops if system.n_y + system.n_s <= 300 else 4
        hopper = Hopper(
            system, lambda s: self._heights(self._evaluate(s), rows), slopes, search.rng
        )
        self.add(hopper.best(self.members[order[:count]])[None])

    def _heights(self, points: Evaluation, rows: Indices) -> Array:
        """What is climbed: the row, or for an aggregate the largest of the scaled rows."""
        values = points.G[:, rows] / self.plant.sizes.nominal[rows]
        return np.asarray(np.where(np.isnan(values), -np.inf, values).max(axis=1))

    def _highest(self, rows: Indices, point: int) -> int:
        values = self.points.G[point, rows] / self.plant.sizes.nominal[rows]
        return int(rows[np.nan_to_num(values, nan=-np.inf).argmax()])

    def _starts(self, rows: Indices, screen: Screen | None) -> list[int]:
        heights = self._heights(self.points, rows)
        best = int(heights.argmax())
        if not np.isfinite(heights[best]):
            return []
        if screen is None:
            return [best]
        # Equal heights are one ridge, along a parameter that the row does not depend on.
        starts = {float(heights[best]): best}
        reach = self.search.system.reach
        for point in screen.peaks(heights[: len(screen.points)])[:64].tolist():
            if (np.abs(self.members[point] - self.members[best]) > 0.02 * reach).any():
                starts.setdefault(float(heights[point]), point)
        others = list(starts.values())[1:]
        if others and not self.search.effort.every_peak:
            others = self._across_a_valley(rows, others[: 2 * self.search.effort.peaks], best)
        return [best, *others]

    def _across_a_valley(self, rows: Indices, points: list[int], best: int) -> list[int]:
        """The points from which the straight way to the best one goes down somewhere."""
        origins = self.members[points]
        paths = origins + _WAY[:, None, None] * (self.members[best] - origins)
        heights = self._heights(self._evaluate(paths.reshape(-1, origins.shape[1])), rows)
        rising = np.diff(heights.reshape(_WAY.size, -1), axis=0).min(axis=0) > 0
        return [point for point, same in zip(points, rising, strict=True) if not same]

    def _climb(self, rows: Indices, start: int, quick: bool) -> bool:
        """Find the local maximum near a point. Returns whether that took an NLP."""
        search, plant, sizes = self.search, self.plant, self.plant.sizes.nominal
        row = self._highest(rows, start)
        gain, slope = self._ascent(start, row)
        flat = max(slope, self._spread[row]) <= 1e-13 * sizes[row]
        if flat or (gain <= 1e-10 * sizes[row] and slope > 1e-3 * self._spread[row]):
            self._peaks.append((row, start))  # it meets the optimality conditions already
            return False

        weights = np.zeros(sizes.size)
        spread = max(self._spread[row], 1e-9 * sizes[row])
        # Scaled by the slope at hand, the foot of a narrow peak does not pass for flat ground.
        scale = np.clip(np.nan_to_num(gain, nan=spread), 1e-3 * spread, spread)
        weights[rows] = 1 / sizes[rows] if search.aggregate else 1 / scale
        radius = 0.2 if search.dimension <= 6 else np.inf
        origin = (self.members[start], self.points.y[start])
        top = search.inner(plant).maximise(
            search.solvers, plant, weights, origin, self.growth, radius
        )
        end = self.add(search.system.uncertainty.pull_in(top.s[None]))

        heights = self._heights(self.points.take([start, end]), rows)
        drift = np.abs(top.y - self.points.y[end]) > 1e-3 * (np.abs(top.y) + plant.sizes.states)
        if top.solved and drift.any():
            self._second_solution = self.points.s[end]
        lost = not top.solved or drift.any()
        slack = 1e-2 if search.aggregate else 1e-6 * spread / sizes[row]
        slipped = heights[1] < heights[0] - slack
        end = start if heights[0] >= heights[1] else end
        # Ipopt can also report success against a wall, where a function's slope is infinite.
        short = (
            lost or slipped or (not search.aggregate and self._ascent(end, row)[0] > 1e-4 * spread)
        )
        if short and not (quick and self.points.excess[end, row] > 1e-2):  # plainly broken will do
            end = self._climb_by_cloud(rows, end)
        if lost and search.dimension > cloud.MAX_DIMENSION:
            self._inconclusive.append(row)
        self._peaks.append((self._highest(rows, end), end))
        return True

    def _climb_by_cloud(self, rows: Indices, start: int) -> int:
        def score(members: Array) -> Array:
            points = self._evaluate(members)
            undefined = np.isnan(points.G).any(axis=1)  # worse than any value
            return np.where(undefined, np.inf, self._heights(points, rows))

        return self.add(
            cloud.climb(self.search.system, score, self.members[start], self.search.rng)[None]
        )

    def _ascent(self, point: int, row: int) -> tuple[float, float]:
        """What the row's tangent at a point could still gain in the set, and its whole slope."""
        system = self.search.system
        if point not in self._gradients:
            at = (self.points.y[point], self.plant.u, self.points.s[point])
            self._gradients[point] = self.growth * Linearisation(system, *at).dG_ds()
        gradient = np.where(system.reach > 0, self._gradients[point][row], 0.0)
        if not (np.isfinite(gradient).all() and system.uncertainty.convex):
            return np.nan, np.inf
        gain = system.uncertainty.support(gradient, self.members[point])
        return gain, float(np.abs(gradient) @ system.reach)

    def add(self, members: Array) -> int:
        self.members = np.vstack([self.members, members])
        self.points = self.points.joined(self._evaluate(members))
        return len(self.members) - 1

    def _evaluate(self, members: Array) -> Evaluation:
        return self.plant.evaluate(grown(self.search.system, members, self.growth))


def grown(system: System, members: Array, growth: float | Array) -> Array:
    """Where members go when the set grows about ŝ."""
    if np.all(growth == 1):
        return members
    return system.s_nominal + growth * (members - system.s_nominal)
