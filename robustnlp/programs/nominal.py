"""The nominal problem, whose optimum every method starts from."""

from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Point
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.nominal import defined_start, nominal_states, within_bounds


def model_start(system: System) -> Point:
    """The system's starting controls, with their states if Newton's method finds them."""
    y = nominal_states(system, system.u_start, None)
    if y is None or not within_bounds(system, y):
        y = defined_start(system, system.u_start)
    return Point.at(system, y, system.u_start)


def solve_nominal(system: System, solvers: Solvers) -> tuple[Solution, Point]:
    """The solution at ŝ, and its point. If it is not solved, the point is the model's start."""
    first = start = model_start(system)
    best: tuple[Solution, Point] | None = None
    for _ in range(4):
        program = DesignProgram(system, start)
        program.hold_nominal()
        solution = solvers.nlp_with_retries(program, "nominal", near=False)
        if solution.unbounded:
            break
        reached = Point.of(system, solution)
        if solution.solved:
            best = solution, reached
        if start.scales.suit(reached.scales):
            break
        start = reached
    return best or (solution, first)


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
