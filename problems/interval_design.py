"""Nonconvex designs whose variables are made only to within an interval."""

from typing import Any

from pyomo.environ import exp, log, sin

from robustnlp import Problem

from ._family import Family, Member, cube, require, vector

FAMILY = Family()


@FAMILY.add(
    Member(
        "Design whose cost must also stay near its nominal value",
        cube(2, -0.4, 0.4),
        "Zhou, Cheng and Li (2012), nonlinear example 1",
        optimum=-1.77277139,
        traits="nonconvex",
        proved=False,
    )
)
def zhou_li(m: Any, t: Any) -> Any:
    def cost(a: Any, b: Any) -> Any:
        return a**3 * sin(a + 4) + 10 * a**2 + 22 * a + 5 * a * b + 2 * b**2 + 3 * b + 12

    x = vector(m, [0, 0], [-4, -1], [1, 1.5])
    a, b = x[1] + t[1], x[2] + t[2]
    change = cost(a, b) - cost(x[1], x[2])
    require(
        m,
        a**2 + 3 * a - a * sin(a) + b <= 2.75,
        -log(0.1 * a + 0.41) + b * exp(-a + 3 * b - 4) + b <= 3,
        change <= 2.5,
        change >= -2.5,
    )
    return cost(x[1], x[2])


@FAMILY.add(
    Member(
        "Farthest point that stays within a moving circle",
        cube(2, -1, 1),
        "Rudnick-Cohen, Herrmann and Azarm (2020), circle",
        optimum=-1.0,
        traits="nonconvex",
    )
)
def rudnick_circle(m: Any, t: Any) -> Any:
    x = vector(m, [0.5, 0.2], -5, 5)
    require(m, (x[1] - t[1]) ** 2 + (x[2] - t[2]) ** 2 <= 5)
    return -(x[1] ** 2) - x[2] ** 2


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "zhou_li") -> Problem:
    return FAMILY.problem(name)
