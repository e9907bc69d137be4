"""Neither units, offsets nor the nominal point may change an exact method's answer."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import robustnlp
from robustnlp import Box, Problem
from robustnlp.toolkit import Scales
from tests.toys import check_robust, cost, interval, library, model

EXACT = ("tracking", "outer-inner", "kwak-haug")


class Convex:
    """min c·x + w·‖x − a‖² s.t. (A + B·s)·x + q·‖x‖² + D·s ≤ b over a box; a state holds a row."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.A, self.B = rng.normal(size=(4, 3)), 0.3 * rng.normal(size=(4, 3, 2))
        self.D, self.b = 0.2 * rng.normal(size=(4, 2)), rng.uniform(1, 2, 4)
        self.c, self.a = 3 * rng.normal(size=3), rng.normal(size=3)
        self.w, self.q = (seed % 2) * 0.3, np.array([0.2, 0.0, 0.0, 0.1 * (seed % 3)])

    def cost(self, x):
        return sum(self.c[j] * x[j] + self.w * (x[j] - self.a[j]) ** 2 for j in range(3))

    def row(self, i, x, s):
        slopes = [self.A[i, j] + sum(self.B[i, j, k] * s[k] for k in range(2)) for j in range(3)]
        own = sum(slopes[j] * x[j] + self.q[i] * x[j] ** 2 for j in range(3))
        return own + sum(self.D[i, k] * s[k] for k in range(2))

    def optimum(self):
        corners = [(p, q) for p in (-1, 1) for q in (-1, 1)]
        room = {
            "type": "ineq",
            "fun": lambda x: [self.b[i] - self.row(i, x, s) for i in range(4) for s in corners],
        }
        return minimize(self.cost, np.zeros(3), constraints=room, method="SLSQP", tol=1e-11).fun

    def problem(self, rng, decades, offset):
        """The problem in random units, and what turns its cost back into the plain one."""

        def units(count):
            unit = 10 ** rng.uniform(-decades, decades, count)
            return unit.tolist(), (unit * offset * rng.uniform(-1, 1, count)).tolist()

        (ux, ox), (us, os), (ug, og), ((uf, uy), (of, oy)) = map(units, (3, 2, 4, 2))
        nominal, bounded = rng.uniform(-1, 1, 2), rng.random(3) < 0.5
        m = pyo.ConcreteModel()
        m.s = pyo.Param(range(2), mutable=True, initialize=lambda m, k: os[k] + us[k] * nominal[k])
        m.x = pyo.Var(
            range(3),
            initialize=lambda m, j: ox[j],
            bounds=lambda m, j: (
                (ox[j] - 99 * ux[j], ox[j] + 99 * ux[j]) if bounded[j] else (None, None)
            ),
        )
        m.y = pyo.Var(initialize=oy)
        x = [(m.x[j] - ox[j]) / ux[j] for j in range(3)]
        s = [(m.s[k] - os[k]) / us[k] for k in range(2)]
        m.state = pyo.Constraint(expr=(m.y - oy) / uy == self.row(1, x, s))
        rows = [(m.y - oy) / uy if i == 1 else self.row(i, x, s) for i in range(4)]
        m.rows = pyo.Constraint(
            range(4), rule=lambda m, i: ug[i] * rows[i] + og[i] <= ug[i] * self.b[i] + og[i]
        )
        m.cost = pyo.Objective(expr=uf * self.cost(x) + of)
        box = Box(np.subtract(os, us), np.add(os, us))
        return Problem(m, [m.x], [m.s], box), lambda cost: (cost - of) / uf


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("decades", "offset"), [(6, 0), (0, 300), (6, 30)])
@pytest.mark.parametrize("seed", range(3))
def test_units_offsets_and_the_nominal_point_leave_the_cost(seed, decades, offset, method):
    convex = Convex(seed)
    problem, plain = convex.problem(np.random.default_rng([seed, decades, offset]), decades, offset)
    assert plain(cost(problem, method)) == pytest.approx(convex.optimum(), rel=1e-4)


@pytest.mark.parametrize(("start", "bounds"), [(0.0, (-5, 5)), (1e-9, None), (3e-17, None)])
def test_a_control_that_is_zero_at_the_nominal_optimum_still_moves(start, bounds):
    m = model(nominal=0.0, start=start, bounds=(0, None))
    m.z = pyo.Var(bounds=bounds, initialize=start)
    m.above = pyo.Constraint(expr=m.z - m.s**2 <= m.u)
    m.below = pyo.Constraint(expr=m.s**2 - m.z <= m.u)
    check_robust(Problem(m, [m.u, m.z], [m.s], Box([-2], [2])), 2.0, EXACT)


def test_a_coefficient_that_vanishes_at_the_nominal_point_gives_no_scale():
    m = model(nominal=math.pi, start=0.5, bounds=(None, None))
    m.z = pyo.Var(initialize=0.8)
    m.disc = pyo.Constraint(expr=m.z * pyo.cos(m.s) + m.u * pyo.sin(m.s) >= -2)
    problem = Problem(m, [m.u, m.z], [m.s], Box([0], [2 * math.pi]))
    scales = Scales.at(problem.system, np.zeros(0), problem.system.u_start)
    assert all(0.1 < size < 10 for size in (*scales.u, *scales.G, scales.f))
    assert cost(problem, "tracking") == pytest.approx(-2, rel=1e-5)


def test_a_derivative_at_steady_state_has_the_size_of_its_terms():
    m = model(nominal=0.3, start=0.1 + 0.2)
    m.level, m.rate = pyo.Var(initialize=1.0), pyo.Var(initialize=5e-17)
    m.balance = pyo.Constraint(expr=m.rate == m.s - m.u * m.level)
    m.step = pyo.Constraint(expr=m.rate == m.level - 1)
    system = interval(m, 0.2, 0.4).system
    assert (Scales.at(system, system.y_start, system.u_start).y > 0.1).all()


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("wrong", [{"z": 1e11}, {"cost": 1e-9}, {"u": 1e-6, "below": 1e-7}])
def test_scaling_factors_are_honoured_and_wrong_ones_hide_nothing(wrong, method):
    m = model(nominal=0.0, start=3.0, bounds=(0, 10))
    m.z = pyo.Var(bounds=(-5, 5), initialize=0)
    m.above = pyo.Constraint(expr=m.z - m.s**2 <= m.u)
    m.below = pyo.Constraint(expr=m.s**2 - m.z <= m.u)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for name, factor in wrong.items():
        m.scaling_factor[m.component(name)] = factor
    problem = Problem(m, [m.u, m.z], [m.s], Box([-1], [1]))
    scales = Scales.at(problem.system, np.zeros(0), problem.system.u_start)
    sizes = {"u": scales.u[0], "z": scales.u[1], "below": scales.G[1], "cost": scales.f}
    assert [sizes[name] * factor for name, factor in wrong.items()] == pytest.approx(
        [1] * len(wrong)
    )
    assert cost(problem, method) == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize(("steps", "time"), [(10, 16.4206), (20, 16.3434), (30, 16.3179)])
def test_a_minimum_time_problem_without_initial_values(steps, time):
    assert robustnlp.solve(library(f"car:steps={steps}"), "nominal").cost == pytest.approx(
        time, rel=1e-5
    )
