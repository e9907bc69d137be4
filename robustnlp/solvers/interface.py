"""Solvers: every NLP and LP is solved here, and is counted and timed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array
from robustnlp.errors import listing
from robustnlp.interrupts import interruptible, raise_if_interrupted
from robustnlp.settings import Settings
from robustnlp.solvers import ipopt, optimality
from robustnlp.solvers.formulation import Formulation
from robustnlp.solvers.highs import solve_lp
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.program import Program
from robustnlp.solvers.retries import Retries
from robustnlp.solvers.solution import Solution

_CURRENT: ContextVar[Solvers] = ContextVar("solvers")


@dataclass
class Tally:
    """The solves of one kind and role. Sizes are the largest seen."""

    kind: str
    role: str
    count: int = 0
    failures: int = 0
    iterations: int = 0
    seconds: float = 0.0
    variables: int = 0
    constraints: int = 0


class Solvers:
    """Runs Ipopt and HiGHS. A `role` names what a solve is for, in records and messages."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self.tallies: dict[tuple[str, str], Tally] = {}
        self.state_solves = 0  # parameter values at which the states were solved outside an NLP
        self.build_seconds = 0.0  # spent on differentiating programs and handing them to Ipopt

    @classmethod
    def current(cls) -> Solvers:
        """The solvers of the run in progress, for code that is not handed them, such as a set."""
        return _CURRENT.get(None) or cls()

    @contextmanager
    def in_charge(self) -> Iterator[Solvers]:
        """Make these the current solvers, which also count what any others solve meanwhile."""
        token = _CURRENT.set(self)
        try:
            with interruptible():
                yield self
        finally:
            _CURRENT.reset(token)

    def count(self, kind: str) -> int:
        """The number of solves of kind "nlp" or "lp"."""
        return sum(tally.count for tally in self.tallies.values() if tally.kind == kind)

    def nlp(
        self,
        program: Program,
        role: str,
        *,
        start: Mapping[str, ArrayLike] | None = None,
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        options: ipopt.Options | None = None,
        after: Solution | None = None,
        fence: float | None = None,
        warm: Solution | None = None,
    ) -> Solution:
        """Run Ipopt once, and return its status unchecked.

        `start` and `bounds` override those of named variables. `after` starts every variable from
        an earlier solution of the same program. `fence` keeps each variable within so many times
        its scale of its start; a solution at that distance is reported as unbounded. `warm` starts
        the multipliers from those of a solution, matched by the names of the blocks.
        """
        inputs = _inputs(program, start, bounds, parameters, after, warm)
        options = {**(ipopt.WARM if warm else {}), **(options or {})}
        inputs = inputs if fence is None else inputs.within(fence)
        outcome = self._run(role, self._formulated(role, program), inputs, options)
        outcome = outcome if fence is None else outcome.inside(inputs.start, fence)
        return _solution(program, role, inputs, outcome)

    def nlp_with_retries(
        self,
        program: Program,
        role: str,
        near: bool = True,
        *,
        start: Mapping[str, ArrayLike] | None = None,
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        options: ipopt.Options | None = None,
        after: Solution | None = None,
        fence: float | None = None,
        warm: Solution | None = None,
        plain_start: Mapping[str, ArrayLike] | None = None,
        checked: bool = True,
    ) -> Solution:
        """Like `nlp`, but each status is checked, and a failure is tried again in other ways.

        Every run of Ipopt is counted. `near` says that the start is a good one, to be kept close
        to at first. `plain_start` overrides the start of the run without scales. `checked=False`
        accepts Ipopt's status, and varies only its barrier settings.
        """
        inputs = _inputs(program, start, bounds, parameters, after, warm)
        inputs = inputs if fence is None else inputs.within(fence)
        plain = program.inputs(plain_start, {}, parameters or {}) if plain_start else inputs
        asked = float({**ipopt.DEFAULTS, **(options or {}), **self.settings.ipopt_options}["tol"])
        tolerance = max(optimality.TOLERANCE, 100 * asked)
        self._formulated(role, program)
        retries = Retries(
            program, inputs, partial(self._run, role), options or {}, tolerance, checked
        )
        outcome = retries.solve(near, plain.start)
        outcome = outcome if fence is None else outcome.inside(inputs.start, fence)
        return _solution(program, role, inputs, outcome)

    def lp(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_upper: ArrayLike,
        *,
        role: str,
        row_lower: ArrayLike = -math.inf,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Solution:
        """Run HiGHS once on min cost·x, row_lower ≤ matrix·x ≤ row_upper, lower ≤ x ≤ upper."""
        began = perf_counter()
        m, n = np.shape(matrix)
        rows = np.full(m, row_lower, dtype=float), np.full(m, row_upper, dtype=float)
        columns = np.full(n, lower, dtype=float), np.full(n, upper, dtype=float)
        costs = np.asarray(cost, dtype=float)
        solution = solve_lp(costs, matrix, rows, columns, role, self.settings.verbose)
        self.record("lp", role, 1, not solution.solved, solution.iterations, _since(began), (n, m))
        raise_if_interrupted()
        return solution

    def record(
        self,
        kind: str,
        role: str,
        count: int,
        failures: int,
        iterations: int,
        seconds: float,
        size: tuple[int, int] = (0, 0),
    ) -> None:
        """Count solves of kind "nlp" or "lp". `size` is their variables and constraints."""
        tally = _CURRENT.get(self).tallies.setdefault((kind, role), Tally(kind, role))
        tally.count += int(count)
        tally.failures += int(failures)
        tally.iterations += int(iterations)
        tally.seconds += seconds
        tally.variables = max(tally.variables, size[0])
        tally.constraints = max(tally.constraints, size[1])

    def _formulated(self, role: str, program: Program) -> Formulation:
        """Differentiating a program is part of the time of its first solve."""
        began, formulation = perf_counter(), program.formulation
        self.build_seconds += _since(began)
        self.record("nlp", role, 0, 0, 0, _since(began))
        return formulation

    def _run(
        self, role: str, formulation: Formulation, inputs: Inputs, options: ipopt.Options
    ) -> ipopt.Outcome:
        began = perf_counter()
        solver = self._compiled(formulation, options)
        self.build_seconds += _since(began)
        outcome: ipopt.Outcome = solver(inputs).judged(inputs)
        size = inputs.start.size, inputs.row_lower.size
        self.record("nlp", role, 1, not outcome.solved, outcome.iterations, _since(began), size)
        raise_if_interrupted()
        return outcome

    def _compiled(self, formulation: Formulation, options: ipopt.Options) -> Any:
        settings = self.settings
        loud = {"print_level": 5} if settings.verbose else {}
        if settings.nlp_solver == "cyipopt":  # the user's build need not have MUMPS
            options = {name: value for name, value in options.items() if name not in ipopt.SCALED}
        chosen = {**ipopt.DEFAULTS, **options, **loud, **settings.ipopt_options}
        key = (settings.nlp_solver, *chosen.items())
        if key not in formulation.compiled:
            if settings.nlp_solver == "cyipopt":
                from robustnlp.solvers.system_ipopt import SystemIpopt

                formulation.compiled[key] = SystemIpopt(formulation, chosen)
            else:
                formulation.compiled[key] = ipopt.BundledIpopt(formulation, chosen)
        return formulation.compiled[key]


def _since(began: float) -> float:
    return perf_counter() - began


def _inputs(
    program: Program,
    start: Mapping[str, ArrayLike] | None,
    bounds: Mapping[str, tuple[ArrayLike, ArrayLike]] | None,
    parameters: Mapping[str, ArrayLike] | None,
    after: Solution | None,
    warm: Solution | None,
) -> Inputs:
    inputs = program.inputs(start or {}, bounds or {}, parameters or {})
    if after is not None:
        inputs.start[:] = after.x
    if warm is not None:
        inputs = replace(inputs, multipliers=program.scaled_multipliers(warm))
    return inputs


def _solution(program: Program, role: str, inputs: Inputs, outcome: ipopt.Outcome) -> Solution:
    if outcome.code == ipopt.UNDEFINED:
        outcome = outcome._replace(detail=_undefined(program, inputs, outcome.x))
    return Solution(
        role,
        outcome.status,
        outcome.reason,
        outcome.x,
        outcome.objective * program.objective_scale,
        outcome.iterations,
        outcome.code in (ipopt.UNBOUNDED, "Diverging_Iterates"),
        program.named(outcome.x, inputs),
        *program.named_multipliers(outcome.row_multipliers, outcome.bound_multipliers),
    )


def _undefined(program: Program, inputs: Inputs, last: Array) -> str:
    """What has no value or no derivative where Ipopt stopped, or else where it started."""
    margin = np.minimum(1e-4, (inputs.upper - inputs.lower) / 2)  # Ipopt keeps off the bounds
    for x in (last, inputs.start):
        inside = np.clip(x, inputs.lower + margin, inputs.upper - margin)
        at = program.formulation.slopes(inside, inputs.parameters)
        steep = np.unique(at.rows[~np.isfinite(at.entries)])
        for prefix, rows, cost in (
            ("", np.flatnonzero(~np.isfinite(at.values)), at.cost),
            ("the derivative of ", steep, at.gradient),
        ):
            names = [name for name in map(program.row_label, rows) if name]
            if names:
                return f"{prefix}the constraint {listing(dict.fromkeys(names), 4)}"
            if not np.isfinite(cost).all():
                return f"{prefix}the objective"
    return ""
