"""The multipliers of a robust design: what each constraint costs at each of its worst points."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign
from robustnlp.programs.control_lp import LinearRows, control_rows
from robustnlp.programs.scaling import Scales
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.interface import Solvers
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Plant

_STEP = 0.1  # how far the controls may move in the linearisation, as a share of their scales
_UNEXPLAINED = 0.01  # the share of the cost's slope that the multipliers may leave unbalanced
_ROUNDS = 30


class Binding(NamedTuple):
    """A row at one of its worst points."""

    row: int
    s: Array
    value: float
    slopes: Array  # dG/ds there
    multiplier: float = 0.0  # the fall in f for a unit fall in the row


def binding_rows(plant: Plant, solvers: Solvers) -> list[Binding]:
    """The rows that bind at a design that is optimal, or nearly so. Raises NoDesign at any other.

    The multipliers are the duals of the problem linearised at the design, with each row held at
    its worst point. A row can have several; while the duals leave the cost's slope unbalanced, the
    worst points of the linear program's own optimum are added.
    """
    system, u = plant.system, plant.u
    scales, search = Scales.at(system, plant.y, u), WorstCaseSearch(system, solvers)
    cost = Linearisation(system, plant.y, u, system.s_nominal).df_du() * scales.u / scales.f
    on_controls = control_rows(system, u, scales)
    rows = LinearRows(on_controls.values, on_controls.slopes * scales.u)
    lower, upper = (system.u_lower - u) / scales.u, (system.u_upper - u) / scales.u
    bounds = np.clip(np.column_stack([lower, upper]), -_STEP, _STEP)
    held: list[Binding] = []
    trial = plant
    for _ in range(_ROUNDS):
        found = search.run(trial)
        known = {(binding.row, binding.s.tobytes()) for binding in held}
        for place in np.unique(found.worst):
            s = found.points.s[place]
            worst_here = np.flatnonzero(found.worst == place)
            new = [int(row) for row in worst_here if (row, s.tobytes()) not in known]
            if new:
                bindings, by_controls = _linearised(plant, s, new)
                values = np.array([binding.value for binding in bindings])
                sizes = scales.G[new]
                rows = rows.joined(
                    LinearRows(values / sizes, by_controls * scales.u / sizes[:, None])
                )
                held += bindings
        if not all(np.isfinite(part).all() for part in (cost, *rows)):
            raise NoDesign("the constraints have no finite slopes at their worst points")
        lp = linprog(cost, rows.slopes, -rows.values, bounds=bounds)
        if lp.status != 0:
            break
        unbalanced = np.abs(lp.lower.marginals[lower < -_STEP]).sum()
        unbalanced += np.abs(lp.upper.marginals[upper > _STEP]).sum()
        if unbalanced <= _UNEXPLAINED * max(np.abs(cost).sum(), _UNEXPLAINED):
            duals = -lp.ineqlin.marginals[len(on_controls.values) :]
            return [
                binding._replace(multiplier=dual * scales.f / scales.G[binding.row])
                for binding, dual in zip(held, duals, strict=True)
                if dual > 0
            ]
        if len(held) == len(known):
            break
        trial = Plant(system, u + lp.x * scales.u, plant.y)
    raise NoDesign("no multipliers were found that show the design to be optimal")


def _linearised(plant: Plant, s: Array, rows: list[int]) -> tuple[list[Binding], Array]:
    """These rows at s, and their slopes in the controls."""
    point = plant.evaluate(s[None])
    if not point.solved[0]:
        raise NoDesign("the state equations have no solution at a worst point")
    local = Linearisation(plant.system, point.y[0], plant.u, s)
    values, slopes = point.G[0, rows].tolist(), local.dG_ds(rows)
    bindings = [Binding(row, s, *own) for row, *own in zip(rows, values, slopes, strict=True)]
    return bindings, local.dG_du(rows)
