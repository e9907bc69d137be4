"""Models as engineers write them, each with an optimum worked out by hand."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

import robustnlp
from robustnlp import Box, Problem
from tests.toys import EVERY_METHOD, LINEAR, bar, check_robust, interval, model


def test_uncertain_bound_of_a_control():
    m = model()
    m.u.setlb(2 * m.s)
    check_robust(interval(m, 0.5, 1.5), 3.0, (*LINEAR, "pyros"))


def test_uncertain_bound_of_a_state_beside_its_domain():
    m = model()
    m.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.s - 1, None))
    m.c = pyo.Constraint(expr=m.y == m.u - 2)
    check_robust(interval(m, 0.0, 1.5), 2.5, LINEAR)
    check_robust(interval(m, 0.0, 1.0), 2.0, LINEAR)
    assert robustnlp.assess(interval(m, 0.0, 1.5), {"u": 3}).warnings == []


@pytest.mark.parametrize("used", [True, False])
def test_uncertain_bound_of_a_fixed_variable(used):
    m = model()
    m.fixed = pyo.Var(bounds=(m.s, None))
    m.fixed.fix(1.2)
    m.c = pyo.Constraint(expr=m.u >= (m.fixed if used else 1.2))
    check_robust(interval(m, 0.9, 1.1), 1.2)
    wide = interval(m, 0.5, 1.5)
    assert robustnlp.solve(wide, "outer-inner").status == "infeasible"
    audit = robustnlp.assess(wide, {"u": 2})
    assert (audit.verdict, audit.worst_constraint) == ("violated", "fixed (lower bound)")
    assert audit.worst_violation == pytest.approx(0.3)


def test_fixed_variable_as_the_uncertain_parameter():
    m = model()
    m.force = pyo.Var(bounds=(0, 10.5))
    m.force.fix(10)
    m.c = pyo.Constraint(expr=4 * m.u >= m.force)
    check_robust(Problem(m, [m.u], [m.force], Box([8], [12])), 3.0, LINEAR)


def test_fixed_control_keeps_its_value():
    m = model()
    m.v = pyo.Var()
    m.v.fix(0.25)
    m.c = pyo.Constraint(expr=m.u + m.v >= m.s)
    result = robustnlp.solve(Problem(m, [m.u, m.v], [m.s], Box([0], [2])))
    assert result.design == pytest.approx({"u": 1.75, "v": 0.25})


@pytest.mark.parametrize(("sense", "expected"), [(pyo.minimize, 2.5), (pyo.maximize, 4.5)])
def test_ranged_constraint_binds_on_either_side(sense, expected):
    m = model()
    m.cost.sense = sense
    m.c = pyo.Constraint(expr=(1, m.u - m.s, 4))
    check_robust(interval(m, 0.5, 1.5), expected, (*LINEAR, "pyros"))


def test_ranged_constraint_with_an_uncertain_end():
    m = model()
    m.c = pyo.Constraint(expr=pyo.inequality(3 * m.s, m.u, 10))
    check_robust(interval(m, 0.5, 1.5), 4.5)


def test_ranged_constraint_with_equal_ends_is_an_equation():
    m = model()
    m.target = pyo.Param(initialize=2.0, mutable=True)
    m.y = pyo.Var(bounds=(None, 0))
    m.c = pyo.Constraint(expr=(m.target, m.y + m.u - m.s, m.target))
    check_robust(interval(m, 0.5, 1.5), 3.5)


def test_constraint_list_blocks_expressions_and_references():
    m = pyo.ConcreteModel()
    m.plant = pyo.Block()

    @m.plant.Block(["north", "south"])
    def unit(b, name):
        b.demand = pyo.Param(initialize={"north": 1.0, "south": 2.0}[name], mutable=True)
        b.size = pyo.Var(bounds=(0, None))
        b.inner = pyo.Block()
        b.inner.spare = pyo.Var()
        b.surplus = pyo.Expression(expr=b.size - b.demand)
        b.rules = pyo.ConstraintList()
        b.rules.add(b.inner.spare == 2 * b.surplus)
        b.rules.add(b.inner.spare >= 1)

    m.sizes = pyo.Reference(m.plant.unit[:].size)
    m.cost = pyo.Objective(expr=sum(m.sizes.values()))
    problem = Problem(m, [m.sizes], [m.plant.unit[:].demand], Box([0.5, 1], [1.5, 4]))
    expected = {"plant.unit[north].size": 2.0, "plant.unit[south].size": 4.5}
    assert robustnlp.solve(problem).design == pytest.approx(expected)
    check_robust(problem, 6.5, (*LINEAR, "pyros"))


def test_tuple_and_string_indices_follow_the_order_given():
    m = pyo.ConcreteModel()
    keys = [("z", 2), ("a b", 1), ("m,n", 3)]
    m.need = pyo.Param(keys, initialize=1.0, mutable=True)
    m.x = pyo.Var(keys)
    m.c = pyo.Constraint(keys, rule=lambda m, *key: m.x[key] >= m.need[key])
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    problem = Problem(m, m.x, m.need, Box([0, 0, 0], [2, 3, 4]))
    result = robustnlp.solve(problem)
    assert result.design == pytest.approx(
        {m.x[k].name: v for k, v in zip(keys, (2, 3, 4), strict=True)}
    )
    assert robustnlp.assess(problem, result.design).verdict == "passed"


def test_units_and_their_conversion():
    units = pyo.units
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=1.0, mutable=True, units=units.km)
    m.u = pyo.Var(units=units.m, bounds=(0 * units.m, 5 * units.km))
    m.c = pyo.Constraint(expr=m.u >= units.convert(m.s, units.m) + 10 * units.m)
    m.cost = pyo.Objective(expr=m.u)
    check_robust(interval(m, 0.8, 1.2), 1210.0, LINEAR)


def test_discretised_differential_equation():
    m = model(start=0.5)
    m.t = ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.t)
    m.dx = DerivativeVar(m.x)
    m.ode = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == (m.s - m.u) * m.x[t])
    m.x[0].fix(1)
    m.end = pyo.Constraint(expr=m.x[1] <= 0.5)
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=10, ncp=3)
    check_robust(interval(m, 0.5, 1.5), 1.5 + math.log(2))


def test_inactive_and_unused_parts_are_left_out():
    m = bar()
    m.other = pyo.Objective(expr=-m.u)
    m.other.deactivate()
    m.tight = pyo.Constraint(expr=m.u >= 40)
    m.tight.deactivate()
    m.off = pyo.Block()
    m.off.n = pyo.Var(domain=pyo.Integers)
    m.off.c = pyo.Constraint(expr=m.u >= 30 + m.off.n)
    m.off.cost = pyo.Objective(expr=m.off.n)
    m.off.deactivate()
    m.unused = pyo.Var(domain=pyo.Binary)
    m.unused_parameter = pyo.Param(mutable=True)
    m.zero = pyo.Param(initialize=0.0, mutable=True)
    m.dropped = pyo.Var()
    m.loose = pyo.Constraint(expr=m.u + m.zero * m.dropped <= 45)
    m.always = pyo.Constraint(rule=lambda m: pyo.Constraint.Feasible)
    m.endless = pyo.Constraint(expr=(None, m.stress, math.inf))
    check_robust(interval(m, 8, 12), 3.0)


def test_control_that_appears_nowhere():
    m = bar()
    m.idle = pyo.Var()
    check_robust(Problem(m, [m.u, m.idle], [m.s], Box([8], [12])), 3.0, LINEAR)


def test_variables_without_initial_values():
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=2.0, mutable=True)
    m.u = pyo.Var(domain=pyo.PositiveReals)
    m.y, m.w = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var()
    m.square = pyo.Constraint(expr=m.y**2 * m.u == m.s)
    m.logarithm = pyo.Constraint(expr=m.w == pyo.log(m.y))
    m.c = pyo.Constraint(expr=m.w <= math.log(0.5))
    m.cost = pyo.Objective(expr=m.u)
    check_robust(interval(m, 1, 3), 12.0)


def test_problem_without_any_uncertain_constraint():
    m = model(bounds=(2, 5))
    check_robust(interval(m, 0, 2), 2.0, EVERY_METHOD)
    assert robustnlp.assess(interval(m, 0, 2), {"u": 3}, certify=True).verdict == "certified"


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_state_whose_domain_binds(scale):
    m = model(nominal=scale, start=scale, bounds=(0, None))
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    m.c = pyo.Constraint(expr=m.stock == m.u - m.s)
    problem = interval(m, 0.5 * scale, 1.5 * scale)
    check_robust(problem, 1.5 * scale, LINEAR)
    audit = robustnlp.assess(problem, {"u": 1.4999 * scale})
    assert (audit.verdict, audit.worst_constraint) == ("violated", "stock (lower bound)")
    assert audit.worst_violation == pytest.approx(1e-4 * scale)


@pytest.mark.parametrize(
    "peak",
    [
        lambda s: 2 - abs(s - 0.3),
        lambda s: pyo.Expr_if(s <= 0.3, 1.7 + s, 2.3 - s),
        lambda s: pyo.Expr_if(pyo.inequality(0.2, s, 0.4), 2, s),
        lambda s: pyo.floor(2.5 - abs(s - 0.3)),
    ],
)
def test_kink_at_the_worst_case_is_found_and_warned_of(peak):
    m = model()
    m.cover = pyo.Constraint(expr=m.u >= peak(m.s))
    problem = interval(m, 0, 1)
    check_robust(problem, 2.0)
    audit = robustnlp.assess(problem, {"u": 1.9999})
    assert audit.verdict == "violated"
    assert "cover has a kink" in audit.warnings[0]


def test_kink_in_constants_is_no_kink():
    m = model()
    m.k = pyo.Param(initialize=-2.0, mutable=True)
    m.c = pyo.Constraint(expr=m.u >= abs(m.k) * pyo.Expr_if(m.k >= 0, pyo.log(m.k), m.s))
    audit = robustnlp.assess(interval(m, 0, 2), {"u": 4})
    assert (audit.verdict, audit.warnings) == ("passed", [])


def test_recourse_follows_the_demand():
    m = model()
    m.flow = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=(0, m.flow - 2 * m.s, 0.5))
    m.capacity = pyo.Constraint(expr=m.flow <= m.u)
    assert robustnlp.solve(Problem(m, [m.u, m.flow], [m.s], Box([0], [2]))).status == "infeasible"
    problem = Problem(m, [m.u, m.flow], [m.s], Box([0], [2]), recourse=[m.flow])
    check_robust(problem, 4.0, (*LINEAR, "pyros"))
    result = robustnlp.solve(problem)
    at_top = eval(result.decision_rule["flow"], {"s": 2.0})
    assert at_top == pytest.approx(4.0, rel=1e-5)
    assert robustnlp.assess(problem, {"u": 5, "flow": 2.2}).verdict == "violated"
