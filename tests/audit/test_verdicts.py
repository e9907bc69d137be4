import pyomo.environ as pyo
import pytest
from scipy import stats

import robustnlp
from robustnlp import Problem
from robustnlp.audit.simulation import exact_interval
from robustnlp.model.pyomo_solver import PyomoSolver
from robustnlp.toolkit import Solvers
from tests.toys import audited, bar, interval, library, model, solved

THREE_WAYS = [
    lambda x: x <= 490,
    lambda x: x - 490 <= 0,
    lambda x: x / 490 <= 1,
    lambda x: 1e-9 * (490 - x) >= 0,
    lambda x: 1e9 * x <= 490e9,
]


@pytest.mark.parametrize("written", THREE_WAYS)
@pytest.mark.parametrize(
    ("over", "verdict"), [(-1e-3, "passed"), (8e-5, "passed"), (1.2e-4, "violated")]
)
def test_one_constraint_written_many_ways_gets_one_verdict(written, over, verdict):
    m = model()
    m.x = pyo.Var()
    m.define = pyo.Constraint(expr=m.x == m.u + m.s)
    m.limit = pyo.Constraint(expr=written(m.x))
    assert robustnlp.assess(interval(m, 0, 2), {"u": 488 + over}, samples=0).verdict == verdict


def test_huge_nominal_values_do_not_hide_a_violation():
    m = model(nominal=1.0)
    m.c = pyo.Constraint(expr=pyo.exp(30 * m.s) >= m.u)
    assert robustnlp.assess(interval(m, 0, 1), {"u": 1.01}).worst_violation == pytest.approx(0.01)
    assert robustnlp.assess(interval(m, 0, 1), {"u": 1.01}).verdict == "violated"


def test_singular_nominal_point_does_not_hide_a_violation():
    m = model(nominal=0.0)
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y**3 == m.s)
    m.c = pyo.Constraint(expr=m.y <= m.u)
    audit = robustnlp.assess(interval(m, -1, 1), {"u": 0.999}, samples=100)
    assert (audit.verdict, audit.worst_violation) == ("violated", pytest.approx(1e-3))
    assert any("singular" in warning for warning in audit.warnings)


def test_the_bar_by_hand():
    audit = robustnlp.assess(interval(bar(), 8, 12), {"u": 2.75})
    assert (audit.verdict, audit.worst_constraint, audit.worst_point) == (
        "violated",
        "strength",
        {"s": 12},
    )
    assert audit.worst_violation == pytest.approx(12 / 2.75 - 4)
    low, high = audit.violation_rate_ci
    assert low < 0.25 < high
    assert audit.constraints[0]["violation_rate"] == audit.violation_rate
    assert (audit.flexibility_index, audit.flexibility_constraint) == (
        pytest.approx(0.5, abs=1e-4),
        "strength",
    )
    assert (audit.cost, audit.warnings) == (2.75, [])
    (trace,) = audit.trace["constraints"]
    assert trace["actual"] == pytest.approx(
        [s / 2.75 for s in audit.trace["parameters"]["s"]], rel=1e-6
    )
    assert (trace["limit"], trace["predicted"]) == (4, pytest.approx(trace["actual"], rel=1e-6))


@pytest.mark.parametrize(("area", "index"), [(2.0, 0), (3.0, 1), (4.2, 3.4), (40, 10)])
def test_flexibility_index(area, index):
    audit = robustnlp.assess(interval(bar(), 8, 12), {"u": area}, samples=0)
    assert audit.flexibility_index == pytest.approx(index, abs=1e-4)
    assert audit.flexibility_constraint == (None if index == 10 else "strength")


def test_flexibility_on_a_curved_set_names_the_first_constraint_to_give():
    m = model(nominal=0.0)
    m.t = pyo.Param(initialize=0.0, mutable=True)
    m.line = pyo.Constraint(expr=3 * m.s + 4 * m.t <= 11 * m.u)
    m.hyperbola = pyo.Constraint(expr=-m.s * m.t <= 2 * m.u)  # nearest at (√2, −√2)
    problem = Problem(m, [m.u], [m.s, m.t], robustnlp.NormBall([0, 0]))
    audit = robustnlp.assess(problem, {"u": 1}, samples=0)
    assert (audit.flexibility_index, audit.flexibility_constraint) == (
        pytest.approx(2, rel=1e-4),
        "hyperbola",
    )


def test_witness_can_be_plugged_into_the_model():
    audit, m = audited("hen-30", "first-order"), library("hen-30").model.clone()
    design = solved("hen-30", "first-order").design
    for name, value in (design | audit.worst_point).items():
        m.find_component(name).set_value(value)
    m.A.fix()
    m.outlet_low.deactivate()
    PyomoSolver(Solvers(), "check").solve(m)
    assert -m.find_component(audit.worst_constraint).slack() == pytest.approx(audit.worst_violation)


def test_design_outside_its_bounds_or_constraints_is_violated():
    m = bar()
    m.budget = pyo.Constraint(expr=m.u**2 <= 1600)
    problem = interval(m, 8, 12)
    for area, name in ((45, "budget"), (0.05, "u (lower bound)")):
        audit = robustnlp.assess(problem, {"u": area}, certify=True)
        assert (audit.verdict, audit.worst_constraint, audit.violation_rate) == (
            "violated",
            name,
            1,
        )


def test_unsolved_samples_are_violations_and_are_counted_apart():
    m = model()
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y**2 == m.s)
    m.c = pyo.Constraint(expr=m.y <= m.u)
    audit = robustnlp.assess(interval(m, -1, 3), {"u": 10}, samples=2000)
    assert audit.violation_rate == audit.unsolved_samples / 2000 == pytest.approx(0.25, abs=0.03)
    assert (audit.verdict, audit.constraints[0]["violation_rate"]) == ("violated", 0)
    assert audit.worst_point["s"] < 0
    assert audit.flexibility_index == pytest.approx(0.5, abs=1e-3)
    assert any("second solution" in warning for warning in audit.warnings)


def test_design_without_nominal_states():
    m = model()
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y**2 == m.u - m.s)
    audit = robustnlp.assess(interval(m, 0, 2), {"u": -1})
    assert (audit.verdict, audit.worst_point, audit.cost) == ("violated", {"s": 1}, None)


def test_every_design_meets_the_same_samples():
    problem = interval(bar(), 8, 12)
    first, second, other = (
        robustnlp.assess(problem, {"u": u}, seed=seed).trace["parameters"]
        for u, seed in ((2, 5), (3, 5), (3, 6))
    )
    assert first == second != other


def test_samples_outside_the_set_count_in_the_rate_but_not_the_verdict():
    problem = interval(bar(), 8, 12, distributions={"wide": lambda n, rng: rng.uniform(8, 16, n)})
    for name, rate in (("normal", 0.025), ("wide", 0.5), ("lower-half", 0)):
        audit = robustnlp.assess(problem, {"u": 3}, samples=100_000, distribution=name)
        assert (audit.verdict, audit.distribution) == ("passed", name)
        assert audit.violation_rate == pytest.approx(rate, rel=0.06)


def test_problem_chooses_its_distribution():
    audit = audited("reactor-ellipsoid:simulate=re-estimated", "nominal", 500)
    assert audit.distribution == "re-estimated"
    assert 0.5 < audit.violation_rate < 0.9


@pytest.mark.parametrize("count", [0, 1, 37, 1000])
def test_intervals_are_exact(count):
    expected = stats.binomtest(count, 1000).proportion_ci(method="exact")
    assert exact_interval(count, 1000) == pytest.approx(tuple(expected))
