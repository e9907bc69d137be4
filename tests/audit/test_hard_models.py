"""Models with offsets, traces, pinned states, second roots and many corners."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from scipy.optimize import brentq

import robustnlp
from robustnlp import Box, Budget, Problem
from tests.toys import bump, check_robust, cost, cube, interval, model


def verdict(problem, u, **options):
    return robustnlp.assess(problem, {"u": u}, samples=100, **options).verdict


@pytest.mark.parametrize("offset", [1550.0, 5.4e6, 1.7e9])
@pytest.mark.parametrize("state", [False, True])
def test_large_offset_does_not_loosen_the_tolerance(offset, state):
    m = model(nominal=offset)
    m.y = pyo.Var(initialize=offset)
    m.define = pyo.Constraint(expr=m.y == m.s)
    m.c = pyo.Constraint(expr=((m.y if state else m.s) - offset) ** 2 <= m.u)
    problem = interval(m, offset - 2, offset + 2)
    assert verdict(problem, 3.9, certify=True) == "violated"
    assert verdict(problem, 4.0) == "passed"
    if not (state and offset > 1e9):  # such a state moves by less than Ipopt's tolerance
        check_robust(problem, 4.0, rel=1e-4)


def test_trace_species_is_judged_on_its_own_size():
    m = model(bounds=(0.1, 100))
    m.trace, m.rest = pyo.Var(initialize=1e-6), pyo.Var(initialize=1000)
    m.total = pyo.Constraint(expr=m.trace + m.rest == 1000)
    m.split = pyo.Constraint(expr=m.trace * m.u == 1e-9 * m.s * m.rest)
    m.c = pyo.Constraint(expr=m.trace <= 1e-6)
    assert verdict(interval(m, 0, 2), 1.98) == "violated"
    check_robust(interval(m, 0, 2), 2.0)


def test_state_pinned_at_zero_by_an_initial_condition():
    m, steps = model(nominal=2.0, bounds=(0, 10)), 5
    m.cost.sense = pyo.maximize
    m.t = ContinuousSet(bounds=(0, 3))
    m.a, m.b = pyo.Var(m.t, bounds=(0, None)), pyo.Var(m.t, bounds=(0, 0.4))
    m.da, m.db = DerivativeVar(m.a), DerivativeVar(m.b)
    m.used = pyo.Constraint(m.t, rule=lambda m, t: m.da[t] == -m.s * m.a[t] ** 2)
    m.made = pyo.Constraint(m.t, rule=lambda m, t: m.db[t] == m.s * m.a[t] ** 2 - m.b[t])
    m.charge, m.empty = pyo.Constraint(expr=m.a[0] == m.u), pyo.Constraint(expr=m.b[0] == 0)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=steps, scheme="BACKWARD")

    def peak(a, h=3 / steps):
        levels = [0.0]
        for _ in range(steps):
            a = (math.sqrt(1 + 10 * h * a) - 1) / (5 * h)
            levels.append((levels[-1] + h * 2.5 * a * a) / (1 + h))
        return max(levels) - 0.4

    check_robust(interval(m, 1.5, 2.5), brentq(peak, 0.1, 5))


def test_unit_that_is_switched_off():
    m = model(bounds=(0, 100))
    m.unit, m.output = pyo.Var(bounds=(0, 100), initialize=5), pyo.Var(bounds=(0, None))
    m.define = pyo.Constraint(expr=m.output == m.unit * (m.s - 0.8))
    m.meet = pyo.Constraint(expr=m.output + m.u >= 3 * m.s)
    m.cost.set_value(m.u + 0.1 * m.unit)
    check_robust(Problem(m, [m.u, m.unit], [m.s], Box([0.5], [1.5])), 4.5)


def two_roots(start, **bounds):
    m = model(bounds=(0, 100))
    m.y = pyo.Var(initialize=start, **bounds)
    m.define = pyo.Constraint(expr=m.y**2 == m.s + m.u)
    return m


@pytest.mark.parametrize("as_bound", [False, True])
@pytest.mark.parametrize("start", [1.0, 8.0])
def test_a_second_root_does_not_excuse_a_broken_limit(as_bound, start):
    m = two_roots(1.0, bounds=(None, 2 if as_bound else None))
    m.u.set_value(start)
    if not as_bound:
        m.c = pyo.Constraint(expr=m.y <= 2)
    audit = robustnlp.assess(interval(m, 0.5, 1.5), {"u": 7.5}, samples=0)
    assert (audit.verdict, audit.worst_violation) == ("violated", pytest.approx(1.0))


def test_a_domain_chooses_among_roots_of_either_sign():
    m = model()
    m.y = pyo.Var(domain=pyo.NonNegativeReals)
    m.define = pyo.Constraint(expr=(m.y - 3 * m.s) * (m.y + 0.5) == 0)
    m.c = pyo.Constraint(expr=m.y <= m.u)
    check_robust(interval(m, 0.5, 1.5), 4.5)


def test_design_on_another_root_than_the_models_is_no_silent_number():
    for start, status in ((-1.0, "failed"), (1.0, "solved")):
        m = two_roots(start)
        m.c = pyo.Constraint(expr=m.y >= 2.5)
        result = robustnlp.solve(interval(m, 0.5, 1.5))
        assert result.status == status
        assert (
            result.cost == pytest.approx(5.75) if start > 0 else "needs y = 2.5" in result.message
        )


def test_log_mean_without_initial_values():
    m = model(nominal=500.0, start=None, bounds=(0, None))
    m.hot, m.cold, m.duty = pyo.Var(), pyo.Var(), pyo.Var()
    ends = (400 - m.cold, m.hot - 290)
    m.given = pyo.Constraint(expr=m.duty == 2000 * (400 - m.hot))
    m.taken = pyo.Constraint(expr=m.duty == 4000 * (m.cold - 290))
    m.passed = pyo.Constraint(
        expr=m.duty == m.s * m.u * (ends[0] - ends[1]) / pyo.log(ends[0] / ends[1])
    )
    m.c = pyo.Constraint(expr=m.hot <= 320)
    check_robust(interval(m, 400, 600), 160_000 / 400 / (40 / math.log(70 / 30)))


def test_cost_far_below_its_scale():
    m = model()
    m.z = pyo.Var(initialize=1.0)
    m.cost.set_value(m.u + 1e6 * (m.z - 3) ** 2)
    m.c = pyo.Constraint(expr=m.u >= m.s)
    problem = Problem(m, [m.u, m.z], [m.s], Box([0], [2]))
    assert (cost(problem, "nominal"), cost(problem)) == pytest.approx((1, 2), rel=1e-5)


def test_control_a_trillion_times_smaller_than_its_start():
    m = model(nominal=1e-12, start=None, bounds=(0, 1))
    m.volts = pyo.Var()
    m.define = pyo.Constraint(expr=m.volts * m.u == m.s)
    m.c = pyo.Constraint(expr=m.volts <= 1.2)
    assert cost(interval(m, 0.5e-12, 1.5e-12)) * 1e12 == pytest.approx(1.25, rel=1e-5)


def test_limit_many_orders_below_the_start():
    m = model(bounds=(0, 100))
    m.c = pyo.Constraint(expr=pyo.exp(-m.s * m.u) <= 1e-12)
    check_robust(interval(m, 0.5, 1.5), 24 * math.log(10))


WEIGHTS = np.linspace(1, 2, 50)


@pytest.mark.parametrize(
    ("count", "shape", "uncertainty", "worst"),
    [
        (20, lambda s: sum(x**3 - x / 2 for x in s), None, 10.0),
        (40, lambda s: sum((x - 0.1 * (-1) ** i) ** 2 for i, x in enumerate(s)), None, 48.4),
        (
            50,
            lambda s: sum(x**2 for x in s),
            Budget(np.zeros(50), WEIGHTS, 3),
            WEIGHTS[-3:] @ WEIGHTS[-3:],
        ),
    ],
)
def test_a_local_maximum_at_nearly_every_vertex(count, shape, uncertainty, worst):
    problem = cube(count, shape, uncertainty)
    check_robust(problem, worst, ("outer-inner",))
    assert verdict(problem, 0.999 * worst) == "violated"


@pytest.mark.parametrize("seed", range(3))
def test_convex_quadratic_against_all_its_vertices(seed):
    factor = np.random.default_rng(seed).standard_normal((5, 15))
    worst = (np.square(np.array(list(product([-1, 1], repeat=15))) @ factor.T)).sum(axis=1).max()
    problem = cube(
        15,
        lambda s: sum(
            sum(a * x for a, x in zip(row, s, strict=True)) ** 2 for row in factor.tolist()
        ),
    )
    assert robustnlp.assess(problem, {"u": 0}, samples=0).worst_violation == pytest.approx(worst)


def test_every_one_of_many_rows_is_polished():
    m = pyo.ConcreteModel()
    m.s, m.u = pyo.Param(range(3), initialize=0.0, mutable=True), pyo.Var(initialize=1.0)
    centres = np.random.default_rng(0).uniform(-0.9, 0.9, (200, 3)).tolist()
    m.c = pyo.Constraint(
        range(200),
        rule=lambda m, i: (1 + 0.2 * (i == 77)) * bump(m.s.values(), centres[i], 0.06) <= m.u,
    )
    m.cost = pyo.Objective(expr=m.u)
    assert cost(Problem(m, [m.u], [m.s], Box([-1] * 3, [1] * 3))) == pytest.approx(1.2)
