"""Pyomo's own robust solver, PyROS, as the outside peer.

It is a cutting-set method like `outer-inner`, and gets what our own methods get: a start at the
nominal optimum, the same Ipopt with the same limits, the same tolerance, variables and rows scaled
to order one, and a box about the start when a master problem is unbounded. Its separation problems
are solved locally, from one start each, so it can miss a worst case.

`details["adapter_seconds"]` is the part of its time that we spend translating and differentiating.
"""

import logging
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.pyros import ObjectiveType, pyrosTerminationCondition

from robustnlp import Design, InputError, Method
from robustnlp.model.pyomo_solver import PyomoSolver
from robustnlp.model.pyros_model import PyrosModel, Sizes
from robustnlp.model.translation import describes_source
from robustnlp.sets.to_pyros import to_pyros
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    NotApplicable,
    Plant,
    Point,
    Solvers,
    Status,
    System,
    check_count,
    starting_point,
)

_MOST_UNBOUNDED = 40  # master problems, as for the exchange methods
_END = pyrosTerminationCondition
_OUTCOMES: dict[Any, tuple[Status, str]] = {
    _END.robust_optimal: ("solved", ""),
    _END.robust_feasible: ("solved", ""),
    _END.max_iter: ("limit", "PyROS reached max_iterations"),
    _END.robust_infeasible: (
        "infeasible",
        "PyROS's master problem is locally infeasible. Its solver searches only locally, so a "
        "feasible point may still exist",
    ),
}


@dataclass(frozen=True)
class PyROS(Method):
    name = "pyros"

    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)

    def check(self, system: System) -> None:
        if not describes_source(system):
            raise InputError(
                "the Pyomo model has changed since the Problem was made from it, and PyROS would "
                "solve the changed one: make the Problem again."
            )

    def solve(self, system: System, solvers: Solvers) -> Design:
        if not isinstance(system.source.model, pyo.ConcreteModel):
            raise NotApplicable("PyROS takes a ConcreteModel, not a Block")
        start, solver = starting_point(system, solvers), PyomoSolver(solvers, "pyros")
        began = perf_counter()
        given = PyrosModel(system, start.y, start.u, _sizes(system, start))
        origin = np.zeros(system.n_s)
        scaled = system.uncertainty.transformed(1 / given.reach, system.s_nominal, origin)
        uncertainty = to_pyros(scaled, origin)
        solver.adapter_seconds += perf_counter() - began

        iterations = 0
        while True:
            results = pyo.SolverFactory("pyros").solve(
                given.model,
                first_stage_variables=given.first_stage,
                second_stage_variables=given.second_stage,
                uncertain_params=given.parameters,
                uncertainty_set=uncertainty,
                local_solver=solver,
                global_solver=solver,
                decision_rule_order=given.degree,
                bypass_global_separation=True,
                objective_focus=ObjectiveType["worst_case" if system.epigraph else "nominal"],
                robust_feasibility_tolerance=METHOD_TOLERANCE,
                max_iter=self.max_iterations - iterations,
                progress_logger=_logger(solvers.settings.verbose),
            )
            iterations += results.iterations
            ending = results.pyros_termination_condition
            status, message = _OUTCOMES.get(ending) or ("failed", _why_stopped(solver))
            if status != "solved" or not solver.boxed:
                break
            # The design is robust, but the best only within the box: try again in a larger one.
            if solver.unbounded >= _MOST_UNBOUNDED or iterations >= self.max_iterations:
                status, message = "failed", "PyROS's master problem stays unbounded"
                break
        details = {"iterations": iterations, "adapter_seconds": solver.adapter_seconds}
        controls = given.controls(solver.master) if status == "solved" else None
        return Design(controls, status, message, details=details)


def _sizes(system: System, start: Point) -> Sizes:
    """The usual scales, but for G those that make PyROS's tolerance the other methods'."""
    scales, rows = start.scales, Plant(system, start.u, start.y).sizes.nominal
    # A far smaller size asks more than Ipopt's arithmetic gives; a larger one flattens the row.
    rows = np.clip(rows, 1e-6 * scales.G, scales.G)
    return Sizes(scales.y, scales.u, scales.f, scales.F, rows, scales.H)


def _why_stopped(solver: PyomoSolver) -> str:
    stops = "PyROS stops when a subproblem fails"
    if solver.last_failure is None:
        return stops
    solution, master = solver.last_failure
    if master and solution.unbounded:
        return f"{stops}, and its master problem is unbounded on the few points that it has"
    return f"{stops}; in its {'master' if master else 'separation'} problem, {solution.reason}"


def _logger(verbose: bool) -> logging.Logger:
    logger = logging.Logger("pyros", logging.INFO if verbose else logging.CRITICAL)
    logger.addHandler(logging.StreamHandler())
    return logger
