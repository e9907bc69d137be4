"""The cost of a design, worked out from its controls alone."""

import math
from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.diagnostics import describe_point
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.operation.cost import operating_cost
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.nominal import NO_STATES, nominal_states
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE


class WorstCost(NamedTuple):
    value: float  # in the model's own sense
    s: Array
    doubt: str = ""  # why it may be worse still


@np.errstate(all="ignore")
def design_cost(system: System, u: Array) -> float:
    """The objective in the model's own sense. Raises NoDesign if it has no value."""
    if system.free:
        return operating_cost(system, u).value
    if system.epigraph:
        return worst_cost(system, u).value
    y = nominal_states(system, u, Solvers.current())
    if y is None:
        raise NoDesign(NO_STATES)
    value = system.objective(y, u)
    if not math.isfinite(value):
        raise NoDesign("the objective is undefined at the design")
    return system.sign * value


def worst_cost(system: System, u: Array, leads: Array | None = None) -> WorstCost:
    """The worst cost that a search finds, starting from the members `leads` too."""
    # With the bound at the nominal cost the row is at its limit, and gets the search's full effort.
    bound = float(cost_row(system, u, 0.0).nominal_rows[0])
    return _worst(system, _search(cost_row(system, u, np.nan_to_num(bound)), leads), bound)


def prove_worst_cost(system: System, u: Array, worst: WorstCost, settings: Settings) -> WorstCost:
    """The worst-case cost, raised to any worse one that SCIP finds, with any doubt left."""
    from robustnlp.audit.certify import certify

    for _ in range(3):
        bound = system.sign * worst.value
        plant = cost_row(system, u, bound)
        found = _search(plant, worst.s[None])
        if found.violation <= TOLERANCE:
            certificate, suspects = certify(plant, found, settings)
            if certificate["proved"]:
                return worst._replace(doubt="")
            found = _search(plant, suspects)
            if found.violation <= TOLERANCE:
                return worst._replace(doubt=f"it is not proved, as {certificate['message']}")
        worst = _worst(system, found, bound)
    return worst._replace(doubt="SCIP keeps finding worse points")


def cost_row(system: System, u: Array, bound: float) -> Plant:
    """The design with one row, which says that its cost is at most `bound`."""
    return Plant(system.shared(_cost_system), np.append(u[:-1], bound))


def _cost_system(system: System) -> System:
    return system.only_rows([system.n_rows - 1])


def _search(plant: Plant, leads: Array | None) -> Findings:
    search = WorstCaseSearch(plant.system, Solvers.current(), purpose="audit of the cost")
    found = search.run(plant, also=leads)
    for index in found.undefined()[:1]:
        where = describe_point(plant.system, found.points.s[index])
        raise NoDesign(f"the worst-case objective is undefined at {where}")
    return found


def _worst(system: System, found: Findings, bound: float) -> WorstCost:
    index = int(found.points.G[:, 0].argmax())
    unfinished = found.inconclusive or found.unsettled
    doubt = "its search kept finding new local maxima" if unfinished else ""
    value = system.sign * (bound + float(found.points.G[index, 0]))
    return WorstCost(value, found.points.s[index], doubt)
