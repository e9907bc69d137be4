"""Semi-infinite test problems of Watson, Price, and Seidel and Küfer."""

import math
from typing import Any

from pyomo.environ import cos, exp, sin

from robustnlp import Box, Problem

from ._family import Family, Member, polynomial, require, vector

FAMILY = Family()


@FAMILY.add(
    Member(
        "Watson's problem 1, which has no interior point",
        Box(0, 2),
        "Watson (1983), Coope and Watson (1985), problem 1",
        optimum=-0.250000008,
        traits="nonconvex",
        note="No design holds with room to spare, as t = 0 forces x[1] = 0. A violation of ε "
        "therefore lowers the cost by √ε/2.",
    )
)
def watson1(m: Any, t: Any) -> Any:
    x = vector(m, [1, 2])
    require(m, x[1] ** 2 + 2 * x[1] * x[2] * t**2 <= sin(t))
    return x[1] ** 2 / 3 + x[1] / 2 + x[2] ** 2 - x[2]


@FAMILY.add(
    Member(
        "Watson's problem 5 in ten variables",
        Box(0, 1),
        "Watson (1983), Coope and Watson (1985), problem 5, n = 10",
        optimum=11.2326919,
        traits="convex interior",
    )
)
def watson5_10(m: Any, t: Any) -> Any:
    x = vector(m, [1] + [0] * 9)
    require(m, 1 / (1 + t**2) <= polynomial(x, t))
    return sum(exp(x[i]) for i in x)


@FAMILY.add(
    Member(
        "Least-cost control of three sources of air pollution",
        Box([0.01, -1], [2, 4]),
        "Watson (1983), Coope and Watson (1985), problem 10 (air pollution, after Gustafson "
        "and Kortanek)",
        optimum=0.275266448,
        traits="convex interior",
        note="The piecewise plumes are split into two constraints, upwind and downwind of the "
        "third source. Strips 0.01 wide behind the sources are left out.",
    )
)
def watson10_air(m: Any, t: Any) -> Any:
    x = vector(m, [0.5] * 3, 0, 1)

    def first_two(distance: Any) -> Any:
        first = (1 - x[1]) * exp(-(1 + (t[2] - 1) ** 2) / distance)
        second = (1 - x[2]) * exp(-(8 + t[2] ** 2) / (4 * distance))
        return (first + second) / distance

    third = (1 - x[3]) * exp(-(1 + (t[2] + 1) ** 2) / t[1]) / t[1]
    require(m, first_two(t[1]) <= 0.5, first_two(t[1] + 2) + third <= 0.5)
    return 2 * x[1] + 4 * x[2] + x[3]


@FAMILY.add(
    Member(
        "Price's problem K",
        Box(0, math.pi),
        "Price (1992), Price and Coope (1996), problem K",
        optimum=-3.0,
        traits="convex interior",
    )
)
def price_k(m: Any, t: Any) -> Any:
    x = vector(m, [0.9, 0])
    require(m, x[1] * cos(t) + x[2] * sin(t) <= 1)
    return x[2] ** 2 - 4 * x[2]


@FAMILY.add(
    Member(
        "Linear program over the tangents of a parabola",
        Box(-1, 1),
        "Seidel and Küfer (2020), in the libDIPS set",
        optimum=-0.166666667,
        traits="convex interior",
    )
)
def seidel_kufer(m: Any, t: Any) -> Any:
    x = vector(m, [0, 0.5], -1, 1)
    require(m, 2 * t * x[1] - t**2 <= x[2])
    return -x[1] + 1.5 * x[2]


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "watson1") -> Problem:
    return FAMILY.problem(name)
