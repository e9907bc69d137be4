"""Valid models that are written in unusual ways."""

import math

import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from tests.toys import check_robust, cost, interval, model

WITH_PEER = ("outer-inner", "kwak-haug", "pyros")


def covering(**keywords):
    m = model(**keywords)
    m.c = pyo.Constraint(expr=m.u >= m.s)
    return m


@pytest.mark.parametrize("top", [1e9, 1e15, 1e20])
def test_huge_bound_without_an_initial_value(top):
    problem = interval(covering(start=None, bounds=(1, top)), 0, 2)
    check_robust(problem, 2.0)
    narrow = interval(covering(nominal=0.0, start=top / 2, bounds=(1, top)), -1, 0)
    assert robustnlp.assess(narrow, {"u": 0.99}, samples=0).worst_constraint == "u (lower bound)"


def test_limits_that_are_switched_off():
    m = covering()
    m.cap = pyo.Param(initialize=math.inf, mutable=True)
    m.fixed = pyo.Var()
    m.fixed.fix(1)
    m.off = pyo.Constraint(expr=m.u + m.s - m.cap <= 0)
    m.constant = pyo.Constraint(expr=pyo.inequality(-math.inf, m.fixed, 5))
    check_robust(interval(m, 0, 2), 2.0)
    m = model()
    m.c = pyo.Constraint(expr=(0, m.u - m.s, math.inf))
    check_robust(interval(m, 0, 2), 2.0, WITH_PEER)


def test_redundant_equalities_on_the_controls():
    m = covering()
    m.w = pyo.Var(initialize=1.0)
    m.on = pyo.Var(range(3), domain=pyo.Binary)
    m.on.fix(1)
    m.once, m.twice = (
        pyo.Constraint(expr=m.u + m.w == 7),
        pyo.Constraint(expr=2 * (m.u + m.w) == 14),
    )
    m.settled = pyo.Constraint(range(3), rule=lambda m, i: m.on[i] == 1)
    problem = Problem(m, [m.u, m.w], [m.s], Box([0], [2]))
    assert (cost(problem, "nominal"), cost(problem)) == pytest.approx((1, 2))
    assert robustnlp.assess(problem, {"u": 3, "w": 5}, samples=0).verdict == "violated"
    m.twice.set_value(2 * (m.u + m.w) == 15)
    assert robustnlp.solve(Problem(m, [m.u, m.w], [m.s], Box([0], [2]))).status == "infeasible"


def test_fixed_controls_of_infinite_slope_or_integer_domain():
    m = covering()
    m.area, m.built = pyo.Var(bounds=(0, 5)), pyo.Var(domain=pyo.Binary)
    m.area.fix(0)
    m.built.fix(1)
    m.cost.set_value(m.built * m.u + m.area**0.6)
    check_robust(Problem(m, [m.u, m.area], [m.s], Box([0], [2])), 2.0, WITH_PEER)


def test_reference_to_uncertain_parameters():
    m = model()
    m.unit = pyo.Block(
        [1, 2], rule=lambda b, i: b.add_component("p", pyo.Param(initialize=1.0, mutable=True))
    )
    m.c = pyo.Constraint(expr=m.u >= m.unit[1].p + 2 * m.unit[2].p)
    check_robust(Problem(m, [m.u], [pyo.Reference(m.unit[:].p)], Box([0, 0], [1, 3])), 7.0)


def test_range_with_equal_uncertain_ends():
    m = model()
    m.y = pyo.Var()
    m.same, m.c = pyo.Constraint(expr=(m.s, m.y, m.s)), pyo.Constraint(expr=m.y <= m.u)
    check_robust(interval(m, 0, 2), 2.0, WITH_PEER)


@pytest.mark.parametrize(
    ("row", "u"),
    [
        (lambda m: pyo.sqrt(m.s - 0.4) ** 2 <= m.u, 5),
        (lambda m: (m.s + 1) / m.u >= 1, 0),
        (lambda m: pyo.log(m.s) <= m.u, 5),
    ],
)
def test_rows_without_a_value_are_violated(row, u):
    m = model()
    m.c = pyo.Constraint(expr=row(m))
    audit = robustnlp.assess(interval(m, 0, 2), {"u": u}, samples=0, certify=True)
    assert (audit.verdict, audit.worst_constraint, audit.worst_violation) == ("violated", "c", None)


def test_huge_gain_buys_no_tolerance():
    m = covering()
    m.t = pyo.Param(initialize=2.0, mutable=True)
    problem = Problem(m, [m.u], [m.s, m.t], Box([0, 2], [2, 2]), recourse=[m.u])
    assert robustnlp.assess(problem, {"u": 1, "d(u)/d(t)": 1e13}, samples=0).verdict == "violated"
