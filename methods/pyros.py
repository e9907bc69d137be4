"""Pyomo's own robust solver, PyROS, as the outside peer.

It is a cutting-set method like `outer-inner`. It gets a clone of the model, started at the nominal
optimum, and solves every subproblem with the same Ipopt through the counting door. Its separation
problems are solved locally, from one start each, so it can miss a worst case. Each inequality is
divided by the size of its terms, which makes PyROS's tolerance the one that all methods share.
"""

import logging
import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.pyros import ObjectiveType, pyrosTerminationCondition

from robustnlp import Design, InputError, Method
from robustnlp.errors import NotApplicable, Status
from robustnlp.limits import check_count
from robustnlp.model.pyomo_solver import PyomoSolver
from robustnlp.model.source import Source
from robustnlp.model.translation import describes_source
from robustnlp.sets.to_pyros import to_pyros
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    NoDesign,
    Point,
    Solvers,
    System,
    starting_point,
)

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

    def check(self, system: System) -> None:
        if not describes_source(system):
            raise InputError(
                "the Pyomo model has changed since the Problem was made from it, and PyROS would "
                "solve the changed one: make the Problem again."
            )

    def solve(self, system: System, solvers: Solvers) -> Design:
        if not isinstance(system.source.model, pyo.ConcreteModel):
            raise NotApplicable("PyROS takes a ConcreteModel, not a Block")
        uncertainty = to_pyros(system.uncertainty, system.s_nominal)
        clone = _prepared(system, starting_point(system, solvers))
        chosen = _first_stage(clone, system)
        solver = PyomoSolver(solvers, "pyros")
        results = pyo.SolverFactory("pyros").solve(
            clone.model,
            first_stage_variables=chosen,
            second_stage_variables=[],
            uncertain_params=clone.uncertain,
            uncertainty_set=uncertainty,
            local_solver=solver,
            global_solver=solver,
            bypass_global_separation=True,
            objective_focus=ObjectiveType.worst_case if clone.worst_case else ObjectiveType.nominal,
            robust_feasibility_tolerance=METHOD_TOLERANCE,
            max_iter=self.max_iterations,
            progress_logger=_logger(solvers.settings.verbose),
        )
        ending = results.pyros_termination_condition
        status, message = _OUTCOMES.get(ending) or ("failed", _why_stopped(solver))
        if status != "solved":
            raise NoDesign(message, status)
        u = [variable.value for variable in chosen] + [0.0] * system.epigraph
        return Design(u, details={"iterations": results.iterations})


def _why_stopped(solver: PyomoSolver) -> str:
    stops = "PyROS stops when a subproblem fails"
    if solver.last_failure is None:
        return stops
    solution, master = solver.last_failure
    if master and solution.unbounded:
        return f"{stops}, and its master problem is unbounded on the few points that it has"
    if not master and abs(solution.objective) > 1e12:
        return (
            f"{stops}, and its master problem gave so extreme a design that a constraint reached "
            f"{abs(solution.objective):.0e} in the separation problem"
        )
    return f"{stops}; in its {'master' if master else 'separation'} problem, {solution.reason}"


def _prepared(system: System, start: Point) -> Source:
    """A clone of the model, at `start` and with its inequalities scaled."""
    clone = system.source.cloned()
    values = dict(zip(system.controls + system.states, [*start.u, *start.y], strict=True))
    for variable in clone.model.component_data_objects(pyo.Var):
        if variable.fixed:
            variable.domain = pyo.Reals  # PyROS refuses an integer even if it is fixed
        elif variable.name in values:
            variable.set_value(float(values[variable.name]), skip_validation=True)
    sizes = {row.name: size for row, size in zip(system.rows, start.scales.G, strict=True)}
    for constraint in clone.model.component_data_objects(pyo.Constraint, active=True):
        name, relation = constraint.name, constraint.expr
        size = sizes.get(name) or sizes.get(f"{name} (upper)") or sizes.get(f"{name} (lower)")
        if constraint.equality and len(relation.args) == 3:  # PyROS misreads equal uncertain ends
            constraint.set_value(relation.args[1] == relation.args[0])
        elif size:
            sides = [side / size for side in relation.args if not _infinite(side)]
            constraint.set_value(sides[0] <= sides[1] if len(sides) == 2 else tuple(sides))
    if clone.worst_case:  # PyROS makes a constraint of it
        clone.objective.set_value(clone.objective.expr / start.scales.G[-1])
    return clone


def _infinite(side: Any) -> bool:
    return not pyo.is_potentially_variable(side) and math.isinf(pyo.value(side))


def _first_stage(clone: Source, system: System) -> list[Any]:
    """The variables that PyROS chooses, in the order of our controls.

    PyROS does not give back its own decision rules, so recourse is written into the model, as for
    every other method: z becomes a state with z = z₀ + K·(s − ŝ).
    """
    reacting = {id(member) for member in clone.recourse}
    chosen, gains = [], []
    for index, z in enumerate(clone.controls):
        if id(z) not in reacting:
            chosen.append(z)
            continue
        rule = pyo.Block()
        clone.model.add_component(unique_component_name(clone.model, f"rule_{index}"), rule)
        rule.base = pyo.Var(initialize=z.value)
        rule.gain = pyo.Var(range(system.n_s), initialize=0.0)
        offsets = (s - float(at) for s, at in zip(clone.uncertain, system.s_nominal, strict=True))
        reaction = sum(rule.gain[j] * offset for j, offset in enumerate(offsets))
        rule.law = pyo.Constraint(expr=z == rule.base + reaction)
        chosen.append(rule.base)
        gains += rule.gain.values()
    return chosen + gains


def _logger(verbose: bool) -> logging.Logger:
    logger = logging.Logger("pyros", logging.INFO if verbose else logging.CRITICAL)
    logger.addHandler(logging.StreamHandler())
    return logger
