"""The two halves of a proof of optimality: a bound on the cost, and a design proved to hold.

This module loads without SCIP, which is an optional extra.
"""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit.assessment import Assessment
from robustnlp.errors import NoDesign, NotApplicable, how_to_install
from robustnlp.model.problem import Problem
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE, control_excess

if TYPE_CHECKING:
    from robustnlp.audit.lower_bound import LowerBound

DEFAULT_GAP = 1e-4
_RECORD_SHARE, _RECORD_MASTERS = 0.25, 30  # for `cost_bound`: of --certify-seconds, and masters


def require_scip() -> None:
    if find_spec("pyscipopt") is None:
        raise NotApplicable(f"this method needs SCIP: {how_to_install('certify', 'pyscipopt')}")


def lower_bound(start: Plant, solvers: Solvers, gap: float = DEFAULT_GAP) -> LowerBound:
    """A bound on the objective, yet to be raised. `start` gives the variables' sizes."""
    require_scip()
    from robustnlp.audit.lower_bound import LowerBound

    return LowerBound(start, solvers, gap)


@np.errstate(all="ignore")
def prove_feasible(plant: Plant, solvers: Solvers, seconds: float) -> tuple[str, Findings]:
    """Why the design is not proved to hold, or "" if it is; and the worst cases found.

    The search and the proof are those of the audit.
    """
    from robustnlp.audit.certify import certify

    deadline = perf_counter() + seconds
    search = WorstCaseSearch(plant.system, solvers, purpose="proof")
    found, doubt = search.run(plant), ""
    if found.violation <= TOLERANCE:
        settings = replace(solvers.settings, certify_seconds=max(deadline - perf_counter(), 0.01))
        certificate, suspects = certify(plant, found, settings)
        doubt = "" if certificate["proved"] else certificate["message"].partition("; raise")[0]
        if len(suspects):
            found = search.run(plant, also=suspects).including(plant.evaluate(suspects))
    return doubt if found.violation <= TOLERANCE else "it violates a constraint", found


def within_bounds(plant: Plant) -> bool:
    """Whether the design meets the constraints that involve the controls alone."""
    return bool((control_excess(plant.system, plant.u)[2] <= TOLERANCE).all())


@np.errstate(all="ignore")
def cost_bound(
    problem: Problem, u: Array, assessment: Assessment, settings: Settings
) -> tuple[float | None, list[str]]:
    """A bound on the optimal cost in the model's sense, and warnings about what it assumes.

    `u` is a design, and `assessment` its audit. A design that does not hold gets no bound.
    """
    if assessment.verdict not in ("passed", "certified") or assessment.cost is None:
        return None, []
    system = problem.system.replace(seed=settings.seed)
    if system.epigraph:
        u = np.append(u[:-1], system.sign * assessment.cost)
    deadline = perf_counter() + _RECORD_SHARE * settings.certify_seconds
    with Solvers(settings).in_charge() as solvers:
        try:
            plant = Plant(system, u)
            bound = lower_bound(plant, solvers)
            bound.compare_with(plant)
            if system.free:
                _bound_at_worst_points(bound, assessment, deadline)
            else:
                _bound_by_exchange(bound, plant, deadline)
        except NoDesign as failure:
            return None, [f"There is no bound on the cost: {failure}."]
    if not np.isfinite(bound.value):
        return None, ["SCIP found no bound on the cost in the time allowed."]
    notes = [f"Some variables have no bounds, so {bound.assumption()}."]
    return system.sign * bound.value, notes if bound.assumed_ranges else []


def _bound_by_exchange(bound: LowerBound, plant: Plant, deadline: float) -> None:
    bound.examine(plant)
    for _ in range(_RECORD_MASTERS):
        cheaper = bound.improve(deadline)
        if bound.finished or perf_counter() > deadline or not (cheaper or bound.closed):
            return
        if cheaper and bound.examine(cheaper).holds() and within_bounds(cheaper):
            bound.compare_with(cheaper)


def _bound_at_worst_points(bound: LowerBound, assessment: Assessment, deadline: float) -> None:
    """With free recourse, each of the audit's worst points gets its own operating controls."""
    system = bound.system
    points = [row.get("worst_point") for row in assessment.constraints]
    for point in filter(None, (assessment.worst_point, assessment.worst_cost_point, *points)):
        bound.add(np.array([point[name] for name in system.parameters]), {*range(system.n_rows)})
    bound.improve(deadline)
    if bound.closed and not bound.finished:
        bound.improve(deadline)
