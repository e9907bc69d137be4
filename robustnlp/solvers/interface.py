"""Solvers: every NLP and LP passes here, and is counted and timed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustnlp.settings import Settings
from robustnlp.solvers import ipopt
from robustnlp.solvers.highs import solve_lp
from robustnlp.solvers.program import Program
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
    """The door to Ipopt and HiGHS. A `role` names what a solve is for, in records and messages."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self.tallies: dict[tuple[str, str], Tally] = {}

    @classmethod
    def current(cls) -> Solvers:
        """The door of the run in progress, for code that is not handed one, such as a set."""
        return _CURRENT.get(None) or cls()

    @contextmanager
    def in_charge(self) -> Iterator[Solvers]:
        """Make this the current door. It also counts what passes any other door meanwhile."""
        token = _CURRENT.set(self)
        try:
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
        """Run Ipopt once.

        `start` and `bounds` override those of named variables. `after` starts every variable from
        an earlier solution of the same program. `fence` keeps each variable within so many times
        its scale of its start; a solution that presses against it is reported as unbounded.
        `warm` starts the multipliers from those of a solution, matched by the names of the blocks.
        """
        began = perf_counter()
        inputs = program.inputs(start or {}, bounds or {}, parameters or {})
        if after is not None:
            inputs.start[:] = after.x
        if fence is not None:
            inputs = inputs.fenced(fence)
        if warm is not None:
            inputs = replace(inputs, multipliers=program.scaled_multipliers(warm))
            options = {**ipopt.WARM, **(options or {})}
        outcome = self._compiled(program, options or {})(inputs)
        if fence is not None:
            outcome = outcome.behind(inputs.start, fence)
        status, reason = outcome.meaning(inputs)
        multipliers = program.named_multipliers(outcome.row_multipliers, outcome.bound_multipliers)
        solution = Solution(
            role,
            status,
            reason,
            outcome.x,
            outcome.objective * program.objective_scale,
            outcome.iterations,
            unbounded=outcome.code == "Diverging_Iterates",
            values=program.named(outcome.x, inputs),
            multipliers=multipliers[0],
            bound_multipliers=multipliers[1],
        )
        self._count("nlp", solution, inputs.row_lower.size, began)
        return solution

    def nlp_with_retries(
        self, program: Program, role: str, near: bool = True, **overrides: Any
    ) -> Solution:
        """Like `nlp`, trying other barrier settings after a failure. Each try is counted.

        `near` says that the start is a good one, to be kept close to at first.
        """
        failures = []
        given = overrides.pop("options", {})
        if (warm := overrides.pop("warm", None)) is not None:
            options = {"max_iter": 60, **given}
            solution = self.nlp(program, role, options=options, warm=warm, **overrides)
            if solution.solved:
                return self._sharpened(program, solution, given, overrides)
        for tactic in (*((ipopt.NEAR, {}) if near else ({}, ipopt.NEAR)), ipopt.RESCUE):
            options = {**tactic, **given}
            solution = self.nlp(program, role, options=options, **overrides)
            if solution.unbounded:
                # Iterates also run off along a direction that changes nothing; a fence tells which.
                fenced = self.nlp(program, role, options=options, fence=1e3, **overrides)
                return fenced if fenced.solved or fenced.unbounded else solution
            if solution.solved:
                return self._sharpened(program, solution, options, overrides)
            failures.append(solution)
        return next((s for s in failures if s.status == "infeasible"), failures[0])

    def _sharpened(
        self, program: Program, solution: Solution, options: ipopt.Options, overrides: Any
    ) -> Solution:
        """Solve again, weighting the cost more, if it has come out far below its scale.

        Ipopt's error is relative to the scale, and a large penalty term can set that.
        """
        share = abs(solution.objective) / program.objective_scale
        if program.objective_scale == 1 or share > 1e-3:
            return solution
        weight = 10.0 ** min(round(-math.log10(share + 1e-12)), 8)
        options = {**options, **ipopt.NEAR, "obj_scaling_factor": weight, "max_iter": 100}
        again = self.nlp(
            program, solution.role, options=options, **{**overrides, "after": solution}
        )
        # A cost that falls by as much again is zero, which the first solution met well enough.
        better = again.objective < solution.objective and abs(again.objective) > 1e-4 * abs(
            solution.objective
        )
        return again if again.solved and better else solution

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
        self._count("lp", solution, m, began)
        return solution

    def _compiled(self, program: Program, options: ipopt.Options) -> Any:
        settings = self.settings
        loud = {"print_level": 5} if settings.verbose else {}
        chosen = {**ipopt.DEFAULTS, **options, **loud, **settings.ipopt_options}
        key = (settings.nlp_solver, *chosen.items())
        if key not in program.compiled:
            if settings.nlp_solver == "cyipopt":
                from robustnlp.solvers.system_ipopt import SystemIpopt

                program.compiled[key] = SystemIpopt(program, chosen)
            else:
                program.compiled[key] = ipopt.BundledIpopt(program, chosen)
        return program.compiled[key]

    def _count(self, kind: str, solution: Solution, constraints: int, began: float) -> None:
        tallies = _CURRENT.get(self).tallies
        tally = tallies.setdefault((kind, solution.role), Tally(kind, solution.role))
        tally.count += 1
        tally.failures += not solution.solved
        tally.iterations += solution.iterations
        tally.seconds += perf_counter() - began
        tally.variables = max(tally.variables, solution.x.size)
        tally.constraints = max(tally.constraints, constraints)
