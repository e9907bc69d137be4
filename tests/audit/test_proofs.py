import math

import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from tests.toys import cube, interval, library, model, solved


def spiked(kind):
    """A spike of height 1 and width 1e-4, in the constraint or in a state."""
    m = model(nominal=0.0)
    m.t = pyo.Param(initialize=0.0, mutable=True)
    spike = pyo.exp(-((m.s - 0.3137) ** 2 + (m.t + 0.577) ** 2) / 1e-8)
    m.y = pyo.Var(initialize=0.0)
    m.define = pyo.Constraint(expr=m.y == 0.01 * m.s + (0 if kind == "row" else spike))
    limited = {"row": m.y + spike, "state": m.y, "domain": -0.01 * pyo.sqrt(0.5 - m.y)}[kind]
    m.limit = pyo.Constraint(expr=limited <= m.u)
    return Problem(m, [m.u], [m.s, m.t], Box([-1, -1], [1, 1]))


@pytest.mark.parametrize("kind", ["row", "state", "domain"])
def test_spike_too_narrow_for_any_sample_is_found_by_its_exponent(kind):
    audit = robustnlp.assess(spiked(kind), {"u": 0.5}, samples=0)
    assert (audit.verdict, audit.worst_constraint) == ("violated", "limit")


@pytest.mark.parametrize("kind", ["row", "state", "domain"])
def test_spike_that_the_search_misses_is_caught_by_the_proof(kind, monkeypatch):
    monkeypatch.setattr("robustnlp.search.rows._GUIDED", 0)
    assert robustnlp.assess(spiked(kind), {"u": 0.5}).verdict == "passed"
    audit = robustnlp.assess(spiked(kind), {"u": 0.5}, certify=True)
    assert (audit.verdict, audit.worst_constraint) == ("violated", "limit")
    assert audit.worst_point == pytest.approx({"s": 0.3137, "t": -0.577}, abs=2e-4)
    assert audit.flexibility_index < 1
    if kind != "domain":
        assert audit.worst_violation == pytest.approx(0.503137, rel=1e-4)
        assert robustnlp.assess(spiked(kind), {"u": 1.1}, certify=True).verdict == "certified"


@pytest.mark.parametrize(
    "spec", ["hen-30", "truss-c1", "reactor-box", "ten-bar", "tfi-2", "leyffer", "stuber"]
)
def test_exact_designs_are_proved(spec, capfd):
    audit = robustnlp.assess(library(spec), solved(spec, "outer-inner"), samples=0, certify=True)
    assert audit.verdict == "certified", audit.verdict_message
    for row in audit.constraints:
        assert audit.certificate["bounds"][row["name"]] >= row["worst_violation"] - 1e-4
    assert any("continuously" in a for a in audit.certificate["assumptions"]) == bool(audit.states)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name",
    ["tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "log10"],
)
def test_proof_bounds_each_function_tightly(name):
    shift = 1.0 if name == "acosh" else 0.0
    m = model(nominal=0.5)
    m.c = pyo.Constraint(expr=getattr(pyo, name)(m.s + shift) <= m.u)
    top = max(getattr(math, name)(s + shift) for s in (0.2, 0.8))
    audit = robustnlp.assess(interval(m, 0.2, 0.8), {"u": top + 1e-4}, samples=0, certify=True)
    assert audit.verdict == "certified", audit.verdict_message
    assert audit.certificate["bounds"]["c"] >= -1e-4 - 1e-7


def test_no_proof_leaves_the_verdict_at_passed():
    audit = robustnlp.assess(
        library("hen-30"),
        solved("hen-30", "outer-inner"),
        samples=0,
        certify=True,
        certify_seconds=1e-9,
    )
    assert (audit.verdict, audit.certificate["proved"]) == ("passed", False)
    assert "time limit" in audit.verdict_message
    m = model()
    m.c = pyo.Constraint(expr=pyo.floor(m.s) <= m.u)
    audit = robustnlp.assess(interval(m, 0, 2), {"u": 3}, certify=True)
    assert audit.verdict == "passed"
    assert "floor" in audit.verdict_message


def spike(s):
    return pyo.exp(-(((s - 1.2345) / 1e-6) ** 2))


