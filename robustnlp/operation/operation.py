"""A design whose free controls are re-optimised at each value of the parameters.

A point holds if any z is shown to meet every row, by the same test as a design with fixed controls.
That there is no such z is only ever a local finding, which `restart` makes from many starts.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.operation.minimax import Goal, Minimum, minimise
from robustnlp.operation.points import Operated
from robustnlp.operation.program import OperatingProgram
from robustnlp.operation.reduced import ReducedRows
from robustnlp.operation.substitution import is_affine
from robustnlp.programs.design import Point
from robustnlp.states.tolerance import TOLERANCE

STARTS = 24
AMPLE = -2.0  # in scaled rows: no more room than this is sought
GAIN = 1e-7  # a fall in height that shows another local minimum, and not the same one again
_CLOSE = 1e-6  # a height below which the verdict may hang on how the rows are scaled
_ROUNDS, _RESTARTED, _MOST_RESTARTED = 60, 3, 24


class Operation:
    """The system run with controls u, whose free entries are only a start.

    `guess` is a start for the nominal states. A point is broken where a row's excess is above
    `tolerance`. Raises NoDesign if no z is found for which the nominal states exist.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, system: System, u: Array, guess: Array | None = None, tolerance: float = TOLERANCE
    ) -> None:
        self.system, self.tolerance = system, tolerance
        self.rows = _reduced_rows(system, np.clip(u, *_free_bounds(system)), guess)
        self.u, self.y = self.rows.u, self.rows.y
        self.restarts = True  # without them, one local solve decides a point
        self.goal = Goal(~self.rows.limits, AMPLE)
        self._rng = system.random("operating starts")

    @property
    def objective(self) -> float:
        """f at the nominal parameters, with the free controls as they were given."""
        return self.system.objective(self.y, self.u)

    def remember(self, points: Operated) -> None:
        """Start from those of the points that hold, at parameter values near theirs."""
        held = points.take(~points.broken)
        self.rows.known.add(held.s, held.z, held.y)

    @np.errstate(all="ignore")
    def evaluate(self, s: Array, z: Array | None = None, goal: Goal | None = None) -> Operated:
        """The best z found for each row of `s`, from the starts `z` or those of nearby points."""
        points = self.restart(self.descend(s, z, goal), goal)
        if goal is None:
            self.remember(points)
        return points

    @np.errstate(all="ignore")
    def check(self, s: Array) -> Operated:
        """Like `evaluate`, but content with the first z that holds, which is far quicker."""
        return self.restart(self.descend(s, enough=0.0), enough=0.0)

    def descend(
        self, s: Array, z: Array | None = None, goal: Goal | None = None, enough: float = -np.inf
    ) -> Operated:
        """One local solve for each point."""
        if z is None:
            z = np.clip(self.rows.known.predicted(s), self.rows.lower, self.rows.upper)
        points = self._solved(self.rows, goal or self.goal, s, z, enough)
        close = np.flatnonzero(points.broken & (points.height < _CLOSE))
        if close.size and (goal is None or goal is self.goal):
            # What little is missing must go to the rows that the tolerance allows it.
            every = Goal(np.ones(self.system.n_rows, dtype=bool), -_CLOSE)
            again = self._solved(self.rows.by_tolerance(), every, s[close], points.z[close], 0.0)
            again = replace(again, height=points.height[close], weights=points.weights[close])
            points = points.improved(close, again)
        return points

    def _solved(self, rows: ReducedRows, goal: Goal, s: Array, z: Array, enough: float) -> Operated:
        start = rows.judge(z, s)
        least = minimise(rows, goal, s, z, start.y, enough)
        moved = np.flatnonzero((least.z != z).any(axis=1))
        order = np.arange(len(s))
        order[moved] = len(s) + np.arange(moved.size)
        end = (
            start.joined(rows.judge(least.z[moved], s[moved], least.y[moved]))
            if moved.size
            else start
        )
        end = end.take(order)
        limited = end.excess[:, ~goal.lowered] if goal.cost else end.excess
        broken = ~end.solved | (limited > self.tolerance).any(axis=1)
        height = np.where(end.solved, least.height, np.inf)
        found = (end.y, end.solved, end.G, end.excess, broken, height, least.weights)
        return Operated(s, least.z, *found, restarted=np.zeros(len(s), dtype=bool))

    def restart(
        self, points: Operated, goal: Goal | None = None, enough: float = -np.inf
    ) -> Operated:
        """Solve the highest of the broken points, and a few others, again from many starts.

        Any better z is passed on to the nearest broken points, and more are restarted, until that
        improves none. For a cost, every point may be improved on, not only the broken ones.
        """
        cost, count = goal is not None and goal.cost, _RESTARTED + len(points) // 500
        for _ in range(_ROUNDS):
            doubtful = np.flatnonzero((points.broken | cost) & ~points.restarted)
            if not doubtful.size:
                break
            highest = doubtful[points.height[doubtful].argmax()]
            if not self.restarts:
                points.restarted[highest] = True
                break
            others = self._rng.permutation(doubtful[doubtful != highest])
            chosen = np.append(highest, others[: min(count, _MOST_RESTARTED) - 1])
            found = self._from_many_starts(points.take(chosen), goal, enough)
            before, points = points, points.improved(chosen, found)
            points.restarted[highest] = True
            if not (sources := _bettered(before, points)).size:
                break
            for _ in range(_ROUNDS):
                rest = np.setdiff1d(np.flatnonzero(points.broken | cost), sources)
                if not (rest.size and sources.size):
                    break
                starts = points.z[
                    sources[self.rows.known.nearest(points.s[rest], points.s[sources])]
                ]
                found = self.descend(points.s[rest], starts, goal, enough)
                before, points = points, points.improved(rest, found)
                sources = np.flatnonzero(before.broken & ~points.broken)
            count *= 2
        return points

    def follow(self, goal: Goal, s: Array, z: Array, guess: Array) -> Minimum:
        """One local solve for each point, from states near `guess`. Nothing is judged."""
        y = self.rows.states_near(guess, z, s)
        if (lost := np.isnan(y).any(axis=1)).all() and lost.size:
            y = self.rows.judge(z, s).y
        return minimise(self.rows, goal, s, z, y)

    def slopes(self, s: Array, at: Minimum | Operated) -> Array:
        """The derivative of each point's height by s: the rows', weighted by their multipliers."""
        return np.asarray(np.einsum("ki,kij->kj", at.weights, self.rows.by_s(at.y, at.z, s)))

    def _from_many_starts(self, points: Operated, goal: Goal | None, enough: float) -> Operated:
        """Scattered starts for all the points, then Ipopt for the first and any without states."""
        if not self.system.shared(is_affine):
            places = np.repeat(np.arange(len(points)), STARTS)
            starts = np.vstack([self._scattered() for _ in range(len(points))])
            # A start that has no states is of no use, and slow to give up on.
            near = np.isfinite(points.height[places])
            origin = points.take(places[near])
            starts[near] = self.rows.walk(origin.y, origin.z, starts[near], origin.s)
            points = points.improved(places, self.descend(points.s[places], starts, goal, enough))
        for index in np.flatnonzero(
            points.broken & (~points.solved | (np.arange(len(points)) == 0))
        ):
            y = points.y[index] if points.solved[index] else self.y
            z, _ = self._program.solve(points.s[index], points.z[index], y)
            found = self.descend(points.s[[index]], z[None], goal, enough)
            points = points.improved(np.array([index]), found)
        return points

    def _scattered(self) -> Array:
        """Starts that have served elsewhere, and a Latin hypercube of others, near and far."""
        rows, rng = self.rows, self._rng
        known = rng.choice(rows.known.z, STARTS // 6)
        count = STARTS - len(known) - 1
        shares = rng.permuted(np.tile(np.arange(count), (rows.z.size, 1)), axis=1).T
        shares = (shares + rng.random(shares.shape)) / count
        # Where z is bounded, the widest starts cover all of its range.
        width = rng.choice([1.0, 3.0, 10.0], (count, 1)) * np.maximum(rows.z_scale, np.abs(rows.z))
        width = np.where(width > 2 * rows.z_scale, np.maximum(width, _finite_width(rows)), width)
        low, high = np.maximum(rows.lower, rows.z - width), np.minimum(rows.upper, rows.z + width)
        first = np.clip(self.system.u_start[rows.free], rows.lower, rows.upper)
        return np.vstack([first, known, low + shares * (high - low)])

    @cached_property
    def _program(self) -> OperatingProgram:
        point = Point(self.y, self.u, self.rows.scales)
        return OperatingProgram(self.system, point, self.rows.row_scale)


def centred(system: System, u: Array) -> Operation:
    """The operation of a design whose free entries may be no good, with good ones put in."""
    operation = Operation(system, u)
    nominal = operation.check(system.s_nominal[None])
    if not nominal.solved[0] or (nominal.z[0] == operation.rows.z).all():
        return operation
    return Operation(system, operation.rows.controls(nominal.z)[0], nominal.y[0])


def _bettered(before: Operated, after: Operated) -> Indices:
    return np.flatnonzero((before.broken & ~after.broken) | (after.height < before.height - GAIN))


def _reduced_rows(system: System, u: Array, guess: Array | None) -> ReducedRows:
    try:
        return ReducedRows(system, u, guess)
    except NoDesign:  # the states may exist for another z
        free, start = list(system.free), Point.at(system, system.y_start, u)
        program, moved = OperatingProgram(system, start, start.scales.G), u.copy()
        moved[free], y = program.solve(system.s_nominal, u[free], start.y)
        return ReducedRows(system, moved, y)


def _free_bounds(system: System) -> tuple[Array, Array]:
    free = np.isin(np.arange(system.n_u), system.free)
    return np.where(free, system.u_lower, -np.inf), np.where(free, system.u_upper, np.inf)


def _finite_width(rows: ReducedRows) -> Array:
    return np.nan_to_num(rows.upper - rows.lower, posinf=0.0)
