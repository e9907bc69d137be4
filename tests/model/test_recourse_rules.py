"""What recourse controls see, the rules that they follow, and equalities that they must keep."""

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest

from robustnlp import Box, InputError, Problem, assess, solve
from robustnlp.model.coefficients import coefficients, degrees
from robustnlp.model.designs import control_vector, controls_at
from tests.toys import check_robust, cost

EXACT = ("outer-inner",)


def tracking_error(target, **keywords):
    """The least worst error with which z can follow target(a, b) on [−1, 1]²."""
    m = pyo.ConcreteModel()
    m.a, m.b = (pyo.Param(initialize=0.0, mutable=True) for _ in range(2))
    m.z, m.error = pyo.Var(bounds=(-9, 9), initialize=0.0), pyo.Var(initialize=1.0)
    m.above = pyo.Constraint(expr=m.z - target(m.a, m.b) <= m.error)
    m.below = pyo.Constraint(expr=target(m.a, m.b) - m.z <= m.error)
    m.cost = pyo.Objective(expr=m.error + 1)
    given = {"recourse": [m.z]} | {k: v(m) if callable(v) else v for k, v in keywords.items()}
    return Problem(m, [m.error], [m.a, m.b], Box([-1, -1], [1, 1]), **given)


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({}, 0),
        ({"measured": lambda m: [m.a]}, 3),
        ({"measured": lambda m: m.b}, 1),
        ({"measured": []}, 4),
        ({"recourse": lambda m: pyo.ComponentMap([(m.z, [m.a])])}, 3),
        ({"recourse": lambda m: [(m.z, [m.b])]}, 1),
        ({"recourse": lambda m: [(m.z, m.b)]}, 1),
        ({"recourse": lambda m: [(m.z, [])]}, 4),
    ],
)
def test_a_control_follows_only_what_it_sees(keywords, error):
    assert cost(tracking_error(lambda a, b: a + 3 * b, **keywords)) == pytest.approx(
        1 + error, 1e-5
    )


def test_quadratic_rule():
    def target(a, b):
        return 2 * a**2 + a * b

    problem = tracking_error(target, rule="quadratic")
    result = solve(problem, "outer-inner")
    assert result.cost == pytest.approx(1, abs=1e-4)
    assert result.design["d2(z)/d(a)d(a)"] == pytest.approx(4, abs=1e-3)
    text = eval(result.decision_rule["z"], {"a": 0.5, "b": -0.7})
    u = control_vector(problem.system, result.design)
    own = controls_at(problem.system, u, np.array([0.5, -0.7]))["z"]
    assert (text, own) == pytest.approx([target(0.5, -0.7)] * 2, abs=1e-3)
    seeing_a = tracking_error(target, rule="quadratic", measured=lambda m: [m.a])
    assert cost(seeing_a) == pytest.approx(2, 1e-4)
    summary = {"rule": "quadratic", "recourse": {"z": ["a"]}, "measured": ["a"]}
    assert seeing_a.recourse_summary() == summary


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"rule": "cubic"}, "unknown rule 'cubic'"),
        ({"rule": "free", "measured": lambda m: [m.a]}, "b is not measured for z"),
        ({"rule": "free", "recourse": lambda m: [(m.z, [m.b])]}, "a is not measured for z"),
        ({"measured": lambda m: [m.error]}, "error, which is not in uncertain"),
        ({"measured": lambda m: [m.a], "recourse": lambda m: [(m.z, [m.b])]}, "z see b"),
        ({"recourse": lambda m: [(m.z, [m.a]), (m.z, [m.b])]}, "z twice"),
        ({"recourse": {"z": ["a"]}}, "not a Pyomo component"),
    ],
)
def test_bad_recourse(keywords, words):
    with pytest.raises(InputError, match=words):
        tracking_error(lambda a, b: a + b, **keywords)


def generators(*balances, sees=None, count=2, **keywords):
    """Generators of rising cost in [0, 2], and demands q and r in [1, 3] and [0, 1]."""
    m = pyo.ConcreteModel()
    m.q, m.r = pyo.Param(initialize=2.0, mutable=True), pyo.Param(initialize=0.5, mutable=True)
    m.g, m.total = pyo.Var(range(count), bounds=(0, 2), initialize=1), pyo.Var()
    m.balance = pyo.Constraint(range(len(balances)), rule=lambda m, i: balances[i](m))
    m.cost = pyo.Objective(expr=sum((i + 1) * g for i, g in m.g.items()))
    recourse = list(zip(m.g.values(), sees(m), strict=True)) if sees else [m.g]
    demands = Box([1, 0], [3, 1])
    return Problem(
        m, [], [m.q, m.r], demands, recourse=recourse, objective="worst-case", **keywords
    )


