"""Best approximation of a function by a polynomial, in one to three dimensions."""

import math
from itertools import product
from typing import Any

from pyomo.environ import cos, exp, log, sin

from robustnlp import Box, Problem

from ._family import Family, Member, cube, largest_error, polynomial, require, vector

FAMILY = Family()


def _fit(m: Any, t: Any, powers: list[tuple[int, ...]]) -> Any:
    """A polynomial in t with one control for each of these powers of t[1], t[2], …"""
    x = vector(m, [0] * len(powers))
    terms = [math.prod(t[j] ** p for j, p in enumerate(power, 1)) for power in powers]
    return sum(x[i] * term for i, term in enumerate(terms, 1))


def _quadratic(count: int) -> list[tuple[int, ...]]:
    return [power for power in product(range(3), repeat=count) if sum(power) <= 2]


@FAMILY.add(
    Member(
        "Best quadratic approximation in two dimensions",
        Box([0, 1], [1, 2.5]),
        "Hettich (1986), Reemtsen (1991)",
        optimum=0.0280631501,
        traits="convex interior",
    )
)
def hettich_logsin(m: Any, t: Any) -> Any:
    return largest_error(m, log(t[1] + t[2]) * sin(t[1]) - _fit(m, t, _quadratic(2)))


@FAMILY.add(
    Member(
        "Best quadratic approximation in three dimensions",
        Box([0, 1, 0], [1, 2, 1]),
        "Hettich (1986), Reemtsen (1991)",
        optimum=0.152504565,
        traits="convex interior",
    )
)
def reemtsen_3d(m: Any, t: Any) -> Any:
    return largest_error(m, cos(t[3]) * exp(t[2] * log(1 + t[1])) - _fit(m, t, _quadratic(3)))


@FAMILY.add(
    Member(
        "Best biquadratic approximation of an exponential",
        cube(2, -1, 1),
        "Hettich (1986), Reemtsen (1991)",
        optimum=0.735469216,
        traits="convex interior",
    )
)
def reemtsen_exp(m: Any, t: Any) -> Any:
    powers = list(product(range(3), repeat=2))
    return largest_error(m, exp(t[1] ** 2 + t[1] * t[2]) - _fit(m, t, powers))


@FAMILY.add(
    Member(
        "Polynomial of least area above a reciprocal",
        Box(0, 1),
        "León, Sanmatías and Vercher (2000), who follow Glashoff and Gustafson",
        optimum=0.693148148,
        traits="convex interior",
    )
)
def leon_recip(m: Any, t: Any) -> Any:
    x = vector(m, [0] * 8)
    require(m, 1 / (2 - t) <= polynomial(x, t))
    return sum(x[i] / i for i in x)


@FAMILY.add(
    Member(
        "Cheapest line above a parabola",
        Box(0, 1),
        "Anderson and Lewis (1989)",
        optimum=0.666666665,
        traits="convex interior",
    )
)
def anderson_lewis(m: Any, t: Any) -> Any:
    x = vector(m, [1, 1])
    require(m, t - t**2 <= t * x[1] + (1 - t) * x[2])
    return 2 * x[1] + x[2]


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "hettich_logsin") -> Problem:
    return FAMILY.problem(name)
