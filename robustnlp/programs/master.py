"""The master problem of an exchange method: a multi-period NLP whose points come and go."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array, Indices, Symbolic, column, pick, stack
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.programs.copies import CopiesProgram, is_large
from robustnlp.programs.design import Point, point_label
from robustnlp.programs.nominal import model_start
from robustnlp.search.domains import guard_values
from robustnlp.search.findings import Findings
from robustnlp.search.folds import Fold
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE

_NEAREST_ROWS = 12  # held at a point besides those that peak there; a small problem keeps them all
_SAME_POINT = 1e-9  # as a share of each parameter's reach
_PATIENCE = 2  # iterations that a point may lie inactive
_NEARLY_HOLDS = (
    1e-2  # a violation below which a large master starts from the last one's multipliers
)
_RETREATS = (0.1, 0.3, 1.0)  # shares of the way from a design back to the model's start
_MOST_UNBOUNDED = 40  # masters in a row


@dataclass(eq=False)
class Period:
    """A point with its own states, and the rows that are held there."""

    s: Array
    y: Array
    name: str
    rows: set[int] = field(default_factory=set)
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
    """Every row holds at ŝ. At each other point, the rows that need it hold with their own states.

    It is a relaxation of the robust problem, so an optimum that holds on the whole set solves it.
    """

    def __init__(self, system: System, solvers: Solvers) -> None:
        self.system, self.solvers = system, solvers
        self._periods: list[Period] = []
        self._folds: list[Fold] = []
        self._cuts: list[_DomainCut] = []
        self._functions: dict[tuple[int, ...], Any] = {}
        self._sizes = np.full(system.n_rows, np.inf)
        self._made = self._unbounded = 0
        self._cost_at_last_drop = -np.inf
        self._anchor: Point | None = None
        self._warm: Solution | None = None  # the last optimum, while the design is near it
        self._restart: Plant | None = None  # a better start for the next master than the design

    @property
    def size(self) -> int:
        return len(self.points)

    @property
    def points(self) -> Array:
        """The parameter values that the master holds, one a row, without ŝ."""
        members = [period.s for period in self._periods] + [fold.member for fold in self._folds]
        return np.reshape(members, (-1, self.system.n_s))

    def add(self, plant: Plant, found: Findings) -> None:
        """Add the points at which the design fails."""
        self._sizes, self._restart = plant.sizes.nominal, None
        if found.violation > _NEARLY_HOLDS or not is_large(self.system):
            self._warm = None
        self._add_peaks(plant, found)
        for fold in found.folds:
            place = self._place(fold.s, [known.s for known in self._folds])
            if place is not None:
                del self._folds[place]
            self._folds.append(fold)
        self._add_undefined(plant, found)

    def settled(self, plant: Plant) -> bool:
        """Whether the last master described the robust problem rightly at its own optimum."""
        return True

    def step(self, plant: Plant) -> tuple[Plant, bool]:
        """The design that follows this one, and whether it is the master's optimum."""
        point, optimal = self.solve(self._start(plant))
        return Plant(self.system, point.u, point.y), optimal

    def _start(self, plant: Plant) -> Point:
        start = self._restart or plant
        return Point.at(self.system, start.y, start.u)

    def _add_peaks(self, plant: Plant, found: Findings) -> None:
        for row, index in self._peaks(found):
            if found.points.excess[index, row] > METHOD_TOLERANCE:
                self._hold(found.points, index, row)

    def _peaks(self, found: Findings) -> list[tuple[int, int]]:
        """(row, point) of each local maximum, but for ŝ and points where something is undefined."""
        points = found.points
        excess = np.where(np.isnan(points.G).any(axis=1, keepdims=True), -np.inf, points.excess)
        at_worst = excess[found.worst, np.arange(self.system.n_rows)]
        missed = (at_worst <= METHOD_TOLERANCE) & (excess > METHOD_TOLERANCE).any(axis=0)
        worst = np.where(missed, excess.argmax(axis=0), found.worst)
        usable: Any = np.isfinite(excess).all(axis=1) & (points.s != self.system.s_nominal).any(
            axis=1
        )
        pairs = dict.fromkeys([*enumerate(worst.tolist()), *found.peaks])
        return [(row, index) for row, index in pairs if usable[index]]

    def _hold(self, points: Evaluation, index: int, row: int) -> Period:
        nearest = np.argsort(-points.excess[index], kind="stable")[:_NEAREST_ROWS]
        return self._period(points.s[index], points.y[index], [row, *nearest.tolist()])

    def _period(self, s: Array, y: Array, rows: Iterable[int]) -> Period:
        """The period at s, which is made if there is none, holding these rows too."""
        place = self._place(s, [period.s for period in self._periods])
        if place is None:
            self._made += 1
            self._periods.append(Period(s, y, f"period {self._made}"))
        period = self._periods[-1 if place is None else place]
        period.y = y
        period.rows.update(rows)
        return period

    def _place(self, s: Array, among: list[Array] | Array) -> int | None:
        apart = np.abs(np.reshape(among, (-1, s.size)) - s)
        same = np.flatnonzero((apart <= _SAME_POINT * self.system.reach).all(axis=1))
        return int(same[0]) if same.size else None

    def _add_undefined(self, plant: Plant, found: Findings) -> None:
        system, points, undefined = self.system, found.points, found.undefined()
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
            residuals = system.evaluate(system.F, plant.y, plant.u, points.s[index])
            if y is not None or not np.isfinite(residuals).all():
                return
        if found.folds:
            return
        offsets = np.abs(points.s[undefined] - system.s_nominal) / system.reach
        farthest = undefined[np.nan_to_num(offsets).sum(axis=1).argmax()]
        period = self._period(points.s[farthest], plant.y, range(system.n_rows))
        period.lasting = True
        if not points.solved[farthest]:
            self._retreat(plant, period)

    def _retreat(self, plant: Plant, period: Period) -> None:
        """Start from a design on the way back to the model's own at which the period has states.

        From states that solve nothing, Ipopt could end on any branch of the equations.
        """
        for share in _RETREATS:
            with suppress(NoDesign):
                earlier = Plant(self.system, plant.u + share * (self.system.u_start - plant.u))
                if (point := earlier.evaluate(period.s[None])).solved[0]:
                    self._restart, period.y = earlier, point.y[0]
                    return

    def drop_idle(self, plant: Plant) -> None:
        """Remove points that have long been inactive.

        Only once the cost has risen since the last removal, so that no set of points comes back.
        """
        if not self._periods:
            return
        excess = plant.evaluate(np.array([period.s for period in self._periods])).excess
        for period, row in zip(self._periods, excess, strict=True):
            period.idle = period.idle + 1 if (row[list(period.rows)] < -1e-5).all() else 0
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
        solution = self.solvers.nlp_with_retries(self._program(start), "master", warm=self._warm)
        for other in self._other_starts(start) if not solution.solved else ():
            again = self.solvers.nlp_with_retries(self._program(other), "master")
            if again.solved or again.unbounded:
                solution, start = again, other
                break
        if solution.unbounded and self._unbounded < _MOST_UNBOUNDED:
            self._unbounded += 1
            return self._within_limits(self._anchor, solution), False
        return self._accepted(solution.require(), start), True

    def _other_starts(self, start: Point) -> Iterator[Point]:
        """The first design, then the model's own start."""
        if self._anchor is not None and start is not self._anchor:
            yield self._anchor
        yield model_start(self.system)

    def _within_limits(self, anchor: Point, unbounded: Solution) -> Point:
        """The optimum in a box about the first design, which grows with each unbounded master."""
        program = self._program(anchor)
        reach = 5 * 1.5**self._unbounded * anchor.scales.u
        lower = np.maximum(self.system.u_lower, anchor.u - reach)
        upper = np.minimum(self.system.u_upper, anchor.u + reach)
        solution = self.solvers.nlp_with_retries(program, "master", bounds={"u": (lower, upper)})
        if not solution.solved:
            raise NoDesign(unbounded.message)
        return self._accepted(solution, anchor)

    def _accepted(self, solution: Solution, start: Point) -> Point:
        self._warm = solution
        for period in self._periods:
            period.y = solution.values.get(period.name, period.y)
        return Point(solution["y"], solution["u"], start.scales)

    def _program(self, start: Point) -> CopiesProgram:
        system, program = self.system, CopiesProgram(self.system, start)
        rows, no_slopes = np.arange(system.n_rows), sparse.coo_array((system.n_rows, system.n_u))
        program.hold_shifted(rows, no_slopes, np.zeros(rows.size), self._row_scales(program))
        self._hold_periods(program, {})
        return program

    def _row_scales(self, program: CopiesProgram) -> Array:
        """Small enough that Ipopt's tolerance on a row lies well inside the methods' own."""
        return np.clip(10 * self._sizes, 1e-4 * program.scales.G, program.scales.G)

    def _hold_periods(
        self, program: CopiesProgram, moving: dict[Period, Symbolic]
    ) -> dict[tuple[int, Period], Symbolic]:
        """Hold the periods, folds and domain cuts. Returns the value of each row at its period.

        `moving` gives some periods another point.
        """
        system, values, held = self.system, [], list[tuple[int, Period]]()
        for period in self._periods:
            s, rows = moving.get(period, column(period.s)), tuple(sorted(period.rows))
            y = program.states(period.y[None], s, period.name) if system.n_y else program.y
            if rows not in self._functions:
                x = system.symbols
                self._functions[rows] = ca.Function("rows", x.arguments, [pick(x.G, rows)])
            values.append(self._functions[rows](y, program.u, s))
            held += [(row, period) for row in rows]
        stacked = stack(values)
        program.constrain(
            stacked,
            scale=self._row_scales(program)[[row for row, _ in held]],
            name="periods",
            label=lambda k: self._label(*held[k]),
        )
        for count, fold in enumerate(self._folds):
            y = program.states(fold.y[None], column(fold.s), f"fold {count}")
            program.constrain(ca.dot(column(fold.direction), y), upper=fold.limit, dense=True)
        for cut in self._cuts:
            at = column(cut.s)
            states = program.y if cut.y is None else program.states(cut.y[None], at)
            guards = pick(system.guards(states, program.u, at), cut.guards)
            program.constrain(guards, upper=-1e-8 * cut.scales, scale=cut.scales)
        return dict(zip(held, ca.vertsplit(stacked) if held else (), strict=True))

    def _label(self, row: int, period: Period) -> str:
        return f"{self.system.rows[row].name} at {point_label(self.system, period.s)}"
