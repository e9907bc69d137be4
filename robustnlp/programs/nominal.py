"""The nominal problem, whose optimum every method starts from."""

from dataclasses import replace

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, Symbolic, pick
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Point
from robustnlp.solvers.derivatives import Entries, assembled
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.equations import SMALL
from robustnlp.states.linearisation import Jacobian, Linearisation
from robustnlp.states.nominal import defined_start, nominal_states, within_bounds

_RESCALINGS = 3


def model_start(system: System) -> Point:
    """The system's starting controls, with their states if Newton's method finds them."""
    y = nominal_states(system, system.u_start, None)
    if y is None or not within_bounds(system, y):
        y = defined_start(system, system.u_start)
    return Point.at(system, y, system.u_start)


def solve_nominal(system: System, solvers: Solvers) -> tuple[Solution, Point]:
    """The solution at ŝ, and its point. If it is not solved, the point is the model's start."""
    if system.n_y > SMALL:  # solving so many states first costs more than it saves Ipopt
        start = Point.at(system, system.y_start, system.u_start)
        solution, reached = _rescaled_solves(system, solvers, start)
        if solution.solved:
            return solution, reached
        start = model_start(system)
        if solution.unbounded or np.array_equal(start.y, system.y_start):
            return solution, start
    else:
        start = model_start(system)
    solution, reached = _rescaled_solves(system, solvers, start)
    return solution, reached if solution.solved else start


def starting_point(system: System, solvers: Solvers) -> Point:
    """Where a method begins: the nominal optimum, or the seeded point of an extra start.

    A nominal problem can be unbounded where the robust one is not; the model's start then serves.
    """
    if system.restarted:
        return model_start(system)
    solution, point = solve_nominal(system, solvers)
    if solution.status == "infeasible":
        solution.require()
    return point


def _rescaled_solves(system: System, solvers: Solvers, start: Point) -> tuple[Solution, Point]:
    """Solve, and solve again wherever the point reached has scales far from the start's."""
    best: tuple[Solution, Point] | None = None
    for _ in range(_RESCALINGS):
        solution = _solve_from(system, solvers, start)
        if solution.unbounded or not np.isfinite(solution.x).all():
            break
        reached = Point.of(system, solution)
        if solution.solved:
            best = solution, reached
        if start.scales.suit(reached.scales):
            break
        start = reached
    return best or (solution, start)


def _solve_from(system: System, solvers: Solvers, start: Point) -> Solution:
    """The rows that repeat a bound of a state are left to that bound, and take its multiplier."""
    bounds, states, slopes = system.shared(_bound_rows)
    rows = np.setdiff1d(np.arange(system.n_rows), bounds)
    program = _NominalProgram(system, start, rows)
    own_start = {"y": system.y_start, "u": system.u_start}
    solution = solvers.nlp_with_retries(program, "nominal", near=False, plain_start=own_start)
    multipliers = np.zeros(system.n_rows)
    multipliers[rows] = solution.multipliers["G"]
    multipliers[bounds] = np.maximum(solution.bound_multipliers["y"][states] * slopes, 0.0)
    return replace(solution, multipliers={**solution.multipliers, "G": multipliers})


class _NominalProgram(DesignProgram):
    """It takes the Jacobian of F and G from the system, which has it already for the scales."""

    def __init__(self, system: System, start: Point, rows: Indices) -> None:
        super().__init__(system, start)
        self.hold_nominal(rows)
        self._held = rows

    def jacobian(self) -> Symbolic:
        system, scales, x = self.system, self.scales, self.expressions["x"]
        whole = Entries.of(system.shared(Jacobian).entries.function(self.y, self.u, self.s))
        first_G = system.n_y + len(system.H_names)
        places = np.full(system.n_y + system.n_rows + 1, -1)
        places[: system.n_y] = np.arange(system.n_y)
        places[system.n_y + self._held] = first_G + np.arange(self._held.size)
        kept = np.flatnonzero((places[whole.rows] >= 0) & (whole.columns < self.size))
        rows, columns = whole.rows[kept], whole.columns[kept]
        variables = np.append(self.places("y"), self.places("u"))
        of_H = Entries.of(ca.jacobian(system.H(self.u), x))
        parts = [
            Entries(places[rows], variables[columns], pick(whole.values, kept)),
            of_H._replace(rows=system.n_y + of_H.rows),
        ]
        factors = [
            np.append(scales.y, scales.u)[columns] / np.append(scales.F, scales.G)[rows],
            1 / scales.H[of_H.rows],
        ]
        return assembled(parts, factors, (first_G + self._held.size, self.size))


def _bound_rows(system: System) -> tuple[Indices, Indices, Array]:
    """The rows of G that are constant bounds of states, with their states and their slopes ±1."""
    linear = Linearisation(system, system.y_start, system.u_start, system.s_nominal)
    alone = np.bincount(linear.rows)[linear.rows] == 1
    in_G = (linear.rows >= system.n_y) & (linear.rows < system.n_y + system.n_rows)
    found = []
    for k in np.flatnonzero(alone & in_G & (linear.columns < system.n_y)):
        index, state = linear.rows[k] - system.n_y, linear.columns[k]
        row, limits = system.rows[index], (system.y_lower[state], system.y_upper[state])
        name = f"{system.states[state]} ({'upper' if row.upper else 'lower'} bound)"
        if row.name == name and limits[0] < limits[1] and row.limit == limits[row.upper]:
            found.append((index, state, 1 if row.upper else -1))
    rows, states, slopes = np.array(found, dtype=np.intp).reshape(-1, 3).T
    return rows, states, slopes.astype(float)
