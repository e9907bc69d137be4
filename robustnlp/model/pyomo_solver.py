"""A Pyomo solver object backed by our Ipopt, so that peers need no executable and are counted."""

import math
import operator
from time import perf_counter
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from robustnlp.arrays import Array, stack
from robustnlp.model.components import only_objective
from robustnlp.model.expressions import Translator, symbolic
from robustnlp.model.variables import Leaves, unknown
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.solvers.solution import Solution

SIZES = "robustnlp_sizes"  # a Suffix: each variable's size, its start, and whether it is a control

# Rows are judged as by a stand-alone Ipopt, but a maximum must be finer than PyROS's tolerance.
_OPTIONS = {"constr_viol_tol": 1e-4, "acceptable_constr_viol_tol": 1e-2, "compl_inf_tol": 1e-8}
_CONDITIONS = {
    "solved": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "limit": TerminationCondition.maxIterations,
}


class PyomoSolver:
    """Solves a Pyomo model with Ipopt. A solution is written into the model at once.

    A master problem that is unbounded or fails is solved again from the first start, with the
    controls in a box about it that grows each time, as the exchange methods do with theirs.
    """

    def __init__(self, solvers: Solvers, role: str) -> None:
        self._solvers, self._role = solvers, role
        self.options: dict[str, Any] = {}
        self.last_failure: tuple[Solution, bool] | None = None  # and whether it minimised
        self.adapter_seconds = 0.0  # spent translating and differentiating, not solving
        self.unbounded = 0  # how many problems were solved in a box
        self.master: Any = None  # the model that PyROS gave last as its master problem
        self.boxed = False  # whether the master's solution touches such a box
        self._rows: _Rows | None = None

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def solve(self, model: Any, **_settings: Any) -> SolverResults:
        began = perf_counter()
        if self._rows is None or not self._rows.describe(model):
            self._rows = _Rows(model)
        program, variables, limits = self._rows.program()
        self.adapter_seconds += perf_counter() - began

        solution, objective = self._solved(program), only_objective(model)
        if master := objective.local_name == "epigraph_obj":
            self.master, self.boxed = model, False
        if master and not solution.solved:
            solution = self._near_start(program, limits) or solution

        results = SolverResults()
        results.solver.status = SolverStatus.ok if solution.solved else SolverStatus.warning
        results.solver.termination_condition = _CONDITIONS.get(
            solution.status, TerminationCondition.error
        )
        results.solver.message = solution.reason
        if solution.solved:
            for variable, value in zip(variables, solution["x"].tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        else:
            self.last_failure = solution, objective.is_minimizing()
        return results

    def _near_start(self, program: Program, limits: Array) -> Solution | None:
        self.unbounded += 1
        lower, upper, size, first, control = limits
        reach = np.where(control, 5 * 1.5**self.unbounded * size, np.inf)
        box = np.maximum(lower, first - reach), np.minimum(upper, first + reach)
        solution = self._solved(program, start={"x": first}, bounds={"x": box})
        self.boxed = bool((np.abs(solution["x"] - first) > 0.999 * reach).any())
        return solution if solution.solved else None

    def _solved(self, program: Program, **given: Any) -> Solution:
        before = self._solvers.build_seconds
        solution = self._solvers.nlp_with_retries(
            program, self._role, near=False, options=_OPTIONS, checked=False, **given
        )
        self.adapter_seconds += self._solvers.build_seconds - before
        return solution


class _Rows:
    """A model's constraints, translated once for all the objectives that are tried on them."""

    def __init__(self, model: Any) -> None:
        self._model, self._content = model, _content(model)
        self._leaves = Leaves(model)
        self._translate = Translator(self._leaves)
        rows, limits = [], []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            value = self._translate(body, constraint).value
            limit = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
            if type(value) is not float or not limit[0] - 1e-4 <= value <= limit[1] + 1e-4:
                rows.append(symbolic(value))
                limits.append(limit)
        self._values, self._limits = stack(rows), np.reshape(limits, (-1, 2)).T
        self._sizes = ComponentMap()
        for suffix in model.component_objects(pyo.Suffix):
            self._sizes.update(suffix if suffix.local_name == SIZES else {})

    def describe(self, model: Any) -> bool:
        """Whether these are still the model's constraints."""
        if model is not self._model:
            return False
        (parts, numbers), (own_parts, own_numbers) = _content(model), self._content
        same = len(parts) == len(own_parts) and all(map(operator.is_, parts, own_parts))
        return same and numbers == own_numbers

    def program(self) -> tuple[Program, list[Any], Array]:
        """The program, its variables, and their bounds above the three rows of SIZES."""
        objective, leaves = only_objective(self._model), self._leaves
        cost = symbolic(self._translate(objective.expr, objective).value)
        variables = list(leaves.free.values())
        lower = [-math.inf if v.lb is None else v.lb for v in variables]
        upper = [math.inf if v.ub is None else v.ub for v in variables]
        unknowns = list(map(unknown, variables, map(leaves, variables), lower, upper))
        known = [self._sizes.get(v, (1.0, 0.0, False)) for v in variables]
        size, first, control = np.reshape(known, (-1, 3)).T
        program = Program()
        scaled = program.variable([x.start for x in unknowns], lower, upper, size, name="x")
        symbols = stack(x.symbol for x in unknowns)
        values, cost = ca.substitute([self._values, cost], [symbols], [scaled])
        program.constrain(values, *self._limits)
        program.minimize(cost if objective.is_minimizing() else -cost)
        return program, variables, np.array([lower, upper, size, first, control])


def _content(model: Any) -> tuple[list[Any], list[Any]]:
    """The active constraints, and the numbers that their translation takes as constants."""
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    fixed = [(v.fixed, v.fixed and v.value) for v in model.component_data_objects(pyo.Var)]
    mutable = (param for param in model.component_objects(pyo.Param) if param.mutable)
    values = [entry(exception=False) for param in mutable for entry in param.sparse_values()]
    return [constraint.expr for constraint in constraints], fixed + values
