"""The part that every program over the controls starts from: u in U, and the nominal cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column
from robustnlp.model.system import System
from robustnlp.programs.scaling import Scales
from robustnlp.solvers.program import Program
from robustnlp.solvers.solution import Solution


class Point(NamedTuple):
    """Controls, their nominal states, and the scales near them."""

    y: Array
    u: Array
    scales: Scales

    @classmethod
    def at(cls, system: System, y: Array, u: Array) -> Point:
        return cls(y, u, Scales.at(system, y, u))

    @classmethod
    def of(cls, system: System, solution: Solution) -> Point:
        return cls.at(system, solution["y"], solution["u"])


@dataclass(frozen=True)
class Periods:
    """Parameter values, one a row, each with a start for its states."""

    s: Array
    y: Array


class DesignProgram(Program):
    """min f(y, u, ŝ) s.t. F(y, u, ŝ) = 0 and u in U, in variables named "y" and "u".

    It holds no row of G yet: `hold_nominal` and `hold_at` add them.
    """

    def __init__(self, system: System, start: Point) -> None:
        super().__init__()
        self.system, self.scales = system, start.scales
        self.u = self.variable(start.u, system.u_lower, system.u_upper, self.scales.u, "u")
        self.s = column(system.s_nominal)
        self.y = self.states(start.y[None], self.s, "y")
        self.constrain(system.H(self.u), system.H_lower, 0.0, self.scales.H, name="H")
        self.minimize(system.f(self.y, self.u, self.s), self.scales.f)

    def states(
        self, start: Array, s: Symbolic, name: str | None = None, bounded: bool = True
    ) -> Symbolic:
        """States that solve F = 0, a column for each row of `start` and each column of `s`.

        Their bounds are rows of G; given to Ipopt as bounds too, they keep functions defined.
        """
        system, count = self.system, len(start)
        if not system.n_y:
            self.variable([], name=name)
            return ca.SX(0, count)
        free = (system.y_lower == system.y_upper) | (not bounded)
        lower = np.tile(np.where(free, -np.inf, system.y_lower), count)
        upper = np.tile(np.where(free, np.inf, system.y_upper), count)
        flat = self.variable(start, lower, upper, np.tile(self.scales.y, count), name)
        y = ca.reshape(flat, system.n_y, count)
        self.equal(system.F(y, self.u, s), np.tile(self.scales.F, count), name and f"F of {name}")
        return y

    def hold_nominal(self) -> None:
        """Require G ≤ 0 at the nominal parameters."""
        self.constrain(self.system.G(self.y, self.u, self.s), scale=self.scales.G, name="G")

    def hold_at(self, periods: Periods) -> None:
        """Require G ≤ 0 at each period, with states of its own named "periods"."""
        count = len(periods.s)
        if not count:
            self.variable([], name="periods")
            return
        s = ca.reshape(column(periods.s), self.system.n_s, count)
        y = self.states(periods.y, s, "periods")
        self.constrain(
            self.system.G(y, self.u, s), scale=np.tile(self.scales.G, count), name="periods"
        )
