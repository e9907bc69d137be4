"""Batched state solves, on each of their paths, against closed forms and SciPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import fsolve

from robustnlp import Box, Problem
from robustnlp.toolkit import Plant
from tests.toys import interval, library, model, solved

FEW_AND_MANY = pytest.mark.parametrize("count", [50, 3000])


def states(m, lower, upper, count):
    s = np.linspace(lower, upper, count)
    return s, Plant(interval(m, lower, upper).system, np.array([1.0])).evaluate(s[:, None])


@FEW_AND_MANY
def test_states_stay_on_their_branch(count):
    m = model(nominal=0.0)
    m.y = pyo.Var(initialize=0.1)
    m.c = pyo.Constraint(expr=pyo.sin(m.y - 3 * m.s**2) == 0)  # a root every π
    s, points = states(m, -0.9, 0.9, count)
    assert points.solved.all()
    np.testing.assert_allclose(points.y[:, 0], 3 * s**2, atol=1e-9)


@FEW_AND_MANY
def test_continuation_reaches_what_newton_cannot(count):
    m = model(nominal=0.0)
    m.y = pyo.Var(initialize=0.0)
    m.c = pyo.Constraint(expr=pyo.atan(m.y - 20 * m.s**2) == 0.5)
    s, points = states(m, -1, 1, count)
    np.testing.assert_allclose(points.y[:, 0], np.tan(0.5) + 20 * s**2, rtol=1e-9)
    assert not points.detached.any()


@FEW_AND_MANY
def test_points_past_a_fold_are_not_solved(count):
    m = model()
    m.y = pyo.Var(initialize=1.0)
    m.c = pyo.Constraint(expr=m.y**2 == m.s)
    s, points = states(m, -0.5, 1.51, count)
    assert (points.solved == (s > 0)).all()
    np.testing.assert_allclose(points.y[s > 0, 0], np.sqrt(s[s > 0]), rtol=1e-8)


@FEW_AND_MANY
def test_a_pivot_that_vanishes_in_the_set(count):
    m = model(nominal=3.0)
    m.a, m.b = pyo.Var(), pyo.Var()
    m.first = pyo.Constraint(expr=m.s * m.a + m.b == 1)
    m.second = pyo.Constraint(expr=m.a - m.s * m.b == 2)
    s, points = states(m, 0, 3, count)
    np.testing.assert_allclose(points.y, np.c_[s + 2, 1 - 2 * s] / (1 + s**2)[:, None], atol=1e-11)


@FEW_AND_MANY
@pytest.mark.parametrize("product", [True, False])
def test_a_linear_state_that_spans_many_orders_of_magnitude(count, product):
    m = model(nominal=0.0)
    m.y = pyo.Var()
    m.c = pyo.Constraint(expr=m.y * pyo.exp(m.s) == 1 if product else m.y == pyo.exp(-m.s))
    s, points = states(m, -25, 25, count)
    assert points.solved.all()
    np.testing.assert_allclose(points.y[:, 0], np.exp(-s), rtol=1e-9)


@pytest.mark.parametrize(
    "spec", ["truss-c1", "hen-50", "reactor-box", "reactor-cooler", "ten-bar", "cooling-rod"]
)
def test_library_states_agree_with_scipy(spec):
    system = library(spec).system
    u = np.array(list(solved(spec, "first-order").design.values()))
    plant = Plant(system, u)
    points = plant.evaluate(system.uncertainty.sample(2000, np.random.default_rng(1)))
    assert points.solved.all()
    for s, y in zip(points.s[:5], points.y, strict=False):
        root = fsolve(
            lambda y, s=s: system.evaluate(system.F, y, u, s), plant.y, xtol=1e-11, full_output=True
        )[0]
        np.testing.assert_allclose(y, root, rtol=1e-7, atol=1e-12)


def test_large_system_far_from_its_nominal_point():
    m, n = model(), 60
    m.y = pyo.Var(range(n), initialize=1.0)
    m.c = pyo.Constraint(
        range(n), rule=lambda m, i: m.y[i] ** 3 == (m.y[i - 1] ** 3 if i else 0) + m.s
    )
    s, points = states(m, 0.01, 500, 12)
    np.testing.assert_allclose(points.y, np.cbrt(np.outer(s, np.arange(1, n + 1))), rtol=1e-8)


@pytest.mark.parametrize(
    ("start", "bounds", "root"),
    [(1, (None, None), 2), (-1, (None, None), -2), (-1, (0, None), 2), (0, (None, 0), -2)],
)
def test_starting_value_and_bounds_choose_the_root(start, bounds, root):
    m = model()
    m.y = pyo.Var(bounds=bounds)
    m.y.set_value(start, skip_validation=True)
    m.c = pyo.Constraint(expr=m.y**2 == 3 * m.s + m.u)
    plant = Plant(Problem(m, [m.u], [m.s], Box([0.5], [1.5])).system, np.array([1.0]))
    assert plant.y == pytest.approx([root])
