"""Hold the constraints at each one's linearised worst case, in one multi-period NLP.

Run it as a script for the conformance test, or compare it with the others:

    robustnlp run --methods examples/own_method.py,first-order,outer-inner
"""

from dataclasses import dataclass

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import Plant, Solvers, System, solve_at_points, starting_point


@dataclass(frozen=True)
class TangentPoints(Method):
    name = "tangent-points"

    random_points: int = 0  # an option: tangent-points:random_points=20

    def solve(self, system: System, solvers: Solvers) -> Design:
        start = starting_point(system, solvers)
        gradients = Plant(system, start.u, start.y).gradients
        worst = [system.uncertainty.extreme_point(g) for g in gradients]
        extra = system.uncertainty.sample(self.random_points, system.random("extra points"))
        points = np.unique(np.vstack([*worst, extra]), axis=0)
        return Design(solve_at_points(system, solvers, start, points).require()["u"])


if __name__ == "__main__":
    from robustnlp.testing import check_method

    check_method(TangentPoints)
    print("tangent-points conforms")
