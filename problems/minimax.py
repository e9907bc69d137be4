"""Minimax test functions: the design whose worst value over the set is least."""

import math
from typing import Any

from pyomo.environ import cos, sin, sqrt

from robustnlp import Box, Problem

from ._family import Family, Member, ball, cube, largest, vector

FAMILY = Family()
SMART = (
    "https://github.com/strath-ace/smart-o2c/blob/31c18b0d6e188e373baa8721f158329651707a15/"
    "Optimisation/EBRO/MACSMINMAX_constraints/TESTCASES/obfjfun/"
)
SEPARABLE = (
    "The set is the hull of the source's overlapping intervals. The function is separable, so the "
    "optimum is n times that for n = 1."
)


def _squares(v: Any) -> Any:
    return sum(v[i] ** 2 for i in v)


@FAMILY.add(
    Member(
        "Minimax test function 1",
        cube(2, -5, 5),
        "Rustem and Howe (2002), f1 of Marzat et al. (2013)",
        optimum=-1.68333334,
        traits="convex interior",
        checked=True,
        seen_at=SMART + "mwp1.m",
    )
)
def minimax_f1(m: Any, t: Any) -> Any:
    x = vector(m, [1.5] * 2, -5, 5)
    coupling = x[1] * (5 - t[1] + t[2]) + x[2] * (3 + t[1] - t[2])
    return largest(m, 5 * _squares(x) - _squares(t) + coupling)


@FAMILY.add(
    Member(
        "Minimax test function 2",
        cube(2, -5, 5),
        "Rustem and Howe (2002), f2 of Marzat et al. (2013)",
        optimum=1.40388302,
        traits="nonconvex interior",
        checked=True,
        seen_at=SMART + "mwp2.m",
    )
)
def minimax_f2(m: Any, t: Any) -> Any:
    x = vector(m, [1.5] * 2, -5, 5)
    coupling = x[1] ** 2 * t[1] + 2 * x[2] ** 2 * t[2]
    return largest(m, 4 * (x[1] - 2) ** 2 - 2 * t[1] ** 2 - t[2] ** 2 + coupling)


@FAMILY.add(
    Member(
        "Minimax test function 4",
        cube(3, -3, 3),
        "Rustem and Howe (2002), f4 of Marzat et al. (2013)",
        optimum=-0.134833943,
        traits="nonconvex interior",
        checked=True,
        seen_at=SMART + "mwp4.m",
    )
)
def minimax_f4(m: Any, t: Any) -> Any:
    x = vector(m, [1.5] * 2, -5, 5)
    coupling = t[1] * (x[1] - 1) + t[2] * x[1] * x[2] + t[3] * (x[2] - 1)
    return largest(m, sum((x[i] - 1) ** 2 for i in x) - sum((t[i] - 1) ** 2 for i in t) + coupling)


@FAMILY.add(
    Member(
        "Minimax test function 5",
        cube(3, -1, 1),
        "Rustem and Howe (2002), f5 of Marzat et al. (2013)",
        optimum=1.34529914,
        traits="convex interior",
        checked=True,
        seen_at=SMART + "mwp5.m",
    )
)
def minimax_f5(m: Any, t: Any) -> Any:
    x = vector(m, [1.5] * 3, -5, 5)
    coupling = (x[1] - 1) * t[1] + (x[2] - 2) * t[2] + (x[3] - 1) * t[3]
    return largest(m, 2 * x[1] ** 2 + 3 * x[2] ** 2 + x[3] ** 2 - _squares(t) - coupling)


@FAMILY.add(
    Member(
        "Minimax test function 7",
        cube(5, -3, 3),
        "Rustem and Howe (2002), f7 of Marzat et al. (2013)",
        optimum=-6.35091536,
        traits="nonconvex interior",
        checked=True,
        seen_at=SMART + "mwp7.m",
    )
)
def minimax_f7(m: Any, t: Any) -> Any:
    x = vector(m, [1.5] * 5, -5, 5)
    own = 2 * x[1] * x[5] + 3 * x[4] * x[2] + x[5] * x[3] + 5 * x[4] ** 2 + 5 * x[5] ** 2
    linear = x[5] * (t[4] - t[5] + 3) - x[4] * (t[4] - t[5] - 5)
    return largest(m, own + linear + sum(t[i] * (x[i] ** 2 - 1) for i in (1, 2, 3)) - _squares(t))


