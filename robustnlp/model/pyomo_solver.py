"""A Pyomo solver object backed by the counting door, so that peers need no executable."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from robustnlp.arrays import stack
from robustnlp.model.components import only_objective
from robustnlp.model.expressions import Translator, symbolic
from robustnlp.model.variables import Leaves, unknown
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.solvers.solution import Solution

# The model's rows are not scaled here, so they are judged as by a stand-alone Ipopt.
# A subproblem that drifts along a flat ray is cut short, so that it does not weigh on the time.
_OPTIONS = {"constr_viol_tol": 1e-4, "acceptable_constr_viol_tol": 1e-2, "max_iter": 200}
_CONDITIONS = {
    "solved": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "limit": TerminationCondition.maxIterations,
}


class PyomoSolver:
    """Solves a Pyomo model with Ipopt. A solution is written into the model at once."""

    def __init__(self, solvers: Solvers, role: str) -> None:
        self._solvers, self._role = solvers, role
        self.options: dict[str, Any] = {}
        self.last_failure: tuple[Solution, bool] | None = None  # and whether it minimised

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def solve(self, model: Any, **_settings: Any) -> SolverResults:
        program, variables = _program(model)
        solution = self._solvers.nlp_with_retries(program, self._role, near=False, options=_OPTIONS)
        results = SolverResults()
        results.solver.status = SolverStatus.ok if solution.solved else SolverStatus.warning
        results.solver.termination_condition = _CONDITIONS.get(
            solution.status, TerminationCondition.error
        )
        results.solver.message = solution.reason
        if solution.solved:
            for variable, value in zip(variables, solution.x.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        else:
            self.last_failure = solution, only_objective(model).is_minimizing()
        return results


def _program(model: Any) -> tuple[Program, list[Any]]:
    leaves = Leaves(model)
    translate = Translator(leaves)
    rows, limits = [], []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        value = translate(body, constraint).value
        limit = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        if type(value) is not float or not limit[0] - 1e-4 <= value <= limit[1] + 1e-4:
            rows.append(symbolic(value))
            limits.append(limit)
    objective = only_objective(model)
    cost = symbolic(translate(objective.expr, objective).value)

    variables = list(leaves.free.values())
    unknowns = [
        unknown(
            v, leaves(v), -math.inf if v.lb is None else v.lb, math.inf if v.ub is None else v.ub
        )
        for v in variables
    ]
    program = Program()
    start, lower, upper = (
        [getattr(x, field) for x in unknowns] for field in ("start", "lower", "upper")
    )
    program.variable(start, lower, upper, symbols=stack(x.symbol for x in unknowns))
    program.constrain(stack(rows), *np.reshape(limits, (-1, 2)).T)
    program.minimize(cost if objective.is_minimizing() else -cost)
    return program, variables
