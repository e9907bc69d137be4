"""The master problem of an exchange method: a multi-period NLP whose points come and go."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustnlp.arrays import Array, Indices, column, pick
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Periods, Point
from robustnlp.programs.multi_period import multi_period
from robustnlp.programs.nominal import model_start
from robustnlp.search.domains import guard_values
from robustnlp.search.findings import Findings
from robustnlp.solvers.door import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.plant import Plant

_MOST_NEW_POINTS = 10
_PATIENCE = 2  # iterations that a point may lie inactive
_MOST_UNBOUNDED = 40


@dataclass
class _Period:
    s: Array
    y: Array
    idle: int = 0
    lasting: bool = False  # it keeps the state equations solvable, which no row shows


@dataclass(frozen=True)
class _DomainCut:
    """Keeps some logarithms and roots defined at a point where the constraints are not yet."""

    s: Array
    y: Array | None  # None where the state equations are among the undefined
    guards: Indices
    scales: Array


class Master:
    def __init__(self, system: System, solvers: Solvers) -> None:
        self._system, self._solvers = system, solvers
        self._periods: list[_Period] = []
        self._cuts: list[_DomainCut] = []
        self._cost_at_last_drop = -np.inf
        self._unbounded = 0
        self._anchor: Point | None = None

    @property
    def size(self) -> int:
        return len(self._periods)

    def add(self, plant: Plant, found: Findings) -> None:
        """Add the points at which the design fails."""
        points, undefined = found.points, found.undefined()
        peaks = [peak for peak in found.violated_peaks() if peak not in undefined]
        for index in peaks[:_MOST_NEW_POINTS]:
            if (points.s[index] != self._system.s_nominal).any():
                self._periods.append(_Period(points.s[index], points.y[index]))
        if not undefined.size:
            return
        guards = guard_values(plant, points.take(undefined))
        if guards.max(initial=-np.inf) >= 0:
            deepest = int(guards.max(axis=1).argmax())
            index, broken = undefined[deepest], np.flatnonzero(guards[deepest] >= 0)
            y = points.y[index] if points.solved[index] else None
            sizes = np.abs(guard_values(plant, points.take([0]))[0]) + np.abs(guards[deepest])
            scales = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)[broken]
            self._cuts.append(_DomainCut(points.s[index], y, broken, scales))
            if y is not None or not self._defined(plant, points.s[index]):
                return
        offsets = np.abs(points.s[undefined] - self._system.s_nominal) / self._system.reach
        farthest = undefined[np.nan_to_num(offsets).sum(axis=1).argmax()]
        self._periods.append(_Period(points.s[farthest], plant.y, lasting=True))

    def _defined(self, plant: Plant, s: Array) -> bool:
        return bool(np.isfinite(self._system.evaluate(self._system.F, plant.y, plant.u, s)).all())

    def drop_idle(self, plant: Plant) -> None:
        """Remove points that have long been inactive.

        Only once the cost has risen since the last removal, so that no set of points comes back.
        """
        if not self._periods:
            return
        excess = plant.evaluate(np.array([period.s for period in self._periods])).excess
        for period, nearest in zip(self._periods, excess.max(axis=1, initial=-1.0), strict=True):
            period.idle = period.idle + 1 if nearest < -1e-5 else 0
        kept = [period for period in self._periods if period.lasting or period.idle < _PATIENCE]
        risen = plant.objective > self._cost_at_last_drop + 1e-7 * abs(plant.objective)
        if risen and len(kept) < len(self._periods):
            self._periods, self._cost_at_last_drop = kept, plant.objective

    def solve(self, start: Point) -> tuple[Point, bool]:
        """The master's design, and whether it is an optimum.

        With few points the master can be unbounded. A design far along the way down then serves
        to find the points that are missing.
        """
        self._anchor = self._anchor or start
        solution = self._solvers.nlp_with_retries(self._program(start), "master")
        for other in self._other_starts(start) if not solution.solved else ():
            again = self._solvers.nlp_with_retries(self._program(other), "master")
            if again.solved or again.unbounded:
                solution, start = again, other
                break
        if solution.unbounded and self._unbounded < _MOST_UNBOUNDED:
            self._unbounded += 1
            return self._fenced(self._anchor, solution), False
        self._keep_states(solution.require())
        return Point(solution["y"], solution["u"], start.scales), True

    def _other_starts(self, start: Point) -> Iterator[Point]:
        """The first design, then the model's own start, whose scales no optimum has shrunk."""
        if self._anchor is not None and start is not self._anchor:
            yield self._anchor
        yield model_start(self._system)

    def _fenced(self, anchor: Point, unbounded: Solution) -> Point:
        program = self._program(anchor)
        reach = 5 * 1.5**self._unbounded * anchor.scales.u
        lower = np.maximum(self._system.u_lower, anchor.u - reach)
        upper = np.minimum(self._system.u_upper, anchor.u + reach)
        solution = self._solvers.nlp_with_retries(program, "master", bounds={"u": (lower, upper)})
        if not solution.solved:
            raise NoDesign(unbounded.message)
        self._keep_states(solution)
        return Point(solution["y"], solution["u"], anchor.scales)

    def _keep_states(self, solution: Solution) -> None:
        states = solution["periods"].reshape(self.size, self._system.n_y)
        for period, y in zip(self._periods, states, strict=True):
            period.y = y

    def _program(self, start: Point) -> DesignProgram:
        s, y = ([getattr(period, name) for period in self._periods] for name in "sy")
        program = multi_period(self._system, start, Periods(np.array(s), np.array(y)))
        for cut in self._cuts:
            at = column(cut.s)
            states = program.y if cut.y is None else program.states(cut.y[None], at)
            guards = pick(self._system.guards(states, program.u, at), cut.guards)
            program.constrain(guards, upper=-1e-8 * cut.scales, scale=cut.scales)
        return program
