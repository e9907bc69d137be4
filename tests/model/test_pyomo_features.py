"""Models as engineers write them, each with an optimum worked out by hand."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

import robustnlp
from robustnlp import Box, Problem
from tests.toys import bar, check_robust, cost, interval, model

LINEAR = ("outer-inner", "kwak-haug", "first-order", "vertex", "kkt", "calibrated-first-order")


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


@pytest.mark.parametrize("method", ["outer-inner", "kwak-haug", "vertex", "pyros"])
@pytest.mark.parametrize("sign", [1, -1])
def test_worst_case_objective(method, sign):
    m = model(nominal=1.0)
    m.cost.set_value(sign * (1 + (m.u - m.s) ** 2))
    m.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    problem = interval(m, 0, 4, objective="worst-case")
    if method == "pyros":  # it separates from the nominal point, where this cost is stationary
        m.u.setlb(1.5)
        problem = interval(m, 0, 4, objective="worst-case")
    result = robustnlp.solve(problem, method)
    if method != "pyros":
        assert result.design == pytest.approx({"u": 2.0}, rel=1e-4)
    u = result.design["u"]
    assert result.cost == pytest.approx(sign * (1 + max(u, 4 - u) ** 2))


def test_worst_case_objective_that_is_not_uncertain():
    m = model()
    m.cost.set_value(5 * m.u)
    m.c = pyo.Constraint(expr=m.u >= m.s)
    problem = interval(m, -1, 2, objective="worst-case")
    check_robust(problem, 10.0, (*LINEAR, "takamatsu", "overdesign", "lipschitz-backoff", "pyros"))
    audit = robustnlp.assess(problem, {"u": 1.5})
    assert (audit.verdict, audit.cost) == ("violated", 7.5)


def test_problem_without_any_uncertain_constraint():
    m = model(bounds=(2, 5))
    check_robust(interval(m, 0, 2), 2.0, EVERY_METHOD)
    assert robustnlp.assess(interval(m, 0, 2), {"u": 3}, certify=True).verdict == "certified"


def test_worst_case_cost_is_the_true_one_for_any_design():
    m = model(nominal=1.0)
    m.cost.set_value((m.u - m.s) ** 2)
    problem = interval(m, 0, 4, objective="worst-case")
    assert cost(problem, "nominal") == pytest.approx(9.0, rel=1e-3)
    audit = robustnlp.assess(problem, {"u": 3})
    assert (audit.verdict, audit.cost) == ("passed", pytest.approx(9.0))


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


@pytest.mark.parametrize("initial", ["none", "one", "right"])
def test_variables_from_a_millionth_to_a_million(initial):
    def start(size):
        return {"none": None, "one": 1.0, "right": size}[initial]

    m = pyo.ConcreteModel()
    m.s = pyo.Param([1, 2], initialize={1: 1e-6, 2: 1e6}, mutable=True)
    m.small, m.large = (pyo.Var(bounds=(0, None), initialize=start(x)) for x in (1e-6, 1e6))
    m.leak, m.force = pyo.Var(initialize=start(1e-6)), pyo.Var(initialize=start(1e6))
    m.a = pyo.Constraint(expr=m.leak * m.small == 1e-6 * m.s[1])
    m.b = pyo.Constraint(expr=m.force * m.large == m.s[2] ** 2)
    m.tight = pyo.Constraint(expr=m.leak <= 5e-7)
    m.strong = pyo.Constraint(expr=m.force <= 1e6)
    m.cost = pyo.Objective(expr=1e6 * m.small + 1e-6 * m.large)
    problem = Problem(m, [m.small, m.large], [m.s], Box([0.5e-6, 0.5e6], [1.5e-6, 2e6]))
    check_robust(problem, 3 + 4, ("outer-inner", "kwak-haug", "vertex"))
    assert cost(problem, "nominal") == pytest.approx(2 + 1, rel=1e-5)
    assert cost(problem, "first-order") == pytest.approx(3 + 3, rel=1e-5)
    audit = robustnlp.assess(problem, {"small": 2.99e-6, "large": 5e6})
    assert (audit.verdict, audit.worst_constraint) == ("violated", "tight")


def test_sum_of_a_hundred_thousand_terms():
    m = model()
    count = 100_000
    m.c = pyo.Constraint(expr=m.u >= sum(m.s * (i / count**2) for i in range(count)))
    assert cost(interval(m, 0, 2), "first-order") == pytest.approx(1 - 1 / count)


def test_deep_expression():
    m, depth = model(), 5_000
    nested = m.s
    for _ in range(depth):
        nested = pyo.sqrt(nested**2 + 1)
    m.c = pyo.Constraint(expr=m.u >= nested)
    assert cost(interval(m, 1, 20), "vertex") == pytest.approx(math.sqrt(400 + depth))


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


EVERY_METHOD = (*LINEAR, "takamatsu", "overdesign", "lipschitz-backoff", "scenario", "pyros")


def test_set_of_zero_width_gives_the_nominal_design():
    check_robust(interval(bar(), 10, 10), 2.5, EVERY_METHOD)


def test_zero_width_in_one_coordinate_and_nominal_off_centre():
    m = bar()
    m.limit = pyo.Param(initialize=4.0, mutable=True)
    m.strength.set_value(m.stress <= m.limit)
    check_robust(Problem(m, [m.u], [m.s, m.limit], Box([9.5, 4], [16, 4])), 4.0, LINEAR)
    check_robust(Problem(m, [m.u], [m.limit, m.s], Box([4, 2], [9, 10])), 2.5, LINEAR)


def test_singular_covariance():
    m = model()
    m.t = pyo.Param(initialize=1.0, mutable=True)
    m.c = pyo.Constraint(expr=m.u >= 3 * m.s - m.t)
    line = robustnlp.Ellipsoid([1, 1], [[0.25, 0.25], [0.25, 0.25]])
    check_robust(Problem(m, [m.u], [m.s, m.t], line), 2 + 2 * 0.5, LINEAR)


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


def test_the_users_model_is_left_as_it_is():
    m = bar()
    m.flow = pyo.Var()

    def state():
        variables = [
            (v.name, v.value, v.bounds, v.fixed) for v in m.component_data_objects(pyo.Var)
        ]
        rules = [(c.name, str(c.expr), c.active) for c in m.component_data_objects(pyo.Constraint)]
        return variables, rules, m.s.value, list(m.component_map()), str(m.cost.expr)

    before = state()
    problem = interval(m, 8, 12, recourse=[m.flow], objective="worst-case")
    for method in ("outer-inner", "pyros"):
        robustnlp.assess(problem, robustnlp.solve(problem, method), samples=10)
    assert state() == before


def test_later_changes_to_the_model_reach_no_method():
    m = bar()
    problem = interval(m, 8, 12)
    m.strength.set_value(m.stress <= 1)
    assert cost(problem) == pytest.approx(3.0)
    with pytest.raises(robustnlp.InputError, match="has changed"):
        robustnlp.solve(problem, "pyros")
