"""Bad input gets one message that names the component."""

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction

import robustnlp
from robustnlp import Box, InputError, Problem
from tests.toys import bar, interval

LOADS = Box([8], [12])


def refused(m, *words, controls=None, uncertain=None, uncertainty=LOADS, **keywords):
    controls = [m.u] if controls is None else controls
    with pytest.raises(InputError) as caught:
        Problem(m, controls, [m.s] if uncertain is None else uncertain, uncertainty, **keywords)
    for word in words:
        assert word in str(caught.value)


@pytest.mark.parametrize("name", ["u", "stress"])
def test_integer_variable(name):
    m = bar()
    m.component(name).domain = pyo.Integers
    refused(m, name, "integer")


def test_fixed_integer_variable_is_a_constant():
    m = bar()
    m.count = pyo.Var(domain=pyo.Integers)
    m.count.fix(2)
    m.strength.set_value(m.stress <= 4 * m.count)
    assert robustnlp.solve(interval(m, 8, 12)).cost == pytest.approx(1.5)


def test_immutable_parameter():
    m = bar()
    m.frozen, m.table = pyo.Param(initialize=10), pyo.Param([1], initialize=10)
    refused(m, "frozen", "mutable=True", uncertain=[m.frozen])
    refused(m, "table", "mutable=True", uncertain=[m.table])
    refused(m, "mutable=True", uncertain=[m.table[1]])


def test_parameter_without_a_value():
    m = bar()
    m.blank, m.partly = pyo.Param(mutable=True), pyo.Param([1, 2], initialize={1: 10}, mutable=True)
    refused(m, "blank", "no value", uncertain=[m.blank])
    refused(m, "partly[2]", "no value", uncertain=[m.partly])
    m.c = pyo.Constraint(expr=m.u >= m.blank)
    refused(m, "blank", "no value")


def test_external_function():
    m = bar()
    m.table = pyo.ExternalFunction(lambda x: x)
    m.lookup = pyo.Constraint(expr=m.table(m.u) <= 40)
    refused(m, "lookup", "table", "external")


def test_several_objectives():
    m = bar()
    m.second = pyo.Objective(expr=m.stress)
    refused(m, "cost, second")


def test_component_listed_twice():
    m = bar()
    m.x = pyo.Var([1, 2])
    refused(m, "x[2] twice", controls=[m.u, m.x, m.x[2]])
    refused(m, "s twice", uncertain=[m.s, m.s])
    m.x[1].fix(10)
    refused(m, "x[1]", "twice", controls=[m.u, m.x[1]], uncertain=[m.x[1]])


def test_component_of_another_model():
    m, other = bar(), bar()
    refused(m, "u belongs to another model", controls=[other.u])
    refused(m, "s belongs to another model", uncertain=[other.s])
    m.mixed = pyo.Constraint(expr=m.u >= other.stress)
    refused(m, "stress belongs to another model")


def test_component_of_the_wrong_kind():
    m = bar()
    refused(m, "s", "not a Var", controls=[m.s])
    refused(m, "stress", "fix it", uncertain=[m.stress])
    refused(m, "'u'", "not a Pyomo component", controls=["u"])
    refused(m, "uncertain is empty", uncertain=[])


def test_more_equations_than_states():
    m = bar()
    m.again = pyo.Constraint(expr=m.stress == 3)
    refused(m, "2 state equations for 1 states", "balance, again", "stress")


def test_fewer_equations_than_states():
    m = bar()
    m.slack = pyo.Var()
    m.c = pyo.Constraint(expr=m.slack >= m.u)
    refused(m, "1 state equations for 2 states", "slack appear in no equation")


def test_structurally_singular_system():
    m = bar()
    m.a, m.b = pyo.Var(), pyo.Var()
    m.again = pyo.Constraint(expr=m.stress == 3)
    m.shared = pyo.Constraint(expr=m.a + m.b == m.u)
    refused(m, "structurally singular", "balance, again", "states a, b", "shared")


def test_uncertain_equality_without_a_state():
    m = bar()
    m.match = pyo.Constraint(expr=m.u == m.s)
    refused(m, "match", "no state")


def test_set_that_does_not_fit():
    m = bar()
    refused(m, "dimension 2", "lists 1", uncertainty=Box([8, 8], [12, 12]))
    refused(m, "nominal point", "s = 10", uncertainty=Box([11], [12]))
    refused(m, "set", uncertainty=(8, 12))


def test_parts_that_would_be_ignored():
    m = bar()
    m.either = Disjunction(expr=[[m.u <= 1], [m.u >= 9]])
    refused(m, "either", "Disjunct")
    m = bar()
    m.t = ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.t)
    m.dx = DerivativeVar(m.x)
    refused(m, "dx", "not discretised")


def test_crossed_bounds_and_bad_keywords():
    m = bar()
    refused(m, "worst-case", objective="worst")
    refused(m, "lower-half", simulate="lower")
    m.u.setlb(60)
    refused(m, "bounds of u cross")


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({}, "no value for u"),
        ({"uu": 3}, "Did you mean 'u'"),
        ({"u": float("nan")}, "not a finite"),
        ([3], "maps control names"),
    ],
)
def test_bad_design(design, words):
    with pytest.raises(InputError, match=words):
        robustnlp.assess(interval(bar(), 8, 12), design)


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("first-ordr", {}, "Did you mean 'first-order'"),
        ("first-order", {"nrom": "exact"}, "Did you mean 'norm'"),
        ("first-order", {"norm": "round"}, "one of exact, smooth"),
        ("vertex", {"max_vertices": 10**9}, "limit of 65,536"),
        ("scenario", {"risk": 1e-9}, "limit of 100,000"),
        ("overdesign", {"factor": -1}, "factor must be positive"),
        ("nominal", {"starts": 0}, "starts must be"),
        ("nominal", {"ipopt_options": {"max_itr": 3}}, "max_itr"),
        ("nominal", {"ipopt_options": {"mu_strategy": "wild"}}, "mu_strategy"),
    ],
)
def test_bad_option(method, options, words):
    with pytest.raises(InputError, match=words):
        robustnlp.solve(interval(bar(), 8, 12), method, **options)


def test_too_many_samples():
    with pytest.raises(InputError, match="limit of 100,000,000"):
        robustnlp.assess(interval(bar(), 8, 12), {"u": 3}, samples=10**12)


def test_unknown_published_design():
    with pytest.raises(InputError, match="Did you mean 'takamatsu-30'"):
        robustnlp.solve("hen-30", "published", design="takamatsu-31")
