"""The cost under free recourse: at each s, that of the cheapest z that meets the constraints."""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.operation.minimax import Goal
from robustnlp.operation.operation import GAIN, Operation, centred
from robustnlp.operation.search import FreeSearch
from robustnlp.operation.substitution import with_cost_row
from robustnlp.search.findings import Basis

_BOTTOMLESS = -1e9  # in units of how far the cost typically moves


class Cost(NamedTuple):
    value: float  # in the model's own sense
    s: Array  # where it is incurred
    basis: Basis = "exact"  # of the search for that point


class OperatingPoint(NamedTuple):
    """How to run a design at one value of the parameters."""

    u: Array  # with the free controls set
    y: Array  # NaN if no z was found for which the states exist
    holds: bool
    cost: float  # in the model's own sense


@np.errstate(all="ignore")
def operating_cost(system: System, u: Array, leads: Array | None = None) -> Cost:
    """The nominal or the worst-case cost, as the problem asks. Raises NoDesign if it has none.

    `leads` holds members of the set at which the cost may be high.
    """
    if not system.epigraph:
        return Cost(defined_cost(operating_point(system, u, system.s_nominal)), system.s_nominal)
    operation, goal = _costed(system, centred(system.shared(System.constraints_only), u))
    search = FreeSearch(operation.system, "audit of the cost")
    if leads is not None:
        search.remember(leads)
    found = search.run(operation, goal=goal)
    points = found.points
    if not np.isfinite(points.G[:, -1]).all():
        raise NoDesign("the worst-case objective is undefined at some parameter values")
    worst = int(points.G[:, -1].argmax())
    _check_bounded(points.height[worst])
    value = system.sign * float(points.G[worst, -1])
    return Cost(value, points.s[worst], found.basis)


@np.errstate(all="ignore")
def operating_point(system: System, u: Array, s: Array) -> OperatingPoint:
    """The cheapest z found that holds at s or, if none does, the one that comes nearest."""
    operation = centred(system.shared(System.constraints_only), u)
    point = operation.check(s[None])
    costed, goal = _costed(system, operation)
    cost = costed.rows.judge(point.z, point.s).G[0, -1]
    if not point.broken[0]:
        cheapest = costed.evaluate(point.s, point.z, goal)
        _check_bounded(cheapest.height[0])
        saving = (cost - cheapest.G[0, -1]) / costed.rows.row_scale[-1]
        if not cheapest.broken[0] and not saving <= GAIN:
            point, cost = cheapest, cheapest.G[0, -1]
    controls = operation.rows.controls(point.z)[0]
    return OperatingPoint(controls, point.y[0], not point.broken[0], system.sign * float(cost))


def defined_cost(point: OperatingPoint) -> float:
    if not np.isfinite(point.cost):
        raise NoDesign("the objective is undefined at the design")
    return point.cost


def _costed(system: System, operation: Operation) -> tuple[Operation, Goal]:
    """The operation with the cost as a last row, and the goal of lowering that row."""
    costed = system.shared(with_cost_row)
    u = np.append(operation.u[:-1], 0.0) if system.epigraph else operation.u
    goal = Goal(np.arange(costed.n_rows) == costed.n_rows - 1, 2 * _BOTTOMLESS, cost=True)
    return Operation(costed, u, operation.y), goal


def _check_bounded(height: float) -> None:
    if height < _BOTTOMLESS:
        raise NoDesign("the recourse controls can lower the cost without end; bound them")
