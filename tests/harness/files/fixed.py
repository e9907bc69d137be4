"""Gives the area that it is told to."""

from dataclasses import dataclass

from tracking import check_in

from robustnlp import Design, Method


@dataclass(frozen=True)
class Fixed(Method):
    name = "fixed"
    area: float = 3.0

    def solve(self, system, solvers):
        check_in(f"{self.area:g}")
        print("chatter from a method")
        return Design([self.area])
