"""Small two-level models, each with a way to operate it that shares no code with the product."""

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, Problem


def free_problem(rows, uncertainty, nominal, *, bounds=(None, None), start=0.0, controls=1):
    """Rows in the recourse m.z and the parameters m.s, with no design and no objective."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(len(nominal)), initialize=dict(enumerate(nominal)), mutable=True)
    m.z = pyo.Var(range(controls), bounds=bounds, initialize=start)
    m.rows = pyo.ConstraintList()
    for row in rows(m, list(m.z.values()), list(m.s.values())):
        m.rows.add(row)
    return Problem(m, [], [m.s], uncertainty, recourse=[m.z], rule="free")


def unit_box(count):
    return Box([-1.0] * count, [1.0] * count)


class Wavy:
    """floor(s) ≤ y ≤ ceiling(s) + room, where the state y solves y + y³/3 = z + s₀·z/4.

    y rises with z, so the least room that works at s is floor(s) − ceiling(s), z's bounds allowing.
    """

    def __init__(self, seed, count):
        rng = np.random.default_rng(seed)
        self.count = count
        self.waves, self.phases = rng.uniform(-4, 4, (2, count)), rng.uniform(0, 6, 2)

    def sides(self, s, sin):
        angles = [sum(float(w) * x for w, x in zip(own, s, strict=True)) for own in self.waves]
        floor, ceiling = (sin(a + float(p)) for a, p in zip(angles, self.phases, strict=True))
        return floor + 0.3 * s[0], 0.5 * ceiling + 0.2 * s[-1] ** 2

    def problem(self, rule="free", measured=None):
        m = pyo.ConcreteModel()
        m.s = pyo.Param(range(self.count), initialize=0.0, mutable=True)
        m.room = pyo.Var(bounds=(0, 10), initialize=3.0)
        m.z = pyo.Var(bounds=(-6, 6), initialize=0.0)
        m.y = pyo.Var(initialize=0.0)
        m.state = pyo.Constraint(expr=m.y + m.y**3 / 3 == m.z + m.s[0] * m.z / 4)
        floor, ceiling = self.sides(list(m.s.values()), pyo.sin)
        m.floor = pyo.Constraint(expr=m.y >= floor)
        m.ceiling = pyo.Constraint(expr=m.y <= ceiling + m.room)
        m.cost = pyo.Objective(expr=m.room)
        reacting = {"recourse": [m.z], "rule": rule}
        if measured is not None:
            reacting["measured"] = [m.s[j] for j in measured]
        reacting = {} if rule == "static" else reacting
        return Problem(m, [m.room, m.z], [m.s], unit_box(self.count), **reacting)

    def grid(self, side, growth=1.0):
        axes = np.meshgrid(*[np.linspace(-growth, growth, side)] * self.count)
        return np.column_stack([axis.ravel() for axis in axes])

    def needed(self, s):
        floor, ceiling = self.sides(list(np.transpose(s)), np.sin)
        return floor - ceiling
