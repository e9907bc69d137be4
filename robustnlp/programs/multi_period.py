"""The multi-period problem: the constraints hold at ŝ and at a finite set of other points."""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Periods, Point
from robustnlp.programs.nominal import model_start
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.plant import Plant


def multi_period(system: System, start: Point, periods: Periods) -> DesignProgram:
    program = DesignProgram(system, start)
    program.hold_nominal()
    program.hold_at(periods)
    return program


def solve_at_points(system: System, solvers: Solvers, start: Point, points: Array) -> Solution:
    """Solve the multi-period problem over `points`, one a row.

    If that fails, the model's own start is tried, whose scales no optimum has shrunk.
    """

    def solve_from(point: Point) -> Solution:
        periods = Periods(points, states_at(system, point, points))
        return solvers.nlp_with_retries(multi_period(system, point, periods), "multi-period")

    solution = solve_from(start)
    if solution.solved or solution.unbounded:
        return solution
    again = solve_from(model_start(system))
    return again if again.solved else solution


def states_at(system: System, start: Point, points: Array) -> Array:
    """The start's states at each point; its nominal ones where they cannot be solved."""
    try:
        y = Plant(system, start.u, start.y).evaluate(points).y
    except NoDesign:
        return np.tile(start.y, (len(points), 1))
    return np.where(np.isnan(y), start.y, y)
