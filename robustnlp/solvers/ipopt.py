"""Ipopt's options and outcomes, whichever build runs, and the build in CasADi's wheel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import Status
from robustnlp.solvers.formulation import Formulation, Units
from robustnlp.solvers.inputs import Inputs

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

# One more step of the barrier, which otherwise holds the cost up by 2.5e-9 of its scale a row.
SHARP: Options = {"compl_inf_tol": 1e-10}
# A program that is scaled already spares MUMPS its own scaling, which can double a large solve.
SCALED: Options = {"mumps_scaling": 0}
# Ipopt's own defaults, wherever ours differ.
PLAIN: Options = {
    "max_iter": 3000,
    "constr_viol_tol": 1e-4,
    "compl_inf_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_compl_inf_tol": 1e-2,
    "acceptable_dual_inf_tol": 1e10,
    "diverging_iterates_tol": 1e20,
    "bound_relax_factor": 1e-8,
}

# Outcomes that take more than one run to establish.
UNBOUNDED, INFEASIBLE = "Unbounded", "Infeasible"
RAN_OFF, FEASIBLE, UNCONFIRMED = "Ran_Off", "Feasible_But_Not_Optimal", "Infeasibility_Unconfirmed"
UNDEFINED = "Invalid_Number_Detected"

_RUN_OFF = 1e9  # in scales: an iterate this far out has diverged, whatever stopped Ipopt
_ADVICE = "check the model's kinks and initial values, or try more starts (--starts)"
_STALLED = "Ipopt could make no progress ({}); " + _ADVICE
_LOCAL = (
    "Ipopt searches only locally, so a feasible point may still exist; try more starts (--starts) "
    "or a smaller set"
)
_OUTCOMES: dict[str, tuple[Status, str]] = {
    "Solve_Succeeded": ("solved", "converged"),
    "Solved_To_Acceptable_Level": ("solved", "converged to an acceptable level"),
    "Solved_To_Rounding": ("solved", "converged as far as rounding allows"),
    "Feasible_Point_Found": ("solved", "converged"),
    "Infeasible_Problem_Detected": ("infeasible", f"it is locally infeasible. {_LOCAL}"),
    INFEASIBLE: ("infeasible", f"it is locally infeasible, as {{}}. {_LOCAL}"),
    FEASIBLE: ("failed", f"it has a feasible point, but Ipopt reached no optimum; {_ADVICE}"),
    UNCONFIRMED: (
        "failed",
        f"Ipopt found neither a feasible point nor the least violation; {_ADVICE}",
    ),
    "Maximum_Iterations_Exceeded": ("limit", "Ipopt reached its iteration limit (max_iter)"),
    "Maximum_CpuTime_Exceeded": ("limit", "Ipopt reached its time limit (max_cpu_time)"),
    "Maximum_WallTime_Exceeded": ("limit", "Ipopt reached its time limit (max_wall_time)"),
    "Diverging_Iterates": ("failed", "Ipopt's iterates grew without end, so it may be unbounded"),
    RAN_OFF: ("failed", f"Ipopt's iterates grew without end, at no feasible point; {_ADVICE}"),
    UNBOUNDED: (
        "failed",
        "it is unbounded: its constraints let the cost fall without end; bound the controls",
    ),
    UNDEFINED: (
        "failed",
        "{} is undefined at the start or on the way from it; give the variables initial values "
        "or bounds that keep logarithms, roots and quotients defined",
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
    detail: str = ""  # the names that the reason gives

    @property
    def status(self) -> Status:
        return _OUTCOMES[self.code][0] if self.code in _OUTCOMES else "failed"

    @property
    def reason(self) -> str:
        if self.code not in _OUTCOMES:
            return _STALLED.format(self.code)
        return _OUTCOMES[self.code][1].format(self.detail or "a function or its derivative")

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    @property
    def infeasible(self) -> bool:
        return self.status == "infeasible"

    @property
    def out_of_time(self) -> bool:
        return self.code.endswith("Time_Exceeded")

    @property
    def ran_off(self) -> bool:
        far = not self.solved and np.abs(self.x).max(initial=0.0) > _RUN_OFF
        return bool(far or self.code == "Diverging_Iterates")

    def judged(self, inputs: Inputs) -> "Outcome":
        """A step too small to take counts as convergence, but only at a feasible point."""
        stopped = self.code == "Search_Direction_Becomes_Too_Small"
        if stopped and inputs.violations(self.rows).max(initial=0.0) <= 1e-8:
            return self._replace(code="Solved_To_Rounding")
        return self

    def inside(self, start: Array, radius: float) -> "Outcome":
        """This outcome, as unbounded if only the box around the start held the cost up."""
        at_edge = np.abs(self.x - start).max(initial=0.0) >= 0.999 * radius
        return self._replace(code=UNBOUNDED) if at_edge and self.solved else self

    def back(self, units: Units) -> "Outcome":
        """An outcome in `units`, in the units that those are multiples of."""
        return self._replace(
            x=self.x * units.x,
            objective=self.objective * units.cost,
            rows=self.rows * units.rows,
            row_multipliers=self.row_multipliers * units.cost / units.rows,
            bound_multipliers=self.bound_multipliers * units.cost / units.x,
        )


class BundledIpopt:
    """A program compiled for the Ipopt in CasADi's wheel."""

    def __init__(self, formulation: Formulation, options: Options) -> None:
        settings: dict[str, Any] = {
            "ipopt": dict(options),
            "grad_f": formulation.grad_f,
            "jac_g": formulation.jac_g,
            "hess_lag": formulation.hess_lag,
            "print_time": False,
            "show_eval_warnings": False,
            "inputs_check": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        self._solver = ca.nlpsol("nlp", "ipopt", formulation.expressions, settings)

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
        x, rows, of_rows, of_bounds = (
            np.array(result[name].nonzeros()) for name in ("x", "g", "lam_g", "lam_x")
        )
        # CasADi leaves the count unset when Ipopt stops before its first iteration.
        iterations = stats["iter_count"] if "iterations" in stats else 0
        return Outcome(
            stats["return_status"], x, float(result["f"]), rows, iterations, of_rows, of_bounds
        )
