import math

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from tests.toys import check_robust, interval, model

FORMS = {
    "quotient": lambda Q, UA, a, b: UA * (a - b) / pyo.log(a / b) == Q,
    "two logs": lambda Q, UA, a, b: UA * ((b - a) / (pyo.log(b) - pyo.log(a))) == Q,
    "product": lambda Q, UA, a, b: Q * pyo.log(a / b) == UA * (a - b),
    "residual": lambda Q, UA, a, b: UA * (2 * a - 2 * b) - 2 * Q * pyo.log(a / b) == 0,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("nominal", [3.0, 3.3])
def test_exchanger_whose_set_crosses_equal_flows(form, nominal):
    m = pyo.ConcreteModel()
    m.cold = pyo.Param(initialize=nominal, mutable=True)
    m.area = pyo.Var(bounds=(1, 200), initialize=10)
    m.Th, m.Tc, m.Q = pyo.Var(initialize=350), pyo.Var(initialize=345), pyo.Var(initialize=100)
    m.gives = pyo.Constraint(expr=3 * (400 - m.Th) == m.Q)
    m.takes = pyo.Constraint(expr=m.cold * (m.Tc - 300) == m.Q)
    m.transfer = pyo.Constraint(expr=FORMS[form](m.Q, 0.5 * m.area, 400 - m.Tc, m.Th - 300))
    m.cooled = pyo.Constraint(expr=m.Th <= 350)
    m.cost = pyo.Objective(expr=m.area)
    area = 150 / (0.5 * (50 - 40) / math.log(50 / 40))
    problem = Problem(m, [m.area], [m.cold], Box([2.5], [3.5]))
    check_robust(problem, area, ["outer-inner"])
    assert bool(problem.system.warnings) == (form in ("product", "residual"))
    for gap in (5.0, 1e-12, 0.0):
        problem.cross_check(np.array([350, 350 + gap, 100]), np.array([10.0]), np.array([3.0]))


@pytest.mark.parametrize(
    ("expression", "negative"),
    [
        (lambda a, b, log: 3 * (a - b) / log(a / b), True),
        (lambda a, b, log: (a - b) / (2 * a * (log(a) - log(b))), False),
        (lambda a, b, log: (a - 2 * b) / log(a / b), True),
        (lambda a, b, log: (a - b + 1) / log(a / b), True),
        (lambda a, b, log: (b - a) * a / b / -log(a / b), True),
    ],
)
def test_values_and_domains_are_those_of_the_expression(expression, negative):
    m = model()
    m.c = pyo.Constraint(expr=expression(m.u, m.s, pyo.log) <= 0)
    system = interval(m, 0.5, 1.5).system
    a, b = 10 ** np.random.default_rng(0).uniform(-1.5, 1.5, (2, 50, 1))

    def row(a, b):
        return system.evaluate(system.G, np.zeros(0), a, b)

    np.testing.assert_allclose(row(a, b), expression(a, b, np.log), rtol=2e-12)
    assert np.isnan(row(-a, b)).all()
    assert np.isfinite(row(-a, -b)).all() == negative


def test_a_value_undefined_at_every_start_names_its_constraint():
    m = model(bounds=(0, 1))
    m.demand = pyo.Constraint(expr=m.u >= m.s / 4)
    m.entropy = pyo.Constraint(expr=pyo.log(m.u - 2 * m.s) <= 1)
    result = robustnlp.solve(interval(m, 0.9, 1.1), "nominal")
    assert result.status == "failed"
    assert "entropy" in result.message
    assert "demand" not in result.message
