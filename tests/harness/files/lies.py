"""Claims to have solved the problem."""

import math
from dataclasses import dataclass

from robustnlp import Design, Method


@dataclass(frozen=True)
class Lies(Method):
    name = "lies"
    about: str = "cost"

    def solve(self, system, solvers):
        return {
            "cost": Design([3.0], cost=1.0),
            "nan": Design([math.nan]),
            "shape": Design([3.0, 3.0]),
            "bounds": Design([99.0]),
        }[self.about]
