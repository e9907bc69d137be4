"""Models with extreme magnitudes, very long sums or very deep expressions."""

import math

import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from tests.toys import check_robust, cost, interval, model


@pytest.mark.parametrize("initial", ["none", "one", "right"])
def test_variables_from_a_millionth_to_a_million(initial):
    def start(size):
        return {"none": None, "one": 1.0, "right": size}[initial]

    m = pyo.ConcreteModel()
    m.s = pyo.Param([1, 2], initialize={1: 1e-6, 2: 1e6}, mutable=True)
    m.small, m.large = (pyo.Var(bounds=(0, None), initialize=start(x)) for x in (1e-6, 1e6))
    m.leak, m.force = pyo.Var(initialize=start(1e-6)), pyo.Var(initialize=start(1e6))
    m.a = pyo.Constraint(expr=m.leak * m.small == 1e-6 * m.s[1])
    m.b = pyo.Constraint(expr=m.force * m.large == m.s[2] ** 2)
    m.tight = pyo.Constraint(expr=m.leak <= 5e-7)
    m.strong = pyo.Constraint(expr=m.force <= 1e6)
    m.cost = pyo.Objective(expr=1e6 * m.small + 1e-6 * m.large)
    problem = Problem(m, [m.small, m.large], [m.s], Box([0.5e-6, 0.5e6], [1.5e-6, 2e6]))
    check_robust(problem, 3 + 4, ("outer-inner", "kwak-haug", "vertex"))
    assert cost(problem, "nominal") == pytest.approx(2 + 1, rel=1e-5)
    assert cost(problem, "first-order") == pytest.approx(3 + 3, rel=1e-5)
    audit = robustnlp.assess(problem, {"small": 2.99e-6, "large": 5e6})
    assert (audit.verdict, audit.worst_constraint) == ("violated", "tight")


def test_sum_of_a_hundred_thousand_terms():
    m = model()
    count = 100_000
    m.c = pyo.Constraint(expr=m.u >= sum(m.s * (i / count**2) for i in range(count)))
    assert cost(interval(m, 0, 2), "first-order") == pytest.approx(1 - 1 / count)


def test_deep_expression():
    m, depth = model(), 5_000
    nested = m.s
    for _ in range(depth):
        nested = pyo.sqrt(nested**2 + 1)
    m.c = pyo.Constraint(expr=m.u >= nested)
    assert cost(interval(m, 1, 20), "vertex") == pytest.approx(math.sqrt(400 + depth))
