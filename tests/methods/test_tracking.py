"""`tracking` against closed forms, and the few iterations that it needs to reach them."""

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Budget, NormBall, Problem, Product, Scenarios
from robustnlp.programs.back_offs import BackOffs
from robustnlp.programs.copies import CopiesProgram, is_large
from robustnlp.programs.moving_points import moving_point
from robustnlp.programs.tracking_master import FEW_STATES
from robustnlp.testing import check_method
from robustnlp.toolkit import DesignProgram, Plant, Point, Solvers, starting_point
from tests.toys import check_robust, cost, interval, library, model, solved

MANY = FEW_STATES + 10


def run(problem, most_iterations):
    result = robustnlp.solve(problem, "tracking")
    assert result.status == "solved", result.message
    assert len(result.history) <= most_iterations
    assert robustnlp.assess(problem, result, samples=100).verdict == "passed"
    return result


def largest_master(result):
    return max(solve["variables"] for solve in result.solves if solve["role"] == "master")


def delayed(m, value, length):
    """A state that equals `value`, at the end of a chain of nonlinear equations."""
    m.chain = pyo.Var(range(length), initialize=1.0)
    m.links = pyo.ConstraintList()
    for state in m.chain.values():
        m.links.add(state + 0.1 * state**3 == value + 0.1 * value**3)
        value = state
    return value


def knapsack(uncertainty, factor=lambda s: 1 + s, states=0):
    """max Σx with Σ factor(s_j)·x_j ≤ 1. By symmetry the optimum spreads x evenly."""
    n, m = uncertainty.dimension, pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 10), initialize=lambda _, j: 0.01 * (1 + j / n))
    m.s = pyo.Param(range(n), mutable=True, initialize=0.0)
    load = sum(factor(m.s[j]) * m.x[j] for j in range(n))
    m.fits = pyo.Constraint(expr=delayed(m, load, states) <= 1)
    # The square is zero at that optimum, and makes it the only one.
    m.cost = pyo.Objective(expr=-sum(m.x.values()) + (m.x[0] - m.x[n - 1]) ** 2)
    return Problem(m, [m.x], [m.s], uncertainty)


def ball(n, radius=0.6, p=2):
    return NormBall(np.zeros(n), np.eye(n), p, radius)


def test_conforms():
    check_method("tracking", exact=True)


@pytest.mark.parametrize(
    ("uncertainty", "mean"),
    [
        (ball(40), 0.6 / 40**0.5),
        (ball(12, p=3), 0.6 / 12 ** (1 / 3)),
        (Budget(np.zeros(30), np.full(30, 0.5), 4), 0.5 * 4 / 30),
        (Product(ball(10), ball(10)), 0.6 / 10**0.5),
    ],
    ids=["ball", "3-norm", "budget", "product"],
)
def test_an_affine_row_needs_no_more_than_its_support_function(uncertainty, mean):
    assert run(knapsack(uncertainty), 4).cost == pytest.approx(-1 / (1 + mean), rel=1e-6)


@pytest.mark.parametrize("uncertainty", [ball(32), Product(ball(8, 0.3), ball(8, 0.3))])
def test_a_point_follows_the_design_over_a_sphere(uncertainty):
    mean = 0.6 / 32**0.5
    result = run(knapsack(uncertainty, lambda s: 1 + s - s**2 / 4), 8)
    assert result.cost == pytest.approx(-1 / (1 + mean - mean**2 / 4), rel=1e-6)


@pytest.mark.parametrize(
    ("uncertainty", "mean"),
    [(ball(16, p=3), 0.6 / 16 ** (1 / 3)), (Budget(np.zeros(16), np.full(16, 0.5), 4), 0.125)],
    ids=["3-norm", "budget"],
)
def test_other_sets_get_a_model_of_the_inner_problem(uncertainty, mean):
    result = run(knapsack(uncertainty, lambda s: 1 + s - s**2 / 2), 12)
    assert result.cost == pytest.approx(-1 / (1 + mean - mean**2 / 2), rel=1e-5)


def test_a_point_follows_the_design_inside_a_box():
    result, fixed = solved("truss-c1", "tracking"), solved("truss-c1", "outer-inner")
    assert result.cost == pytest.approx(320.45, rel=1e-4)
    assert 2 * len(result.history) <= len(fixed.history)


def test_a_moving_point_does_not_let_a_design_come_back():
    """The worst point is even in x[2], so its tangent allows the mirror image of each design."""
    assert solved("minimax_f2", "tracking").status == "solved"


def test_the_rule_has_the_slope_of_the_true_worst_point():
    """y = u·s − s² peaks at s = u/2."""
    m = model(0.0)
    m.y = pyo.Var()
    m.define = pyo.Constraint(expr=m.y == m.u * m.s - m.s**2)
    m.limit = pyo.Constraint(expr=m.y <= 1)
    system, u, y = interval(m, -2, 2).system, np.array([1.0]), np.array([0.25])
    program = DesignProgram(system, Point.at(system, y, u + 0.01))
    rule = moving_point(system, y, u, np.array([0.5]), 0)
    assert program.value(rule.point(program)) == pytest.approx(0.505, abs=1e-5)
    far = DesignProgram(system, Point.at(system, y, u + 500))
    assert system.uncertainty.contains(far.value(rule.point(far)))


