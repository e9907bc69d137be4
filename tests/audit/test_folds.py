"""The existence of the states is a row too, though no constraint leads to where it ends."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import NormBall, Problem
from tests.toys import check_robust, interval, model

FOLD = (1 - math.sqrt(1 - 4 / 8)) / 2
IGNITION = FOLD / (1 - FOLD) * math.exp(-8 * FOLD - 0.05)
NOSE = (math.sqrt(1.04) - 0.2) / 0.8 / 1.2


def loaded(start, count=16):
    """The largest u under a swing of up to ±1, which is spread over a ball."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(count), initialize=0.0, mutable=True)
    m.u = pyo.Var(bounds=(1e-3, 10), initialize=start)
    m.gain = pyo.Objective(expr=m.u, sense=pyo.maximize)
    return m, sum((-1) ** j * m.s[j] for j in range(count)) / count**0.5


def on_ball(m):
    return Problem(m, [m.u], [m.s], NormBall(np.zeros(len(m.s))))


def reactors(count=1):
    m, swing = loaded(0.025)
    m.u.setub(1.04 * IGNITION)  # cold at the nominal point
    m.x = pyo.Var(range(count), initialize=0.02)
    rate = m.u * pyo.exp(0.05 * swing)
    m.balance = pyo.Constraint(
        range(count), rule=lambda m, i: m.x[i] == rate * (1 - m.x[i]) * pyo.exp(8 * m.x[i])
    )
    return on_ball(m)


def line(tail=0):
    """A line to one load. A `tail` of more states, coupled to it, makes F_y one large block."""
    m, swing = loaded(0.3)
    m.V, m.angle = pyo.Var(initialize=1.0), pyo.Var(initialize=0.1)
    m.w = pyo.Var(range(tail), initialize=1.0)
    m.chain = pyo.Constraint(range(tail), rule=lambda m, i: m.w[i] == (m.w[i - 1] if i else m.V))
    power, voltage = m.u * (1 + 0.2 * swing), m.w[tail - 1] if tail else m.V
    m.real = pyo.Constraint(expr=voltage * pyo.sin(m.angle) == 0.4 * power)
    m.reactive = pyo.Constraint(expr=m.V * pyo.cos(m.angle) - m.V**2 == 0.08 * power)
    m.overvoltage = pyo.Constraint(expr=m.V <= 1.05)
    return on_ball(m)


@pytest.mark.parametrize("count", [1, 2])
def test_ignition_is_a_violation_and_the_hot_branch_is_named(count):
    audit = robustnlp.assess(reactors(count), {"u": 1.02 * IGNITION}, samples=0, seed=count)
    assert (audit.verdict, audit.worst_constraint) == ("violated", "state equations")
    assert audit.flexibility_index == pytest.approx(1 - math.log(1.02) / 0.05, rel=1e-3)
    assert "fold" in audit.verdict_message
    assert "another solution" in audit.verdict_message


@pytest.mark.parametrize("tail", [0, 120])
def test_voltage_collapse(tail):
    audit = robustnlp.assess(line(tail), {"u": 1.002 * NOSE}, samples=0)
    assert audit.verdict == "violated"
    assert audit.flexibility_index == pytest.approx((1.2 / 1.002 - 1) / 0.2, rel=1e-3)
    assert "no solution" in audit.verdict_message


@pytest.mark.parametrize(("build", "most"), [(reactors, IGNITION), (line, NOSE)])
def test_methods_hold_the_row(build, most):
    check_robust(build(), most, ("outer-inner", "tracking"), rel=1e-4)


def test_a_branch_that_only_touches_a_singular_point_goes_on():
    m = model(nominal=0.5)
    m.y = pyo.Var(initialize=1.0)
    m.define = pyo.Constraint(expr=m.y**3 == m.s)
    m.c = pyo.Constraint(expr=m.y >= -m.u)
    audit = robustnlp.assess(interval(m, -1, 1), {"u": 0.999}, samples=0)
    assert (audit.worst_constraint, audit.worst_violation) == ("c", pytest.approx(1e-3))


def test_a_flow_that_is_zero_at_the_nominal_point():
    m = model(nominal=0.0)
    m.q = pyo.Var(initialize=0.0)
    m.loss = pyo.Constraint(expr=m.q * abs(m.q) == m.s)
    m.c = pyo.Constraint(expr=m.q <= m.u)
    audit = robustnlp.assess(interval(m, -1, 1), {"u": 1.1}, samples=0)
    assert (audit.verdict, audit.worst_violation) == ("passed", pytest.approx(-0.1))
