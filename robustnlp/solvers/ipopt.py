"""Ipopt's options and outcomes, whichever build runs, and the build in CasADi's wheel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import Status
from robustnlp.solvers.program import Inputs, Program

Options = Mapping[str, str | int | float]

DEFAULTS: Options = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt in the working folder must not change a benchmark
    "max_iter": 1000,
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_compl_inf_tol": 1e-6,
    "acceptable_dual_inf_tol": 1e-3,
    "diverging_iterates_tol": 1e15,
    # Relaxed bounds would let a design break its constraints, and take x^0.7 below zero.
    "bound_relax_factor": 0.0,
    "honor_original_bounds": "yes",
}
# Ipopt's first barrier would otherwise carry a good start far away, even to another optimum.
NEAR: Options = {
    "mu_init": 1e-3,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "slack_bound_push": 1e-4,
    "slack_bound_frac": 1e-4,
}
# With multipliers to start from, the barrier can begin nearly where it ended.
WARM: Options = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-6,
    "warm_start_bound_frac": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_slack_bound_frac": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}
# For programs without a strict interior, or that the monotone barrier fails on.
RESCUE: Options = {"mu_strategy": "adaptive", "bound_relax_factor": 1e-10}

_STALLED = "Ipopt could make no progress ({}); check the model's scaling and kinks, or try --starts"
_OUTCOMES: dict[str, tuple[Status, str]] = {
    "Solve_Succeeded": ("solved", "converged"),
    "Solved_To_Acceptable_Level": ("solved", "converged to an acceptable level"),
    "Feasible_Point_Found": ("solved", "converged"),
    "Infeasible_Problem_Detected": (
        "infeasible",
        "Ipopt found it locally infeasible, which is a local solver's word and no proof; "
        "try more starts (--starts) or a smaller set",
    ),
    "Maximum_Iterations_Exceeded": ("limit", "Ipopt reached its iteration limit (max_iter)"),
    "Maximum_CpuTime_Exceeded": ("limit", "Ipopt reached its time limit (max_cpu_time)"),
    "Maximum_WallTime_Exceeded": ("limit", "Ipopt reached its time limit (max_wall_time)"),
    "Diverging_Iterates": (
        "failed",
        "it is unbounded: its constraints let the cost fall without end; bound the controls",
    ),
    "Invalid_Number_Detected": (
        "failed",
        "a function or its derivative is undefined at the start; give the variables initial "
        "values or bounds that keep logarithms, roots and quotients defined",
    ),
    "Not_Enough_Degrees_Of_Freedom": ("failed", "it has more equalities than free variables"),
}


class Outcome(NamedTuple):
    """One run of Ipopt, in scaled variables."""

    code: str  # the name of Ipopt's ApplicationReturnStatus
    x: Array
    objective: float
    rows: Array
    iterations: int
    row_multipliers: Array  # positive where an upper limit binds
    bound_multipliers: Array

    def behind(self, start: Array, fence: float) -> "Outcome":
        """This outcome, as unbounded if only the fence around the start held it."""
        pressed = np.abs(self.x - start).max(initial=0.0) >= 0.999 * fence
        converged = _OUTCOMES.get(self.code, ("failed",))[0] == "solved"
        return self._replace(code="Diverging_Iterates") if pressed and converged else self

    def meaning(self, inputs: Inputs) -> tuple[Status, str]:
        if self.code == "Search_Direction_Becomes_Too_Small":
            # Converged as far as rounding allows, which counts only at a feasible point.
            misses = np.maximum(inputs.row_lower - self.rows, self.rows - inputs.row_upper)
            if misses.max(initial=0.0) <= 1e-8:
                return "solved", "converged as far as rounding allows"
        return _OUTCOMES.get(self.code, ("failed", _STALLED.format(self.code)))


class BundledIpopt:
    """A program compiled for the Ipopt in CasADi's wheel."""

    def __init__(self, program: Program, options: Options) -> None:
        nlp = program.expressions
        settings: dict[str, Any] = {
            "ipopt": dict(options),
            **program.derivative_functions,
            "print_time": False,
            "show_eval_warnings": False,
            "inputs_check": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        self._solver = ca.nlpsol("nlp", "ipopt", nlp, settings)

    def __call__(self, inputs: Inputs) -> Outcome:
        warm = dict(zip(("lam_g0", "lam_x0"), inputs.multipliers or (), strict=False))
        result = self._solver(
            x0=inputs.start.tolist(),
            lbx=inputs.lower.tolist(),
            ubx=inputs.upper.tolist(),
            p=inputs.parameters.tolist(),
            lbg=inputs.row_lower.tolist(),
            ubg=inputs.row_upper.tolist(),
            **{name: values.tolist() for name, values in warm.items()},
        )
        stats = self._solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            # CasADi catches Ctrl-C inside its callbacks; they raise nothing else.
            raise KeyboardInterrupt
        x, rows, *multipliers = (
            np.array(result[name].nonzeros()) for name in ("x", "g", "lam_g", "lam_x")
        )
        # CasADi leaves the count unset when Ipopt stops before its first iteration.
        iterations = stats["iter_count"] if "iterations" in stats else 0
        return Outcome(
            stats["return_status"], x, float(result["f"]), rows, iterations, *multipliers
        )
