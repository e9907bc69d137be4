"""The audit of a design whose recourse controls are re-optimised at each parameter value."""

from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.audit import trace
from robustnlp.audit.assessment import Assessment, Verdict
from robustnlp.audit.diagnostics import describe_point
from robustnlp.audit.free_simulation import FreeSimulation, simulate
from robustnlp.audit.free_witness import broken_rows, failure, named, tightest
from robustnlp.audit.witness import UNSOLVED, Witness, control_witness
from robustnlp.errors import NoDesign, listing
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.operation.cost import defined_cost, operating_cost, operating_point
from robustnlp.operation.flexibility import Flexibility, flexibility
from robustnlp.operation.operation import Operation, centred
from robustnlp.operation.search import FreeFindings, FreeSearch
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE


@np.errstate(all="ignore")
def audit_free(problem: Problem, u: Array, settings: Settings) -> Assessment:
    """Search, simulate, and on request prove. The free entries of u serve only as a start."""
    whole = problem.system.replace(seed=settings.seed)
    system = whole.shared(System.constraints_only)
    name = settings.distribution or problem.simulate
    with Solvers(settings).in_charge():
        try:
            operation = centred(system, u)
        except NoDesign as fault:
            nominal = named(system, system.s_nominal)
            return Assessment(
                "violated", str(fault), worst_constraint=UNSOLVED, worst_point=nominal
            )
        plant = Plant(system, operation.u, operation.y)
        outside_u = control_witness(plant)
        search = FreeSearch(system, "audit")
        found = search.run(operation)
        simulation = simulate(operation, problem, name, settings.samples)
        found = _with_leads(operation, search, found, simulation.leads)
        limit, found = _flexibility(operation, search, found)
        certificate = None
        if settings.certify and not outside_u and not found.points.broken.any():
            from robustnlp.audit.free_certify import certify_free

            certificate = certify_free(operation, found, settings)

        point = found.points.take([_worst(found)])
        for own in (point, found.points.take([0])):
            problem.cross_check(own.y[0], operation.rows.controls(own.z)[0], own.s[0])
        witness = outside_u or (failure if found.violated else tightest)(operation, point)
        verdict, message = _verdict(found, witness, certificate)
        cost, notes = _cost(whole, plant, verdict == "certified")
        return Assessment(
            verdict,
            message,
            worst_violation=witness.value,
            worst_constraint=witness.constraint,
            worst_point=named(system, witness.s),
            **simulation.rate(simulation.samples if outside_u else simulation.broken),
            samples=simulation.samples,
            unsolved_samples=simulation.unsolved,
            distribution=name,
            failed_rows=simulation.failed_rows,
            **_index(operation, limit, outside_u),
            warnings=[*system.warnings, *_warnings(system, found, limit), *notes],
            certificate=certificate,
            constraints=_constraints(operation, found, simulation),
            **cost,
        )


def _with_leads(
    operation: Operation, search: FreeSearch, found: FreeFindings, leads: Array
) -> FreeFindings:
    """The findings, with any violation that the search missed at the members `leads`."""
    if found.violated or not len(leads):
        return found
    points = operation.evaluate(leads)
    if not points.broken.any():
        return found
    search.remember(leads)
    return search.run(operation).including(points)


def _flexibility(
    operation: Operation, search: FreeSearch, found: FreeFindings
) -> tuple[Flexibility, FreeFindings]:
    """The index, and the findings with any violation in the set that its search ran into."""
    limit = flexibility(operation, found)
    if limit.critical is not None and not found.violated:
        if operation.system.uncertainty.contains(limit.critical.s[0]):
            found = _with_leads(operation, search, found, limit.critical.s)
        if not found.violated:
            limit = limit._replace(growth=max(limit.growth, 1.0))
    return limit, found


