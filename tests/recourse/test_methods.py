"""Every method on every kind of recourse."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import stats

from methods.scenario import Scenario
from robustnlp import Box, Problem, assess, solve
from robustnlp.plugins.lookup import catalogue

METHODS = sorted(set(catalogue("methods").plugins) - {"published"})
FREE = ("outer-inner", "tracking", "vertex", "scenario", "nominal")


def store(rule="affine", sight=None):
    """An order must cover a + b, and the store holds what is left: 2 for each unseen parameter."""
    m = pyo.ConcreteModel()
    m.a, m.b = (pyo.Param(initialize=2.0, mutable=True) for _ in range(2))
    m.order, m.store = pyo.Var(bounds=(0, 20), initialize=5), pyo.Var(bounds=(0, 9), initialize=5)
    m.enough = pyo.Constraint(expr=m.order >= m.a + m.b)
    m.fits = pyo.Constraint(expr=m.order - m.a - m.b <= m.store)
    m.cost = pyo.Objective(expr=m.store + 1)
    options = {"recourse": [m.order]}
    if sight == "measured":
        options["measured"] = [m.a]
    if sight == "mapping":
        options["recourse"] = pyo.ComponentMap([(m.order, [m.a])])
    return Problem(m, [m.store], [m.a, m.b], Box([1, 1], [3, 3]), rule=rule, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rule", "sight"), [("affine", "measured"), ("quadratic", "mapping"), ("quadratic", None)]
)
def test_every_method_treats_measured_subsets_and_quadratic_rules(method, rule, sight):
    if method == "global":
        pytest.importorskip("pyscipopt")
    result = solve(store(rule, sight), method + ":time_limit=1" * (method == "global"))
    if method == "global":  # it may find the optimum and not prove it
        assert result.cost == pytest.approx(3 if sight else 1, abs=2e-3)
    elif method == "overdesign":  # it multiplies a store of zero
        assert result.status in ("solved", "limit", "infeasible")
    else:
        assert result.status == "solved"
        assert "d(order)/d(b)" not in result.design or not sight
        if method not in ("nominal", "scenario", "takamatsu", "kkt"):
            assert result.cost == pytest.approx(3 if sight else 1, abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_method_solves_free_recourse_or_says_why_not(method):
    result = solve(store("free"), method)
    if method in FREE:
        assert result.status == "solved"
        assert result.cost == pytest.approx(1, abs=1e-6)
    else:
        assert result.status == "not-applicable"
        assert "free" in result.message


def sized_cooler():
    """The capacity must cover a duty that peaks inside the interval, at 2."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=0.0, mutable=True)
    m.capacity, m.z = pyo.Var(bounds=(0, 10), initialize=5), pyo.Var(initialize=1)
    m.y = pyo.Var(initialize=1)
    m.state = pyo.Constraint(expr=m.y == 2 * m.z)
    m.enough = pyo.Constraint(expr=m.y >= 2 - (m.s - 0.6) ** 2)
    m.fits = pyo.Constraint(expr=m.y <= m.capacity)
    m.cost = pyo.Objective(expr=m.capacity)
    return Problem(m, [m.capacity], [m.s], Box([-1], [1]), recourse=[m.z], rule="free")


@pytest.mark.parametrize(
    ("method", "cost", "verdict"), [("tracking", 2.0, "passed"), ("vertex", 1.84, "violated")]
)
def test_the_worst_point_need_not_be_a_vertex(method, cost, verdict):
    problem = sized_cooler()
    result = solve(problem, method)
    assert result.cost == pytest.approx(cost, rel=1e-6)
    assert assess(problem, result, samples=0).verdict == verdict


def test_scenarios_under_free_recourse_keep_their_risk():
    problem = sized_cooler()
    result = solve(problem, "scenario")
    assert result.details["scenarios"] == Scenario().count(1)
    assert 2 - 0.05**2 < result.cost < 2  # the cost falls short by (width of the failures / 2)²


def test_a_control_can_leave_the_end_of_a_root():
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=2.0, mutable=True)
    m.size, m.z = pyo.Var(bounds=(0, 9), initialize=5), pyo.Var(bounds=(0, 9), initialize=1)
    m.enough = pyo.Constraint(expr=pyo.sqrt(m.z) >= m.s - 2.5)
    m.fits = pyo.Constraint(expr=m.z <= m.size)
    m.cost = pyo.Objective(expr=m.size + m.z)
    result = solve(Problem(m, [m.size], [m.s], Box([1], [3]), recourse=[m.z], rule="free"))
    assert result.status == "solved"
    assert result.cost == pytest.approx(0.25)


def test_a_master_that_is_unbounded_for_want_of_points_recovers():
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=0.0, mutable=True)
    m.x, m.z = pyo.Var(initialize=0), pyo.Var(bounds=(-2, 2))
    m.row = pyo.Constraint(expr=m.x * m.s <= m.z)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    result = solve(Problem(m, [m.x], [m.s], Box([-1], [0.5]), recourse=[m.z], rule="free"))
    assert result.status == "solved"
    assert result.cost == pytest.approx(4)


@pytest.mark.parametrize("controls", [1, 4, 30])
def test_campi_and_garatti_ask_for_the_least_number_that_meets_their_bound(controls):
    count = Scenario().count(controls)
    tails = stats.binom.cdf(controls - 1, np.array([count, count - 1]), 0.05)
    assert tails[0] <= 0.01 < tails[1]
    assert count < 0.55 * Scenario(bound="calafiore-campi").count(controls)