def test_a_back_off_has_the_value_and_slope_of_its_row():
    system = library("cooling-rod").system
    rng = np.random.default_rng(0)
    u, rows = rng.uniform(1, 3, system.n_u), np.array([0, 3, 3])
    back_offs = BackOffs.at(Plant(system, u), rows, system.uncertainty.sample(3, rng))
    step = rng.normal(size=system.n_u)
    moved = (BackOffs.at(Plant(system, u + h * step), rows, back_offs.s) for h in (1e-2, 1e-3))
    large, small = map(back_offs.errors, moved)
    assert np.abs(large).max() / np.abs(small).max() == pytest.approx(100, rel=0.05)  # second order


def test_many_states_are_not_copied():
    m = model(10.0, start=5.0, bounds=(0.5, 50))
    m.strength = pyo.Constraint(expr=delayed(m, m.s / m.u, MANY) <= 4)
    result = run(interval(m, 8, 12), 6)
    assert result.cost == pytest.approx(3, rel=1e-6)
    assert largest_master(result) == MANY + 1


def test_a_back_off_without_a_slope_would_stop_short():
    """min (u − 2)² + (v − 2)² with u + v + s·u ≤ 2: the worst row is 2u + v ≤ 2."""
    m = model(0.0)
    m.v = pyo.Var(initialize=1.0)
    m.cost.expr = (m.u - 2) ** 2 + (m.v - 2) ** 2
    m.limit = pyo.Constraint(expr=delayed(m, m.u + m.v + m.s * m.u, MANY) <= 2)
    result = run(Problem(m, [m.u, m.v], [m.s], Box([-1], [1])), 5)
    assert result.design == pytest.approx({"u": 0.4, "v": 1.2}, rel=1e-5)


def test_a_row_whose_curvature_lies_in_its_back_off_gets_its_own_states():
    """u + s²·((u − 1)² + v²) ≤ 2 is a plane at ŝ, on which back-offs alone would jump about."""
    m = model(0.0, bounds=(-3, 3))
    m.v = pyo.Var(bounds=(-3, 3), initialize=1.0)
    m.cost.expr = -m.u - m.v
    load = m.u + m.s * ((m.u - 1) ** 2 + m.v**2)
    m.limit = pyo.Constraint(expr=delayed(m, load, MANY) <= 2)
    # At s = 1 the row is the disc (u − ½)² + v² ≤ 5/4.
    result = run(Problem(m, [m.u, m.v], [m.s], Box([0], [1])), 15)
    assert result.cost == pytest.approx(-0.5 - 2.5**0.5, rel=1e-6)


def test_many_states_on_a_ball():
    mean = 0.6 / 12**0.5
    result = run(knapsack(ball(12), lambda s: 1 + s - s**2 / 4, MANY), 15)
    assert result.cost == pytest.approx(-1 / (1 + mean - mean**2 / 4), rel=1e-6)


@pytest.mark.parametrize("states", [0, MANY])
@pytest.mark.parametrize("uncertainty", [Box([0], [2]), Scenarios([[0.0], [1.0], [2.0]])])
def test_worst_case_objective(states, uncertainty):
    """The largest (u − s)² is least at the middle."""
    m = model(0.0, start=0.3)
    m.cost.expr = delayed(m, (m.u - m.s) ** 2, states)
    problem = Problem(m, [m.u], [m.s], uncertainty, objective="worst-case")
    assert cost(problem, "tracking") == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("states", [0, MANY])
def test_recourse(states):
    """The best line misses s + s² on [−1, 1] by ½."""
    m = model(0.0, bounds=(0, 10))
    m.z = pyo.Var(bounds=(-5, 5), initialize=0.0)
    miss = delayed(m, m.z - m.s - m.s**2, states)
    m.above, m.below = pyo.Constraint(expr=miss <= m.u), pyo.Constraint(expr=-miss <= m.u)
    check_robust(Problem(m, [m.u, m.z], [m.s], Box([-1], [1]), recourse=[m.z]), 0.5, ["tracking"])


@pytest.mark.parametrize("states", [0, MANY])
def test_no_robust_design(states):
    m = model(0.0, bounds=(-3, 3))
    m.band = pyo.Constraint(expr=(-1, delayed(m, m.u + m.s, states), 1))
    assert robustnlp.solve(interval(m, -2, 2), "tracking").status == "infeasible"


