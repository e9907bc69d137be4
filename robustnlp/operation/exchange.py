"""The exchange method for free recourse (Halemane and Grossmann, 1983).

The master gives each of its points a z of its own. The points for which the search finds no z are
added, until a thorough search finds none.
"""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import Status
from robustnlp.model.system import System
from robustnlp.operation.master import FreeMaster, first_operation
from robustnlp.operation.operation import Operation
from robustnlp.operation.search import FreeFindings, FreeSearch
from robustnlp.programs.nominal import starting_point
from robustnlp.solvers.interface import Solvers

_MOST_NEW_POINTS = 6
_UNDECIDED = "the search kept finding new local maxima, so a violation may remain"
_STALLED = (
    "adding the violating points no longer moves the design: the master problem meets them with "
    "another solution of the state equations, or only to within its tolerance"
)


class Exchange(NamedTuple):
    u: Array
    y: Array
    status: Status
    message: str
    history: list[tuple[float, float]]  # the objective and the violation of each design
    points: int


@np.errstate(all="ignore")
def solve_free(
    system: System, solvers: Solvers, max_iterations: int = 100, among: Array | None = None
) -> Exchange:
    """The cheapest design found that can be operated over the set, or at the points `among`.

    If it ends at a limit, the design is the least violated one. Raises NoDesign if a master fails.
    """
    master, search = FreeMaster(system, solvers), FreeSearch(system)
    operation, point = first_operation(master, starting_point(system, solvers))
    history: list[tuple[float, float]] = []
    best, optimal, moved, restarts = point, False, True, False
    message = f"not converged after {max_iterations} iterations; raise max_iterations"
    for _ in range(max_iterations):
        operation.restarts = restarts
        found = search.check(operation) if among is None else _at_points(operation, among)
        history.append((operation.objective, found.points.violation))
        if history[-1][1] <= min(violation for _, violation in history):
            best = point
        if optimal and found.holds():
            return Exchange(point.u, point.y, "solved", "", history, master.size)
        if optimal and not (moved and found.points.broken.any()):
            message = _STALLED if found.points.broken.any() else _UNDECIDED
            break
        master.add(operation, found.points.take(found.worst_failures(_MOST_NEW_POINTS)))
        before, (point, optimal) = point, master.solve(point)
        shifts = np.delete(np.abs(point.u - before.u) / point.scales.u, system.free)
        moved = bool((shifts > 1e-11).any()) or not restarts
        # A point that fails for want of a better start does no harm in the master, so many starts
        # are tried only once such points have ceased to raise the cost.
        rise = system.objective(point.y, point.u) - history[-1][0]
        restarts |= optimal and abs(rise) <= 1e-8 * point.scales.f
        operation = master.operation(point)
    return Exchange(best.u, best.y, "limit", message, history, master.size)


def _at_points(operation: Operation, s: Array) -> FreeFindings:
    """Findings whose peaks are the worst points of each row."""
    points = operation.check(s)
    worst = np.where(points.excess > operation.tolerance, points.height[:, None], -np.inf)
    return FreeFindings(points, worst.argmax(axis=0).tolist(), "exact")
