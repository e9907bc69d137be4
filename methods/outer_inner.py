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

from robustnlp import Design, Method
from robustnlp.toolkit import Master, Solvers, System, WorstCaseSearch, check_count, exchange


@dataclass(frozen=True)
class OuterInner(Method):
    name = "outer-inner"
    free_recourse = True

    drop: bool = False
    inner: Literal["rows", "ks"] = "rows"
    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, 100_000)

    def solve(self, system: System, solvers: Solvers) -> Design:
        search = WorstCaseSearch(system, solvers, aggregate=self.inner == "ks")
        return exchange(Master(system, solvers), search, self.max_iterations, self.drop)
