"""Process models from the literature: reactors, exchangers and pooling."""

import math
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import exp, sqrt

from robustnlp import Box, NormBall, Problem

from ._family import Family, Member, cube, largest, require, vector

FAMILY = Family()
OUR_SET = "The model is published; the uncertainty set is chosen here."
NOMINAL_COST = OUR_SET + " The cost is taken at the centre of the set."


@FAMILY.add(
    Member(
        "Williams–Otto reactor",
        Box([0.9, 0.9, 0.9, 1.7275], [1.1, 1.1, 1.1, 1.9275]),
        "Williams and Otto (1960), reactor of Forbes and Marlin (1996)",
        optimum=-156.079721,
        traits="nonconvex",
        proved=False,
        adapted=True,
        note=NOMINAL_COST,
        parameters=("k1", "k2", "k3", "FA"),
        states=("y",),
    )
)
def williams_otto(m: Any, t: Any) -> Any:
    k1, k2, k3, FA = t  # a factor on each rate constant, and the feed of A
    m.FB = pyo.Var(bounds=(4, 7), initialize=6)
    m.TR = pyo.Var(bounds=(70, 100), initialize=80)
    start = {"A": 0.1, "B": 0.5, "C": 0.02, "E": 0.22, "G": 0.05, "P": 0.09}
    m.y = y = pyo.Var(list(start), initialize=start)

    holdup, kelvin, flow = 2105.2, m.TR + 273.15, FA + m.FB
    r1 = holdup * k1 * 1.6599e6 * exp(-6666.7 / kelvin) * y["A"] * y["B"]
    r2 = holdup * k2 * 7.2117e8 * exp(-8333.3 / kelvin) * y["B"] * y["C"]
    r3 = holdup * k3 * 2.6745e12 * exp(-11111 / kelvin) * y["C"] * y["P"]
    gained = {
        "A": FA - r1,
        "B": m.FB - r1 - r2,
        "C": 2 * r1 - 2 * r2 - r3,
        "E": 2 * r2,
        "G": 1.5 * r3,
        "P": r2 - 0.5 * r3,
    }
    m.balance = pyo.Constraint(list(start), rule=lambda m, i: gained[i] == flow * y[i])
    require(m, y["A"] <= 0.12, y["G"] <= 0.08)
    return 76.23 * FA + 114.34 * m.FB - flow * (1143.38 * y["P"] + 25.92 * y["E"])


@FAMILY.add(
    Member(
        "Train of three heat exchangers",
        NormBall([120, 80, 40], np.diag([24, 16, 8])),
        "Avriel and Williams (1971), Hock and Schittkowski 106",
        optimum=8327.19758,
        traits="convex",
        proved=False,
        adapted=True,
        note=OUR_SET,
        parameters="U",
        states=("T",),
    )
)
def exchanger_train(m: Any, t: Any) -> Any:
    area = vector(m, [5000] * 3, [100, 1000, 1000], 10_000)
    m.T = pyo.Var([1, 2, 3], initialize={1: 200, 2: 350, 3: 500})
    T, hot = [100, *m.T.values()], {1: 300, 2: 400, 3: 600}
    m.balance = pyo.Constraint(
        [1, 2, 3], rule=lambda m, i: area[i] * t[i] * (hot[i] - T[i]) == 1e5 * (T[i] - T[i - 1])
    )
    require(m, T[3] >= 500)
    return sum(area.values())


@FAMILY.add(
    Member(
        "Sellar's two coupled disciplines",
        cube(3, -0.1, 0.1),
        "Sellar, Batill and Renaud (1996)",
        optimum=3.7224518,
        traits="nonconvex",
        adapted=True,
        note=NOMINAL_COST,
        states=("y",),
    )
)
def sellar(m: Any, t: Any) -> Any:
    x = vector(m, [5, 2, 1], [-10, 0, 0], 10)
    m.y = y = pyo.Var([1, 2], initialize={1: 25, 2: 12})
    a, b, c = (x[i] + t[i] for i in x)
    m.first = pyo.Constraint(expr=a**2 + b + c - 0.2 * y[2] == y[1])
    m.second = pyo.Constraint(expr=sqrt(y[1]) + a + b == y[2])
    require(m, y[1] >= 3.16, y[2] <= 24)
    return x[3] ** 2 + x[2] + y[1] + exp(-y[2])


