"""A status is claimed only after a check that the scales cannot fool."""

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from robustnlp.settings import Settings
from robustnlp.toolkit import Program, Solvers
from tests.toys import interval, model, needs_cyipopt


@pytest.fixture(params=["ipopt", pytest.param("cyipopt", marks=needs_cyipopt)])
def solvers(request):
    return Solvers(Settings(nlp_solver=request.param))


@pytest.mark.parametrize(
    ("variables", "row", "cost"),
    [(1, 1, 1e12), ([1, 1e-12], 1, 1), (1e-11, 1, 1), (1, 1e12, 1), ([1e7, 1e-9], 1e-3, 1e7)],
)
def test_wrong_scales_give_the_right_optimum_and_multiplier(solvers, variables, row, cost):
    program = Program()
    x = program.variable([0.0, 0.0], -4, 4, variables, "x")
    program.constrain(ca.sumsqr(x), upper=2, scale=row, name="disc")
    program.minimize(x[0] + x[1], cost)
    solution = solvers.nlp_with_retries(program, "test").require()
    assert solution.objective == pytest.approx(-2, rel=1e-5)
    assert solution.multipliers["disc"] == pytest.approx([0.5], rel=1e-2)


def test_an_unbounded_program_comes_with_a_feasible_point(solvers):
    program = Program()
    x = program.variable([0.0, 0.0], name="x")
    program.constrain(x[0] - x[1] + 1)
    program.minimize(x[0] + x[1])
    solution = solvers.nlp_with_retries(program, "test")
    assert solution.unbounded
    assert solution["x"][0] - solution["x"][1] + 1 <= 1e-8
    assert solution.objective < -100


def test_a_falling_cost_without_a_feasible_point_is_infeasible(solvers):
    program = Program()
    x = program.variable([0.0, 0.0, 0.0], [-np.inf, -np.inf, 1], label="abc".__getitem__)
    rows = ca.vertcat(x[1] + x[2] - 1, 1 - x[1], x[0] - 5)
    program.constrain(rows, label=["budget", "demand", "idle"].__getitem__)
    program.minimize(x[0])
    solution = solvers.nlp_with_retries(program, "test")
    assert (solution.status, solution.unbounded) == ("infeasible", False)
    assert all(name in solution.message for name in ("budget", "demand", "c (lower bound 1)"))
    assert "idle" not in solution.message


def test_seeded_starts_leave_a_point_where_nothing_has_a_slope(solvers):
    program = Program()
    x = program.variable([0.0, 0.0])
    program.equal(x[0] * x[1] - 1)
    program.minimize(ca.sumsqr(x))
    assert not solvers.nlp(program, "test").solved
    assert solvers.nlp_with_retries(program, "test").require().objective == pytest.approx(2)


@pytest.mark.parametrize("method", ["tracking", "outer-inner", "vertex"])
def test_infeasible_names_the_rows_and_points_in_conflict(method):
    m = model(bounds=(None, None))
    m.low = pyo.Constraint(expr=m.u >= m.s - 0.1)
    m.high = pyo.Constraint(expr=m.u <= m.s + 0.1)
    m.roomy = pyo.Constraint(expr=m.u <= m.s + 9)
    result = robustnlp.solve(interval(m, 0.5, 1.5), method)
    assert result.status == "infeasible"
    assert all(text in result.message for text in ("low at", "high at", "s = 1.5", "s = 0.5"))
    assert "roomy" not in result.message


@pytest.mark.parametrize("method", ["nominal", "first-order", "kwak-haug"])
def test_a_fixed_control_in_the_conflict_is_called_fixed(method):
    m = model(bounds=(0, 1))
    m.spare = pyo.Var()
    m.spare.fix(0.25 if method != "nominal" else -0.5)
    m.demand = pyo.Constraint(expr=m.u + m.spare >= m.s)
    result = robustnlp.solve(Problem(m, [m.u, m.spare], [m.s], Box([0.5], [1.5])), method)
    assert result.status == "infeasible"
    assert all(text in result.message for text in ("demand", "spare is fixed"))
