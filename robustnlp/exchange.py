"""The loop of an exchange method: solve a master problem, search for worst cases, and repeat."""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign
from robustnlp.method import Design, Step
from robustnlp.model.system import System
from robustnlp.operation.exchange import solve_free
from robustnlp.programs.master import Master
from robustnlp.programs.nominal import starting_point
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.states.plant import Plant


class PointPool:
    """The worst points that earlier starts have found. Get it with `system.shared(PointPool)`."""

    def __init__(self, system: System) -> None:
        self.points: Array = np.empty((0, system.n_s))
        self.used = False

    def add(self, points: Array) -> None:
        self.used = True
        self.points = np.unique(np.vstack([self.points, points]), axis=0)


def exchange(
    master: Master, search: WorstCaseSearch, max_iterations: int = 100, drop: bool = False
) -> Design:
    """Alternate the master and the search, until a thorough search finds its optimum to hold.

    Afterwards `master.points` holds the worst points. `drop` removes those that stay inactive.
    Under rule="free" the two-level problem has a master and a search of its own, which are used.
    """
    if master.system.free:
        end = solve_free(master.system, master.solvers, max_iterations)
        history, details = [Step(*step) for step in end.history], {"points": end.points}
        return Design(end.u, end.status, end.message, None, history, details, end.y)
    pool = master.system.shared(PointPool)
    try:
        return _iterate(master, search, pool.points, max_iterations, drop)
    finally:
        pool.add(master.points)


def _iterate(
    master: Master, search: WorstCaseSearch, pooled: Array, max_iterations: int, drop: bool
) -> Design:
    plant, optimal, moved = _first_design(master), False, True
    history: list[Step] = []
    for _ in range(max_iterations):
        settled = master.settled(plant)
        found = search.check(plant) if settled else search.run(plant, thorough=False)
        if len(pooled):
            found = found.including(plant.evaluate(pooled))
        history.append(Step(plant.objective, found.violation))
        if optimal and settled and found.holds():
            return Design(plant.u, states=plant.y, history=history, details={"points": master.size})
        if optimal and settled and not moved:
            return Design(plant.u, "limit", _stalled(found), history=history)
        if drop:
            master.drop_idle(plant)
        master.add(plant, found)
        before, (plant, optimal) = plant, master.step(plant)
        moved = not np.allclose(plant.u, before.u, rtol=1e-11, atol=0.0)
    message = f"it did not converge in {max_iterations} iterations; raise max_iterations"
    return Design(plant.u, "limit", message, history=history)


def _first_design(master: Master) -> Plant:
    system = master.system
    point = starting_point(system, master.solvers)
    try:
        return Plant(system, point.u, point.y)
    except NoDesign:  # a start without states: let the master move to one that has them
        point, _ = master.solve(point)
        return Plant(system, point.u, point.y)


def _stalled(found: Findings) -> str:
    if found.inconclusive or found.unsettled:
        return "the search for worst cases did not come to an end, so a violation may remain"
    return (
        "adding the violating points no longer moves the design: the master problem meets them "
        "with another solution of the state equations, or only to within its tolerance"
    )
