"""The allowance is a small share of how a row really moves, however the row is written."""

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Problem
from robustnlp.toolkit import Plant
from tests.toys import audited, check_robust, interval, model

FORMS = [
    lambda inlet, outlet: inlet - outlet <= 10,
    lambda inlet, outlet: outlet + 10 >= inlet,
    lambda inlet, outlet: 1e-5 * (inlet - 10) <= 1e-5 * outlet,
    lambda inlet, outlet: (outlet + 10) / inlet >= 1,
]


def pipe(level, form=FORMS[0], stages=1):
    """A drop of flow²/size, which must stay under 10: the robust size is 1.2²/10."""
    m = pyo.ConcreteModel()
    m.inlet = pyo.Param(initialize=level, mutable=True)
    m.flow = pyo.Param(initialize=1.0, mutable=True)
    m.size = pyo.Var(bounds=(1e-3, 10), initialize=1.0)
    m.p = pyo.Var(range(stages), initialize=lambda m, i: level - (i + 1) / stages)

    def loss(m, i):
        drop = ((m.p[i - 1] if i else m.inlet) - m.p[i]) * m.size * stages
        return drop + drop**3 == m.flow**2 + m.flow**6

    m.loss = pyo.Constraint(range(stages), rule=loss)
    m.drop = pyo.Constraint(expr=form(m.inlet, m.p[stages - 1]))
    m.cost = pyo.Objective(expr=m.size)
    return Problem(m, [m.size], [m.inlet, m.flow], Box([0.95 * level, 0.8], [1.05 * level, 1.2]))


def verdict(problem, **design):
    return robustnlp.assess(problem, design, samples=0).verdict


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("level", [100.0, 1e7, 1e9])
def test_a_small_difference_of_large_pressures(level, form):
    problem = pipe(level, form)
    assert verdict(problem, size=0.144 * 0.999) == "violated"
    assert verdict(problem, size=0.144 * 1.001) == "passed"


def test_the_same_through_many_states():
    problem = pipe(1e7, stages=60)
    assert verdict(problem, size=0.144 * 0.999) == "violated"
    assert verdict(problem, size=0.144 * 1.001) == "passed"


def test_a_drop_over_its_limit_is_not_certified_and_the_methods_size_it():
    audit = robustnlp.assess(pipe(1e7), {"size": 0.1}, samples=100, certify=True)
    assert (audit.verdict, audit.worst_violation) == ("violated", pytest.approx(4.4))
    check_robust(pipe(1e7), 0.144, ("outer-inner", "tracking"))


@pytest.mark.parametrize("level", [1e7, 1e10])
def test_a_large_control_buys_no_room(level):
    m = model(start=level, bounds=(0, None))
    m.c = pyo.Constraint(expr=m.u - level >= 5 * m.s)
    assert verdict(interval(m, 0, 2), u=level + 9.99) == "violated"
    assert verdict(interval(m, 0, 2), u=level + 10.01) == "passed"


@pytest.mark.parametrize("through_state", [False, True])
def test_two_controls_that_cancel_count_as_their_difference(through_state):
    m = model(start=1e6, bounds=(0, None))
    m.v, m.gap = pyo.Var(initialize=1e6), pyo.Var()
    m.define = pyo.Constraint(expr=m.gap == m.u - m.v)
    m.c = pyo.Constraint(expr=(m.gap if through_state else m.u - m.v) <= 10)
    m.other = pyo.Constraint(expr=m.s <= m.u)
    problem = Problem(m, [m.u, m.v], [m.s], Box([0], [2]))
    assert verdict(problem, u=1e6 + 10.01, v=1e6) == "violated"
    assert verdict(problem, u=1e6 + 10, v=1e6) == "passed"


@pytest.mark.parametrize("form", ["control", "state", "bound", "bump", "constant"])
def test_a_row_that_no_parameter_seems_to_move_buys_no_room_by_an_offset(form):
    m = model(start=1e7, bounds=(0, 1e7 + 10 if form == "bound" else None))
    m.p = pyo.Var(initialize=1e7)
    bump = pyo.exp(-(((m.s - 1.8) / 0.02) ** 2))
    m.define = pyo.Constraint(
        expr=m.p == {"bump": 1e7 + 14.4 * bump, "constant": 1e7 + 14.4}.get(form, m.u)
    )
    m.other = pyo.Constraint(expr=m.s <= m.u)
    if form != "bound":
        m.c = pyo.Constraint(expr=(m.u if form == "control" else m.p) - 1e7 <= 10)
    audit = robustnlp.assess(interval(m, 0, 2), {"u": 1e7 + 14.4}, samples=0)
    assert (audit.verdict, audit.worst_violation) == ("violated", pytest.approx(4.4))


