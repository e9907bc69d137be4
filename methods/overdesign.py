"""The engineer's rule: multiply every control of a base design by one factor, within its bounds.

- `factor` is that number. By default it is the smallest that passes a worst-case search.
- `base` names a published design of the problem; the default is the nominal optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustnlp import Design, Method
from robustnlp.toolkit import (
    METHOD_TOLERANCE,
    Array,
    NoDesign,
    Plant,
    Solvers,
    System,
    WorstCaseSearch,
    base_design,
    check_design_name,
    check_positive,
    control_excess,
)

_FACTORS = [1.0, *(1 + np.geomspace(0.01, 999, 35))]


@dataclass(frozen=True)
class Overdesign(Method):
    name = "overdesign"

    factor: float | None = None
    base: str | None = None

    def __post_init__(self) -> None:
        if self.factor is not None:
            check_positive("factor", self.factor)

    def check(self, system: System) -> None:
        check_design_name(system, self.base)

    def solve(self, system: System, solvers: Solvers) -> Design:
        base = base_design(system, solvers, self.base)
        search = WorstCaseSearch(system.constraints_only(), solvers)

        def scaled(factor: float) -> Array:
            return np.clip(factor * base.u, system.u_lower, system.u_upper)

        def passes(factor: float, thorough: bool) -> bool:
            if control_excess(system, scaled(factor))[2].max() > METHOD_TOLERANCE:
                return False
            try:
                plant = Plant(search.system, scaled(factor), base.y)
            except NoDesign:
                return False
            return (search.check(plant) if thorough else search.run(plant, False)).holds()

        factor = self.factor or _smallest_factor(passes)
        return Design(scaled(factor), details={"factor": factor})


def _smallest_factor(passes: Callable[[float, bool], bool]) -> float:
    failing = 1.0
    for factor in _FACTORS:
        if passes(factor, True):
            quick = _bisect(lambda f: passes(f, False), failing, factor)
            return (
                quick if passes(quick, True) else _bisect(lambda f: passes(f, True), quick, factor)
            )
        failing = factor
    raise NoDesign(
        f"no factor tried, up to {_FACTORS[-1]:,.0f}, makes the base design hold: scaling every "
        "control up does not suit this problem",
        "limit",
    )


def _bisect(passes: Callable[[float], bool], failing: float, passing: float) -> float:
    while passing - failing > 1e-6 * passing:
        middle = (failing + passing) / 2
        failing, passing = (failing, middle) if passes(middle) else (middle, passing)
    return passing
