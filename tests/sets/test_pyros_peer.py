"""PyROS is handed a problem in a form that does not hold its units against it."""

import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap

from robustnlp import Box, Problem, Product, Scenarios, assess, solve


def solved(problem):
    result = solve(problem, "pyros")
    assert result.status == "solved", result.message
    audit = assess(problem, result, samples=0)
    assert audit.verdict == "passed", audit.verdict_message
    return result


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e9, 0), (1, 1e6)])
@pytest.mark.parametrize("size", [1e-8, 1e8])
def test_units_and_offsets_do_not_change_its_design(unit, offset, size):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=offset + 2 * unit, mutable=True)
    m.x = pyo.Var(bounds=(0, 9 * size), initialize=size)
    m.room = pyo.Var(bounds=(0, None), initialize=size)
    m.balance = pyo.Constraint(expr=m.room == m.x - size * (m.p - offset) / unit)
    m.cost = pyo.Objective(expr=m.x**2)
    result = solved(Problem(m, [m.x], [m.p], Box([offset + unit], [offset + 3 * unit])))
    assert result.design["x"] == pytest.approx(3 * size, rel=1e-5)
    assert 0 < result.details["adapter_seconds"] < result.seconds


@pytest.mark.parametrize("limit", [3.0, 500.0])
def test_an_unbounded_master_is_solved_in_a_growing_box(limit):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=0.0, mutable=True)
    m.x = pyo.Var(initialize=1.0)
    m.holds = pyo.Constraint(expr=m.p * m.x <= limit)
    m.cost = pyo.Objective(expr=-m.x)
    assert solved(Problem(m, [m.x], [m.p], Box([0], [1]))).cost == pytest.approx(-limit, rel=1e-5)


def follower(curvature, **options):
    """z must stay within `gap` of 3a + b + curvature·a·b, for a in 2 ± 2 and b in 10 ± 1."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Param(initialize=2.0, mutable=True), pyo.Param(initialize=10.0, mutable=True)
    m.gap, m.z = pyo.Var(bounds=(0.25, 100), initialize=1.0), pyo.Var(initialize=1.0)
    target = 3 * m.a + m.b + curvature * (m.a - 2) * (m.b - 10)
    m.above = pyo.Constraint(expr=m.z <= target + m.gap)
    m.below = pyo.Constraint(expr=m.z >= target - m.gap)
    m.cost = pyo.Objective(expr=m.gap)
    options = {"recourse": [m.z]} | {name: value(m) for name, value in options.items()}
    return Problem(m, [m.gap], [m.a, m.b], Box([0, 9], [4, 11]), **options)


@pytest.mark.parametrize(
    ("curvature", "options", "gap"),
    [
        (0, {}, 0.25),
        (1, {"rule": lambda m: "quadratic"}, 0.25),
        (0, {"measured": lambda m: [m.a]}, 1),
        (0, {"measured": lambda m: []}, 7),
        (0, {"recourse": lambda m: ComponentMap([(m.z, [m.b])])}, 6),
        (0, {"measured": lambda m: [m.a], "rule": lambda m: "quadratic"}, 1),
    ],
)
def test_decision_rules_come_back_in_the_models_units(curvature, options, gap):
    result = solved(follower(curvature, **options))
    assert result.cost == pytest.approx(gap, rel=1e-4)


def test_what_pyros_cannot_express_is_not_applicable():
    free = solve(follower(0, rule=lambda m: "free"), "pyros")
    assert free.status == "not-applicable"
    model = follower(0).model
    mixed = Product(Scenarios([0, 2, 4]), Box([9], [11]))
    result = solve(Problem(model, [model.gap, model.z], [model.a, model.b], mixed), "pyros")
    assert (result.status, "scenarios" in result.message) == ("not-applicable", True)
