"""The master problem of `tracking`, which models how each worst case changes with the design.

A worst case is held in the cheapest way that serves.

- In a model with many states it is a back-off with a slope, which needs no copy of the states.
  A row whose back-offs converge slowly gets points with their own states, and every row does once
  a master with back-offs has failed.
- A row that breaks a second time has a worst case that moves. If the row is affine in the
  parameters, its support function then holds it exactly. Otherwise its points follow the design.
- Where a point has no such rule and the row breaks yet again, the master gets a quadratic model of
  the inner problem.
"""

import numpy as np

from robustnlp.arrays import Array, Mask, Symbolic, stack
from robustnlp.model.system import System
from robustnlp.programs.back_offs import BackOffs
from robustnlp.programs.copies import CopiesProgram
from robustnlp.programs.design import Point
from robustnlp.programs.first_order import hold_first_order
from robustnlp.programs.inner_models import InnerModel, has_support, inner_model
from robustnlp.programs.master import Master, Period
from robustnlp.programs.moving_points import MovingPoint, moving_point
from robustnlp.programs.scaling import Scales
from robustnlp.search.findings import Findings
from robustnlp.search.structure import Structure
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE, TOLERANCE

FEW_STATES = 50  # up to which a copy of the states costs less than the iterations that it saves
_PROGRESS = 0.25  # the share of its last error that a row's back-offs may keep
_MOST_SLOW = 3  # iterations without that progress, after which the row gets its own states
_MOST_FAILURES = 3  # of masters with models, after which only fixed points are used
_SHORTEST_STEP = 0.1  # as a share of the master's
_ACTIVE = 1e-4  # a scaled row that is this near to its limit may be holding the design back
_BINDING = 0.01  # a back-off binds where the room that it leaves is less than this share of it


