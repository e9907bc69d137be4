"""The user's own Ipopt build, through cyipopt, with CasADi's exact sparse derivatives."""

from typing import Any

import cyipopt
import numpy as np

from robustnlp.arrays import Array, Indices, positions
from robustnlp.evaluator import Evaluator
from robustnlp.solvers.formulation import Formulation
from robustnlp.solvers.inputs import Inputs
from robustnlp.solvers.ipopt import DEFAULTS, Options, Outcome
from robustnlp.solvers.silence import silenced

_CODES = {  # Ipopt's IpReturnCodes_inc.h
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -4: "Maximum_CpuTime_Exceeded",
    -5: "Maximum_WallTime_Exceeded",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -12: "Invalid_Option",
    -13: "Invalid_Number_Detected",
}


class SystemIpopt:
    """A program compiled for cyipopt, whose callbacks are this object's methods."""

    def __init__(self, formulation: Formulation, options: Options) -> None:
        x, p, f, g = (formulation.expressions[name] for name in "xpfg")
        self._f, self._g = Evaluator.of([x, p], [f]), Evaluator.of([x, p], [g])
        self._gradient = Evaluator(formulation.grad_f)
        self._jacobian = Evaluator(formulation.jac_g)
        self._hessian = Evaluator(formulation.hess_lag)
        rows, columns = positions(formulation.hess_lag.sparsity_out(0))
        # Ipopt takes the lower triangle.
        self._patterns = positions(formulation.jac_g.sparsity_out(1)), (columns, rows)
        self._options = options
        self._p = np.zeros(p.numel())
        self._iterations = 0

    def __call__(self, inputs: Inputs) -> Outcome:
        self._p, self._iterations = inputs.parameters, 0
        problem = cyipopt.Problem(
            n=inputs.start.size,
            m=inputs.row_lower.size,
            problem_obj=self,
            lb=inputs.lower,
            ub=inputs.upper,
            cl=inputs.row_lower,
            cu=inputs.row_upper,
        )
        for name, value in self._options.items():
            _add_option(problem, name, value)
        warm = {}
        if inputs.multipliers is not None:
            rows, bounds = inputs.multipliers
            warm = {"lagrange": rows, "zl": np.maximum(-bounds, 0), "zu": np.maximum(bounds, 0)}
        x, info = problem.solve(inputs.start, **{k: v.tolist() for k, v in warm.items()})
        code = _CODES.get(info["status"], f"status {info['status']}")
        multipliers = info["mult_g"], info["mult_x_U"] - info["mult_x_L"]
        return Outcome(code, x, float(info["obj_val"]), info["g"], self._iterations, *multipliers)

    def _defined(self, function: Evaluator, x: Array, *more: Array) -> Array:
        values = function(x, self._p, *more)[-1]
        if not np.isfinite(values).all():  # Ipopt then shortens its step
            raise cyipopt.CyIpoptEvaluationError
        return values

    def objective(self, x: Array) -> float:
        return float(self._defined(self._f, x)[0])

    def gradient(self, x: Array) -> Array:
        return self._defined(self._gradient, x)

    def constraints(self, x: Array) -> Array:
        return self._defined(self._g, x)

    def jacobian(self, x: Array) -> Array:
        return self._defined(self._jacobian, x)

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._patterns[0]

    def hessian(self, x: Array, multipliers: Array, weight: float) -> Array:
        return self._defined(self._hessian, x, np.array([weight]), multipliers)

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._patterns[1]

    def intermediate(self, _mode: int, iteration: int, *_progress: Any) -> bool:
        self._iterations = iteration
        return True


def _add_option(problem: Any, name: str, value: str | int | float) -> None:
    if name in DEFAULTS and type(value) is type(DEFAULTS[name]):
        problem.add_option(name, value)
        return
    with silenced():  # cyipopt takes `100` for no real option, and Ipopt complains aloud
        try:
            problem.add_option(name, value)
        except TypeError:
            problem.add_option(name, float(value) if isinstance(value, int) else value)
