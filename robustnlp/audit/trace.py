"""The small extracts of an audit that reports draw from."""

from typing import Any

import numpy as np

from robustnlp.search.findings import Findings
from robustnlp.states.plant import Evaluation, Plant

_ROWS, _PARAMETERS, _STATES, _SENSITIVITIES = 12, 4, 50, 200


def trace(plant: Plant, samples: Evaluation, found: Findings) -> dict[str, Any] | None:
    """Simulated constraint values beside their first-order predictions and limits."""
    system = plant.system
    if not len(samples.s):
        return None
    predicted = plant.nominal_rows + (samples.s - system.s_nominal) @ plant.gradients.T
    nearest = np.argsort(-found.points.excess.max(axis=0), kind="stable")[:_ROWS]
    constraints = []
    for index in sorted(nearest):
        row = system.rows[index]
        sign = 1.0 if row.upper else -1.0
        constraints.append(
            {
                "name": row.name,
                "limit": row.limit,
                "side": "upper" if row.upper else "lower",
                "actual": _rounded(row.limit + sign * samples.G[:, index]),
                "predicted": _rounded(row.limit + sign * predicted[:, index]),
            }
        )
    shown = zip(system.parameters[:_PARAMETERS], samples.s.T, strict=False)
    return {"parameters": {name: _rounded(s) for name, s in shown}, "constraints": constraints}


def states(plant: Plant) -> dict[str, float]:
    return dict(zip(plant.system.states[:_STATES], plant.y.tolist(), strict=False))


def sensitivities(plant: Plant) -> dict[str, float] | None:
    system = plant.system
    if system.n_y * system.n_s > _SENSITIVITIES:
        return None
    return {
        f"d({state})/d({parameter})": float(plant.linearisation.y_s[i, j])
        for i, state in enumerate(system.states)
        for j, parameter in enumerate(system.parameters)
    }


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.7g}") for value in values]
