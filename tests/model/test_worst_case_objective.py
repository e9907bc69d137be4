"""Minimising the worst cost, against optima worked out by hand."""

import pyomo.environ as pyo
import pytest

import robustnlp
from tests.toys import LINEAR, check_robust, cost, interval, model


@pytest.mark.parametrize("method", ["outer-inner", "kwak-haug", "vertex", "pyros"])
@pytest.mark.parametrize("sign", [1, -1])
def test_worst_case_objective(method, sign):
    m = model(nominal=1.0)
    m.cost.set_value(sign * (1 + (m.u - m.s) ** 2))
    m.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    problem = interval(m, 0, 4, objective="worst-case")
    if method == "pyros":  # it separates from the nominal point, where this cost is stationary
        m.u.setlb(1.5)
        problem = interval(m, 0, 4, objective="worst-case")
    result = robustnlp.solve(problem, method)
    if method != "pyros":
        assert result.design == pytest.approx({"u": 2.0}, rel=1e-4)
    u = result.design["u"]
    assert result.cost == pytest.approx(sign * (1 + max(u, 4 - u) ** 2))


def test_worst_case_objective_that_is_not_uncertain():
    m = model()
    m.cost.set_value(5 * m.u)
    m.c = pyo.Constraint(expr=m.u >= m.s)
    problem = interval(m, -1, 2, objective="worst-case")
    check_robust(problem, 10.0, (*LINEAR, "takamatsu", "overdesign", "lipschitz-backoff", "pyros"))
    audit = robustnlp.assess(problem, {"u": 1.5})
    assert (audit.verdict, audit.cost) == ("violated", 7.5)


def test_worst_case_cost_is_the_true_one_for_any_design():
    m = model(nominal=1.0)
    m.cost.set_value((m.u - m.s) ** 2)
    problem = interval(m, 0, 4, objective="worst-case")
    assert cost(problem, "nominal") == pytest.approx(9.0, rel=1e-3)
    audit = robustnlp.assess(problem, {"u": 3})
    assert (audit.verdict, audit.cost) == ("passed", pytest.approx(9.0))
