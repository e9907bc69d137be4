"""The problem at the nominal parameters: the price of robustness is measured from here."""

from dataclasses import dataclass

from robustnlp import Design, Method
from robustnlp.toolkit import Solvers, System, solve_nominal

_UNBOUNDED = "the constraints at the nominal point alone let the cost fall without end"


@dataclass(frozen=True)
class Nominal(Method):
    name = "nominal"
    free_recourse = True

    def solve(self, system: System, solvers: Solvers) -> Design:
        solution, _ = solve_nominal(system, solvers)
        return Design(solution.require(_UNBOUNDED)["u"], states=solution["y"])
