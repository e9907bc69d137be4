"""First-order on a set enlarged by the paper's error bound (Hale and Zhang, Eqs. 31–36).

The violation of a first-order design grows with the square of the set's size τ. So solve
first-order at several sizes, fit each row's worst violation as c_i·τ², take A_i as the smallest
‖g_i·D‖_q from τ upward, and solve again at ατ with

    α = 1 + max_i c_i·τ / A_i                                                         (Eq. 33)

The bound is estimated, so the design is likely to hold but not sure to.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    Array,
    NoDesign,
    Plant,
    ScreenedFirstOrder,
    Solvers,
    System,
    WorstCaseSearch,
    starting_point,
)

# In units of the problem's own set, which comes first: the paper's τ = 0.1 … 0.5 around 0.3.
_SIZES = (1.0, 2 / 3, 1 / 3, 4 / 3, 5 / 3)


class _Trial(NamedTuple):
    size: float
    violations: Array
    supports: Array  # σ(g_i) for the problem's own set, which is τ·‖g_i·D‖_q


@dataclass(frozen=True)
class LipschitzBackoff(Method):
    name = "lipschitz-backoff"

    def solve(self, system: System, solvers: Solvers) -> Design:
        program = ScreenedFirstOrder(system, starting_point(system, solvers))
        trials = _trials(system, solvers, program)
        squares = np.array([trial.size**2 for trial in trials])
        violations = np.array([trial.violations for trial in trials])
        slopes = squares @ violations / (squares @ squares)
        supports = np.min([trial.supports for trial in trials if trial.size >= 1], axis=0)

        breaking = np.flatnonzero(slopes > 0)
        alpha = 1 + float((slopes / supports)[breaking].max(initial=0.0))
        if not alpha < 1e3:
            raise NoDesign(
                "a violated constraint has no sensitivity at ŝ, so no larger set backs it off",
                "not-applicable",
            )
        solution = program.solve(solvers, growth=alpha)
        if not solution.solved:
            raise NoDesign(
                f"on the set enlarged by α = {alpha:.4g}, the {solution.message}", solution.status
            )
        rows = [
            {
                "name": system.rows[i].name,
                "violations": violations[:, i],
                "slope": slopes[i],
                "sensitivity": supports[i],
            }
            for i in breaking[:50]
        ]
        details = {"alpha": alpha, "sizes": [trial.size for trial in trials], "rows": rows}
        return Design(solution["u"], states=solution["y"], details=details)


def _trials(system: System, solvers: Solvers, program: ScreenedFirstOrder) -> list[_Trial]:
    """First-order designs and their true violations, at the sizes where both exist."""
    search, trials = WorstCaseSearch(system, solvers), []
    for size in _SIZES:
        solution = program.optimum(solvers) if size == 1 else program.solve(solvers, growth=size)
        if not solution.solved:
            continue
        plant = Plant(system, solution["u"], solution["y"])
        found = search.run(plant, growth=size)
        if found.undefined().size:
            if size == 1:
                raise NoDesign(
                    "a constraint is undefined within the set, so its violation has no fit"
                )
            continue
        broken = found.points.excess.max(axis=0) > METHOD_TOLERANCE
        trials.append(_Trial(size, np.where(broken, found.values, 0.0), plant.supports))
    return sorted(trials, key=lambda trial: trial.size)
