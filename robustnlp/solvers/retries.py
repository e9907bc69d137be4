"""Solving a program until its status can be claimed.

- `solved` needs the check of `optimality`. A point that fails it is solved again in other units.
- "Unbounded" needs a feasible point at the edge of a wide box, with the cost still falling there.
- `infeasible` needs a violation that the feasibility phase cannot remove from any start.

Before a failure is reported, Ipopt is run with other barrier settings, then as it comes, in the
model's own units, and then from a few seeded starts.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import listing
from robustnlp.solvers import ipopt, optimality
from robustnlp.solvers.feasibility import FeasibilityPhase, LeastViolation, Run
from robustnlp.solvers.formulation import Units
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.ipopt import Options, Outcome
from robustnlp.solvers.program import Program

_RADII = (1e3, 1e6)  # of the boxes in which an unbounded cost must keep falling, in scales
_SEEDED_STARTS = 3
_REFINEMENTS = 3
_LARGE = 1_000  # variables


class Retries:
    """The runs of Ipopt on one program. `options` are the caller's, and hold in every run.

    Unless `checked`, only the barrier settings are varied, and Ipopt's status is accepted.
    """

    def __init__(
        self,
        program: Program,
        inputs: Inputs,
        run: Run,
        options: Options,
        tolerance: float,
        checked: bool,
    ) -> None:
        self._program, self._options, self._tolerance = program, options, tolerance
        self._given, self._inputs = inputs, replace(inputs, multipliers=None)
        self._run, self._checked = run, checked
        self._sharp = ipopt.SHARP if checked and tolerance <= optimality.TOLERANCE else {}
        self._failures: list[Outcome] = []
        self._least: LeastViolation | None = None

    def solve(self, near: bool, plain_start: Array) -> Outcome:
        for attempt in self._attempts(near, plain_start):
            outcome = self._refined(attempt)
            if outcome.ran_off:
                outcome = self._refined(self._boxed(outcome))
            if outcome.solved or outcome.code == ipopt.UNBOUNDED or outcome.out_of_time:
                return outcome
            self._failures.append(outcome)
        return self._failure()

    def _attempts(self, near: bool, plain_start: Array) -> Iterator[Outcome]:
        if self._given.multipliers is not None:
            warm = self._once(self._given, {**ipopt.WARM, "max_iter": 60})
            if warm.solved:
                yield warm
        first, second = (ipopt.NEAR, {}) if near else ({}, ipopt.NEAR)
        large = self._checked and self._inputs.start.size >= _LARGE
        yield self._once(self._inputs, {**first, **(ipopt.SCALED if large else {})})
        yield self._once(self._inputs, second)
        yield self._once(self._inputs, ipopt.RESCUE)
        if not self._checked:
            return
        yield self._plain(plain_start)
        for start in self._starts():
            least = self._phase.solve(start)
            if least is not None and (not self._least or least.violation < self._least.violation):
                self._least = least
            if least is None and start is not self._inputs.start:
                yield self._once(replace(self._inputs, start=start), {"max_iter": 300})
            elif least is not None and least.feasible:
                yield self._once(replace(self._inputs, start=least.outcome.x), ipopt.NEAR)

    def _once(self, inputs: Inputs, tactic: Options, units: Units | None = None) -> Outcome:
        formulation, options = self._program.formulation, {**self._sharp, **tactic, **self._options}
        if units is None:
            return self._run(formulation, inputs, options)
        return self._run(formulation.rescaled(units), inputs.rescaled(units), options).back(units)

    def _plain(self, start: Array) -> Outcome:
        """Ipopt with its own defaults and no scales, then tightened to our tolerances."""
        outcome = self._once(replace(self._inputs, start=start), ipopt.PLAIN, self._model_units)
        if not outcome.solved:
            return outcome
        tight = self._once(replace(self._inputs, start=outcome.x), ipopt.NEAR)
        if tight.solved or tight.ran_off:
            return tight
        return outcome if self._feasible(outcome) else tight

    def _starts(self) -> Iterator[Array]:
        """The given start, and seeded ones within about a scale of it."""
        inputs, rng = self._inputs, np.random.default_rng(0)
        yield inputs.start
        for radius in np.geomspace(0.3, 3, _SEEDED_STARTS):
            box = inputs.within(radius)
            yield box.lower + rng.random(box.start.size) * (box.upper - box.lower)

    def _refined(self, best: Outcome) -> Outcome:
        """An optimum that passes the check, or that solving again does not improve on."""
        formulation, inputs = self._program.formulation, self._inputs
        for _ in range(_REFINEMENTS if best.solved and self._checked else 0):
            doubt = optimality.doubt(formulation, inputs, best, self._model_units, self._tolerance)
            if doubt is None:
                break
            tactic = {**ipopt.NEAR, "max_iter": 100}
            again = self._once(replace(inputs, start=best.x), tactic, doubt.units)
            gain = (best.objective - again.objective) / doubt.units.cost
            if not again.solved:
                cheaper = gain > 100 * self._tolerance and (again.ran_off or self._feasible(again))
                return again if cheaper or (doubt.infeasible and again.infeasible) else best
            if gain > 0 or doubt.infeasible:
                best = again
            if gain <= self._tolerance and not doubt.infeasible:
                break
        return best

    def _boxed(self, outcome: Outcome) -> Outcome:
        """Iterates also run off where nothing is feasible, or where the cost is level."""
        at_edge = None
        for radius in _RADII:
            box = self._inputs.within(radius)
            boxed = self._once(box, {}).inside(box.start, radius)
            if boxed.solved:
                return boxed
            if boxed.code == ipopt.UNBOUNDED:
                at_edge = at_edge or boxed
        return at_edge or outcome._replace(code=ipopt.RAN_OFF)

    def _failure(self) -> Outcome:
        """The most telling failure. Ipopt's own "infeasible" stands only if nothing is checked."""
        failures, least = self._failures, self._least
        if not self._checked:
            return next((each for each in failures if each.infeasible), failures[0])
        other = next((each for each in failures if not each.infeasible), None)
        if least is None:
            return other or failures[0]._replace(code=ipopt.UNCONFIRMED)
        if least.feasible or any(map(self._feasible, failures)):
            return other or least.outcome._replace(code=ipopt.FEASIBLE)
        names = listing(self._phase.conflict(least))
        detail = f"these cannot hold together: {names}" if names else "its rows cannot all hold"
        return least.outcome._replace(code=ipopt.INFEASIBLE, detail=detail)

    def _feasible(self, outcome: Outcome) -> bool:
        inputs = self._inputs
        at = self._program.formulation.slopes(outcome.x, inputs.parameters)
        with np.errstate(all="ignore"):
            broken = optimality.broken_rows(at, inputs, outcome.x, self._model_units, 1e-8)
        return not (outcome.ran_off or broken.any())

    @cached_property
    def _phase(self) -> FeasibilityPhase:
        return FeasibilityPhase(self._program, self._inputs, self._run)

    @cached_property
    def _model_units(self) -> Units:
        return self._program.model_units
