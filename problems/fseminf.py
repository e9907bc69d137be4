"""The two examples of MATLAB's fseminf, whose constraints have dozens of peaks."""

from typing import Any

from pyomo.environ import cos, sin

from robustnlp import Box, Problem

from ._family import Family, Member, cube, require, vector

FAMILY = Family()


def _trend(x: Any, t: Any) -> Any:
    return (t - 50) ** 2 / 1000 + sin(t * x[3]) + x[3]


@FAMILY.add(
    Member(
        "One-dimensional example of fseminf",
        Box(1, 100),
        "MathWorks, Optimization Toolbox, fseminf, one-dimensional example",
        optimum=0.0,
        traits="nonconvex",
        checked=True,
        published_other=0.0771,
        note="The published value is a local optimum: the unconstrained minimum (0.5, 0.5, 0.5) "
        "is feasible.",
    )
)
def fseminf_1d(m: Any, t: Any) -> Any:
    x = vector(m, [0.5, 0.2, 0.3])
    require(m, *(sin(t * x[i]) * cos(t * x[j]) - _trend(x, t) <= 1 for i, j in ((1, 2), (2, 1))))
    return sum((x[i] - 0.5) ** 2 for i in x)


@FAMILY.add(
    Member(
        "Two-dimensional example of fseminf",
        cube(2, 1, 100),
        "MathWorks, Optimization Toolbox, fseminf, two-dimensional example",
        optimum=0.000196609012,
        traits="nonconvex interior",
        checked=True,
        published_other=0.0036,
        note="The statement follows the source's program; its displayed formula differs in one "
        "index. The published value is a local optimum.",
    )
)
def fseminf_2d(m: Any, t: Any) -> Any:
    x = vector(m, [0.25] * 3)
    waves = sin(t[1] * x[1]) * cos(t[1] * x[2]) + sin(t[2] * x[2]) * cos(t[1] * x[1])
    require(m, waves - _trend(x, t[1]) - _trend(x, t[2]) <= 1.5)
    return sum((x[i] - 0.2) ** 2 for i in x)


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "fseminf_1d") -> Problem:
    return FAMILY.problem(name)
