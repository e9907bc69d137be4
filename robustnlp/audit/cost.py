"""The cost of a design, worked out from its controls alone."""

import math

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.diagnostics import describe_point
from robustnlp.audit.hazards import landmarks
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import Effort, WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.door import Solvers
from robustnlp.states.nominal import NO_STATES, nominal_states
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE

AUDIT_EFFORT = Effort(points=1024, vertices=4096, peaks=12, polishes=150, hops=64, every_peak=True)


@np.errstate(all="ignore")
def design_cost(system: System, u: Array) -> float:
    """The objective in the model's own sense. Raises NoDesign if it has no value."""
    if system.epigraph:
        return system.sign * float(_search_costs(system, u, 0.0)[1].values[0])
    y = nominal_states(system, u, Solvers.current())
    if y is None:
        raise NoDesign(NO_STATES)
    value = system.objective(y, u)
    if not math.isfinite(value):
        raise NoDesign("the objective is undefined at the design")
    return system.sign * value


def prove_worst_cost(
    system: System, u: Array, cost: float, settings: Settings
) -> tuple[float, str]:
    """The worst-case cost, raised to any worse one that SCIP finds, and any doubt left."""
    from robustnlp.audit.certify import certify

    worst, leads = system.sign * cost, landmarks(Plant(system, u))
    for _ in range(3):
        plant, found = _search_costs(system, u, worst, leads)
        if found.violation <= TOLERANCE:
            certificate, leads = certify(plant, found, settings)
            if certificate["proved"]:
                return system.sign * worst, ""
            plant, found = _search_costs(system, u, worst, leads)
            if found.violation <= TOLERANCE:
                return system.sign * worst, certificate["message"]
        worst, leads = worst + float(found.values[0]), found.points.s[found.worst]
    return system.sign * worst, "SCIP keeps finding worse points"


def _search_costs(
    system: System, u: Array, bound: float, leads: Array | None = None
) -> tuple[Plant, Findings]:
    """Search the row that says the cost is at most `bound`."""
    costs = system.only_rows([system.n_rows - 1])
    plant = Plant(costs, np.append(u[:-1], bound))
    search = WorstCaseSearch(costs, Solvers.current(), AUDIT_EFFORT, "audit of the cost")
    found = search.run(plant, also=leads)
    for index in found.undefined()[:1]:
        where = describe_point(system, found.points.s[index])
        raise NoDesign(f"the worst-case objective is undefined at {where}")
    return plant, found
