"""The part that every program over the controls starts from: u in U, and the nominal cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, Symbolic, column, pick
from robustnlp.errors import listing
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
        bounds, names = (system.u_lower, system.u_upper), system.controls
        self.u = self.variable(start.u, *bounds, self.scales.u, "u", label=names.__getitem__)
        self.s = column(system.s_nominal)
        self.y = self.states(start.y[None], self.s, "y")
        limits, label = (system.H_lower, 0.0), system.H_names.__getitem__
        self.constrain(system.H(self.u), *limits, self.scales.H, name="H", label=label)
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
        scale, size = np.tile(self.scales.y, count), system.n_y
        flat = self.variable(
            start, lower, upper, scale, name, label=lambda k: system.states[k % size]
        )
        y = ca.reshape(flat, system.n_y, count)
        scale, block = np.tile(self.scales.F, count), name and f"F of {name}"
        self.equal(system.F(y, self.u, s), scale, block, lambda k: system.equations[k % size])
        return y

    def hold_nominal(self, rows: Indices | None = None) -> None:
        """Require G ≤ 0 at the nominal parameters, for all rows or the chosen ones."""
        system = self.system
        chosen = np.arange(system.n_rows) if rows is None else rows
        self.constrain(
            pick(system.G(self.y, self.u, self.s), chosen),
            scale=self.scales.G[chosen],
            name="G",
            label=lambda k: f"{system.rows[chosen[k]].name} at the nominal point",
        )

    def hold_at(self, periods: Periods) -> None:
        """Require G ≤ 0 at each period, with states of its own named "periods"."""
        system, count = self.system, len(periods.s)
        if not count:
            self.variable([], name="periods")
            return
        s = ca.reshape(column(periods.s), system.n_s, count)
        y = self.states(periods.y, s, "periods")

        def label(place: int) -> str:
            period, row = divmod(place, system.n_rows)
            return f"{system.rows[row].name} at {point_label(system, periods.s[period])}"

        scale = np.tile(self.scales.G, count)
        self.constrain(system.G(y, self.u, s), scale=scale, name="periods", label=label)


def point_label(system: System, s: Array) -> str:
    """Parameter values for a message, those farthest from their nominal ones first."""
    shares = np.abs(s - system.s_nominal) / np.where(system.reach > 0, system.reach, np.inf)
    order = np.argsort(-shares.round(6), kind="stable")
    return f"({listing((f'{system.parameters[j]} = {s[j]:.6g}' for j in order), 4)})"