def supply(m):
    return sum(m.g.values())


@pytest.mark.parametrize("rule", ["affine", "quadratic"])
def test_rules_meet_a_linear_balance(rule):
    problem = generators(lambda m: supply(m) == m.q, rule=rule)
    assert problem.system.n_y == 0
    check_robust(problem, 4.0, EXACT)
    assert assess(problem, {"g[0]": 1, "g[1]": 1}, samples=0).verdict == "violated"
    halves = {"g[0]": 1, "g[1]": 1, "d(g[0])/d(q)": 0.5, "d(g[1])/d(q)": 0.5}
    assert assess(problem, halves, samples=0).cost == pytest.approx(4.5)


def test_balance_among_controls_that_each_see_a_part():
    def balance(m):
        return supply(m) == 0.5 * m.q + m.r

    # g₀ = q/2 + c and g₁ = r − c with c ≤ 0.
    check_robust(generators(balance, sees=lambda m: [[m.q], [m.r]]), 3.5, EXACT)
    with pytest.raises(InputError, match=r"balance\[0\].*can follow r"):
        generators(balance, sees=lambda m: [[m.q], [m.q]])


@pytest.mark.parametrize(
    "balances",
    [
        [lambda m: pyo.exp(supply(m)) == pyo.exp(m.q)],
        [lambda m: pyo.exp(m.total) == pyo.exp(supply(m)), lambda m: m.total == m.q],
    ],
)
def test_other_balances_determine_a_control(balances):
    problem = generators(*balances)
    assert problem.system.source.determined == ("g[1]",)
    check_robust(problem, 4.0, EXACT)
    with pytest.raises(InputError, match=r"determine g\[1\]"):
        assess(problem, {"g[0]": 1, "g[1]": 1})
    blind = generators(*balances, sees=lambda m: [[m.q], []])
    assert blind.system.source.determined == ("g[0]",)
    with pytest.raises(InputError, match="balance"):
        generators(*balances, sees=lambda m: [[m.r], [m.r]])


def test_balance_through_a_linear_state():
    balances = (lambda m: 2 * m.total == supply(m), lambda m: 4 * m.total == m.q + 2 * m.r)
    problem = generators(*balances, sees=lambda m: [[m.q], [m.r]])
    assert problem.system.source.determined == ()
    check_robust(problem, 3.5, EXACT)


def test_no_control_sees_a_parameter_through_another():
    with pytest.raises(InputError, match="balance"):
        generators(lambda m: pyo.exp(supply(m)) == 3 + m.r, sees=lambda m: [[m.q], [m.r]])


def test_free_controls_are_plain_controls_with_rows():
    def limit(m):
        return m.g[0] + m.g[1] <= 3

    system = generators(limit, rule="free").system
    assert system.controls[:-1] == ("g[0]", "g[1]")
    assert (system.free, system.H_names, system.u_upper[0]) == ((0, 1), (), 2)
    assert {"balance[0]", "g[0] (lower bound)", "g[1] (upper bound)"} < {
        r.name for r in system.rows
    }


def test_free_controls_are_chosen_as_states_by_rank():
    system = generators(
        lambda m: supply(m) == m.q,
        lambda m: supply(m) + m.g[0] == m.q + m.r,
        count=3,
        rule="free",
    ).system
    assert (system.states, system.free) == (("g[0]", "g[2]"), (0,))


def test_coefficients_rebuild_a_polynomial():
    s, k, rng = ca.SX.sym("s", 3), ca.SX.sym("k"), np.random.default_rng(0)
    polynomial = (s[0] - 2 * s[1]) ** 3 * ca.sin(k) + s[2] * s[0] / k - 4
    others = [ca.fabs(s[0]), ca.floor(s[1]), 1 / s[2], s[0] ** 2.5, k**2]
    assert degrees(ca.vertcat(polynomial, *others), s).tolist() == [3, *[np.inf] * 4, 0]
    nominal, point = rng.normal(size=(2, 3))
    parts = coefficients(polynomial, s, nominal, np.ones(3, dtype=bool))
    total = sum(part * np.prod((point - nominal)[list(key)]) for key, part in parts.items())
    assert float(ca.Function("gap", [s, k], [total - polynomial])(point, 0.7)) == pytest.approx(0)
