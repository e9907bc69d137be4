"""The largest disc, ellipse or box inside a region with a curved side."""

import math
from typing import Any

from robustnlp import Problem

from ._family import Family, Member, ball, cube, require, vector

FAMILY = Family()
MACMPEC = (
    "https://github.com/hallfjonas/LCQPTest/blob/65a83ee39d88936d52710a80ff2c56d666a33c76/"
    "MacMPEC/data/"
)
RESTATED = (
    "The body is the image of a fixed set, and its area is negated. Bounds are added to stay in "
    "the region's bounded part, and the start is chosen here."
)


def _body(m: Any, t: Any, half_widths: int) -> tuple[Any, Any]:
    """Keep the set, moved to (x[1], x[2]) and stretched, in the region. Returns the stretches."""
    x = vector(
        m, [0.5, 0] + [0.3] * half_widths, [-1, -1] + [0] * half_widths, [7, 1] + [5] * half_widths
    )
    across, up = x[3], x[len(x)]
    a, b = x[1] + across * t[1], x[2] + up * t[2]
    require(m, -a - b**2 <= 0, a / 4 + b <= 0.75, b >= -1)
    return across, up


@FAMILY.add(
    Member(
        "Largest disc in a region",
        ball(2, 1),
        "Stein and Still (2003), MacMPEC design-cent-1",
        optimum=-1.86064735,
        traits="nonconvex",
        checked=True,
        seen_at=MACMPEC + "design-cent-1.mod",
        published=-1.86065,
        note=RESTATED,
    )
)
def centre_disc(m: Any, t: Any) -> Any:
    return -math.pi * math.prod(_body(m, t, half_widths=1))


@FAMILY.add(
    Member(
        "Largest ellipse in a region",
        ball(2, 1),
        "Stein and Still (2003), MacMPEC design-cent-2",
        optimum=-3.48381566,
        traits="nonconvex",
        checked=True,
        seen_at=MACMPEC + "design-cent-2.mod",
        published=-3.48382,
        note=RESTATED,
    )
)
def centre_ellipse(m: Any, t: Any) -> Any:
    return -math.pi * math.prod(_body(m, t, half_widths=2))


@FAMILY.add(
    Member(
        "Largest box in a region",
        cube(2, -1, 1),
        "Stein and Still (2003), MacMPEC design-cent-4",
        optimum=-3.07920144,
        traits="nonconvex",
        checked=True,
        seen_at=MACMPEC + "design-cent-4.mod",
        published=-3.0792,
        note=RESTATED,
    )
)
def centre_box(m: Any, t: Any) -> Any:
    return -4 * math.prod(_body(m, t, half_widths=2))


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "centre_disc") -> Problem:
    return FAMILY.problem(name)
