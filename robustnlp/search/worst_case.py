"""The search for each row's worst case over the set.

Inner problems are not concave. So many points are screened with batched state solves (Sobol points,
the vertices if they are few, each row's linearised worst case, the worst cases of earlier designs),
and the best distinct ones are then polished by NLP.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.search import cloud
from robustnlp.search.domains import guard_system
from robustnlp.search.findings import Findings
from robustnlp.search.inner import InnerProblem
from robustnlp.search.screen import Screen, distinct
from robustnlp.sets.base import Region
from robustnlp.solvers.door import Solvers
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE


@dataclass(frozen=True)
class Effort:
    """How hard a thorough search looks."""

    points: int = 256  # Sobol points, for up to two parameters; four times as many for more
    vertices: int = 512  # screen the vertices if there are no more than this
    peaks: int = 8  # polished for each row
    polishes: int = 150  # in all, the rows nearest their limits first


class WorstCaseSearch:
    """Searches one system, design after design. `purpose` names its random stream."""

    def __init__(
        self,
        system: System,
        solvers: Solvers,
        effort: Effort | None = None,
        purpose: str = "inner problems",
        aggregate: bool = False,
    ) -> None:
        self.system, self.solvers, self.aggregate = system, solvers, aggregate
        self.effort = effort or Effort()
        self.rng, self._guard_purpose = system.random(purpose), f"{purpose}, domains"
        self._remembered = np.empty((0, system.n_s))
        self._inner: InnerProblem | None = None

    def check(self, plant: Plant, tolerance: float = METHOD_TOLERANCE) -> Findings:
        """A quick search, and a thorough one unless that already shows a violation."""
        found = self.run(plant, thorough=False)
        return found if found.violation > tolerance else self.run(plant)

    @np.errstate(all="ignore")
    def run(
        self, plant: Plant, thorough: bool = True, growth: float = 1.0, also: Array | None = None
    ) -> Findings:
        """Search the set, grown about ŝ by `growth`. `also` holds more members to start from."""
        screen = self._full_screen if thorough or self.region is None else self._quick_screen
        members = screen.points
        if self.region is not None:
            slopes = np.nan_to_num(plant.gradients, posinf=1e100, neginf=-1e100)
            extremes = [self.system.uncertainty.extreme_point(g) for g in distinct(slopes)]
            given = [] if also is None else [also]
            members = np.vstack(
                [members, distinct(np.vstack([self._remembered, *extremes, *given]))]
            )
        round_ = _Round(self, plant, growth, members)
        if self.region is not None and self.system.n_rows:
            round_.polish(screen if thorough else None)
        if self.region is not None and thorough and self.system.guard_names:
            round_.add(self._near_domain_ends(plant, growth, also))
        found = round_.findings()
        kept = dict.fromkeys(
            [*found.worst, *(point for _, point in found.peaks), *found.undefined()[:2]]
        )
        self._remembered = round_.members[list(kept)]
        return found

    def _near_domain_ends(self, plant: Plant, growth: float, also: Array | None) -> Array:
        """The members where the arguments of logarithms and roots come nearest to their ends."""
        search = self._guard_search
        search.run(Plant(search.system, plant.u, plant.y), growth=growth, also=also)
        return search._remembered

    @cached_property
    def _guard_search(self) -> WorstCaseSearch:
        effort = replace(self.effort, points=self.effort.points // 4, peaks=4)
        return WorstCaseSearch(guard_system(self.system), self.solvers, effort, self._guard_purpose)

    def remember(self, members: Array) -> None:
        """Look at these members in the next search too."""
        self._remembered = np.vstack([self._remembered, members])

    def inner(self, plant: Plant) -> InnerProblem:
        if self._inner is None:
            assert self.region is not None
            self._inner = InnerProblem(plant, self.region, self.aggregate)
        return self._inner

    @cached_property
    def region(self) -> Region | None:
        return self.system.uncertainty.region()

    @cached_property
    def dimension(self) -> int:
        return int((self.system.reach > 0).sum())

    @cached_property
    def _quick_screen(self) -> Screen:
        return Screen(self.system, 16, 16, self.rng)

    @cached_property
    def _full_screen(self) -> Screen:
        system = self.system
        count = self.effort.points * (4 if 2 < self.dimension <= 6 else 1)
        # Large systems get fewer points: their states cost more, and samples say less.
        budget = max(self.effort.points * 1_000 // (system.n_y + system.n_s + system.n_rows), 32)
        return Screen(system, min(count, budget), min(self.effort.vertices, 4 * budget), self.rng)


class _Round:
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
            rows = rows[self._closeness[rows] > -0.25]
        targets = (
            [rows] if search.aggregate and rows.size else [rows[[i]] for i in range(rows.size)]
        )
        peaks = search.effort.peaks if search.dimension <= 6 else search.effort.peaks // 4
        peaks *= min(rows.size, 3) if search.aggregate else 1
        tasks = [
            (rank, order, target, start)
            for order, target in enumerate(targets)
            for rank, start in enumerate(self._starts(target, screen)[:peaks])
        ]
        budget = search.effort.polishes
        for rank, _, target, start in sorted(tasks, key=lambda task: task[:2]):
            # A row that could be broken is polished once whatever the budget.
            if budget > 0 or (rank == 0 and self._closeness[target].max() > -1):
                budget -= self._climb(target, start)

    def _heights(self, points: Evaluation, rows: Array) -> Array:
        """What is climbed: the row, or for an aggregate the largest of the scaled rows."""
        values = points.G[:, rows] / self.plant.sizes.nominal[rows]
        return np.asarray(np.where(np.isnan(values), -np.inf, values).max(axis=1))

    def _highest(self, rows: Array, point: int) -> int:
        values = self.points.G[point, rows] / self.plant.sizes.nominal[rows]
        return int(rows[np.nan_to_num(values, nan=-np.inf).argmax()])

    def _starts(self, rows: Array, screen: Screen | None) -> list[int]:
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
        return list(starts.values())

    def _climb(self, rows: Array, start: int) -> bool:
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
        slipped = heights[1] < heights[0] - (
            1e-2 if search.aggregate else 1e-6 * spread / sizes[row]
        )
        end = start if heights[0] >= heights[1] else end
        if not top.solved or drift.any() or slipped:
            end = self._climb_by_cloud(rows, end)
            if search.dimension > cloud.MAX_DIMENSION and not slipped:
                self._inconclusive.append(row)
        self._peaks.append((self._highest(rows, end), end))
        return True

    def _climb_by_cloud(self, rows: Array, start: int) -> int:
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