class TrackingMaster(Master):
    def __init__(self, system: System, solvers: Solvers) -> None:
        super().__init__(system, solvers)
        count = system.n_rows
        self._own_states = np.full(count, system.n_y <= FEW_STATES)
        self._supported = np.zeros(count, dtype=bool)
        self._breaks, self._slow = np.zeros(count, dtype=int), np.zeros(count, dtype=int)
        self._errors, self._last_errors = np.zeros(count), np.full(count, np.inf)
        self._moving: dict[Period, MovingPoint] = {}
        self._inner: dict[int, tuple[Period, InnerModel]] = {}  # by row
        self._cost_change, self._last_fall = 0.0, np.inf
        self._back_offs = BackOffs.none(system.n_s, system.u_start)
        self._shifts = np.zeros(count)
        self._worst_seen, self._failures = 0.0, 0

    @property
    def points(self) -> Array:
        return np.unique(np.vstack([super().points, self._back_offs.s]), axis=0)

    def _add_peaks(self, plant: Plant, found: Findings) -> None:
        points, peaks = found.points, self._peaks(found)
        excess = np.zeros(self.system.n_rows)
        for row, index in peaks:
            excess[row] = max(excess[row], points.excess[index, row])
        self._breaks += excess > METHOD_TOLERANCE
        self._worst_seen = excess.max(initial=self._worst_seen)
        self._judge_progress(np.fmax(excess, self._errors))
        moves = (self._breaks > 1) & (self._failures < _MOST_FAILURES)
        if moves.any() and (moves & (affine := self._affine())).any():
            self._supported |= affine & (self._breaks > 0)

        self._moving, self._inner, self._shifts = {}, {}, np.zeros(self.system.n_rows)
        backed_off, earlier = [], set(self._periods)
        for row, index in peaks:
            value = points.G[index, row]
            back_off = value - plant.nominal_rows[row]
            broken, near = points.excess[index, row] > METHOD_TOLERANCE, value > -back_off
            if not broken and back_off <= METHOD_TOLERANCE * self._sizes[row]:
                continue  # the row at ŝ says as much
            if not self._own_states[row] and not self._supported[row]:
                if broken or near:
                    backed_off.append((row, index))
                else:  # a constant serves a row with room, and costs nothing
                    self._shifts[row] = max(self._shifts[row], back_off)
                continue
            if broken:
                self._hold(points, index, row)
            if near and moves[row] and not self._supported[row]:
                self._follow(plant, found, index, row)
        # A point moves in one master and is fixed from then on, so that no design can come back.
        self._moving = {p: rule for p, rule in self._moving.items() if p not in earlier}
        self._add_back_offs(plant, points, backed_off)

    def _follow(self, plant: Plant, found: Findings, index: int, row: int) -> None:
        """Model how a peak of the row changes with the design."""
        at = (self.system, found.points.y[index], plant.u, found.points.s[index], row)
        if moving := moving_point(*at):
            self._moving.setdefault(self._hold(found.points, index, row), moving)
        elif self._breaks[row] > 2 and index == found.worst[row]:
            model = inner_model(*at) if self.system.shared(has_support) else None
            if model:
                self._inner[row] = self._hold(found.points, index, row), model

    def _judge_progress(self, errors: Array) -> None:
        self._slow += errors > np.maximum(_PROGRESS * self._last_errors, METHOD_TOLERANCE)
        self._last_errors = np.where(errors > METHOD_TOLERANCE, errors, np.inf)
        self._own_states |= self._slow >= _MOST_SLOW

    def _affine(self) -> Mask:
        """The rows that a support function holds exactly."""
        return self.system.shared(Structure).affine & self.system.shared(has_support)

    def _add_back_offs(
        self, plant: Plant, points: Evaluation, pairs: list[tuple[int, int]]
    ) -> None:
        """Add a back-off for each (row, point) that has none, and bring all to this design."""
        known = self._back_offs
        if not np.array_equal(known.u, plant.u):
            known = BackOffs.at(plant, known.rows, known.s)
        new = [p for p in pairs if self._place(points.s[p[1]], known.s[known.rows == p[0]]) is None]
        rows, at = np.array(new, dtype=np.intp).reshape(-1, 2).T
        self._back_offs = held = known.joined(BackOffs.at(plant, rows, points.s[at], points.y[at]))
        self._own_states[held.rows[~np.isfinite(held.values + held.slopes.sum(axis=1))]] = True
        self._retire_back_offs(plant)

    def _retire_back_offs(self, plant: Plant) -> None:
        """Drop the back-offs of rows that are now held in another way, keeping broken points."""
        held = self._back_offs
        leaving = (self._own_states | self._supported)[held.rows]
        broken = held.take(leaving & (plant.nominal_rows[held.rows] + held.values > 0))
        self._back_offs = held.take(~leaving)
        if broken:
            points = plant.evaluate(broken.s)
            for index in np.flatnonzero(points.solved).tolist():
                self._hold(points, index, int(broken.rows[index]))

    def step(self, plant: Plant) -> tuple[Plant, bool]:
        self._errors, self._cost_change = np.zeros(self.system.n_rows), 0.0
        backed_off = self._back_offs or self._shifts.any()
        if backed_off or self._moving or self._inner or self._supported.any():
            start = self._start(plant)
            self._anchor = self._anchor or start
            program, inner = self._modelled(start)
            solution = self.solvers.nlp_with_retries(program, "master", warm=self._warm)
            if solution.solved:
                if self._inner and (program.value(inner, solution) > -_ACTIVE).any():
                    self._judge_inner_models(plant.objective, solution, start.scales.f)
                return self._controlled(plant, self._accepted(solution, start))
            self._failures += not solution.unbounded
            self._own_states[:], self._supported[:], self._shifts[:] = True, False, 0.0
            self._retire_back_offs(plant)
        return super().step(plant)

    def _modelled(self, start: Point) -> tuple[CopiesProgram, Symbolic]:
        """The master with all its models, and the scaled rows of the inner problems' models."""
        system, program = self.system, CopiesProgram(self.system, start)
        held, scales = self._back_offs, self._row_scales(program)
        rows = np.append(np.arange(system.n_rows), held.rows)
        slopes = np.vstack([np.zeros((system.n_rows, system.n_u)), held.slopes])
        upper = np.append(-self._shifts, held.slopes @ held.u - held.values)
        program.hold_shifted(rows, slopes, upper, scales[rows])
        fixed = {period for period, _ in self._inner.values()}
        moving = {p: rule.point(program) for p, rule in self._moving.items() if p not in fixed}
        values = self._hold_periods(program, moving)
        inner = stack(
            values[row, period] / scales[row] + model.rise(program, scales[row])
            for row, (period, model) in self._inner.items()
        )
        program.constrain(inner, dense=True)
        if self._supported.any():
            hold_first_order(program, start, np.flatnonzero(self._supported))
        return program, inner

    def _controlled(self, plant: Plant, target: Point) -> tuple[Plant, bool]:
        """The step, halved while the back-offs' errors break a row more than any design has."""
        old, reached, share = self._back_offs, Plant(self.system, target.u, target.y), 1.0
        allowed = max(self._worst_seen, METHOD_TOLERANCE) * self._sizes[old.rows]
        while True:
            self._back_offs = fresh = BackOffs.at(reached, old.rows, old.s)
            harm = np.minimum(reached.nominal_rows[old.rows] + fresh.values, old.errors(fresh))
            if (harm <= allowed).all() or share <= _SHORTEST_STEP:
                break
            share /= 2
            u, y = (a + share * (b - a) for a, b in ((plant.u, target.u), (plant.y, target.y)))
            reached = Plant(self.system, u, y)
        self._measure_errors(reached, old, target.scales)
        return reached, share == 1

    def _measure_errors(self, plant: Plant, old: BackOffs, scales: Scales) -> None:
        """For each row, how wrong the back-offs that bind at the new design have turned out.

        An error in the slope costs only to second order, and so counts squared. A constant back-off
        has no slope at all, so it may not be what holds the design back.
        """
        binding = plant.nominal_rows + self._shifts > -_BINDING * self._shifts
        self._errors = np.where(binding, self._shifts / self._sizes, 0.0)
        modelled = plant.nominal_rows[old.rows] + old.values + old.slopes @ (plant.u - old.u)
        binding = modelled > -_BINDING * np.abs(old.values)
        if not binding.any():
            return
        old, fresh = old.take(binding), self._back_offs.take(binding)
        sizes, nominal = self._sizes[old.rows], plant.linearisation.dG_du(old.rows)
        change = np.linalg.norm((fresh.slopes - old.slopes) * scales.u, axis=1)
        turned = change / np.fmax(
            np.linalg.norm((fresh.slopes + nominal) * scales.u, axis=1), sizes
        )
        np.fmax.at(self._errors, old.rows, np.fmax(np.abs(old.errors(fresh)) / sizes, turned**2))

    def settled(self, plant: Plant) -> bool:
        return bool((self._errors <= TOLERANCE).all()) and abs(self._cost_change) <= TOLERANCE

    def _judge_inner_models(self, before: float, solution: Solution, scale: float) -> None:
        """Models that bind are right only about their own design, so the cost must come to rest.

        If it falls, the last ones overstated their rows. That must die away, or it is a failure.
        """
        size = np.clip(abs(before), 1e-3 * scale, scale)
        self._cost_change = (solution.objective - before) / size
        if (fall := -self._cost_change) > TOLERANCE:
            self._failures += fall > _PROGRESS * self._last_fall
            self._last_fall = fall
