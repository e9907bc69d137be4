"""Pyomo's own evaluation of a model catches a translation that differs from it."""

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct

from robustnlp import Box, InputError, Problem
from robustnlp.model import components, expressions, translation
from tests.toys import bar, interval, library, model


def check_anywhere(problem, count=3):
    """The two readings agree at any point, whether or not it solves the equations."""
    system, rng = problem.system, np.random.default_rng(0)
    for s in system.uncertainty.sample(count, rng):
        y = system.y_start * rng.uniform(0.9, 1.1, system.n_y)
        u = system.u_start + 0.01 * rng.uniform(size=system.n_u)
        problem.cross_check(y, u, s)


def awkward():
    m = bar()
    m.k, m.off = pyo.Param(initialize=2.0, mutable=True), pyo.Param(initialize=0, mutable=True)
    m.fixed, m.idle = pyo.Var(initialize=3.0, bounds=(m.s / 10, 9)), pyo.Var()
    m.fixed.fix()
    m.z = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.s - 20, m.s), initialize=1.0)
    m.twice = pyo.Expression(expr=m.k * m.stress)
    m.range = pyo.Constraint(expr=(-m.fixed, m.twice + m.z + m.off * m.idle, 10 * m.s))
    m.cancelling = pyo.Constraint(expr=pyo.exp(m.k * 1e9 + m.u / 7 - m.k * 1e9) <= m.s)
    m.choice = pyo.Constraint(expr=pyo.Expr_if(m.s >= 10, m.u, pyo.log(10 - m.s)) <= 50)
    m.undefined = pyo.Constraint(expr=pyo.sqrt(-m.s) ** m.off <= m.u)
    m.skipped = pyo.Constraint(rule=lambda m: pyo.Constraint.Skip)
    m.asleep = pyo.Block()
    m.asleep.c = pyo.Constraint(expr=m.u <= 0)
    m.asleep.deactivate()
    m.unused = Disjunct()
    m.unused.y = pyo.Var(initialize=5.0)
    m.unused.deactivate()
    m.defines = pyo.Constraint(expr=m.unused.y == m.s + m.unused.binary_indicator_var)
    m.alias = pyo.Reference(m.range)
    m.cost.set_value(m.u + m.twice)
    return m


@pytest.mark.parametrize("rule", ["affine", "quadratic", "free"])
@pytest.mark.parametrize("objective", ["nominal", "worst-case"])
def test_a_right_translation_agrees(rule, objective):
    m = awkward()
    check_anywhere(interval(m, 8, 12, recourse=[m.z], rule=rule, objective=objective))


@pytest.mark.parametrize("spec", ["truss", "reactor", "hen-30", "reactor-cooler:recourse=true"])
def test_library_problems_agree(spec):
    check_anywhere(library(spec))


def test_equalities_that_others_imply_agree():
    m = bar()
    m.a, m.b, m.total = pyo.Var(), pyo.Var(), pyo.Var()
    m.sum, m.meets = pyo.Constraint(expr=m.total == m.a + m.b), pyo.Constraint(expr=m.total == m.s)
    m.once, m.twice = pyo.Constraint(expr=m.a == m.b), pyo.Constraint(expr=2 * m.a == 2 * m.b)
    problem = interval(m, 8, 12, recourse=[m.a, m.b])
    assert {"once", "twice"} < set(problem.system.implied)
    check_anywhere(problem)


def test_later_edits_and_pickling_do_not_reach_the_check():
    m = awkward()
    problem = Problem(m, [m.u, m.z], [m.s], Box([8], [12]))
    m.k, m.s = 5.0, 9.0
    m.fixed.fix(7)
    m.twice.set_value(m.stress**2)
    m.strength.set_value(m.stress <= 1)
    m.u.setub(2)
    m.added = pyo.Constraint(expr=m.u <= 0)
    m.del_component(m.choice)
    check_anywhere(problem)
    check_anywhere(cloudpickle.loads(cloudpickle.dumps(problem)))
    assert (m.s.value, m.stress.value) == (9.0, 10.0)


def test_a_dropped_constraint_is_noticed(monkeypatch):
    m = bar()
    m.hot = Disjunct()
    m.hot.holds = pyo.Constraint(expr=m.u >= -m.s)
    monkeypatch.setattr(components, "check_model", lambda model: None)
    with pytest.raises(InputError, match=r"hot\.holds is in the Pyomo model but not"):
        check_anywhere(interval(m, 8, 12))


def test_a_dropped_bound_is_noticed(monkeypatch):
    monkeypatch.setattr(translation, "_conjuncts", lambda bound, upper: [])
    with pytest.raises(InputError, match=r"u \(lower bound\)"):
        check_anywhere(interval(bar(), 8, 12))


@pytest.mark.parametrize("place", ["c", "the objective"])
def test_a_small_mistranslation_is_noticed(monkeypatch, place):
    m = model()
    m.c = pyo.Constraint(expr=m.u >= (m.s**2 if place == "c" else m.s))
    m.cost.set_value(m.u**2 if place == "the objective" else m.u)
    monkeypatch.setattr(expressions.Translator, "_power", lambda _, a, b: (1 + 1e-6) * a**b)
    with pytest.raises(InputError, match=f"disagree about {place} at s = "):
        check_anywhere(interval(m, 0.5, 2))