@FAMILY.add(
    Member(
        "Minimax test function 10",
        Box(1e-7, 10),
        "Barbosa (1999), Shi and Krohling (2002), f10 of Marzat et al. (2013)",
        optimum=0.0977943028,
        traits="nonconvex interior",
        checked=True,
        seen_at=SMART + "mwp10.m",
    )
)
def minimax_f10(m: Any, t: Any) -> Any:
    x = vector(m, [5], 1e-7, 10)
    return largest(m, sin(x[1] - t) / sqrt(x[1] ** 2 + t**2))


@FAMILY.add(
    Member(
        "Minimax test function 12",
        cube(2, 0, 10),
        "Barbosa (1999), Shi and Krohling (2002), f12 of Marzat et al. (2013)",
        optimum=0.25,
        traits="nonconvex",
        checked=True,
        seen_at=SMART + "mwp12.m",
    )
)
def minimax_f12(m: Any, t: Any) -> Any:
    x = vector(m, [0, 0.5], [-0.5, 0], [0.5, 1])
    rosenbrock = 100 * (x[2] - x[1] ** 2) ** 2 + (1 - x[1]) ** 2
    return largest(m, rosenbrock - t[1] * (x[1] + x[2] ** 2) - t[2] * (x[1] ** 2 + x[2]))


@FAMILY.add(
    Member(
        "Minimax test function 13",
        cube(2, 0, 10),
        "Barbosa (1999), Shi and Krohling (2002), f13 of Marzat et al. (2013)",
        optimum=1.0,
        traits="convex",
        checked=True,
        seen_at=SMART + "mwp13.m",
    )
)
def minimax_f13(m: Any, t: Any) -> Any:
    x = vector(m, [0, 2], -1, 3)
    distance = (x[1] - 2) ** 2 + (x[2] - 1) ** 2
    return largest(m, distance + t[1] * (x[1] ** 2 - x[2]) + t[2] * (x[1] + x[2] - 2))


@FAMILY.add(
    Member(
        "Minimax function with many peaks, in four dimensions",
        cube(4, 0, 20),
        "Vasile (2014), EM1, n = 4",
        optimum=43.6237128,
        traits="convex",
        checked=True,
        seen_at=SMART + "em1.m",
        note=SEPARABLE,
    )
)
def em1_4(m: Any, t: Any) -> Any:
    x = vector(m, [3] * 4, 1, 5)
    return largest(m, sum((t[i] - 3 * x[i]) * sin(t[i]) + (x[i] - 2) ** 2 for i in x))


@FAMILY.add(
    Member(
        "Minimax function with many peaks, in eight dimensions",
        cube(8, 0, 2 * math.pi),
        "Vasile (2014), MV8, n = 8",
        optimum=27.3959121,
        traits="nonconvex interior",
        proved=False,
        checked=True,
        seen_at=SMART + "mv8.m",
        note=SEPARABLE,
    )
)
def mv8_8(m: Any, t: Any) -> Any:
    x = vector(m, [1] * 8, 0, 3)
    return largest(m, sum((2 * math.pi - t[i]) * cos(t[i] - x[i]) for i in x))


@FAMILY.add(
    Member(
        "Nonconvex polynomial with errors of implementation",
        ball(2, 0.5),
        "Bertsimas, Nohadani and Teo (2010), Operations Research 58",
        optimum=4.28278543,
        traits="nonconvex",
        proved=False,
    )
)
def bertsimas_poly(m: Any, t: Any) -> Any:
    x = vector(m, [2, 2], [-0.95, -0.45], [3.2, 4.4])
    a, b = x[1] + t[1], x[2] + t[2]
    in_a = 2 * a**6 - 12.2 * a**5 + 21.2 * a**4 - 6.4 * a**3 - 4.7 * a**2 + 6.2 * a
    in_b = b**6 - 11 * b**5 + 43.3 * b**4 - 74.8 * b**3 + 56.9 * b**2 - 10 * b
    mixed = -4.1 * a * b - 0.1 * a**2 * b**2 + 0.4 * a * b**2 + 0.4 * a**2 * b
    return largest(m, in_a + in_b + mixed)


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "minimax_f1") -> Problem:
    return FAMILY.problem(name)
