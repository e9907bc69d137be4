"""Semi-infinite programs in one parameter from CUTEst and Schittkowski's collection."""

import math
from typing import Any

import numpy as np
from pyomo.environ import cos, exp, log, sin, sqrt

from robustnlp import Box, Problem

from ._family import Family, Member, largest_error, polynomial, require, vector

FAMILY = Family()
S2MPJ = (
    "https://github.com/GrattonToint/S2MPJ/blob/35c9dcab486c799e8c4bacb1c25d1903305581a7/"
    "python_problems/"
)
UNO = "https://github.com/cvanaret/Uno/blob/6b6bcd3d0a430b73a36520d0bc6299e1ce2a0d95/ampl_models/"


@FAMILY.add(
    Member(
        "Best quadratic approximation of a sine",
        Box(0, 1),
        "Oettershagen (1982), CUTEst OET3",
        optimum=0.00450506976,
        traits="convex interior",
        checked=True,
        seen_at=S2MPJ + "OET3.py",
    )
)
def oet3(m: Any, t: Any) -> Any:
    return largest_error(m, sin(t) - polynomial(vector(m, [0] * 3), t))


@FAMILY.add(
    Member(
        "Approximation of a root by a squared quadratic",
        Box(0.25, 1),
        "Oettershagen (1982), CUTEst OET5",
        optimum=0.00265008799,
        traits="nonconvex interior",
        proved=False,
        checked=True,
        seen_at=S2MPJ + "OET5.py",
        note="The sign of the square follows the source file's data, not its header comment.",
    )
)
def oet5(m: Any, t: Any) -> Any:
    x = vector(m, [1] * 4)
    return largest_error(m, sqrt(t) - x[4] + (x[1] * t**2 + x[2] * t + x[3]) ** 2, start=1)


@FAMILY.add(
    Member(
        "Nonlinear Chebyshev approximation of a parabola",
        Box(-1, 1),
        "Hettich and Zencke (1982), CUTEst HET-Z",
        optimum=1.0,
        traits="nonconvex interior",
        checked=True,
        seen_at=S2MPJ + "HETmZ.py",
        note="CUTEst starts at x[1] = 0, which is the answer; the start is moved to 1.",
    )
)
def het_z(m: Any, t: Any) -> Any:
    x = vector(m, [1])
    return largest_error(m, 1 - t**2 - (0.5 * x[1] ** 2 - 2 * x[1] * t))


@FAMILY.add(
    Member(
        "Lowest point of a disc given by its tangents",
        Box(0, 2 * math.pi),
        "Powell (1992), CUTEst SIPOW1",
        optimum=-1.0,
        traits="convex interior",
        checked=True,
        seen_at=S2MPJ + "SIPOW1.py",
        published=-1.0,
    )
)
def sipow1(m: Any, t: Any) -> Any:
    x = vector(m, [0.8, 0.5])
    require(m, x[1] * cos(t) + x[2] * sin(t) >= -1)
    return x[2]


@FAMILY.add(
    Member(
        "One-sided linear approximation on the sides of a square",
        Box(0, 1),
        "Powell (1992), CUTEst SIPOW3",
        optimum=0.535898385,
        traits="convex interior",
        checked=True,
        seen_at=S2MPJ + "SIPOW3.py",
        published_other=0.53564207,
        note="Each side of the square has one pair of constraints. The published value is for a "
        "grid of 10,000 points.",
    )
)
def sipow3(m: Any, t: Any) -> Any:
    x = vector(m, [-0.1, 0, 0, 1.2])
    for a, b in ((0, t), (t, 1), (1, t), (t, 0)):
        error = a**2 * b - (x[1] + x[2] * a + x[3] * b)
        require(m, error >= 0, error <= x[4])
    return x[4]


@FAMILY.add(
    Member(
        "Quadratic program over polynomials above a sine",
        Box(0, 1),
        "Kortanek and No (1993), CUTEst KSIP",
        optimum=0.575797927,
        traits="convex interior",
        checked=True,
        seen_at=UNO + "ksip.mod",
    )
)
def ksip_sin(m: Any, t: Any) -> Any:
    x = vector(m, [2] * 20)
    require(m, sin(t) <= polynomial(x, t))
    return sum(x[i] ** 2 / (2 * i) + x[i] / i for i in x)


@FAMILY.add(
    Member(
        "One-sided rational fit to the exponential",
        Box(0, 5),
        "Powell (1989), CUTEst EXPFITB",
        optimum=0.00505149965,
        traits="nonconvex interior",
        proved=False,
        checked=True,
        seen_at=UNO + "expfita.mod",
        note="The cost has EXPFITB's 51 points; the limits hold on the whole interval.",
    )
)
def expfit(m: Any, t: Any) -> Any:
    x = vector(m, [1, 1, 6, 0, 0])

    def P(t: Any) -> Any:
        return x[1] + x[2] * t + x[3] * t**2

    def Q(t: Any) -> Any:
        return 1 + x[4] * (t - 5) + x[5] * (t - 5) ** 2

    require(m, exp(t) * Q(t) <= P(t), Q(t) >= 1e-5)
    return sum((P(r) / (exp(r) * Q(r)) - 1) ** 2 for r in np.linspace(0, 5, 51).tolist())


@FAMILY.add(
    Member(
        "Cam with a limited pressure angle",
        Box(math.radians(60), math.radians(159)),
        "Schittkowski (1987), problem 332",
        optimum=114.950177,
        traits="convex interior",
        note="The limit of 30 degrees is written without an arctangent. The limits, bounds and "
        f"start were seen in {UNO}s332.mod, whose cost is bracketed differently.",
    )
)
def cam_s332(m: Any, t: Any) -> Any:
    x = vector(m, [0.75, 0.75], 0, 1.5)
    slope, allowed = 1 / t - x[1], math.tan(math.radians(30)) * (log(t) + x[2])
    require(m, slope <= allowed, -slope <= allowed)
    angles = [math.radians(degrees) for degrees in range(60, 160)]
    return math.pi / 3.6 * sum((math.log(angle) + x[2]) ** 2 + x[1] ** 2 for angle in angles)


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "oet3") -> Problem:
    return FAMILY.problem(name)
