"""The audit: it judges a design from its controls alone, and trusts nothing else a method says."""

from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit import trace
from robustnlp.audit.assessment import Assessment
from robustnlp.audit.cost import design_cost, prove_worst_cost, worst_cost
from robustnlp.audit.diagnostics import named_point, warnings
from robustnlp.audit.flexibility import Flexibility, flexibility
from robustnlp.audit.free_recourse import audit_free
from robustnlp.audit.replay import members_among
from robustnlp.audit.simulation import Simulation, back_test, simulate
from robustnlp.audit.verdict import constraints, drowned_rows, verdict
from robustnlp.audit.witness import (
    UNSOLVED,
    Witness,
    control_witness,
    point_witness,
    worst_witness,
)
from robustnlp.errors import NoDesign
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import Effort, WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE


@np.errstate(all="ignore")
def audit(problem: Problem, u: Array, settings: Settings, leads: Array | None = None) -> Assessment:
    """Simulate, search, and on request prove. None of its solves count for a method.

    `leads` holds more points to search from, such as the worst cases of other designs.
    """
    if problem.system.free:
        return audit_free(problem, u, settings, leads)
    whole = problem.system.replace(seed=settings.seed)
    system = whole.constraints_only()
    name, leads = settings.distribution or problem.simulate, members_among(whole, leads)
    with Solvers(settings).in_charge() as solvers:
        try:
            plant = Plant(system, u)
        except NoDesign as failure:
            nominal = named_point(system, system.s_nominal)
            return Assessment(
                "violated", str(failure), worst_constraint=UNSOLVED, worst_point=nominal
            )
        problem.cross_check(plant.y, u, system.s_nominal)
        outside_u = control_witness(plant)
        simulation = _simulation(problem, plant, name, settings.samples, outside_u)
        search = WorstCaseSearch(system, solvers, purpose="audit")
        found = search.run(plant, also=np.vstack([simulation.leads, leads]))

        certificate = None
        if settings.certify and not outside_u and found.violation <= TOLERANCE:
            from robustnlp.audit.certify import certify

            certificate, suspects = certify(plant, found, settings)
            if len(suspects):
                found = search.run(plant, also=suspects)

        limit, found = _flexibility(plant, search, found)
        witness = outside_u or worst_witness(plant, found)
        problem.cross_check(plant.branch.solve(witness.s[None])[0][0], u, witness.s)
        drowned = drowned_rows(plant, found)
        word, message = verdict(plant, found, witness, certificate, drowned)
        cost, cost_notes = _cost(whole, u, settings, leads, prove=word == "certified")
        return Assessment(
            word,
            message,
            worst_violation=witness.value,
            worst_constraint=witness.constraint,
            worst_point=named_point(system, witness.s),
            **simulation.rate(simulation.samples if outside_u else simulation.broken),
            samples=simulation.samples,
            unsolved_samples=simulation.unsolved,
            distribution=name,
            failed_rows=simulation.failed_rows,
            **_index(plant, limit, outside_u),
            warnings=[*system.warnings, *simulation.warnings, *warnings(plant, found), *cost_notes],
            certificate=certificate,
            constraints=constraints(plant, found, simulation, drowned, word == "certified"),
            states=trace.states(plant),
            sensitivities=trace.sensitivities(plant),
            trace=trace.trace(plant, simulation.first, found),
            **cost,
        )


def _simulation(
    problem: Problem, plant: Plant, name: str, samples: int, outside_u: Witness | None
) -> Simulation:
    if (table := problem.table(name)) is not None:
        return back_test(plant, table, outside_u)
    return simulate(plant, problem.distribution(name), samples, inside=name == "uniform")


def _flexibility(
    plant: Plant, search: WorstCaseSearch, found: Findings
) -> tuple[Flexibility, Findings]:
    """The index, and the findings with any violation in the set that its search ran into."""
    system = plant.system
    other = WorstCaseSearch(system, search.solvers, Effort(0.25), "flexibility")
    other.remember(search.remembered)
    limit = flexibility(plant, other, found)
    if limit.witness is not None and found.violation <= TOLERANCE:
        if limit.growth < 1 and system.uncertainty.contains(limit.witness.s[0]):
            return limit, search.run(plant, also=limit.witness.s)
        limit = limit._replace(growth=max(limit.growth, 1.0))
    return limit, found


def _index(plant: Plant, limit: Flexibility, outside_u: Witness | None) -> dict[str, Any]:
    if outside_u:
        return {"flexibility_index": 0.0, "flexibility_constraint": outside_u.constraint}
    if limit.witness is None:
        return {"flexibility_index": limit.growth}
    return {
        "flexibility_index": limit.growth,
        "flexibility_constraint": point_witness(plant, limit.witness).constraint,
        "critical_point": named_point(plant.system, limit.witness.s[0]),
    }


def _cost(
    system: System, u: Array, settings: Settings, leads: Array, prove: bool
) -> tuple[dict[str, Any], list[str]]:
    if system.source.objective is None:
        return {}, []
    try:
        if not system.epigraph:
            return {"cost": design_cost(system, u)}, []
        worst = worst_cost(system, u, leads)
        worst = prove_worst_cost(system, u, worst, settings) if prove else worst
    except NoDesign as failure:
        return {}, [f"There is no cost: {failure}."]
    notes = [f"The worst-case cost may be worse than was found: {worst.doubt}."] * bool(worst.doubt)
    return {"cost": worst.value, "worst_cost_point": named_point(system, worst.s)}, notes
