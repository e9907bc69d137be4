"""The verdict on a design, and what each row contributes to it."""

from typing import Any

import numpy as np

from robustnlp.audit.assessment import Verdict
from robustnlp.audit.diagnostics import named_point
from robustnlp.audit.simulation import Simulation
from robustnlp.audit.witness import Witness
from robustnlp.errors import listing
from robustnlp.search.findings import Findings
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import TOLERANCE

BINDING = 1e-4  # of a row's size: with less room than this, it binds
_STORED = 50_000  # numbers up to which rows with room keep their worst points too


def drowned_rows(plant: Plant, found: Findings) -> dict[int, float]:
    """The rows that rounding could carry past their tolerance, each with that rounding."""
    points, drowned = found.points, {}
    suspects = np.flatnonzero(found.values + 100 * plant.sizes.rounding > 0)
    suspects = suspects[
        100 * plant.sizes.rounding[suspects] > TOLERANCE * plant.sizes.nominal[suspects]
    ]
    for point in np.unique(found.worst[suspects]):
        size, rounding, _ = plant.sizes.measure(points.y[point], points.s[point])
        for row in suspects[found.worst[suspects] == point].tolist():
            value = found.values[row]
            if value + rounding[row] > TOLERANCE * size[row] > 0 and rounding[row] > abs(value) / 2:
                drowned[row] = float(rounding[row])
    return {
        row: noise for row, noise in drowned.items() if points.excess[:, row].max() <= TOLERANCE
    }


def verdict(
    plant: Plant,
    found: Findings,
    witness: Witness,
    certificate: dict[str, Any] | None,
    drowned: dict[int, float],
) -> tuple[Verdict, str]:
    rows = plant.system.rows
    if witness.fault:
        return "violated", witness.fault
    for row, rounding in drowned.items():
        return "unknown", (
            f"rounding alone may change {rows[row].name} by {rounding:.2g}, which rivals its "
            f"margin of {-found.values[row]:.2g}. It is a small difference of large numbers: "
            "measure those from a nearer origin"
        )
    proved = bool(certificate and certificate["proved"])
    names = [*found.unsettled, *(rows[row].name for row in found.inconclusive if not proved)]
    if names:
        return "unknown", (
            f"no violation was found, but the search for the worst case of "
            f"{listing(dict.fromkeys(names))} did not settle: it kept finding new local maxima, or "
            "could not climb to one"
        )
    if certificate and proved:
        return "certified", certificate["message"]
    unproved = f"; not proved: {certificate['message']}" if certificate else ""
    return "passed", f"a worst-case search found no violation{unproved}"


def constraints(
    plant: Plant, found: Findings, simulation: Simulation, drowned: dict[int, float], proved: bool
) -> list[dict[str, Any]]:
    """An entry for each row, as docs/results.md describes them."""
    system, entries = plant.system, []
    excesses = found.points.excess.max(axis=0)
    for index, (row, value) in enumerate(zip(system.rows, found.values, strict=True)):
        excess, basis = float(excesses[index]), found.basis[index]
        undefined = np.flatnonzero(np.isnan(found.points.G[:, index]) & found.points.solved)
        point = found.points.s[undefined[0] if undefined.size else found.worst[index]]
        kept = excess > -BINDING or system.n_rows * system.n_s <= _STORED
        if proved and basis != "exact":
            basis = "bounded"
        entries.append(
            {
                "name": row.name,
                "worst_violation": float(value) if np.isfinite(value) else None,
                "violated": excess > TOLERANCE,
                **simulation.rate(int(simulation.by_row[index])),
                "worst_point": named_point(system, point) if kept else None,
                "basis": "undecided" if index in drowned else basis,
                "binding": excess > -BINDING,
                "relative_violation": excess if np.isfinite(excess) else None,
            }
        )
    return entries
