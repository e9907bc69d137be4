"""The worst cases met so far, as linear rows for a method that steps by linear programs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustnlp.errors import NoDesign, listing
from robustnlp.model.system import System
from robustnlp.programs.control_lp import LinearRows, control_rows
from robustnlp.programs.design import point_label
from robustnlp.programs.scaling import Scales
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.interface import Solvers
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE

_ROWS_A_POINT = 40
_POLE = 1e8  # a scaled violation this large is no more use than an undefined one


class Iterate(NamedTuple):
    plant: Plant
    found: Findings
    cost: float  # scaled
    violation: float  # scaled; infinite where a constraint is undefined


class WorstPoints:
    def __init__(self, system: System, solvers: Solvers, scales: Scales) -> None:
        self.system, self.scales = system, scales
        self.search = WorstCaseSearch(system, solvers)
        self.points, self.kept = system.s_nominal[None], max(30, 3 * system.n_u)
        self.growth = 1.0  # below 1 while the set is shrunk

    def visit(self, plant: Plant, thorough: bool = False) -> Iterate:
        """Solve the inner problems, and keep their worst points."""
        found = self.search.run(plant, thorough, self.growth)
        peaks = np.unique([*found.worst, *found.violated_peaks()]).astype(int)
        nearest = np.argsort(-found.points.excess[peaks].max(axis=1, initial=-np.inf))
        for s in found.points.s[peaks[nearest[: self.kept // 2]]][::-1]:
            others = (np.abs(self.points - s) > 1e-5 * self.system.reach).any(axis=1)
            self.points = np.vstack([s, self.points[others]])[: self.kept]
        return self.measure(plant, found)

    def measure(self, plant: Plant, found: Findings) -> Iterate:
        """The design's cost and violation, judged at the kept points too."""
        found = found.including(plant.evaluate(self.points))
        own = control_rows(self.system, plant.u, self.scales).values
        violation = np.concatenate([found.values / self.scales.G, own]).max(initial=0.0)
        violation = np.inf if found.undefined().size or violation > _POLE else float(violation)
        return Iterate(plant, found, plant.objective / self.scales.f, violation)

    def broken(self, iterate: Iterate) -> str:
        """The rows that the design breaks most, each with its worst point, for a message."""
        system, points = self.system, iterate.found.points
        excess, s = points.excess.max(axis=0), points.s[points.excess.argmax(axis=0)]
        names = [
            f"{system.rows[i].name} at {point_label(system, s[i])}"
            for i in np.argsort(-excess)
            if excess[i] > METHOD_TOLERANCE
        ]
        return listing(names, 4) or "the constraints on the controls"

    def linearised(self, plant: Plant) -> LinearRows:
        """The constraints on the controls, and the rows at each kept point."""
        rows = control_rows(self.system, plant.u, self.scales)
        points = plant.evaluate(self.points)
        for s, y, values in zip(points.s, points.y, points.G / self.scales.G, strict=True):
            near = np.argsort(-values)[:_ROWS_A_POINT]
            slopes = Linearisation(self.system, y, plant.u, s).dG_du(near)
            rows = rows.joined(LinearRows(values[near], slopes / self.scales.G[near, None]))
        # A kept point can lie at a pole or a singular point, where a tangent says nothing.
        usable = np.abs(rows.values) + np.abs(rows.slopes) @ self.scales.u < 1e3 * _POLE
        return LinearRows(rows.values[usable], rows.slopes[usable])

    def widen(self, plant: Plant) -> Iterate:
        """Visit the whole set or, while the design has no worst case on it, a shrunken one."""
        reached = self.growth if self.growth < 1 else 0.0
        for halvings in range(12):
            self.growth = reached + (1 - reached) / 2**halvings
            kept = self.points
            if np.isfinite((iterate := self.visit(plant)).violation):
                return iterate
            self.points = kept
        raise NoDesign(
            "a constraint or the states are undefined in part of the set, and the other rows "
            "do not move the design away from that; there is no worst case to linearise, so try "
            "outer-inner"
        )

    def rescaled(self, iterate: Iterate) -> Iterate:
        """Follow broken rows that are far below their scale, or an LP would not see them."""
        plant, points = iterate.plant, iterate.found.points
        sizes = np.maximum(np.abs(points.G).max(axis=0), 1e-5 * plant.sizes.nominal)
        shrunk = (sizes < 1e-3 * self.scales.G) & (points.excess.max(axis=0) > METHOD_TOLERANCE)
        if not shrunk.any():
            return iterate
        self.scales = replace(self.scales, G=np.where(shrunk, sizes, self.scales.G))
        return self.measure(plant, iterate.found)
