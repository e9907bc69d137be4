"""The scenario approach: a multi-period NLP over N random points of the set.

N is the smallest number with C(N, n_u)·(1 − risk)^(N − n_u) ≤ 1 − confidence (Calafiore and Campi,
2006). With that confidence, the design then fails on at most the share `risk` of the set. The bound
is proved for problems convex in the controls only, and promises no worst case.

Few of the points bind. The NLP takes in those that the design breaks until it breaks none, which
gives the optimum over all N at a fraction of the size.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from robustnlp import Design, InputError, Method
from robustnlp.limits import MAX_SCENARIOS, check_positive
from robustnlp.programs.master import Master
from robustnlp.toolkit import (
    Findings,
    NotApplicable,
    Plant,
    Point,
    Solvers,
    Step,
    System,
    starting_point,
)

_ROUNDS = 200
_CAVEAT = "the risk bound is proved for convex problems only"


@dataclass(frozen=True)
class Scenario(Method):
    name = "scenario"

    risk: float = 0.05
    confidence: float = 0.99

    def __post_init__(self) -> None:
        check_positive("risk", self.risk, below=1)
        check_positive("confidence", self.confidence, below=1)
        if self.count(1) > MAX_SCENARIOS:
            raise InputError(
                f"risk={self.risk:g} needs more than the limit of {MAX_SCENARIOS:,} points."
            )

    def count(self, controls: int) -> int:
        """N, or one more than the limit on it."""

        def enough(n: int) -> bool:
            ways = math.lgamma(n + 1) - math.lgamma(controls + 1) - math.lgamma(n - controls + 1)
            return ways + (n - controls) * math.log1p(-self.risk) <= math.log1p(-self.confidence)

        first = math.ceil(controls / self.risk)  # the bound falls from here on
        return min(
            first + bisect_left(range(first, MAX_SCENARIOS + 1), True, key=enough),
            MAX_SCENARIOS + 1,
        )

    def solve(self, system: System, solvers: Solvers) -> Design:
        count = self.count(system.n_u)
        if count > MAX_SCENARIOS:
            raise NotApplicable(
                f"the bound asks for more than the limit of {MAX_SCENARIOS:,} points"
            )
        points = np.vstack(
            [system.s_nominal, system.uncertainty.sample(count, system.random("scenarios"))]
        )
        point, optimal = starting_point(system, solvers), False
        master, history = Master(system, solvers), []
        for _ in range(_ROUNDS):
            plant = Plant(system, point.u, point.y)
            found = Findings(plant.evaluate(points))
            history.append(Step(plant.objective, found.violation))
            if optimal and found.holds():
                message = f"holds at {count:,} random points; {_CAVEAT}"
                return Design(
                    plant.u,
                    states=plant.y,
                    message=message,
                    history=history,
                    details={"scenarios": count},
                )
            master.add(plant, found)
            point, optimal = master.solve(Point.at(system, plant.y, plant.u))
        return Design(
            point.u, "limit", f"points still broke after {_ROUNDS} rounds", history=history
        )