@pytest.mark.parametrize("method", ["tracking", "outer-inner"])
def test_a_point_holds_only_the_rows_that_need_it(method):
    """Each cap must reach its row's 1-norm, at a vertex of its own."""
    A, m = np.random.default_rng(0).normal(size=(60, 12)), pyo.ConcreteModel()
    m.s = pyo.Param(range(12), initialize=0.0, mutable=True)
    m.cap = pyo.Var(range(60), bounds=(0, None), initialize=10)
    m.rows = pyo.Constraint(
        range(60), rule=lambda m, i: sum(A[i, j] * m.s[j] for j in range(12)) <= m.cap[i]
    )
    m.cost = pyo.Objective(expr=sum(m.cap.values()))
    result = robustnlp.solve(Problem(m, [m.cap], [m.s], Box([-1] * 12, [1] * 12)), method)
    assert result.cost == pytest.approx(np.abs(A).sum(), rel=1e-6)
    (master,) = (solve for solve in result.solves if solve["role"] == "master")
    assert master["count"] == 1
    assert master["constraints"] < 60 * 15


def test_derivatives_of_copies_equal_those_worked_out_afresh():
    system = library("power-grid:buses=30").system
    start, rng = starting_point(system, Solvers()), np.random.default_rng(0)
    rows, s = np.array([0, 5, 5, system.n_rows - 1]), ca.DM(system.uncertainty.sample(1, rng).T)
    slopes, scale = rng.normal(size=(rows.size, system.n_u)), rng.uniform(1, 2, rows.size)
    ours, plain = CopiesProgram(system, start), DesignProgram(system, start)
    for program in (ours, plain):
        y = program.states(start.y[None], s, "copy")
        program.constrain(y[0] * y[3] * program.u[1])
    ours.hold_shifted(rows, slopes, np.zeros(rows.size), scale)
    plain.constrain(system.G(plain.y, plain.u, plain.s)[rows] + slopes @ plain.u, scale=scale)
    assert is_large(system)
    x = plain.inputs({}, {}, {}).start + rng.normal(0, 0.01, plain.size)
    weights = (0.7, rng.normal(size=plain.expressions["g"].numel()))
    for name, more in (("jac_g", ()), ("hess_lag", weights)):
        got, expected = (p.derivative_functions[name].call([x, [], *more]) for p in (ours, plain))
        assert got[-1].full() == pytest.approx(expected[-1].full(), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("method", ["tracking", "outer-inner"])
def test_the_states_must_exist_although_no_row_says_so(method):
    """A line of reactance 0.4 carries at most 1/0.8, and its load can rise by a fifth."""
    m = model(0.0, start=0.3, bounds=(0, 10))
    m.cost.sense = pyo.maximize
    m.V, m.angle = pyo.Var(initialize=1.0), pyo.Var(initialize=0.1)
    m.real = pyo.Constraint(expr=m.V * pyo.sin(m.angle) == 0.4 * m.u * (1 + m.s))
    m.reactive = pyo.Constraint(expr=m.V * pyo.cos(m.angle) == m.V**2)
    m.overvoltage = pyo.Constraint(expr=m.V <= 1.05)
    check_robust(interval(m, -0.2, 0.2), 1 / 0.8 / 1.2, [method], rel=1e-4)


@pytest.mark.parametrize("method", ["tracking", "outer-inner"])
def test_a_reactor_stays_on_its_cold_branch(method):
    """x = Da·(1 − x)·exp(6x) ignites where 6x(1 − x) = 1. The hot branch breaks no row."""
    m = model(0.0, start=0.03, bounds=(1e-3, 0.09))
    m.cost.sense = pyo.maximize
    m.x = pyo.Var(initialize=0.03)
    m.balance = pyo.Constraint(expr=m.x == m.u * (1 + m.s) * (1 - m.x) * pyo.exp(6 * m.x))
    m.cold = pyo.Constraint(expr=m.x * (1 - 8 * m.s) <= 0.35)
    x = (1 - (1 - 4 / 6) ** 0.5) / 2
    check_robust(interval(m, 0, 0.1), x / (1 - x) * np.exp(-6 * x) / 1.1, [method], rel=1e-4)


def test_affine_rows_are_found_through_linear_states():
    """A stock that follows 12 demands, with orders that react to the demands before them."""
    m, days = pyo.ConcreteModel(), range(12)
    m.demand = pyo.Param(days, initialize=1.0, mutable=True)
    m.order, m.stock = pyo.Var(days, initialize=1.0), pyo.Var(days)
    m.room = pyo.Var(days, initialize=5.0)
    m.rules = pyo.ConstraintList()
    for t in days:
        m.rules.add(m.stock[t] == (m.stock[t - 1] if t else 0) + m.order[t] - m.demand[t])
        m.rules.add(m.stock[t] >= 0)
        m.rules.add(m.stock[t] <= m.room[t])
    m.cost = pyo.Objective(expr=sum(m.room.values()))
    seen = pyo.ComponentMap((m.order[t], [m.demand[k] for k in range(t)]) for t in days[1:])
    box = Box([0.5] * 12, [1.5] * 12)
    # Only the day's own demand cannot be made up for, so each day needs room for its range.
    result = run(Problem(m, [m.order, m.room], [m.demand], box, recourse=seen), 5)
    assert result.cost == pytest.approx(12, rel=1e-6)
