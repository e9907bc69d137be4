"""The search for each row's worst case over the set.

Inner problems are not concave. So many points are screened with batched state solves: Sobol points,
the vertices if they are few, each row's linearised worst case, and the worst cases of earlier
designs. A quick search climbs from each row's best point. A thorough one settles every row, by its
structure, by an enclosure, or by starts until they stop finding new maxima.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.search import explicit
from robustnlp.search.findings import Basis, Findings
from robustnlp.search.rows import RowFunctions, grown
from robustnlp.search.screen import FEW, Screen
from robustnlp.search.survey import Survey
from robustnlp.sets.base import Region
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE

_SCREEN_WORK = 4e7  # instructions: a large model gets fewer points, as its states cost more


@dataclass(frozen=True)
class Effort:
    """How hard a thorough search looks, as a share of the audit's points and starts."""

    share: float = 1.0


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
        self.effort, self.rng = effort or Effort(), system.random(purpose)
        self.remembered, self._growth = np.empty((0, system.n_s)), 1.0

    def check(self, plant: Plant, tolerance: float = METHOD_TOLERANCE) -> Findings:
        """A quick search, and a thorough one unless that already shows a violation."""
        found = self.run(plant, thorough=False)
        return found if found.violation > tolerance else self.run(plant)

    @np.errstate(all="ignore")
    def run(
        self, plant: Plant, thorough: bool = True, growth: float = 1.0, also: Array | None = None
    ) -> Findings:
        """Search the set, grown about ŝ by `growth`. `also` holds more members to start from."""
        if self.region is None:
            exact: list[Basis] = ["exact"]
            points = plant.evaluate(grown(self.system, self._quick_screen.points, growth))
            return Findings(points, basis=exact * self.system.n_rows)
        screen = self._full_screen if thorough else self._quick_screen
        survey = Survey(plant, self.solvers, self.rng, growth, screen, thorough)
        leads = [self.remembered] if also is None else [self.remembered, also]
        if growth != self._growth and len(self.remembered):  # a peak inside the set stays put
            same = grown(self.system, self.remembered, self._growth / growth)
            leads.append(self.system.uncertainty.pull_in(same))
        self._growth = growth
        if thorough:
            settled = explicit.settle(plant, growth)
            survey.settle(settled.bounded, "bounded")
            survey.settle(settled.convex, "exact")
            survey.add_tangent_points(np.vstack([*leads, settled.corners]))
            survey.search(self.effort.share)
        else:
            survey.add_tangent_points(np.vstack(leads))
            survey.follow(self.aggregate)
        found = survey.findings()
        near = np.flatnonzero(~survey.remote[: self.system.n_rows])
        kept = [*found.worst[near], *(point for _, point in found.peaks), *found.undefined()[-2:]]
        self.remembered = survey.members[list(dict.fromkeys(kept))]
        return found

    def remember(self, members: Array) -> None:
        """Look at these members in the next search too."""
        self.remembered = np.vstack([self.remembered, members])

    @cached_property
    def region(self) -> Region | None:
        return self.system.uncertainty.region()

    @cached_property
    def dimension(self) -> int:
        return int((self.system.reach > 0).sum())

    @cached_property
    def _affordable(self) -> int:
        """How many points a screen may have: a power of two, as Sobol points need."""
        work = self.system.shared(RowFunctions).work
        return int(2 ** np.log2(max(self.effort.share * _SCREEN_WORK / work, 16)).round())

    @cached_property
    def _quick_screen(self) -> Screen:
        count = min(16, self._affordable // 4)
        return Screen(self.system, count, count, self.rng)

    @cached_property
    def _full_screen(self) -> Screen:
        count = 256 if self.dimension > FEW else 4096 if self.dimension > 2 else 1024
        count = min(int(self.effort.share * count), self._affordable)
        return Screen(self.system, count, min(1024, self._affordable), self.rng)
