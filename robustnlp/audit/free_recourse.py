"""The audit of a design whose recourse controls are re-optimised at each parameter value."""

from typing import Any

import numpy as np

from robustnlp.arrays import Array, Indices
from robustnlp.audit import trace
from robustnlp.audit.assessment import Assessment, Verdict
from robustnlp.audit.diagnostics import named_point
from robustnlp.audit.free_simulation import simulate
from robustnlp.audit.free_witness import broken_rows, failure, tightest
from robustnlp.audit.replay import members_among
from robustnlp.audit.simulation import Simulation
from robustnlp.audit.verdict import BINDING, drowned_rows
from robustnlp.audit.witness import UNSOLVED, Witness, control_witness
from robustnlp.errors import NoDesign, listing
from robustnlp.model.problem import Problem
from robustnlp.model.system import System
from robustnlp.operation.cost import defined_cost, operating_cost, operating_point
from robustnlp.operation.flexibility import Flexibility, flexibility
from robustnlp.operation.operation import Operation, centred
from robustnlp.operation.search import FreeFindings, FreeSearch
from robustnlp.search.findings import Findings
from robustnlp.settings import Settings
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE


@np.errstate(all="ignore")
def audit_free(
    problem: Problem, u: Array, settings: Settings, leads: Array | None = None
) -> Assessment:
    """Search, simulate, and on request prove. The free entries of u serve only as a start.

    `leads` holds more points to search from, such as the worst cases of other designs.
    """
    whole = problem.system.replace(seed=settings.seed)
    system = whole.shared(System.constraints_only)
    name, leads = settings.distribution or problem.simulate, members_among(whole, leads)
    with Solvers(settings).in_charge():
        try:
            operation = centred(system, u)
        except NoDesign as fault:
            nominal = named_point(system, system.s_nominal)
            return Assessment(
                "violated", str(fault), worst_constraint=UNSOLVED, worst_point=nominal
            )
        plant = Plant(system, operation.u, operation.y)
        outside_u = control_witness(plant)
        search = FreeSearch(system, "audit")
        search.remember(leads)
        found = search.run(operation)
        simulation = simulate(operation, problem, name, settings.samples, outside_u)
        found = _with_leads(operation, search, found, np.vstack([simulation.leads, leads]))
        limit, found = _flexibility(operation, search, found)
        certificate = None
        if settings.certify and not outside_u and not found.points.broken.any():
            from robustnlp.audit.free_certify import certify_free

            certificate = certify_free(operation, found, settings)

        point = found.points.take([_worst(found)])
        for own in (point, found.points.take([0])):
            problem.cross_check(own.y[0], operation.rows.controls(own.z)[0], own.s[0])
        witness = outside_u or (failure if found.violated else tightest)(operation, point)
        drowned = {} if witness.fault else _drowned(operation, found)
        verdict, message = _verdict(system, found, witness, certificate, drowned)
        cost, notes = _cost(whole, plant, leads, verdict == "certified")
        return Assessment(
            verdict,
            message,
            worst_violation=witness.value,
            worst_constraint=witness.constraint,
            worst_point=named_point(system, witness.s),
            **simulation.rate(simulation.samples if outside_u else simulation.broken),
            samples=simulation.samples,
            unsolved_samples=simulation.unsolved,
            distribution=name,
            failed_rows=simulation.failed_rows,
            **_index(operation, limit, outside_u),
            warnings=[*system.warnings, *simulation.warnings, *_warnings(system, limit), *notes],
            certificate=certificate,
            constraints=_constraints(operation, found, simulation, drowned, verdict == "certified"),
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
    system: System,
    found: FreeFindings,
    witness: Witness,
    certificate: dict[str, Any] | None,
    drowned: dict[int, float],
) -> tuple[Verdict, str]:
    if witness.fault:
        return "violated", witness.fault
    for row, rounding in drowned.items():
        return "unknown", (
            f"rounding alone may change {system.rows[row].name} by {rounding:.2g}, which rivals "
            "its margin. It is a small difference of large numbers: measure those from a nearer "
            "origin"
        )
    if certificate and certificate["proved"]:
        return "certified", certificate["message"]
    if found.points.broken.any():
        return "unknown", "new starts were still finding settings of the recourse controls"
    if found.basis == "undecided":
        return "unknown", "no violation was found, but the search kept finding new local maxima"
    unproved = f"; not proved: {certificate['message']}" if certificate else ""
    return "passed", f"a worst-case search found no point that recourse cannot serve{unproved}"


