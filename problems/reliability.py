"""Test functions of reliability-based design.

The parameters t are standard normal variables. The design must hold on the ball whose radius is
the reliability index.
"""

from typing import Any

from pyomo.environ import sin

from robustnlp import Problem

from ._family import Family, Member, ball, require, vector

FAMILY = Family()
EXAMPLES = (
    "https://github.com/jonathancassimiro/examples/tree/c2cb91f62aba11799ea0073b3825a55b0531edd6/"
)


@FAMILY.add(
    Member(
        "Product limit with two random factors",
        ball(2, 2.32),
        "Aoues and Chateauneuf (2010), example 1",
        optimum=63.0948429,
        traits="nonconvex",
        checked=True,
        seen_at=EXAMPLES + "benchmarks_problems",
    )
)
def rbdo_product(m: Any, t: Any) -> Any:
    x = vector(m, [2, 2], 0, 15)
    require(m, 5 + 1.5 * t[1] <= x[1] * x[2] * (3 + 0.9 * t[2]) ** 2 / 5)
    return x[1] ** 2 + x[2] ** 2


@FAMILY.add(
    Member(
        "Three nonlinear limits in two variables",
        ball(2, 3),
        "Youn and Choi (2004)",
        optimum=6.72565943,
        traits="nonconvex",
        checked=True,
        seen_at=EXAMPLES + "benchmarks_problems",
    )
)
def rbdo_three_limits(m: Any, t: Any) -> Any:
    x = vector(m, [5, 5], 0, 10)
    a, b = (x[i] + 0.3 * t[i] for i in x)
    require(
        m,
        a**2 * b / 20 >= 1,
        (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 >= 1,
        80 / (a**2 + 8 * b + 5) >= 1,
    )
    return x[1] + x[2]


@FAMILY.add(
    Member(
        "Wavy limit in two variables",
        ball(2, 2),
        "Lee and Jung (2008)",
        optimum=1.30382606,
        traits="nonconvex",
    )
)
def rbdo_sines(m: Any, t: Any) -> Any:
    x = vector(m, [2.5, 2.5], 0, [3.7, 4])
    a, b = (x[i] + 0.1 * t[i] for i in x)
    require(m, a * sin(4 * a) + 1.1 * b * sin(2 * b) <= 0, a + b >= 3)
    return (x[1] - 3.7) ** 2 + (x[2] - 4) ** 2


@FAMILY.add(
    Member(
        "Hock and Schittkowski's problem 113 with random variables",
        ball(10, 3),
        "Hock and Schittkowski 113; Lee and Lee (2005)",
        optimum=27.7465714,
        traits="convex",
    )
)
def rbdo_hs113(m: Any, t: Any) -> Any:
    x = vector(m, [2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 0)
    v = {i: x[i] + 0.02 * t[i] for i in x}
    require(
        m,
        4 * v[1] + 5 * v[2] - 3 * v[7] + 9 * v[8] <= 105,
        10 * v[1] - 8 * v[2] - 17 * v[7] + 2 * v[8] <= 0,
        -8 * v[1] + 2 * v[2] + 5 * v[9] - 2 * v[10] <= 12,
        3 * (v[1] - 2) ** 2 + 4 * (v[2] - 3) ** 2 + 2 * v[3] ** 2 - 7 * v[4] <= 120,
        5 * v[1] ** 2 + 8 * v[2] + (v[3] - 6) ** 2 - 2 * v[4] <= 40,
        0.5 * (v[1] - 8) ** 2 + 2 * (v[2] - 4) ** 2 + 3 * v[5] ** 2 - v[6] <= 30,
        v[1] ** 2 + 2 * (v[2] - 2) ** 2 - 2 * v[1] * v[2] + 14 * v[5] - 6 * v[6] <= 0,
        -3 * v[1] + 6 * v[2] + 12 * (v[9] - 8) ** 2 - 7 * v[10] <= 0,
    )
    weights, targets = (1, 4, 1, 2, 5, 7, 2, 1), (10, 5, 3, 1, 0, 11, 10, 7)
    squares = sum(
        w * (x[i] - c) ** 2 for i, w, c in zip(range(3, 11), weights, targets, strict=True)
    )
    return x[1] ** 2 + x[2] ** 2 + x[1] * x[2] - 14 * x[1] - 16 * x[2] + squares + 45


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "rbdo_product") -> Problem:
    return FAMILY.problem(name)
