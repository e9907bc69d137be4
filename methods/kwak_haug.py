"""Linear programs on the worst cases' reduced gradients (Kwak and Haug; Hale and Zhang's Eq. 24).

At the current design, solve the inner problems. For each violated or nearly active row, take the
adjoint at its worst point and the reduced gradient G_u − λᵀF_u. Then solve

    min f_u·δu   s.t.   G_i + (G_u − λᵀF_u)_i·δu ≤ t,   |δu| ≤ step limit,   the least t ≥ 0

and accept the step, or shrink the limit, by the fall in cost plus a penalty on the violation. No
NLP is solved over u after the nominal one. Earlier worst points stay as rows of the LP: a worst
case that jumps between points would otherwise stall the steps short of the optimum.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustnlp import Design, Method
from robustnlp.arrays import Array
from robustnlp.limits import check_count, check_positive
from robustnlp.programs.control_lp import LinearRows, control_rows
from robustnlp.programs.scaling import Scales
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    Findings,
    Linearisation,
    NoDesign,
    Plant,
    Solvers,
    Step,
    System,
    WorstCaseSearch,
    starting_point,
)

_FEASIBILITY_FIRST = 1e4  # the LP's price of t, against a cost of order one
_KEPT_POINTS, _ROWS_A_POINT = 30, 40
_SETTLED = 1e-6  # a predicted gain this small, relative to the cost's scale, ends the descent


class _Iterate(NamedTuple):
    plant: Plant
    found: Findings
    cost: float  # scaled
    violation: float  # scaled; infinite where a constraint is undefined


@dataclass(frozen=True)
class KwakHaug(Method):
    name = "kwak-haug"

    step: float = 0.2  # the first step limit, relative to each control's size
    max_iterations: int = 300

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)
        check_positive("step", self.step)

    def solve(self, system: System, solvers: Solvers) -> Design:
        start = starting_point(system, solvers)
        descent = _Descent(
            system, solvers, Plant(system, start.u, start.y), start.scales, self.step
        )
        history = []
        for _ in range(self.max_iterations):
            plant, found = descent.current.plant, descent.current.found
            history.append(Step(plant.objective, found.violation))
            if not descent.advance():
                return Design(descent.current.plant.u, history=history)
        message = f"not converged after {self.max_iterations} LP steps; raise max_iterations"
        return Design(descent.current.plant.u, "limit", message, history=history)


class _Descent:
    def __init__(
        self, system: System, solvers: Solvers, plant: Plant, scales: Scales, limit: float
    ) -> None:
        self.system, self.solvers, self.scales = system, solvers, scales
        self.search = WorstCaseSearch(system, solvers)
        self.points = system.s_nominal[None]
        self.limits, self.last_step = np.full(system.n_u, limit), np.zeros(system.n_u)
        self.penalty = 1.0
        self.current = self._visit(plant)

    def advance(self) -> bool:
        """Try one step. False once the design is optimal and a thorough search finds it safe."""
        current = self.current
        if np.isinf(current.violation):
            raise NoDesign(
                "a constraint or the states are undefined somewhere in the set at this design, so "
                "there is no worst case to linearise; try outer-inner"
            )
        gradient = current.plant.linearisation.df_du() / self.scales.f
        step, remaining = self._solve_lp(gradient, self._linearised(current.plant))
        cost_change, relief = float(gradient @ step), current.violation - remaining
        if relief > 1e-12:  # the penalty must make a step towards feasibility worth its cost
            self.penalty = max(self.penalty, min(2 * cost_change / relief, _FEASIBILITY_FIRST))
        predicted = self.penalty * relief - cost_change

        safe = current.found.violation <= METHOD_TOLERANCE and current.violation <= METHOD_TOLERANCE
        if safe and predicted <= _SETTLED * max(abs(current.cost), 0.1):
            self.current = self._visit(current.plant, thorough=True)
            if self.current.found.inconclusive:
                raise NoDesign("an inner problem could not be solved, so a violation may remain")
            return not self.current.found.holds()
        if not safe and (relief <= 1e-7 * current.violation or self.limits.max() < 1e-11):
            raise NoDesign(
                "no LP step lessens the violation: the problem is locally infeasible, which is a "
                "local method's word and no proof; try --starts or a smaller set",
                "infeasible",
            )
        self._try(step, predicted)
        return True

    def _try(self, step: Array, predicted: float) -> None:
        system, current = self.system, self.current
        taken = step / self._sizes()
        u = np.clip(current.plant.u + step, system.u_lower, system.u_upper)
        try:
            trial = self._visit(Plant(system, u, current.plant.y))
            actual = (
                current.cost - trial.cost + self.penalty * (current.violation - trial.violation)
            )
        except NoDesign:
            actual = -np.inf
        if not actual >= 0.05 * predicted:
            self.limits = np.minimum(self.limits, np.abs(taken).max()) / 2.5
            # The trial's worst points may show that the current design is worse than was known.
            self.current = self._measure(current.plant, current.found)
            return
        # A control that swings back and forth is near its optimum; one at its limit is not.
        swung, pressed = taken * self.last_step < 0, np.abs(taken) >= 0.99 * self.limits
        self.limits[swung & pressed] *= 0.6
        self.limits[pressed & ~swung] *= 2.0 if actual >= 0.5 * predicted else 1.2
        self.limits = np.minimum(self.limits, 10.0)
        self.current, self.last_step = trial, taken

    def _visit(self, plant: Plant, thorough: bool = False) -> _Iterate:
        """Solve the inner problems, and keep their worst points."""
        found = self.search.run(plant, thorough)
        peaks = np.unique([*found.worst, *found.violated_peaks()]).astype(int)
        nearest = np.argsort(-found.points.excess[peaks].max(axis=1, initial=-np.inf))
        for s in found.points.s[peaks[nearest[: _KEPT_POINTS // 2]]][::-1]:
            others = (np.abs(self.points - s) > 1e-5 * self.system.reach).any(axis=1)
            self.points = np.vstack([s, self.points[others]])[:_KEPT_POINTS]
        return self._measure(plant, found)

    def _measure(self, plant: Plant, found: Findings) -> _Iterate:
        found = found.including(plant.evaluate(self.points))
        own = control_rows(self.system, plant.u, self.scales).values
        violation = np.concatenate([found.values / self.scales.G, own]).max(initial=0.0)
        violation = np.inf if found.undefined().size else float(violation)
        return _Iterate(plant, found, plant.objective / self.scales.f, violation)

    def _linearised(self, plant: Plant) -> LinearRows:
        rows = control_rows(self.system, plant.u, self.scales)
        points = plant.evaluate(self.points)
        for s, y, values in zip(points.s, points.y, points.G / self.scales.G, strict=True):
            near = np.argsort(-values)[:_ROWS_A_POINT]
            slopes = Linearisation(self.system, y, plant.u, s).dG_du(near)
            rows = rows.joined(LinearRows(values[near], slopes / self.scales.G[near, None]))
        return rows

    def _solve_lp(self, gradient: Array, rows: LinearRows) -> tuple[Array, float]:
        """The step, and the violation that the linearised rows still have after it."""
        system, u, sizes = self.system, self.current.plant.u, self._sizes()
        lower = np.maximum((system.u_lower - u) / sizes, -self.limits)
        upper = np.minimum((system.u_upper - u) / sizes, self.limits)
        solution = self.solvers.lp(
            np.append(gradient * sizes, _FEASIBILITY_FIRST),
            np.column_stack([rows.slopes * sizes, -np.ones(rows.values.size)]),
            -rows.values,
            lower=np.append(lower, 0.0),
            upper=np.append(upper, np.inf),
            role="update",
        ).require()
        return solution.x[:-1] * sizes, float(solution.x[-1])

    def _sizes(self) -> Array:
        return np.maximum(self.scales.u, np.abs(self.current.plant.u))
