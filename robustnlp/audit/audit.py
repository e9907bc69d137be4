"""The audit: it judges a design from its controls alone, and trusts nothing else a method says."""

from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit import trace
from robustnlp.audit.assessment import Assessment, Verdict
from robustnlp.audit.cost import AUDIT_EFFORT, design_cost, prove_worst_cost
from robustnlp.audit.diagnostics import warnings
from robustnlp.audit.flexibility import Flexibility, flexibility
from robustnlp.audit.hazards import landmarks
from robustnlp.audit.simulation import Simulation, exact_interval, simulate
from robustnlp.audit.witness import (
    UNSOLVED,
    Witness,
    broken_constraint,
    control_witness,
    worst_witness,
)
from robustnlp.errors import NoDesign, listing
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from robustnlp.solvers.door import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE


@np.errstate(all="ignore")
def audit(problem: Problem, u: Array, settings: Settings) -> Assessment:
    """Simulate, search, and on request prove. None of its solves count for a method."""
    whole = problem.system.replace(seed=settings.seed)
    system = whole.constraints_only()
    name = settings.distribution or problem.simulate
    distribution = problem.distribution(name)
    with Solvers(settings).in_charge() as solvers:
        try:
            plant = Plant(system, u)
        except NoDesign as failure:
            nominal = dict(zip(system.parameters, system.s_nominal.tolist(), strict=True))
            return Assessment(
                "violated", str(failure), worst_constraint=UNSOLVED, worst_point=nominal
            )
        simulation = simulate(plant, distribution, settings.samples, inside=name == "uniform")
        search = WorstCaseSearch(system, solvers, AUDIT_EFFORT, "audit")
        leads = [simulation.leads, landmarks(plant)] if settings.certify else [simulation.leads]
        found = search.run(plant, also=np.vstack(leads))

        outside_u, certificate = control_witness(plant), None
        if settings.certify and not outside_u and found.violation <= TOLERANCE:
            from robustnlp.audit.certify import certify

            certificate, suspects = certify(plant, found, settings)
            if len(suspects):
                found = search.run(plant, also=np.vstack([suspects, found.points.s[found.worst]]))
                found = found.including(plant.evaluate(suspects))

        limit, found = _flexibility(plant, solvers, found)
        witness = outside_u or worst_witness(plant, found)
        verdict, message = _verdict(plant, found, witness, certificate)
        gives_way = broken_constraint(plant, limit.witness) if limit.witness else None
        cost, cost_notes = _cost(whole, u, settings, prove=verdict == "certified")
        return Assessment(
            verdict,
            message,
            cost,
            worst_violation=witness.value,
            worst_constraint=witness.constraint,
            worst_point=dict(zip(system.parameters, witness.s.tolist(), strict=True)),
            **_rate(simulation.samples if outside_u else simulation.broken, simulation),
            samples=simulation.samples,
            unsolved_samples=simulation.unsolved,
            distribution=name,
            flexibility_index=0.0 if outside_u else limit.growth,
            flexibility_constraint=outside_u.constraint if outside_u else gives_way,
            warnings=warnings(plant, found) + cost_notes,
            certificate=certificate,
            constraints=_constraints(plant, found, simulation),
            states=trace.states(plant),
            sensitivities=trace.sensitivities(plant),
            trace=trace.trace(plant, simulation.first, found),
        )


def _flexibility(plant: Plant, solvers: Solvers, found: Findings) -> tuple[Flexibility, Findings]:
    """The index, and the findings with any violation in the set that its search ran into."""
    system = plant.system
    search = WorstCaseSearch(system, solvers, purpose="flexibility")
    search.remember(found.points.s[found.worst])
    limit = flexibility(plant, search, found)
    if limit.witness is not None and found.violation <= TOLERANCE:
        if limit.growth < 1 and system.uncertainty.contains(limit.witness.s[0]):
            closer = search.run(plant, also=limit.witness.s)
            return limit, found.including(limit.witness).including(closer.points)
        limit = limit._replace(growth=max(limit.growth, 1.0))
    return limit, found


def _cost(
    system: System, u: Array, settings: Settings, prove: bool
) -> tuple[float | None, list[str]]:
    try:
        cost, doubt = design_cost(system, u), ""
        if prove and system.epigraph:
            cost, doubt = prove_worst_cost(system, u, cost, settings)
    except NoDesign as failure:
        return None, [f"There is no cost: {failure}."]
    return cost, [f"The worst-case cost is searched for, not proved: {doubt}."] * bool(doubt)


def _verdict(
    plant: Plant, found: Findings, witness: Witness, certificate: dict[str, Any] | None
) -> tuple[Verdict, str]:
    if witness.fault:
        return "violated", witness.fault
    if certificate and certificate["proved"]:
        return "certified", certificate["message"]
    if found.inconclusive:
        names = listing(dict.fromkeys(plant.system.rows[row].name for row in found.inconclusive))
        return "unknown", f"no violation found, but the search for the worst case of {names} failed"
    unproved = f"; not proved: {certificate['message']}" if certificate else ""
    return "passed", f"a worst-case search found no violation{unproved}"


def _constraints(plant: Plant, found: Findings, simulation: Simulation) -> list[dict[str, Any]]:
    violated = found.points.excess.max(axis=0) > TOLERANCE
    return [
        {
            "name": row.name,
            "worst_violation": float(value) if np.isfinite(value) else None,
            "violated": bool(violated[index]),
            **_rate(int(simulation.by_row[index]), simulation),
        }
        for index, (row, value) in enumerate(zip(plant.system.rows, found.values, strict=True))
    ]


def _rate(count: int, simulation: Simulation) -> dict[str, Any]:
    if not simulation.samples:
        return {"violation_rate": None, "violation_rate_ci": None}
    return {
        "violation_rate": count / simulation.samples,
        "violation_rate_ci": exact_interval(count, simulation.samples),
    }
