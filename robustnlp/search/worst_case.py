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
from robustnlp.search.domains import guard_system
from robustnlp.search.findings import Findings
from robustnlp.search.inner import InnerProblem
from robustnlp.search.round import Round
from robustnlp.search.screen import Screen, distinct
from robustnlp.sets.base import Region
from robustnlp.solvers.door import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE


@dataclass(frozen=True)
class Effort:
    """How hard a thorough search looks."""

    points: int = (
        256  # Sobol points; four times as many for up to six parameters, where they tell most
    )
    vertices: int = 512  # screen the vertices if there are no more than this
    peaks: int = 8  # polished for each row
    polishes: int = 40  # in all, beyond the first of each row
    hops: int = 16  # points that hop among the corners, where these are too many to screen
    every_peak: bool = False  # polish also those that seem to lie on the highest one's slope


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
        round_ = Round(self, plant, growth, members)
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
        count = self.effort.points * (4 if self.dimension <= 6 else 1)
        # Large systems get fewer points: their states cost more, and samples say less.
        budget = max(self.effort.points * 1_000 // (system.n_y + system.n_s + system.n_rows), 32)
        return Screen(system, min(count, budget), min(self.effort.vertices, 4 * budget), self.rng)
