"""The feasibility phase: minimise the rows' total violation, and name the limits in conflict."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.solvers import ipopt
from robustnlp.solvers.formulation import Formulation
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.ipopt import Options, Outcome
from robustnlp.solvers.program import Program

Run = Callable[[Formulation, Inputs, Options], Outcome]

_EQUALITY_PRICE = 100.0  # so that the blame falls on limits, and not on the laws that link them
_RADIUS = 1e6  # with no cost to hold them, variables would drift without end
_FEASIBLE = 1e-7  # a scaled violation that the solver's tolerances explain
_SHARE = 1e-5  # of the largest multiplier, from which a limit has a part in the conflict


class LeastViolation(NamedTuple):
    """Where the violation is locally least. Rows and bounds in conflict have multipliers."""

    outcome: Outcome
    violation: float  # scaled, summed over the rows

    @property
    def feasible(self) -> bool:
        return self.violation <= _FEASIBLE * max(self.outcome.rows.size, 1) ** 0.5


class FeasibilityPhase:
    """Built once for a program, and run from any start."""

    def __init__(self, program: Program, inputs: Inputs, run: Run) -> None:
        self._program, self._inputs, self._run = program, inputs, run
        below, above = (
            np.flatnonzero(np.isfinite(limit)) for limit in (inputs.row_lower, inputs.row_upper)
        )
        self._rows = np.append(below, above)
        self._signs = np.append(np.ones(below.size), -np.ones(above.size))
        self._equal = inputs.row_lower == inputs.row_upper
        prices = np.where(self._equal[self._rows], _EQUALITY_PRICE, 1.0)
        self._elastic = program.formulation.elastic(self._rows, self._signs, prices)

    def solve(self, start: Array) -> LeastViolation | None:
        """The least violation near `start`; None if Ipopt does not converge to one."""
        inputs = replace(self._inputs, start=start).within(_RADIUS)
        formulation, count = self._program.formulation, self._rows.size
        values = formulation.slopes(inputs.start, inputs.parameters).values
        limits = np.where(self._signs > 0, *(np.array(inputs.row_limits)[:, self._rows]))
        missing = np.nan_to_num(self._signs * (limits - values[self._rows]), posinf=0.0)
        elastic = replace(
            inputs,
            start=np.append(inputs.start, np.maximum(missing, 0.0)),
            lower=np.append(inputs.lower, np.zeros(count)),
            upper=np.append(inputs.upper, np.full(count, np.inf)),
        )
        outcome = self._run(self._elastic, elastic, {**ipopt.NEAR, "max_iter": 300})
        if not outcome.solved:
            return None
        x, of_bounds = outcome.x[: start.size], outcome.bound_multipliers[: start.size]
        at = formulation.slopes(x, inputs.parameters)
        own = np.where(of_bounds > 0, self._inputs.upper - x, x - self._inputs.lower) < 1e-3
        outcome = outcome._replace(
            x=x, objective=at.cost, rows=at.values, bound_multipliers=of_bounds * own
        )
        return LeastViolation(outcome, float(inputs.violations(at.values).sum()))

    def conflict(self, least: LeastViolation) -> list[str]:
        """The names of the rows and bounds that cannot hold together, the most violated first."""
        inputs, outcome, program = self._inputs, least.outcome, self._program
        violations = inputs.violations(outcome.rows)
        weights = np.abs(outcome.row_multipliers) * (~self._equal | (violations > _FEASIBLE))
        floor = _SHARE * weights.max(initial=0.0)
        order = np.lexsort((-weights, -np.where(violations > _FEASIBLE, violations, 0.0)))
        rows = [program.row_label(k) for k in order if weights[k] > floor]
        of_bounds = outcome.bound_multipliers
        bounds = [
            program.bound_label(j, inputs, upper=of_bounds[j] > 0)
            for j in np.argsort(-np.abs(of_bounds))
            if abs(of_bounds[j]) > floor
        ]
        return list(dict.fromkeys(name for name in rows + bounds if name))
