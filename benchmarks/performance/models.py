"""Robust LPs that are easy for the first-order method and hard for a plain exchange method."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, NormBall, Problem


def knapsack_over_a_ball(size: int = 200) -> Problem:
    """Three capacities, whose coefficients vary together within a ball."""
    rng = np.random.default_rng(size)
    use, worth = rng.uniform(0.5, 1.5, (3, size)).tolist(), rng.uniform(0.9, 1.1, size).tolist()
    m, items = pyo.ConcreteModel(), range(size)
    m.amount = pyo.Var(items, bounds=(0, 10), initialize=0.01)
    m.error = pyo.Param(items, mutable=True, initialize=0.0)
    m.capacity = pyo.ConstraintList()
    for row in use:
        m.capacity.add(sum(row[j] * (1 + m.error[j]) * m.amount[j] for j in items) <= 1)
    m.value = pyo.Objective(expr=sum(worth[j] * m.amount[j] for j in items), sense=pyo.maximize)
    return Problem(m, [m.amount], [m.error], NormBall(np.zeros(size), radius=1.5))


def members_under_loads(members: int = 200, loads: int = 16) -> Problem:
    """Each member's strength must cover its stress, which is worst at a vertex of its own."""
    rng = np.random.default_rng([members, loads, 0])
    shares = rng.normal(size=(members, 3, loads))[:, 0].tolist()
    preloads = (0.5 * rng.normal(size=(members, 3))[:, 0]).tolist()
    m = pyo.ConcreteModel()
    m.force = pyo.Param(range(loads), initialize=0.0, mutable=True)
    m.strength = pyo.Var(range(members), bounds=(0, None), initialize=10)
    m.holds = pyo.ConstraintList()
    for strength, row, preload in zip(m.strength.values(), shares, preloads, strict=True):
        m.holds.add(preload + sum(a * m.force[j] for j, a in enumerate(row)) <= strength)
    m.weight = pyo.Objective(expr=sum(m.strength.values()))
    return Problem(m, [m.strength], [m.force], Box([-1] * loads, [1] * loads))


MODELS: dict[str, Callable[[], Problem]] = {
    "LP over a ball in 200 parameters": knapsack_over_a_ball,
    "LP of 200 rows over a box": members_under_loads,
}
