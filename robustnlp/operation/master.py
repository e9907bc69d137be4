"""The multi-period problem in which each point has free controls of its own."""

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.operation.operation import Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.program import operated
from robustnlp.programs.design import DesignProgram, Point
from robustnlp.programs.nominal import model_start
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from robustnlp.solvers.solution import Solution
from robustnlp.states.tolerance import METHOD_TOLERANCE

_MOST_UNBOUNDED = 40


class FreeMaster:
    """Holds the rows at ŝ and at a growing list of points, each with its own z and states."""

    def __init__(self, system: System, solvers: Solvers) -> None:
        self._system, self._solvers, self._free = system, solvers, list(system.free)
        self._s, self._y = np.empty((0, system.n_s)), np.empty((0, system.n_y))
        self._z = np.empty((0, len(system.free)))
        self._first: Point | None = None
        self._unbounded = 0

    @property
    def size(self) -> int:
        return len(self._s)

    def add(self, operation: Operation, points: Operated) -> None:
        """Hold the rows at these points too."""
        points = points.take((points.s != self._system.s_nominal).any(axis=1))
        self._s, self._z = np.vstack([self._s, points.s]), np.vstack([self._z, points.z])
        self._y = np.vstack([self._y, np.where(np.isnan(points.y), operation.y, points.y)])

    def operation(self, point: Point) -> Operation:
        """A design in operation, which starts from the z that the master has for its points."""
        operation = Operation(self._system, point.u, point.y, METHOD_TOLERANCE)
        operation.rows.known.add(self._s, self._z, self._y)
        return operation

    def solve(self, start: Point, complete: bool = False) -> tuple[Point, bool]:
        """The master's design, and whether it is an optimum. Raises NoDesign if there is none.

        Unless its points are `complete`, the master may be unbounded for want of some. A design far
        along the way down then serves to find them.
        """
        first = self._first = self._first or start
        solution = self._attempt(start, self._y, self._z)
        if not (solution.solved or solution.unbounded):
            for other in (first, model_start(self._system)):
                y, z = (np.tile(part, (self.size, 1)) for part in (other.y, other.u[self._free]))
                again = self._attempt(other, y, z)
                if again.solved or again.unbounded:
                    solution = again
                    break
        optimal = not solution.unbounded
        if not optimal and not complete and self._unbounded < _MOST_UNBOUNDED:
            self._unbounded += 1
            near = self._attempt(first, self._y, self._z, 5 * 1.5**self._unbounded)
            solution = near if near.solved else solution
        solution.require()
        self._y = solution["periods"].reshape(self._y.shape)
        self._z = solution["z"].reshape(self._z.shape)
        return Point.at(self._system, solution["y"], solution["u"]), optimal

    def _attempt(self, start: Point, y: Array, z: Array, radius: float = np.inf) -> Solution:
        """Solve from these starts, with the controls within `radius` scales of `start`."""
        system, scales, free = self._system, start.scales, self._free
        program = DesignProgram(system, start)
        program.hold_nominal()
        own_z = _columns(
            program, z, system.u_lower[free], system.u_upper[free], scales.u[free], "z"
        )
        pinned = system.y_lower == system.y_upper  # rows of G see to that
        lower, upper = np.where(pinned, [[-np.inf], [np.inf]], [system.y_lower, system.y_upper])
        own_y = _columns(program, y, lower, upper, scales.y, "periods")
        if self.size:
            s = ca.reshape(column(self._s), system.n_s, self.size)
            point = own_y, operated(system, program.u, own_z), s
            program.equal(system.F(*point), np.tile(scales.F, self.size))
            program.constrain(
                system.G(*point),
                scale=np.tile(scales.G, self.size),
                label=lambda k: system.rows[k % system.n_rows].name,
            )
        reach = radius * scales.u
        near = np.fmax(system.u_lower, start.u - reach), np.fmin(system.u_upper, start.u + reach)
        return self._solvers.nlp_with_retries(program, "master", bounds={"u": near})


def solve_free_at_points(system: System, solvers: Solvers, start: Point, points: Array) -> Point:
    """The cheapest design that some z serves at each of `points`. Raises NoDesign without one."""
    master = FreeMaster(system, solvers)
    operation, _ = first_operation(master, start)
    master.add(operation, operation.descend(points, enough=0.0))
    return master.solve(start, complete=True)[0]


def first_operation(master: FreeMaster, point: Point) -> tuple[Operation, Point]:
    """The start in operation or, if it has no states, the master's first design."""
    try:
        return master.operation(point), point
    except NoDesign:
        point, _ = master.solve(point)
        return master.operation(point), point


def _columns(
    program: Program, start: Array, lower: Array, upper: Array, scale: Array, name: str
) -> Symbolic:
    """Variables with a column for each row of `start`."""
    count, width = start.shape
    lower, upper, scale = (np.tile(own, count) for own in (lower, upper, scale))
    flat = program.variable(start, lower, upper, scale, name)
    return ca.reshape(flat, width, count)
