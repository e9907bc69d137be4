"""Pyomo's own robust solver, PyROS, as the outside peer.

It is a cutting-set method like `outer-inner`. It gets a clone of the model, started at the nominal
optimum, and solves every subproblem with the same Ipopt through the counting door. Its separation
problems are solved locally, from one start each, so it can miss a worst case. Each inequality is
divided by the size of its terms, which makes PyROS's tolerance the one that all methods share.
"""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.pyros import ObjectiveType, pyrosTerminationCondition

from robustnlp import Design, Method
from robustnlp.arrays import Array
from robustnlp.errors import Status
from robustnlp.limits import check_count
from robustnlp.model.pyomo_solver import PyomoSolver
from robustnlp.model.source import Source
from robustnlp.sets.to_pyros import to_pyros
from robustnlp.toolkit import METHOD_TOLERANCE, NoDesign, Point, Solvers, System, starting_point

_END = pyrosTerminationCondition
_OUTCOMES: dict[Any, tuple[Status, str]] = {
    _END.robust_optimal: ("solved", ""),
    _END.robust_feasible: ("solved", ""),
    _END.max_iter: ("limit", "PyROS reached max_iterations"),
    _END.robust_infeasible: (
        "infeasible",
        "PyROS's master problem is locally infeasible, which is a local solver's word and no proof",
    ),
}


@dataclass(frozen=True)
class PyROS(Method):
    name = "pyros"

    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)

    def solve(self, system: System, solvers: Solvers) -> Design:
        uncertainty = to_pyros(system.uncertainty, system.s_nominal)
        clone = _prepared(system, starting_point(system, solvers))
        reacting = {id(member) for member in clone.recourse}
        solver = PyomoSolver(solvers, "pyros")
        results = pyo.SolverFactory("pyros").solve(
            clone.model,
            first_stage_variables=[v for v in clone.controls if id(v) not in reacting],
            second_stage_variables=clone.recourse,
            uncertain_params=clone.uncertain,
            uncertainty_set=uncertainty,
            local_solver=solver,
            global_solver=solver,
            bypass_global_separation=True,
            objective_focus=ObjectiveType.worst_case if clone.worst_case else ObjectiveType.nominal,
            decision_rule_order=1 if reacting else 0,
            robust_feasibility_tolerance=METHOD_TOLERANCE,
            max_iter=self.max_iterations,
            progress_logger=_logger(solvers.settings.verbose),
        )
        stopped = f"PyROS stops when a subproblem fails, and cannot recover; {solver.last_failure}"
        status, message = _OUTCOMES.get(results.pyros_termination_condition, ("failed", stopped))
        if status != "solved":
            raise NoDesign(message, status)
        return Design(_controls(system, clone, results), details={"iterations": results.iterations})


def _prepared(system: System, start: Point) -> Source:
    """A clone of the model, at `start` and with its inequalities scaled."""
    clone = system.source.cloned()
    values = dict(zip(system.controls + system.states, [*start.u, *start.y], strict=True))
    for variable in clone.model.component_data_objects(pyo.Var):
        if variable.name in values and not variable.fixed:
            variable.set_value(float(values[variable.name]), skip_validation=True)
    sizes = {row.name: size for row, size in zip(system.rows, start.scales.G, strict=True)}
    for constraint in clone.model.component_data_objects(pyo.Constraint, active=True):
        size = sizes.get(constraint.name) or sizes.get(f"{constraint.name} (upper)")
        if size:
            relation = constraint.expr
            constraint.set_value(
                relation.create_node_with_local_data(tuple(a / size for a in relation.args))
            )
    return clone


def _controls(system: System, clone: Source, results: Any) -> Array:
    """The design as our vector: the controls, the gains of any recourse, the bound on the cost."""
    u = [member.value for member in clone.controls]
    if clone.recourse:
        gains = np.asarray(results.decision_rule_coeffs["affine"]).reshape(len(clone.recourse), -1)
        order = {id(member): index for index, member in enumerate(clone.recourse)}
        u += [g for m in clone.controls if id(m) in order for g in gains[order[id(m)]]]
    return np.array(u + [0.0] * system.epigraph)


def _logger(verbose: bool) -> logging.Logger:
    logger = logging.Logger("pyros", logging.INFO if verbose else logging.CRITICAL)
    logger.addHandler(logging.StreamHandler())
    return logger
