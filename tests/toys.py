"""Small models and shortcuts that tests share."""

from functools import cache
from importlib.util import find_spec

import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from robustnlp.plugins.lookup import load_problem
from robustnlp.plugins.spec import parse_spec

needs_cyipopt = pytest.mark.skipif(
    find_spec("cyipopt") is None,
    reason="cyipopt needs a system Ipopt; CI installs it",
)

# The methods that are exact where the constraints are linear in the parameters.
LINEAR = ("outer-inner", "kwak-haug", "first-order", "vertex", "kkt", "calibrated-first-order")
EVERY_METHOD = (*LINEAR, "takamatsu", "overdesign", "lipschitz-backoff", "scenario", "pyros")


def model(nominal=1.0, start=1.0, bounds=(-1e3, 1e3)):
    """A control u, a parameter s, and the objective min u."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=nominal, mutable=True)
    m.u = pyo.Var(bounds=bounds, initialize=start)
    m.cost = pyo.Objective(expr=m.u)
    return m


def interval(m, lower, upper, **keywords):
    return Problem(m, [m.u], [m.s], Box([lower], [upper]), **keywords)


def bar():
    """Stress load/u ≤ 4 with a nominal load of 10."""
    m = model(10.0, bounds=(0.1, 50))
    m.stress = pyo.Var(initialize=10.0)
    m.balance = pyo.Constraint(expr=m.stress * m.u == m.s)
    m.strength = pyo.Constraint(expr=m.stress <= 4)
    return m


def cube(count, shape, uncertainty=None, state=False):
    """min u with u ≥ shape(s) for s in [−1, 1]ⁿ."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(count), initialize=0.0, mutable=True)
    m.u = pyo.Var(initialize=0.0)
    height = shape(list(m.s.values()))
    if state:
        m.y = pyo.Var(initialize=0.5)
        m.define = pyo.Constraint(expr=m.y + m.y**3 == height + height**3)
        height = m.y
    m.cover = pyo.Constraint(expr=m.u >= height)
    m.cost = pyo.Objective(expr=m.u)
    return Problem(m, [m.u], [m.s], uncertainty or Box([-1] * count, [1] * count))


def bump(s, centre, width):
    return pyo.exp(-sum((x - c) ** 2 for x, c in zip(s, centre, strict=True)) / width**2)


def cost(problem, method="outer-inner", **options):
    result = robustnlp.solve(problem, method, **options)
    assert result.status == "solved", result.message
    return result.cost


def check_robust(problem, expected, methods=("outer-inner", "kwak-haug"), rel=1e-5):
    """Each method reaches the expected cost with a design that passes the audit."""
    for method in methods:
        result = robustnlp.solve(problem, method)
        assert result.status == "solved", (method, result.message)
        assert result.cost == pytest.approx(expected, rel=rel, abs=1e-7 * (expected == 0)), method
        audit = robustnlp.assess(problem, result, samples=200)
        assert audit.verdict == "passed", (method, audit.verdict_message)


@cache
def library(spec):
    return load_problem(parse_spec(spec))


@cache
def solved(spec, method, starts=1):
    return robustnlp.solve(library(spec), method, starts=starts)


@cache
def audited(spec, method, samples=0):
    return robustnlp.assess(library(spec), solved(spec, method), samples=samples)
