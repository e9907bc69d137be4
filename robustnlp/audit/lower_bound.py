"""A proved lower bound on the cost, by Blankenship and Falk's exchange method (1976).

SCIP solves the master over some points globally, the points at which its design fails are added,
and the bound rises. Branch and bound needs a range for every variable, so one is assumed where the
model gives none. Once the gap is closed, the bound is sought again without those ranges.
"""

from time import perf_counter

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.ranges import Ranges
from robustnlp.audit.relaxation import Case, Goal, Relaxation
from robustnlp.audit.scip_model import Unsupported
from robustnlp.errors import NoDesign, NotApplicable, listing
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant

_MARGIN = 1e-6  # of the cost's size: taken off SCIP's bound, to allow for its tolerances
_CEILING = 1e-3  # of the cost's size: how far above a known design the master still looks
_ZERO, _ZERO_SIZE = 1e-7, 1e-2  # of the objective's swing: a cost that is zero, and its size
_NEAR = 1e-2  # of a row's size: how near to its limit a row must be for its point to be kept
_UNRANGED_TRIES, _UNRANGED_NODES, _UNRANGED_SHARE = 4, 500, 0.1  # the last, of the time left


class LowerBound:
    """A bound on the objective f of every design that holds. `start` gives the sizes."""

    def __init__(self, start: Plant, solvers: Solvers, gap: float) -> None:
        self.system, self.gap = start.system, gap
        self.cost = np.inf  # of the best design that is believed to hold
        self._relaxation = Relaxation(self.system)
        self._search = WorstCaseSearch(self.system, solvers, purpose="global")
        self._cases: dict[bytes, Case] = {}
        self._within = self._everywhere = -np.inf  # the bounds with assumed ranges, and without
        self._tries = 0  # of masters without ranges
        self._centre_on(start)

    @property
    def value(self) -> float:
        """−inf if nothing is known, +inf if no design holds. It rests on `assumed_ranges`."""
        best = self._within if self.assumed_ranges else self._everywhere
        return min(best, self.cost) - _MARGIN * self.size

    @property
    def size(self) -> float:
        """What the gap is a share of: the cost, unless that is zero to a solver's precision."""
        cost, swing = abs(self.cost if self.cost < np.inf else self._start_cost), self._ranges.swing
        return cost if cost > _ZERO * swing else _ZERO_SIZE * swing

    @property
    def closed(self) -> bool:
        return self.value >= self.cost - self.gap * self.size

    @property
    def finished(self) -> bool:
        """Whether another master has nothing to add."""
        return self.closed and (not self.assumed_ranges or self._tries >= _UNRANGED_TRIES)

    @property
    def points(self) -> int:
        return len(self._cases)

    @property
    def rows(self) -> int:
        """How many rows the master holds at those points."""
        return sum(len(case.rows) for case in self._cases.values())

    @property
    def assumed_ranges(self) -> dict[str, tuple[float, float]]:
        """The ranges outside which the bound says nothing, by the variable's name."""
        needless = self._everywhere >= min(self._within, self._target)
        return {} if needless else self._ranges.assumed

    def assumption(self) -> str:
        ranges = self.assumed_ranges.items()
        texts = [f"{name} in [{lower:.4g}, {upper:.4g}]" for name, (lower, upper) in ranges]
        return f"the proof covers only {listing(texts)}" if texts else ""

    def compare_with(self, plant: Plant | None) -> None:
        """Measure the gap from this design, which is believed to hold; None if there is none."""
        self.cost = np.inf if plant is None else plant.objective
        if plant is not None and not self._ranges.contain(plant):
            self._centre_on(plant)

    def examine(self, plant: Plant) -> Findings:
        """Search for the design's worst cases, and keep them."""
        found = self._search.check(plant)
        if self._cases:  # among them are the narrow peaks that only SCIP has found
            found = found.including(plant.evaluate(np.array([c.s for c in self._cases.values()])))
        self.keep(found)
        return found

    def keep(self, found: Findings) -> None:
        """Add the points at which a row peaks near or above its limit, or is undefined."""
        points = found.points
        for row, point in (*found.peaks, *enumerate(found.worst.tolist())):
            if points.excess[point, row] > -_NEAR:
                self.add(points.s[point], {int(row)})
        for point in found.undefined()[:2]:
            self.add(points.s[point], set(range(self.system.n_rows)))

    def add(self, s: Array, rows: set[int]) -> None:
        if rows and (s != self.system.s_nominal).any():
            self._cases.setdefault(s.tobytes(), Case(s, set())).rows.update(rows)

    def improve(self, deadline: float) -> Plant | None:
        """Solve one master. Returns its design if that may be cheaper than the best one.

        Raises NotApplicable if SCIP cannot represent the objective.
        """
        unranged, size = self.closed, self.size
        ceiling = self.cost + _CEILING * size
        goal = Goal(size, self._target, ceiling, self.gap * size / 10, deadline)
        self._tries = self._tries + 1 if unranged else 0
        if unranged:
            share = _UNRANGED_SHARE * (deadline - perf_counter())
            goal = goal._replace(deadline=perf_counter() + share, nodes=_UNRANGED_NODES)
        u, y = self._ranges.own if unranged else self._ranges.finite
        try:
            bound, design, states = self._relaxation.solve(u, y, self._cases.values(), goal)
        except Unsupported as operation:
            raise NotApplicable(f"SCIP cannot bound {operation}") from None
        unbounded = bound == -np.inf and design is None and perf_counter() < goal.deadline
        if ceiling < np.inf and bound >= ceiling:
            bound = -np.inf  # it cuts off a design that holds, so SCIP's arithmetic has failed
        self._within = max(self._within, bound)
        if unranged or not self._ranges.assumed:
            self._everywhere = max(self._everywhere, bound)
        plant = None if design is None else _plant(self.system, design, states)
        if plant is not None and bound < self._target and plant.objective < self._target:
            return plant
        if unranged and unbounded and self._tries == 1:
            self._add_spread()  # too few points leave a master without ranges unbounded
        elif unranged:
            self._tries = _UNRANGED_TRIES
        return None

    def _add_spread(self) -> None:
        system, rows = self.system, {row for case in self._cases.values() for row in case.rows}
        for s in system.uncertainty.sample(2 * system.n_u, system.random("global, spread")):
            self.add(s, rows)

    @property
    def _target(self) -> float:
        """A bound at which the gap is closed, with room to spare."""
        return self.cost - max(self.gap / 2 - _MARGIN, 0.0) * self.size

    def _centre_on(self, plant: Plant) -> None:
        self._ranges, self._start_cost = Ranges(plant), plant.objective
        self._within = self._everywhere


def _plant(system: System, u: Array, y: Array | None) -> Plant | None:
    try:
        return Plant(system, u, y)
    except NoDesign:
        return None