def _worst(found: FreeFindings) -> int:
    """The highest point, among those that many starts could not operate if there are any."""
    points = found.points
    failed = points.broken & points.restarted
    return int(np.where(failed | ~failed.any(), points.height, -np.inf).argmax())


def _verdict(
    found: FreeFindings, witness: Witness, certificate: dict[str, Any] | None
) -> tuple[Verdict, str]:
    if witness.fault:
        return "violated", witness.fault
    if certificate and certificate["proved"]:
        return "certified", certificate["message"]
    if found.points.broken.any():
        return "unknown", "new starts were still finding settings of the recourse controls"
    if found.basis == "undecided":
        return "unknown", "no violation was found, but the search kept finding new local maxima"
    unproved = f"; not proved: {certificate['message']}" if certificate else ""
    return "passed", f"a worst-case search found no point that recourse cannot serve{unproved}"


def _cost(system: System, plant: Plant, certified: bool) -> tuple[dict[str, Any], list[str]]:
    """The cost, and the nominal states where the free controls are at their cheapest."""
    fields: dict[str, Any] = {"states": trace.states(plant)}
    if system.source.objective is None:
        return fields, []
    try:
        nominal = operating_point(system, plant.u, system.s_nominal)
        fields["states"] = dict(zip(fields["states"], nominal.y.tolist(), strict=False))
        if not system.epigraph:
            return fields | {"cost": defined_cost(nominal)}, []
        cost = operating_cost(system, plant.u)
    except NoDesign as fault:
        return fields, [f"There is no cost: {fault}."]
    notes = []
    if cost.basis == "undecided":
        notes.append("The worst-case cost may be worse: its search kept finding new local maxima.")
    elif certified and cost.basis != "exact":
        notes.append("The worst-case cost is searched for, not proved.")
    return fields | {"cost": cost.value, "worst_cost_point": named(system, cost.s)}, notes


def _index(operation: Operation, limit: Flexibility, outside_u: Witness | None) -> dict[str, Any]:
    if outside_u:
        return {"flexibility_index": 0.0, "flexibility_constraint": outside_u.constraint}
    if limit.critical is None:
        return {"flexibility_index": limit.growth}
    return {
        "flexibility_index": limit.growth,
        "flexibility_constraint": failure(operation, limit.critical).constraint,
        "critical_point": named(operation.system, limit.critical.s[0]),
    }


def _warnings(system: System, found: FreeFindings, limit: Flexibility) -> list[str]:
    notes, points = [], found.points
    if system.kinks:
        notes.append(
            f"{listing(system.kinks)} has a kink or a jump. The search for a setting of the "
            "recourse controls may stall there, and then reports a violation that is none."
        )
    for index in np.flatnonzero(points.detached & ~points.broken)[:1]:
        notes.append(
            f"The states at {describe_point(system, points.s[index])} could not be followed from "
            "the nominal point, so they may belong to a second solution of the state equations."
        )
    if not limit.settled:
        notes.append("The flexibility index is an upper bound: its search ran out of rounds.")
    return notes


def _constraints(
    operation: Operation, found: FreeFindings, simulation: FreeSimulation
) -> list[dict[str, Any]]:
    """Each row at its worst, with the free controls set to leave the rows most room together."""
    system, points = operation.system, found.points
    values = np.where(np.isnan(points.G), -np.inf, points.G)
    broken = broken_rows(points)
    worst = np.where(broken | ~broken.any(axis=0), values, -np.inf).argmax(axis=0)
    basis = "undecided" if points.broken.any() and not found.violated else found.basis
    return [
        {
            "name": row.name,
            "worst_violation": float(value) if np.isfinite(value := values[at, index]) else None,
            "violated": bool(found.violated and points.excess[:, index].max() > TOLERANCE),
            **simulation.rate(int(simulation.by_row[index])),
            "worst_point": named(system, points.s[at]),
            "basis": basis,
        }
        for index, (row, at) in enumerate(zip(system.rows, worst, strict=True))
    ]
