"""An exact method that models how each worst case changes with the design.

Like `outer-inner`, it alternates a master problem with a search for worst cases, and ends when a
thorough search finds none. Its master does not freeze each worst case as a copy of the model. It
uses a back-off with a slope where the states are many, a point that follows the design where the
worst case moves (after Seidel and Küfer, 2020), and the support function where a row is affine in
the parameters. Where these do not serve, it falls back on fixed points with their own states.
"""

from dataclasses import dataclass

from robustnlp import Design, Method
from robustnlp.toolkit import (
    Solvers,
    System,
    TrackingMaster,
    WorstCaseSearch,
    check_count,
    exchange,
)


@dataclass(frozen=True)
class Tracking(Method):
    name = "tracking"
    free_recourse = True

    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)

    def solve(self, system: System, solvers: Solvers) -> Design:
        search = WorstCaseSearch(system, solvers)
        return exchange(TrackingMaster(system, solvers), search, self.max_iterations)
