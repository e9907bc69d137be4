"""Linear programs on the worst cases' reduced gradients (Kwak and Haug; Hale and Zhang's Eq. 24).

At the current design, solve the inner problems. For each violated or nearly active row, take the
adjoint at its worst point and the reduced gradient G_u − λᵀF_u. Then solve

    min f_u·δu   s.t.   G_i + (G_u − λᵀF_u)_i·δu ≤ t,   |δu| ≤ step limit,   the least t ≥ 0

and accept the step, or shrink the limit, by the fall in cost plus a penalty on the violation. No
NLP is solved over u after the nominal one. Earlier worst points stay as rows of the LP: a worst
case that jumps between points would otherwise stall the steps short of the optimum.

Small steps gain little anywhere, so a control with too small a scale would look settled. Before the
descent ends, the scales are therefore taken afresh, and it goes on if those promise a gain.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    Array,
    LinearRows,
    NoDesign,
    Plant,
    Scales,
    Solvers,
    Step,
    System,
    WorstPoints,
    check_count,
    check_positive,
    control_excess,
    snapped,
    starting_point,
)

_FEASIBILITY_FIRST = 1e4  # the LP's price of t, against a cost of order one
_INSIDE = 1e-9  # the LP aims this far inside each row, past its own tolerance
_SETTLED = 1e-6  # a predicted gain this small, relative to the cost, ends the descent
_RESTART = 3e-3  # the step limit from which a descent that looks settled is tried again
_MISJUDGED = 100.0  # the factor by which a scale must be off to have hidden a gain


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
                return Design(plant.u, states=plant.y, history=history)
        message = f"not converged after {self.max_iterations} LP steps; raise max_iterations"
        return Design(descent.current.plant.u, "limit", message, history=history)


class _Descent:
    def __init__(
        self, system: System, solvers: Solvers, plant: Plant, scales: Scales, limit: float
    ) -> None:
        self.system, self.solvers, self.scales = system, solvers, scales
        self.worst = WorstPoints(system, solvers, scales)
        self.limits, self.last_step = np.full(system.n_u, limit), np.zeros(system.n_u)
        self.penalty, self.settled_at = 1.0, np.inf
        self.checked = False  # whether the scales have been taken afresh
        self.current = self.worst.rescaled(self.worst.widen(plant))

    def advance(self) -> bool:
        """Try one step. False once the design is optimal and a thorough search finds it safe."""
        current = self.current
        # A cost like x^0.6 is infinitely steep at its bound.
        slopes = current.plant.linearisation.df_du() / self.scales.f
        gradient = np.clip(slopes, -1e6 / self._sizes(), 1e6 / self._sizes())
        step, remaining = self._solve_lp(gradient, self.worst.linearised(current.plant))
        cost_change, relief = float(gradient @ step), current.violation - remaining
        if relief > 1e-12:  # the penalty must make a step towards feasibility worth its cost
            self.penalty = max(self.penalty, min(2 * cost_change / relief, _FEASIBILITY_FIRST))
        predicted = self.penalty * relief - cost_change

        outside_u = control_excess(self.system, current.plant.u)[2].max()
        safe = max(current.found.violation, outside_u) <= METHOD_TOLERANCE
        if safe and self.worst.growth < 1:
            self.current = self.worst.widen(current.plant)
            return True
        if safe and predicted <= _SETTLED * np.clip(abs(current.cost), 1e-6, 1.0):
            return not self._finished()
        if not safe and (relief <= 1e-7 * current.violation or self.limits.max() < 1e-11):
            if self._rescaled():
                return True
            raise NoDesign(
                f"no LP step lessens the violation of {self.worst.broken(current)}: the problem is "
                "locally infeasible. The method searches only locally, so a feasible point may "
                "still exist; try more starts (--starts) or a smaller set",
                "infeasible",
            )
        self._try(step, predicted)
        return True

    def _finished(self) -> bool:
        current = self.current
        if current.cost < self.settled_at - 10 * _SETTLED * min(abs(current.cost), 1.0):
            # A small gain may only mean that the step limits have collapsed.
            self.settled_at, self.limits = current.cost, np.maximum(self.limits, _RESTART)
            return False
        if self._rescaled():
            return False
        self.current = self.worst.visit(current.plant, thorough=True)
        if self.current.found.inconclusive:
            raise NoDesign("an inner problem could not be solved, so a violation may remain")
        if np.isinf(self.current.violation):
            self.current = self.worst.widen(current.plant)
            return False
        return self.current.found.holds()

    def _rescaled(self) -> bool:
        """Go on, once, if a control's scale may be too small, or a row's or the cost's too large.

        A control is given at least the distance between its bounds or, without any, a size of one.
        """
        system, plant, before = self.system, self.current.plant, self._sizes()
        if self.checked:
            return False
        automatic = system.replace(scaling_factors={}) if system.scaling_factors else system
        self.checked, fresh = True, Scales.at(automatic, plant.y, plant.u)
        widths = system.u_upper - system.u_lower
        wide = np.maximum(fresh.u, np.where(widths < 1e10, widths, 1.0))
        small = wide > _MISJUDGED * before
        large = np.append(self.worst.scales.G / fresh.G, self.scales.f / fresh.f) > _MISJUDGED
        if not (small.any() or large.any()):
            return False
        self.scales = replace(fresh, u=np.where(small, wide, fresh.u))
        self.worst.scales = self.scales
        self.limits, self.settled_at = np.full(system.n_u, _RESTART), np.inf
        self.current = self.worst.rescaled(self.worst.measure(plant, self.current.found))
        return True

    def _try(self, step: Array, predicted: float) -> None:
        system, current = self.system, self.current
        taken = step / self._sizes()
        u = snapped(current.plant.u + step, system.u_lower, system.u_upper, self._sizes())
        try:
            trial = self.worst.visit(Plant(system, u, current.plant.y))
            actual = (
                current.cost - trial.cost + self.penalty * (current.violation - trial.violation)
            )
        except NoDesign:
            actual = -np.inf
        if not actual >= 0.05 * predicted:
            self.limits = np.minimum(self.limits, np.abs(taken).max()) / 2.5
            # The trial's worst points may show that the current design is worse than was known.
            self.current = self.worst.measure(current.plant, current.found)
            return
        # A control that swings back and forth is near its optimum; one at its limit is not.
        swung, pressed = taken * self.last_step < 0, np.abs(taken) >= 0.99 * self.limits
        self.limits[swung & pressed] *= 0.6
        self.limits[pressed & ~swung] *= 2.0 if actual >= 0.5 * predicted else 1.2
        self.limits = np.minimum(self.limits, 10.0)
        self.current, self.last_step = self.worst.rescaled(trial), taken

    def _solve_lp(self, gradient: Array, rows: LinearRows) -> tuple[Array, float]:
        """The step, and the violation that the linearised rows still have after it."""
        system, u, sizes = self.system, self.current.plant.u, self._sizes()
        lower = np.maximum((system.u_lower - u) / sizes, -self.limits)
        upper = np.minimum((system.u_upper - u) / sizes, self.limits)
        solution = self.solvers.lp(
            np.append(gradient * sizes, _FEASIBILITY_FIRST),
            np.column_stack([rows.slopes * sizes, -np.ones(rows.values.size)]),
            -rows.values - _INSIDE,
            lower=np.append(lower, 0.0),
            upper=np.append(upper, np.inf),
            role="update",
        ).require()
        return solution.x[:-1] * sizes, max(float(solution.x[-1]) - _INSIDE, 0.0)

    def _sizes(self) -> Array:
        return np.maximum(self.scales.u, np.abs(self.current.plant.u))
