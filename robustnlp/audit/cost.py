"""The cost of a design, worked out from its controls alone."""

import math

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.diagnostics import describe_point
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.search.worst_case import Effort, WorstCaseSearch
from robustnlp.solvers.door import Solvers
from robustnlp.states.nominal import NO_STATES, nominal_states
from robustnlp.states.plant import Plant

AUDIT_EFFORT = Effort(points=1024, vertices=4096, peaks=12, polishes=150, hops=64, every_peak=True)


@np.errstate(all="ignore")
def design_cost(system: System, u: Array, solvers: Solvers) -> float:
    """The objective in the model's own sense. Raises NoDesign if it has no value."""
    if system.epigraph:
        return system.sign * _worst_cost(system, u, solvers)
    y = nominal_states(system, u, solvers)
    if y is None:
        raise NoDesign(NO_STATES)
    value = system.objective(y, u)
    if not math.isfinite(value):
        raise NoDesign("the objective is undefined at the design")
    return system.sign * value


def _worst_cost(system: System, u: Array, solvers: Solvers) -> float:
    costs = system.only_rows([system.n_rows - 1])
    plant = Plant(costs, np.append(u[:-1], 0.0))
    found = WorstCaseSearch(costs, solvers, AUDIT_EFFORT, "audit of the cost").run(plant)
    undefined = found.points.solved & ~np.isfinite(found.points.G[:, 0])
    if undefined.any():
        where = describe_point(system, found.points.s[undefined.argmax()])
        raise NoDesign(f"the worst-case objective is undefined at {where}")
    return float(found.values[0])