@pytest.mark.parametrize("size", [1e-10, 1.0, 2e11])
@pytest.mark.parametrize("form", ["product", "quotient", "state", "arrhenius"])
def test_proof_does_not_depend_on_units(size, form):
    m = model()
    m.k = pyo.Param(initialize=size, mutable=True)
    m.y = pyo.Var(initialize=size)
    m.define = pyo.Constraint(expr=m.y == m.k * (spike(m.s) if form == "state" else 1))
    height = {
        "product": m.k * spike(m.s) / size,
        "quotient": spike(m.s) / m.k * size,
        "state": m.y / size,
        "arrhenius": pyo.exp(-30 * m.k / size) * math.exp(27) * spike(m.s),
    }[form]
    m.c = pyo.Constraint(expr=size * height <= size * m.u)
    problem = Problem(m, [m.u], [m.s, m.k], Box([0, 0.9 * size], [2, 1.1 * size]))
    assert robustnlp.assess(problem, {"u": 0.5}, samples=0, certify=True).verdict == "violated"
    assert robustnlp.assess(problem, {"u": 1.2}, samples=0, certify=True).verdict == "certified"


@pytest.mark.parametrize("width", [1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize(
    "peak",
    [
        lambda d, w: w**2 / (w**2 + d),
        lambda d, w: 1 / (1 + d / w**2),
        lambda d, w: w * (w**2 + d) ** -0.5,
        lambda d, w: pyo.log(w**2 + d) / math.log(w**2),
        lambda d, w: pyo.exp(-d / w**2),
        lambda d, w: pyo.exp(-pyo.sqrt(d) / w),
        lambda d, w: 1 - pyo.tanh(d / w**2),
    ],
)
def test_no_shape_of_spike_is_certified(peak, width):
    problem = cube(3, lambda s: 0.01 * s[0] + peak(sum((x - 0.3717) ** 2 for x in s), width))
    audit = robustnlp.assess(problem, {"u": 0.9}, samples=0, certify=True, certify_seconds=3)
    assert audit.verdict == "violated" or "not proved: the time limit" in audit.verdict_message


def test_spike_that_scips_arithmetic_misses():
    m = model(nominal=2.0205e6)
    m.t = pyo.Param(initialize=2.0205e6, mutable=True)
    m.y = pyo.Var(initialize=4e-7)
    x, distance = m.s / 6724 - 300, (m.s - 2.0207e6) ** 2 + (m.t - 2.0236e6) ** 2
    height = 2 + 0.1 * pyo.sin(3 * x) + 0.3 / (0.3 + distance)
    m.define = pyo.Constraint(expr=m.y * (1 + x) == 4e-7 * height * (1 + x))
    m.c = pyo.Constraint(expr=m.y <= 4e-7 * m.u)
    problem = Problem(m, [m.u], [m.s, m.t], Box([6724 * 300] * 2, [6724 * 301] * 2))
    assert robustnlp.assess(problem, {"u": 2.6}, samples=0, certify=True).verdict == "violated"


def test_term_too_faint_for_scip_is_no_proof():
    m = model()
    m.c = pyo.Constraint(expr=m.s + 1e-11 * pyo.exp(30 * spike(m.s)) <= m.u)
    assert robustnlp.assess(interval(m, 0, 2), {"u": 3}, certify=True).verdict != "certified"


@pytest.mark.parametrize("inequality_first", [True, False])
def test_root_shared_by_an_equation_and_a_row(inequality_first):
    m = model()
    m.y, m.w = pyo.Var(initialize=1.0), pyo.Var(initialize=1.0)
    m.root = pyo.Expression(expr=pyo.sqrt(m.y))
    rules = [m.root <= m.u, m.y == 1 + 0.1 * m.s - 2 * spike(m.s), m.w == m.root]
    m.c = pyo.Constraint(range(3), rule=dict(enumerate(rules[:: 1 if inequality_first else -1])))
    assert robustnlp.assess(interval(m, 0, 2), {"u": 5}, certify=True).verdict == "violated"


def test_worst_case_cost_is_proved_too():
    m = model(bounds=(0, 5))
    m.cost.set_value(m.u + 100 * spike(m.s))
    m.c = pyo.Constraint(expr=m.u >= m.s)
    audit = robustnlp.assess(interval(m, 0, 2, objective="worst-case"), {"u": 2}, certify=True)
    assert (audit.verdict, audit.cost, audit.warnings) == ("certified", pytest.approx(102), [])