@FAMILY.add(
    Member(
        "Haverly's pooling problem with uncertain sulphur",
        NormBall([3, 1, 2], np.diag([0.3, 0.1, 0.2])),
        "Haverly (1978); uncertain qualities as in Wiebe, Cecilio and Misener (2019)",
        optimum=-280.0,
        traits="nonconvex",
        adapted=True,
        note=OUR_SET,
        states=("w",),
    )
)
def haverly(m: Any, t: Any) -> Any:
    most, sulphur, price = {1: 100, 2: 200}, {1: 2.5, 2: 1.5}, {1: 9, 2: 15}
    m.q = pyo.Var(bounds=(0, 1), initialize=0.5)  # the first feed's share of the pool
    m.p, m.c = (  # what each product takes from the pool, and from the third feed
        pyo.Var([1, 2], bounds=lambda m, j: (0, most[j]), initialize={1: 25, 2: 50}) for _ in "pc"
    )
    m.w = pyo.Var(initialize=2)  # the pool's sulphur
    m.mixing = pyo.Constraint(expr=m.w == m.q * t[1] + (1 - m.q) * t[2])
    made = {j: m.p[j] + m.c[j] for j in most}
    require(m, *(m.w * m.p[j] + t[3] * m.c[j] <= sulphur[j] * made[j] for j in most))
    require(m, *(made[j] <= most[j] for j in most))
    pool_price = 6 * m.q + 16 * (1 - m.q)
    return sum(pool_price * m.p[j] + 10 * m.c[j] - price[j] * made[j] for j in most)


@FAMILY.add(
    Member(
        "Adhya's pooling problem with uncertain prices",
        NormBall([16, 25, 15, 10], radius=math.sqrt(0.1)),
        "Adhya, Tawarmalani and Sahinidis (1999); ROmodel's example",
        optimum=-541.288357,
        traits="nonconvex",
        checked=True,
        seen_at="https://github.com/cog-imperial/romodel/blob/"
        "88bac985d3d0cb5c067ff31d7dd7f42feeb322e1/romodel/examples/pooling.py",
        adapted=True,
        note="Feeds are priced by feed; the source file indexes their prices by product.",
    )
)
def adhya_pooling(m: Any, t: Any) -> Any:
    pool, price = {1: 1, 2: 1, 3: 1, 4: 2, 5: 2}, {1: 7, 2: 3, 3: 2, 4: 10, 5: 5}  # by feed
    demand = {1: 10, 2: 25, 3: 30, 4: 10}  # by product
    # Each of four qualities: its value in the five feeds, and its limit in the four products.
    qualities = (
        ((1, 4, 4, 3, 1), (3, 4, 1.5, 3)),
        ((6, 1, 5.5, 3, 2.7), (3, 2.5, 5.5, 4)),
        ((4, 3, 3, 3, 4), (3.25, 3.5, 3.9, 4)),
        ((0.5, 2, 0.9, 1, 1.6), (0.75, 1.5, 0.8, 1.8)),
    )
    m.q = pyo.Var(list(pool), bounds=(0, 1), initialize={1: 0.3, 2: 0.3, 3: 0.4, 4: 0.5, 5: 0.5})
    m.f = pyo.Var([1, 2], list(demand), bounds=lambda m, k, j: (0, demand[j]), initialize=2)
    m.shares = pyo.Constraint(
        [1, 2], rule=lambda m, k: sum(m.q[i] for i in pool if pool[i] == k) == 1
    )
    fed = {(i, j): m.q[i] * m.f[pool[i], j] for i in pool for j in demand}
    made = {j: m.f[1, j] + m.f[2, j] for j in demand}
    loss = largest(
        m, sum(price[i] * fed[i, j] for i, j in fed) - sum(t[j] * made[j] for j in demand)
    )
    require(m, *(made[j] <= demand[j] for j in demand))
    for j, (content, limit) in product(demand, qualities):
        require(m, sum(content[i - 1] * fed[i, j] for i in pool) <= limit[j - 1] * made[j])
    return loss


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "williams_otto") -> Problem:
    return FAMILY.problem(name)
