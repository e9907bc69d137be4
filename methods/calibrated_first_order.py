"""First-order, with each row shifted by the error that a worst-case search measures.

    G_i + σ(g_i) + shift_i ≤ 0,      shift_i = true worst case − linearised one, at the last design

The NLP stays the size of first-order's and is solved again, warm. The plain iteration can drift,
so shifts that loosen a row are damped, and the cheapest design that passed is returned. A fixed
point holds, but is not in general the exact optimum, since a shift does not say how the error
changes with the design.
"""

from dataclasses import dataclass

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import (
    NoDesign,
    Plant,
    ScreenedFirstOrder,
    Solvers,
    Step,
    System,
    WorstCaseSearch,
    check_count,
    starting_point,
)

_OVERSHOOT = 0.02  # of each change in a shift: lands on the safe side of the fixed point
_SETTLED = 5e-4  # relative change in cost


@dataclass(frozen=True)
class CalibratedFirstOrder(Method):
    name = "calibrated-first-order"

    max_rounds: int = 25

    def __post_init__(self) -> None:
        check_count("max_rounds", self.max_rounds, 1, 10_000)

    def solve(self, system: System, solvers: Solvers) -> Design:
        program = ScreenedFirstOrder(system, starting_point(system, solvers))
        search = WorstCaseSearch(system, solvers)
        shift, solution = np.zeros(system.n_rows), program.optimum(solvers)
        history: list[Step] = []
        passed: list[Plant] = []

        for round_ in range(1, self.max_rounds + 1):
            plant = Plant(system, solution["u"], solution["y"])
            found = search.check(plant)
            history.append(Step(plant.objective, found.violation))
            if found.holds():
                passed.append(plant)
            if (
                found.undefined().size
                or round_ == self.max_rounds
                or (passed and _settled(history))
            ):
                break
            change = found.values - (plant.nominal_rows + plant.supports) - shift
            damping = min(1.0, 3 / round_)
            shift = shift + np.where(change > 0, 1 + _OVERSHOOT * round_, damping) * change
            solution = program.solve(solvers, shift=shift)
            if not solution.solved:
                break

        details = {"shifts": dict(zip((row.name for row in system.rows[:50]), shift, strict=False))}
        if passed:
            best = min(passed, key=lambda plant: plant.objective)
            return Design(best.u, states=best.y, history=history, details=details)
        if found.undefined().size:
            raise NoDesign("a constraint is undefined within the set, so its error has no measure")
        why = "" if solution.solved else f"; with the last shifts, the {solution.message}"
        message = f"no design passed in {len(history)} rounds{why}"
        return Design(plant.u, "limit", message, history=history, details=details)


def _settled(history: list[Step]) -> bool:
    if len(history) < 2:
        return False
    before, last = history[-2].objective, history[-1].objective
    return abs(last - before) <= _SETTLED * abs(last)