@pytest.mark.parametrize(("level", "over"), [(1e15, 0.0), (1e15, 0.1), (1e18, 0.4)])
def test_rounding_that_rivals_the_margin_gives_unknown(level, over):
    m = model(bounds=(1e-3, 10))
    m.outlet = pyo.Var(initialize=level)
    m.loss = pyo.Constraint(expr=m.outlet == level - m.s**2 / m.u)
    m.drop = pyo.Constraint(expr=level - m.outlet <= 10)
    audit = robustnlp.assess(interval(m, 0.8, 1.2), {"u": 0.144 / (1 + over / 10)}, samples=0)
    assert (audit.verdict, audit.constraints[0]["basis"]) == ("unknown", "undecided")
    assert "rounding" in audit.verdict_message


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(
    ("left", "expected"), [(0, "passed"), (1e-9, "passed"), (1e-3, "violated")]
)
def test_a_row_whose_terms_are_all_zero_keeps_an_allowance(unit, left, expected):
    m = model(start=5 * unit, bounds=(0, 100 * unit))
    m.output = pyo.Var(bounds=(0, None))
    m.define = pyo.Constraint(expr=m.output == m.u * (m.s - 0.8))
    audit = robustnlp.assess(interval(m, 0.5, 1.5), {"u": left * unit}, samples=0)
    assert audit.verdict == expected
    assert any("taken for zero" in warning for warning in audit.warnings) == (left == 1e-9)


def test_a_control_that_is_truly_tiny_gets_no_allowance_from_its_start():
    m = model(start=0.5, bounds=(0, 1))
    m.c = pyo.Constraint(expr=1e12 * m.u * m.s <= 1)
    assert verdict(interval(m, 0, 2), u=0.501e-12) == "violated"
    assert verdict(interval(m, 0, 2), u=0.5e-12) == "passed"


def test_a_limit_that_a_balance_meets_exactly_passes():
    m = model()
    m.a, m.b = pyo.Var(initialize=0.5), pyo.Var(initialize=0.5)
    m.total = pyo.Constraint(expr=m.a + m.b == 1)
    m.split = pyo.Constraint(expr=m.a * m.u == pyo.exp(m.s) * m.b)
    m.c = pyo.Constraint(expr=0.1 * m.a + 0.1 * m.b <= 0.1)
    assert robustnlp.assess(interval(m, 0, 2), {"u": 3.3}).verdict == "passed"


@pytest.mark.parametrize("steps", [10, 20, 30])
def test_a_state_that_an_initial_condition_pins_to_its_bound_passes(steps):
    assert audited(f"car:steps={steps}", "tracking").verdict == "passed"


@pytest.mark.parametrize("seed", range(6))
def test_units_and_offsets_change_no_verdict(seed):
    rng = np.random.default_rng(seed)
    (a, b, c), (p, q) = 10 ** rng.uniform(-6, 6, 3), 10 ** rng.uniform(0, 5, 2)
    m = model(nominal=a * (1 + p), start=b, bounds=(0, None))
    m.y = pyo.Var(initialize=c * (1 + q))
    m.define = pyo.Constraint(expr=(m.y / c - q) * m.u / b == (m.s / a - p) ** 2)
    m.limit = pyo.Constraint(expr=m.y <= c * (2 + q))
    problem = interval(m, a * p, a * (2 + p))
    assert verdict(problem, u=2 * b * (1 - 1e-4)) == "violated"
    assert verdict(problem, u=2 * b * (1 - 1e-7)) == "passed"


def test_each_point_is_judged_on_the_movement_near_itself():
    m = model(nominal=0.5)
    m.c = pyo.Constraint(expr=(m.s + 1e-4 * pyo.exp(12 * m.s)) * m.s * (m.s - 1) + m.u <= 1)
    plant, points = Plant(interval(m, 0, 1).system, np.array([1 + 1e-7])), np.array([[0.0], [1.0]])
    apart = [plant.evaluate(point[None]).excess.item() for point in points]
    assert apart[0] > 2 * apart[1] > 0
    assert plant.evaluate(points).excess.ravel().tolist() == pytest.approx(apart)
