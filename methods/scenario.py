"""The scenario approach: a multi-period NLP over N random points of the set.

With probability `confidence`, the design then fails on at most the share `risk` of the set. N is
the smallest number for which a bound on the chance that it does not is at most 1 − confidence. With
d controls, that bound is

- `bound=campi-garatti` (2008): the sum over i < d of C(N, i)·risk^i·(1 − risk)^(N − i);
- `bound=calafiore-campi` (2006): C(N, d)·(1 − risk)^(N − d), which asks for more points.

Both are proved for problems convex in the controls only, and promise no worst case.

Few of the points bind. The NLP takes in those that the design breaks until it breaks none, which
gives the optimum over all N at a fraction of the size.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from robustnlp import Design, InputError, Method
from robustnlp.toolkit import (
    MAX_SCENARIOS,
    Array,
    Findings,
    Master,
    NotApplicable,
    Plant,
    Point,
    Solvers,
    Step,
    System,
    check_positive,
    solve_free,
    starting_point,
)

_ITERATIONS = 200
_CAVEAT = "the risk bound is proved for convex problems only"


@dataclass(frozen=True)
class Scenario(Method):
    name = "scenario"
    free_recourse = True

    risk: float = 0.05
    confidence: float = 0.99
    bound: Literal["campi-garatti", "calafiore-campi"] = "campi-garatti"

    def __post_init__(self) -> None:
        check_positive("risk", self.risk, below=1)
        check_positive("confidence", self.confidence, below=1)
        if self.count(1) > MAX_SCENARIOS:
            raise InputError(
                f"risk={self.risk:g} needs more than the limit of {MAX_SCENARIOS:,} points."
            )

    def count(self, controls: int) -> int:
        """N, or one more than the limit on it."""
        d = max(controls, 1)

        def enough(n: int) -> bool:
            if self.bound == "campi-garatti":
                return bool(special.bdtr(d - 1, n, self.risk) <= 1 - self.confidence)
            ways = math.lgamma(n + 1) - math.lgamma(d + 1) - math.lgamma(n - d + 1)
            return ways + (n - d) * math.log1p(-self.risk) <= math.log1p(-self.confidence)

        # The bound falls with N from here on.
        first = d if self.bound == "campi-garatti" else math.ceil(d / self.risk)
        return min(
            first + bisect_left(range(first, MAX_SCENARIOS + 1), True, key=enough),
            MAX_SCENARIOS + 1,
        )

    def solve(self, system: System, solvers: Solvers) -> Design:
        # The free controls of a point are no part of the design, so they need no points.
        count = self.count(system.n_u - len(system.free))
        if count > MAX_SCENARIOS:
            raise NotApplicable(
                f"the bound asks for more than the limit of {MAX_SCENARIOS:,} points"
            )
        points = np.vstack(
            [system.s_nominal, system.uncertainty.sample(count, system.random("scenarios"))]
        )
        design = (_with_free_recourse if system.free else _with_fixed_controls)(
            system, solvers, points
        )
        if design.status != "solved":
            return design
        message = f"holds at {count:,} random points; {_CAVEAT}"
        return replace(design, message=message, details={"scenarios": count})


def _with_fixed_controls(system: System, solvers: Solvers, points: Array) -> Design:
    point, optimal = starting_point(system, solvers), False
    master, history = Master(system, solvers), []
    for _ in range(_ITERATIONS):
        plant = Plant(system, point.u, point.y)
        found = Findings(plant.evaluate(points))
        history.append(Step(plant.objective, found.violation))
        if optimal and found.holds():
            return Design(plant.u, states=plant.y, history=history)
        master.add(plant, found)
        point, optimal = master.solve(Point.at(system, plant.y, plant.u))
    message = f"the design still fails at some of the points after {_ITERATIONS} iterations"
    return Design(point.u, "limit", message, history=history)


def _with_free_recourse(system: System, solvers: Solvers, points: Array) -> Design:
    end = solve_free(system, solvers, _ITERATIONS, among=points)
    history = [Step(*step) for step in end.history]
    return Design(end.u, end.status, end.message, history=history, states=end.y)
