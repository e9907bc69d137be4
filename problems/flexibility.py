"""Flexibility indices of heat exchanger networks, each written as one robust program.

The control d grows the set, and the cooler's load follows an affine rule with coefficients q.
"""

import math
from typing import Any

import pyomo.environ as pyo

from robustnlp import Box, Problem

from ._family import Family, Member, ball, cube, require

FAMILY = Family()
FLEXJUMP = "https://github.com/pulsipher/FlexJuMP.jl/blob/master/docs/src/examples.md"
AFFINE = "The index is maximised with an affine rule for the cooler, which is our restriction."
INLETS = (620, 388, 583, 313)  # K


def _linear_network(m: Any, t: Any, deviation: float) -> Any:
    m.d = pyo.Var(bounds=(0, 10), initialize=0.1)
    m.q = pyo.Var(range(5), initialize=lambda m, i: 0 if i else 80)
    cooler = m.q[0] + sum(m.q[i] * t[i] for i in t)
    T1, T3, T5, T8 = (INLETS[i - 1] + deviation * m.d * t[i] for i in t)
    require(
        m,
        T3 - 0.67 * cooler <= 350,
        0.75 * T1 + T3 + T5 - 0.5 * cooler >= 1388.5,
        1.5 * T1 + 2 * T3 + T5 - cooler >= 2044,
        1.5 * T1 + 2 * T3 + T5 + 2 * T8 - cooler >= 2830,
        1.5 * T1 + 2 * T3 + T5 + 3 * T8 - cooler <= 3153,
    )
    return m.d


@FAMILY.add(
    Member(
        "Flexibility index of a linear network on a box",
        cube(4, -1, 1),
        "Grossmann and Floudas (1987), linear network",
        optimum=-0.5,
        traits="convex",
        checked=True,
        seen_at=FLEXJUMP,
        published=-0.5,
        note=AFFINE,
    )
)
def flex_hen_box(m: Any, t: Any) -> Any:
    return -_linear_network(m, t, deviation=10)


@FAMILY.add(
    Member(
        "Squared flexibility index of a linear network on a ball",
        ball(4, 1),
        "Pulsipher and Zavala (2018), linear network",
        optimum=-3.60036004,
        traits="nonconvex",
        checked=True,
        seen_at=FLEXJUMP,
        published=-3.6004,
        note=AFFINE,
    )
)
def flex_hen_ellipsoid(m: Any, t: Any) -> Any:
    return -(_linear_network(m, t, deviation=math.sqrt(11.11)) ** 2)


@FAMILY.add(
    Member(
        "Flexibility index of a network with an uncertain flow",
        Box(0, 1),
        "Grossmann and Floudas (1987), uncertain flow",
        optimum=-0.147682537,
        traits="nonconvex",
        checked=True,
        seen_at="https://github.com/IDAES/idaes-pse/blob/00effaa0050f2b0ce61fe5141bb3ce12351e81b8/"
        "idaes/apps/flexibility_analysis/examples/nonlin_hx_network.py",
        note=AFFINE + " Both ends of the full range are feasible, and its middle is not.",
    )
)
def flex_hen_nonconvex(m: Any, t: Any) -> Any:
    m.d = pyo.Var(bounds=(0, 1), initialize=0.05)
    m.q = pyo.Var([0, 1], bounds=(-1000, 1000), initialize={0: 15, 1: 0})
    flow, cooler = 1 + 0.8 * m.d * t, m.q[0] + m.q[1] * t
    require(
        m,
        cooler * (1 / flow - 0.5) + 10 / flow <= 25,
        (10 + cooler) / flow <= 190,
        (250 + cooler) / flow <= 270,
        (250 + cooler) / flow >= 260,
    )
    return -m.d


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "flex_hen_box") -> Problem:
    return FAMILY.problem(name)
