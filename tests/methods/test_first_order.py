import math

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import fsolve

from robustnlp import NormBall, Problem
from robustnlp.toolkit import FirstOrderProgram, ScreenedFirstOrder, Solvers, starting_point
from tests.toys import cost, cube, library, solved

CENTRE, NOMINAL = np.array([1.0, 2.1, 0.5]), np.array([1.0, 2.0, 0.5])
MATRIX, RADIUS = np.array([[1.0, 0.3, 0.0], [0.0, 2.0, -0.4], [0.2, 0.0, 0.5]]), 0.2


def equations(y, u, s, exp):
    return [y[0] ** 3 + u[0] * y[0] - s[0] * y[1] - s[1], u[1] * y[1] + 0.1 * y[0] - exp(s[2])]


def rows(y, u, s):
    return [y[0] * s[2] + y[1] - 1.2, s[0] * y[0] - 0.2 * s[1] * y[1] - 0.7]


def problem(p):
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(3), initialize=dict(enumerate(NOMINAL)), mutable=True)
    m.u, m.y = pyo.Var(range(2), bounds=(0.1, 50), initialize=5), pyo.Var(range(2), initialize=0.5)
    m.F = pyo.Constraint(range(2), rule=lambda m, i: equations(m.y, m.u, m.s, pyo.exp)[i] == 0)
    m.G = pyo.Constraint(range(2), rule=lambda m, i: rows(m.y, m.u, m.s)[i] <= 0)
    m.cost = pyo.Objective(expr=m.u[0] ** 2 + 3 * m.u[1] ** 2)
    return Problem(m, [m.u], [m.s], NormBall(CENTRE, MATRIX, p, RADIUS))


def true_rows(u, s):
    y = fsolve(lambda y: equations(y, u, s, math.exp), [0.5, 0.5], xtol=1e-12)
    return np.array(rows(y, u, s))


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.inf])
def test_sensitivities_match_finite_differences_in_both_forms(p):
    system, designs = problem(p).system, []
    q = math.inf if p == 1 else 1 / (1 - 1 / p)
    for form in ("direct", "adjoint"):
        solvers = Solvers()
        program = FirstOrderProgram(system, starting_point(system, solvers), form)
        solution = program.optimum(solvers)
        u = solution["u"]
        steps = 1e-5 * np.eye(3)
        slopes = (
            np.array([true_rows(u, NOMINAL + h) - true_rows(u, NOMINAL - h) for h in steps]).T
            / 2e-5
        )
        inside = program.value(program.gradients, solution).reshape(3, 2).T
        np.testing.assert_allclose(inside, slopes, rtol=1e-5, atol=1e-7)
        margins = RADIUS * np.linalg.norm(slopes @ MATRIX, q, axis=1) + slopes @ (CENTRE - NOMINAL)
        assert (true_rows(u, NOMINAL) + margins).max() == pytest.approx(0, abs=1e-6)
        designs.append(u)
    np.testing.assert_allclose(*designs, rtol=1e-5)
    assert cost(problem(p), "first-order", norm="smooth") == pytest.approx(
        u[0] ** 2 + 3 * u[1] ** 2, rel=1e-5
    )


@pytest.mark.parametrize("spec", ["truss-c1", "truss-c2", "hen-30", "reactor-box", "ten-bar"])
@pytest.mark.parametrize(
    "options",
    ["form=direct", "form=adjoint", "norm=smooth:form=direct", "norm=smooth:form=adjoint"],
)
def test_norms_and_forms_give_one_optimum(spec, options):
    expected = solved(spec, "first-order").cost
    assert cost(library(spec), f"first-order:{options}") == pytest.approx(expected, rel=1e-5)