def _cost(
    system: System, plant: Plant, leads: Array, certified: bool
) -> tuple[dict[str, Any], list[str]]:
    """The cost, and the nominal states where the free controls are at their cheapest."""
    fields: dict[str, Any] = {"states": trace.states(plant)}
    if system.source.objective is None:
        return fields, []
    try:
        nominal = operating_point(system, plant.u, system.s_nominal)
        fields["states"] = dict(zip(fields["states"], nominal.y.tolist(), strict=False))
        if not system.epigraph:
            return fields | {"cost": defined_cost(nominal)}, []
        cost = operating_cost(system, plant.u, leads)
    except NoDesign as fault:
        return fields, [f"There is no cost: {fault}."]
    notes = []
    if cost.basis == "undecided":
        notes.append("The worst-case cost may be worse: its search kept finding new local maxima.")
    elif certified and cost.basis != "exact":
        notes.append("The worst-case cost is searched for, not proved.")
    return fields | {"cost": cost.value, "worst_cost_point": named_point(system, cost.s)}, notes


def _index(operation: Operation, limit: Flexibility, outside_u: Witness | None) -> dict[str, Any]:
    if outside_u:
        return {"flexibility_index": 0.0, "flexibility_constraint": outside_u.constraint}
    if limit.critical is None:
        return {"flexibility_index": limit.growth}
    return {
        "flexibility_index": limit.growth,
        "flexibility_constraint": failure(operation, limit.critical).constraint,
        "critical_point": named_point(operation.system, limit.critical.s[0]),
    }


def _warnings(system: System, limit: Flexibility) -> list[str]:
    notes = []
    if system.kinks:
        notes.append(
            f"{listing(system.kinks)} has a kink or a jump. The search for a setting of the "
            "recourse controls may stall there, and then reports a violation that is none."
        )
    if not limit.settled:
        notes.append("The flexibility index is an upper bound: its search did not settle.")
    return notes


def _drowned(operation: Operation, found: FreeFindings) -> dict[int, float]:
    """The rows that rounding could carry past their tolerance, each with that rounding."""
    points = found.points.take(np.unique([0, *_worst_of_rows(found)]))
    judged = operation.rows.judge(points.z, points.s, points.y)
    return drowned_rows(operation.rows.plant, Findings(judged))


def _worst_of_rows(found: FreeFindings) -> Indices:
    values = np.where(np.isnan(found.points.G), -np.inf, found.points.G)
    broken = broken_rows(found.points)
    return np.asarray(np.where(broken | ~broken.any(axis=0), values, -np.inf).argmax(axis=0))


def _constraints(
    operation: Operation,
    found: FreeFindings,
    simulation: Simulation,
    drowned: dict[int, float],
    proved: bool,
) -> list[dict[str, Any]]:
    """Each row at its worst, with the free controls set to leave the rows most room together."""
    system, points, entries = operation.system, found.points, []
    basis = "undecided" if points.broken.any() and not found.violated else found.basis
    basis = "bounded" if proved and basis != "exact" else basis
    for index, (row, at) in enumerate(zip(system.rows, _worst_of_rows(found), strict=True)):
        value, excess = float(points.G[at, index]), float(points.excess[:, index].max())
        entries.append(
            {
                "name": row.name,
                "worst_violation": value if np.isfinite(value) else None,
                "violated": found.violated and excess > TOLERANCE,
                **simulation.rate(int(simulation.by_row[index])),
                "worst_point": named_point(system, points.s[at]),
                "basis": "undecided" if index in drowned else basis,
                "binding": excess > -BINDING,
                "relative_violation": excess if np.isfinite(excess) else None,
            }
        )
    return entries
