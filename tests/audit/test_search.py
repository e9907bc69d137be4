"""Constraints made to fool a search."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import NormBall
from robustnlp.search.inner import InnerProblem, Maximum
from tests.toys import bump, check_robust, cube, interval, model


@pytest.mark.parametrize("seed", range(8))
def test_decoy_peak_at_the_centre(seed):
    rng = np.random.default_rng(seed)
    corners = rng.permutation([(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)])[:4]
    centres = (corners * rng.uniform(0.6, 0.9, (4, 3))).tolist()
    peaks = [
        (1.0, (0, 0, 0), 0.3),
        *zip((1.3, 1.2, 1.1, 0.9), centres, (0.1, 0.15, 0.25, 0.2), strict=True),
    ]
    problem = cube(3, lambda s: sum(h * bump(s, c, w) for h, c, w in peaks), state=seed % 2 == 1)
    check_robust(problem, 1.3, ("outer-inner", "outer-inner:inner=ks"), rel=1e-4)
    audit = robustnlp.assess(problem, {"u": 1.25}, samples=0, seed=seed)
    assert audit.worst_violation == pytest.approx(0.05, abs=1e-4)
    assert list(audit.worst_point.values()) == pytest.approx(centres[0], abs=1e-3)


def test_many_peaks_of_nearly_one_height():
    problem = cube(1, lambda s: pyo.sin(60 * s[0]) * (1 - 0.01 * (s[0] - 0.4) ** 2))
    grid = np.linspace(-1, 1, 2_000_001)
    check_robust(problem, (np.sin(60 * grid) * (1 - 0.01 * (grid - 0.4) ** 2)).max(), rel=2e-6)


def test_nominal_point_at_a_minimum_in_many_dimensions():
    check_robust(cube(30, lambda s: sum((1 + i / 30) * x**2 for i, x in enumerate(s))), 30 + 14.5)
    ball = NormBall(np.zeros(30))
    check_robust(cube(30, lambda s: s[0] ** 2 + 2 * s[7] ** 2, ball), 2.0)


@pytest.mark.parametrize("p", [1, 1.5, 2, 4, math.inf])
def test_worst_case_on_each_ball(p):
    q = math.inf if p == 1 else 1 / (1 - 1 / p)
    problem = cube(3, lambda s: pyo.exp(s[0] - 2 * s[1] + 0.5 * s[2]), NormBall([0, 0, 0], p=p))
    check_robust(problem, math.exp(np.linalg.norm([1, 2, 0.5], q)))


def test_pole_inside_the_set():
    audit = robustnlp.assess(cube(1, lambda s: 1e-3 / (s[0] - 0.3123) ** 2), {"u": 1e6}, samples=0)
    assert audit.verdict == "violated"
    assert audit.worst_point["s[0]"] == pytest.approx(0.3123, abs=1e-4)


def test_failed_inner_solves_never_count_as_no_violation(monkeypatch):
    monkeypatch.setattr(
        InnerProblem,
        "maximise",
        lambda self, solvers, plant, weights, start, *_: Maximum(*start, False),
    )
    small = cube(2, lambda s: bump(s, (0.31, -0.47), 0.5), NormBall([0, 0], p=3))
    assert robustnlp.assess(small, {"u": 0.99999}, samples=0).verdict == "violated"
    large = cube(20, lambda s: bump(s, [0.31] * 20, 2.0), NormBall(np.zeros(20), p=3))
    assert robustnlp.assess(large, {"u": 0.9999}, samples=0).verdict == "unknown"
    for method in ("outer-inner", "kwak-haug"):
        assert robustnlp.solve(large, method).status in ("limit", "failed")


@pytest.mark.parametrize("function", [pyo.log, pyo.sqrt, lambda x: x**0.3])
@pytest.mark.parametrize("state", [False, True])
def test_function_leaves_its_domain_in_a_small_hole(function, state):
    def hole(s):
        return 0.01 * function(sum((x - 0.4) ** 2 for x in s) - 1e-6)

    audit = robustnlp.assess(cube(3, hole, state=state), {"u": 5}, samples=100)
    assert (audit.verdict, audit.worst_violation) == ("violated", None)
    assert audit.worst_constraint == ("define" if state else "cover")
    assert audit.worst_constraint in audit.verdict_message
    assert sum((x - 0.4) ** 2 for x in audit.worst_point.values()) <= 1e-6


def test_root_that_ends_on_the_sets_edge_is_no_violation():
    m = model(nominal=0.1)
    m.c = pyo.Constraint(expr=m.u >= 1 - pyo.sqrt(m.s))
    check_robust(interval(m, 0, 0.3), 1.0)


@pytest.mark.parametrize("state", [False, True])
def test_design_is_moved_until_its_functions_are_defined(state):
    m = model(start=5.0)
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y == (pyo.log(m.u - m.s) if state else m.u - m.s))
    m.c = pyo.Constraint(expr=(m.y if state else pyo.log(m.y)) >= math.log(0.1))
    check_robust(interval(m, 0, 2), 2.1)


def test_design_is_moved_until_its_states_exist():
    m = model(start=5.0)
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y**2 == m.u - m.s)
    m.c = pyo.Constraint(expr=m.y >= 0.5)
    check_robust(interval(m, 0, 2), 2.25)


def mixed(s):
    """One direction of a ball, along which few samples get far."""
    return sum((-1) ** j * x for j, x in enumerate(s)) / len(s) ** 0.5


@pytest.mark.parametrize(
    ("shape", "worst"),
    [
        (lambda x: 1 - 0.2 * x + pyo.exp(20 * (x - 1)), 1.8),
        (lambda x: 1 + pyo.Expr_if(x >= 0.9, 10 * (x - 0.9), 0), 2.0),
    ],
)
def test_a_rise_at_the_far_edge_against_the_slope(shape, worst):
    problem = cube(12, lambda s: shape(mixed(s)), NormBall(np.zeros(12)))
    check_robust(problem, worst, ("outer-inner", "tracking"))


def test_no_design_is_solved_beside_a_pole():
    ball = NormBall(np.zeros(8))
    problem = cube(8, lambda s: 1 - 0.1 * mixed(s) + 1e-3 / (0.95 - mixed(s)), ball)
    assert robustnlp.assess(problem, {"u": 1.2}, samples=0).verdict == "violated"
    assert robustnlp.assess(problem, {"u": 1e10}, samples=0).verdict != "passed"
    assert robustnlp.solve(problem).status != "solved"