def test_auto_takes_the_smaller_form():
    assert solved("truss-c1", "first-order").details["form"] == "direct"  # 1 parameter, 11 rows
    assert solved("hen-30", "first-order").details["form"] == "adjoint"  # 9 parameters, 3 rows


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("count", [2, 40])
def test_optimum_where_the_gradient_vanishes(p, count):
    # Each control gains less than its uncertainty costs, so u = 0, and the norm is at its kink.
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(count), initialize=0.0, mutable=True)
    m.u, m.t = pyo.Var(range(count), bounds=(-1, 1), initialize=0.5), pyo.Var(initialize=1)
    m.c = pyo.Constraint(expr=m.t >= 1 + sum((m.s[i] - 0.001) * m.u[i] for i in m.u))
    m.cost = pyo.Objective(expr=m.t)
    ball = NormBall(np.zeros(count), p=p)
    assert cost(Problem(m, [m.u, m.t], [m.s], ball), "first-order") == pytest.approx(1, abs=1e-5)


def line(nodes=60, loads=10):
    """A radial feeder whose far end needs a boost; few of its limits can bind."""
    m = pyo.ConcreteModel()
    m.draw = pyo.Param(range(loads), initialize=1.0, mutable=True)
    m.boost = pyo.Var(range(2), bounds=(0, 5), initialize=0.1)
    m.v = pyo.Var(range(nodes), bounds=(0.2, 9), initialize=1.0)

    def drop(m, n):
        before = m.v[n - 1] if n else 1.0
        lift = m.boost[2 * n // nodes] / nodes
        return m.v[n] * (before + lift - m.v[n]) == m.draw[n * loads // nodes] / nodes

    m.drop = pyo.Constraint(range(nodes), rule=drop)
    m.end = pyo.Constraint(expr=m.v[nodes - 1] >= 0.9)
    # It has room at the nominal optimum, and binds once the boost has grown.
    m.late = pyo.Constraint(expr=m.boost[0] + 1e-3 * m.draw[0] <= 1.1)
    m.cost = pyo.Objective(expr=m.boost[0] ** 2 + m.boost[1] ** 2)
    return Problem(m, [m.boost], [m.draw], NormBall(np.ones(loads), radius=0.6))


@pytest.mark.parametrize("form", ["auto", "direct", "adjoint", "reduced"])
def test_rows_left_out_are_checked_and_the_optimum_is_the_whole_programs(form):
    system, solvers = line().system, Solvers()
    start = starting_point(system, solvers)
    whole = FirstOrderProgram(system, start)
    screened = ScreenedFirstOrder(system, start, form)
    for growth, shift in ((1.0, 0.0), (1.3, 0.01)):
        expected = whole.solve(Solvers(), growth, shift).require()
        assert expected["u"][0] == pytest.approx(1.1 - 1e-3 * (1 + 0.6 * growth) - shift)
        solution = screened.solve(solvers, growth, shift).require()
        assert solution.objective == pytest.approx(expected.objective, rel=1e-6)
        assert solution.x.size < expected.x.size
    assert form in ("auto", screened.form)


@pytest.mark.parametrize("form", ["direct", "adjoint"])
def test_given_derivatives_are_those_of_the_rows(form):
    system = problem(2).system
    program = FirstOrderProgram(system, starting_point(system, Solvers()), form)
    x, p, f, g = (program.expressions[name] for name in "xpfg")
    rng = np.random.default_rng(0)
    weights = ca.DM(rng.normal(size=g.numel()))
    errors = [
        program.jacobian() - ca.jacobian(g, x),
        program.hessian(ca.SX(1), ca.SX(weights)) - ca.triu(ca.hessian(f + weights.T @ g, x)[0]),
    ]
    at = rng.uniform(0.5, 1.5, x.numel()), np.ones(p.numel())
    for error in ca.Function("errors", [x, p], errors)(*at):
        np.testing.assert_allclose(error.full(), 0, atol=1e-10)


@pytest.mark.parametrize("spec", ["truss-c2", "reactor-box", "ten-bar"])
def test_the_reduced_form_gives_the_same_optimum(spec):
    expected = solved(spec, "first-order").cost
    assert cost(library(spec), "first-order:form=reduced") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("form", ["direct", "adjoint"])
def test_one_state_and_several_parameters(form):
    problem = cube(3, lambda s: s[0] + 2 * s[1] - s[2], state=True)
    assert cost(problem, "first-order", form=form) == pytest.approx(4)
