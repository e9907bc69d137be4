"""The operating problem at one point for Ipopt, which needs no start at which the states exist."""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic
from robustnlp.model.system import System
from robustnlp.programs.design import Point
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program

_ROOM = 1e-3  # asking for no more leaves z inside the region where the states exist, off its edge


class OperatingProgram:
    """min t s.t. F = 0 and G/`row_scale` ≤ t, over the states and free controls of one design."""

    def __init__(self, system: System, point: Point, row_scale: Array) -> None:
        free, scales = list(system.free), point.scales
        self._program = program = Program()
        bounds = system.u_lower[free], system.u_upper[free]
        z = program.variable(point.u[free], *bounds, scales.u[free], "z")
        y = program.variable(point.y, scale=scales.y, name="y")
        t = program.variable([1.0], lower=-_ROOM)
        s, u = program.parameter("s", system.n_s), operated(system, ca.DM(point.u), z)
        program.equal(system.F(y, u, s), scales.F)
        program.constrain(system.G(y, u, s) / ca.DM(row_scale) - t)
        program.minimize(t)

    def solve(self, s: Array, z: Array, y: Array) -> tuple[Array, Array]:
        """Where Ipopt ends, from the start (z, y). The caller judges the point, solved or not."""
        solution = Solvers.current().nlp(
            self._program,
            "operating",
            start={"z": z, "y": y},
            parameters={"s": s},
            options={"max_iter": 100},
        )
        return (solution["z"], solution["y"]) if np.isfinite(solution.x).all() else (z, y)


def operated(system: System, u: Symbolic, z: Symbolic) -> Symbolic:
    """A column of controls for each column of `z`: u, with that z as its free controls."""
    controls = ca.repmat(ca.SX(u), 1, z.shape[1])
    controls[list(system.free), :] = z
    return controls
