"""One multi-period NLP over the nominal point and all vertices of the set.

It is exact where each constraint is monotone or convex in the parameters, and misses any worst case
that lies between vertices. A box in n parameters has 2ⁿ of them, so `max_vertices` sets a limit.
Under free recourse each vertex has its own setting of the recourse controls.
"""

from dataclasses import dataclass

from robustnlp import Design, Method
from robustnlp.toolkit import (
    MAX_VERTICES,
    NotApplicable,
    Solvers,
    System,
    check_count,
    solve_at_points,
    solve_free_at_points,
    starting_point,
)


@dataclass(frozen=True)
class Vertex(Method):
    name = "vertex"
    free_recourse = True

    max_vertices: int = 1024

    def __post_init__(self) -> None:
        check_count("max_vertices", self.max_vertices, 1, MAX_VERTICES)

    def solve(self, system: System, solvers: Solvers) -> Design:
        uncertainty = system.uncertainty
        count = uncertainty.vertex_count()
        if count is None:
            raise NotApplicable(f"the set ({uncertainty.describe()}) has no list of vertices")
        if count > self.max_vertices:
            written = f"{count:,}" if count < 10**12 else f"about 2^{count.bit_length() - 1}"
            raise NotApplicable(
                f"the set has {written} vertices, more than max_vertices={self.max_vertices}"
            )
        start, details = starting_point(system, solvers), {"vertices": count}
        if system.free:
            point = solve_free_at_points(system, solvers, start, uncertainty.vertices())
            return Design(point.u, states=point.y, details=details)
        solution = solve_at_points(system, solvers, start, uncertainty.vertices())
        return Design(solution.require()["u"], states=solution["y"], details=details)
