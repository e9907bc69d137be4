"""The exchange method: alternate a multi-period NLP with a search for worst cases (Section 1).

The master problem holds the constraints at a finite set of points, each with its own states. The
inner problems (Eq. 2) maximise each G_i over the set at the master's design, and the points that
violate are added. When a thorough search finds none, the design solves the semi-infinite problem,
as far as local solvers can tell.

- `drop=true` removes points that have long been inactive.
- `inner=ks` maximises one Kreisselmeier–Steinhauser aggregate in place of each row.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustnlp import Design, Method
from robustnlp.limits import check_count
from robustnlp.programs.master import Master
from robustnlp.toolkit import (
    NoDesign,
    Plant,
    Point,
    Solvers,
    Step,
    System,
    WorstCaseSearch,
    starting_point,
)


@dataclass(frozen=True)
class OuterInner(Method):
    name = "outer-inner"

    drop: bool = False
    inner: Literal["rows", "ks"] = "rows"
    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)

    def solve(self, system: System, solvers: Solvers) -> Design:
        point = starting_point(system, solvers)
        search = WorstCaseSearch(system, solvers, aggregate=self.inner == "ks")
        master = Master(system, solvers)
        history: list[Step] = []
        plant, optimal, moved = _first_plant(system, master, point), False, True

        for _ in range(self.max_iterations):
            found = search.check(plant)
            history.append(Step(plant.objective, found.violation))
            if optimal and found.holds():
                details = {"points": master.size}
                return Design(plant.u, states=plant.y, history=history, details=details)
            if optimal and not moved:
                return Design(plant.u, "limit", _stalled(bool(found.inconclusive)), history=history)
            if self.drop:
                master.drop_idle(plant)
            master.add(plant, found)
            point, optimal = master.solve(Point.at(system, plant.y, plant.u))
            moved = bool((np.abs(point.u - plant.u) > 1e-11 * point.scales.u).any())
            plant = Plant(system, point.u, point.y)

        message = f"not converged after {self.max_iterations} iterations; raise max_iterations"
        return Design(plant.u, "limit", message, history=history)


def _first_plant(system: System, master: Master, point: Point) -> Plant:
    try:
        return Plant(system, point.u, point.y)
    except NoDesign:  # a start without states: let the master move to one that has them
        point, _ = master.solve(point)
        return Plant(system, point.u, point.y)


def _stalled(inconclusive: bool) -> str:
    if inconclusive:
        return "an inner problem could not be solved, so a violation may remain"
    return (
        "adding the violating points no longer moves the design: the master problem meets them "
        "with another solution of the state equations, or only to within its tolerance"
    )
