"""Each row's basis, its worst point, and the rules that settle a row without a search."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from benchmarks.trust.families import FAMILIES
from benchmarks.trust.trial import DESIGNS, Trial, run_trial
from robustnlp import Box, Problem, Scenarios
from robustnlp.audit.audit import audit
from robustnlp.audit.cost import worst_cost
from robustnlp.audit.replay import overturned
from robustnlp.search.enclosure import Enclosure, Formula
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.settings import Settings
from tests.toys import cube, interval, model


def test_each_row_says_how_it_was_judged_and_where_it_is_worst():
    m = model(nominal=0.0)
    m.t = pyo.Param(initialize=0.0, mutable=True)
    m.line, m.curve = pyo.Var(), pyo.Var(initialize=0.1)
    m.a = pyo.Constraint(expr=m.line * m.u**2 == m.s - 2 * m.t)
    m.b = pyo.Constraint(expr=m.curve + m.curve**3 == m.s + m.t)
    m.affine = pyo.Constraint(expr=m.line <= 3 * m.u)
    m.convex = pyo.Constraint(expr=(m.line + 1) ** 2 - m.s <= 15 * m.u)
    m.roomy = pyo.Constraint(expr=pyo.sin(3 * m.s) * m.t <= 2 * m.u)
    m.implicit = pyo.Constraint(expr=m.curve <= m.u)
    found = robustnlp.assess(Problem(m, [m.u], [m.s, m.t], Box([-1, -1], [1, 1])), {"u": 1})
    rows = [(r["basis"], r["binding"], r["worst_violation"]) for r in found.constraints]
    assert found.verdict == "passed"
    assert rows == [
        ("exact", True, pytest.approx(0)),
        ("exact", True, pytest.approx(0)),
        ("bounded", False, pytest.approx(-1)),
        ("searched", True, pytest.approx(0, abs=1e-9)),
    ]
    points = [list(row["worst_point"].values()) for row in found.constraints]
    assert (points[0], points[1], points[3]) == ([1, -1], [1, -1], [1, 1])


def test_a_step_is_not_taken_for_affine():
    found = robustnlp.assess(cube(1, lambda s: pyo.floor(2.5 * s[0]) - 2.4 * s[0]), {"u": 0.05})
    assert (found.verdict, found.constraints[0]["basis"]) == ("violated", "searched")


def test_scenarios_are_all_tried():
    found = robustnlp.assess(cube(1, lambda s: pyo.sin(s[0]), Scenarios([0, 1, 2])), {"u": 1})
    assert (found.verdict, found.constraints[0]["basis"]) == ("passed", "exact")


def test_a_row_with_maxima_without_end_is_unknown():
    weights = np.random.default_rng(0).normal(size=(12, 8)) * 40

    def waves(s):
        return sum(
            pyo.cos(sum(w * x for w, x in zip(row, s, strict=True))) for row in weights.tolist()
        )

    found = robustnlp.assess(cube(8, lambda s: -pyo.exp(-waves(s))), {"u": -1e-6}, samples=0)
    assert found.verdict != "violated"
    assert (found.verdict == "unknown") == (found.constraints[0]["basis"] == "undecided")


def test_the_worst_cost_has_its_point():
    m = model(nominal=1.5, bounds=(0, 9))
    m.cost.set_value((m.u - m.s) ** 2 - 100)
    found = robustnlp.assess(interval(m, 1, 3, objective="worst-case"), {"u": 1}, samples=0)
    assert (found.cost, found.worst_cost_point) == (pytest.approx(-96), {"s": 3})


def test_the_worst_cost_is_in_doubt_while_a_hidden_row_is_unsettled(monkeypatch):
    m = model(nominal=1.5, bounds=(0, 9))
    m.cost.set_value(m.u / m.s)
    system, u = interval(m, 1, 3, objective="worst-case").system, np.array([1.0, 0.0])
    assert not worst_cost(system, u).doubt
    run = WorstCaseSearch.run
    monkeypatch.setattr(
        WorstCaseSearch, "run", lambda *a, **k: replace(run(*a, **k), unsettled=["a denominator"])
    )
    assert worst_cost(system, u).doubt


def test_a_point_from_another_run_overturns_a_design_only_if_it_is_a_member():
    def pinhole(s):
        return pyo.Expr_if(pyo.inequality(0.3, s[0], 0.3 + 1e-9), 2, 0) + pyo.Expr_if(
            s[0] >= 2, 2, 0
        )

    problem, u = cube(1, pinhole), np.array([1.0])
    assert overturned(problem, u, np.array([[0.3]]), None)
    assert not overturned(problem, u, np.array([[0.2], [3.0]]), None)
    assert audit(problem, u, Settings(samples=0), np.array([[3.0], [0.3]])).worst_point == {
        "s[0]": 0.3
    }


UNARY = [ca.exp, ca.log, ca.sqrt, ca.fabs, ca.sin, ca.cos, ca.tanh, ca.atan, ca.floor]
UNARY += [lambda a, p=p: a**p for p in (2, 3, 4, -1, -2, 0.7, 1.5, -0.5)] + [lambda a: -3 * a + 1]
BINARY = [ca.plus, ca.minus, ca.times, ca.rdivide, ca.fmax, ca.fmin, ca.power]


@pytest.mark.parametrize("seed", range(4))
def test_enclosures_hold_every_value_and_claim_no_false_convexity(seed):
    rng, x = np.random.default_rng(seed), ca.SX.sym("x", 2)

    def tree(depth):
        if not depth:
            return [x[0], x[1], x[0] - x[1], ca.SX(2.0)][rng.integers(4)]
        if rng.random() < 0.6:
            return rng.choice(UNARY)(tree(depth - 1))
        return rng.choice(BINARY)(tree(depth - 1), tree(rng.integers(depth)))

    function = ca.Function("f", [x], [ca.densify(ca.vcat([tree(1 + k % 3) for k in range(300)]))])
    lower = rng.uniform(-2, 1, 2)
    upper = lower + rng.uniform(0.1, 3, 2)
    found = Formula(function).enclose([list(map(Enclosure, lower.tolist(), upper.tolist()))])
    a, b = rng.uniform(lower, upper, (2, 200, 2))
    at_a, at_b, between = (function(points.T).full() for points in (a, b, (a + b) / 2))
    assert sum(row.convex and np.isfinite(row.upper) for row in found) > 30
    for row, first, second, middle in zip(found, at_a, at_b, between, strict=True):
        kept = np.isfinite(first) & np.isfinite(second) & np.isfinite(middle)
        first, second, middle = first[kept], second[kept], middle[kept]
        slack = 1e-9 * (1 + abs(first) + abs(second))
        assert ((first >= row.lower - slack) & (first <= row.upper + slack)).all()
        assert not row.convex or (middle <= (first + second) / 2 + slack).all()
        assert not row.concave or (middle >= (first + second) / 2 - slack).all()


@pytest.mark.parametrize("family", sorted(set(FAMILIES) - {"many-rows"}))
def test_a_sample_of_the_trust_benchmark(family):
    assert run_trial(Trial(family, 100)) == {
        "unsafe violated": DESIGNS,
        "safe passed": DESIGNS,
        "outer-inner solved safe": 1,
    }


def test_one_overloaded_row_among_two_hundred():
    case = FAMILIES["many-rows"][0](np.random.default_rng(3))
    overloads = np.where(np.arange(200) == 90, 0.001, -0.001)
    found = robustnlp.assess(case.problem, case.design(overloads), samples=0)
    assert [row["violated"] for row in found.constraints] == (overloads > 0).tolist()
    caps = np.array(list(case.design(overloads).values()))
    worst = [row["worst_violation"] for row in found.constraints]
    np.testing.assert_allclose(worst + caps, case.limits, rtol=1e-9)
