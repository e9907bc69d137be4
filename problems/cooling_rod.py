"""A rod with uncertain heat sources and ten coolers, in any size: made to measure scaling."""

import math
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, InputError, NormBall, Problem
from robustnlp.toolkit import About, Reference

from ._size import size_tag

COOLERS, SOURCE, RADIUS = 10, 2.0, 0.4
MAX_CELLS = 1_000_000

# Nominal, first-order and exact costs by cells and sources, with five sensors and the ball.
COMPUTED = {
    (100, 10): (30.4576, 38.6880, 38.6739),
    (100, 100): (30.4576, 33.1038, 33.1019),
    (1000, 100): (29.9770, 32.5728, 32.5709),
    (1000, 1000): (29.9770, 30.7791),
    (5000, 1000): (29.9303, 30.7308),
}


def _tags(cells: int, sources: int, ball: bool = True) -> tuple[str, ...]:
    return ("ellipsoid" if ball else "box", "states", size_tag(COOLERS + cells + sources), "convex")


TAGS = {
    "cooling-rod": _tags(100, 10),
    "cooling-rod:cells=100:sources=100": _tags(100, 100),
    "cooling-rod:cells=1000:sources=100": _tags(1000, 100),
}


def problem(
    cells: int = 100, sources: int = 10, sensors: int = 5, set: Literal["ball", "box"] = "ball"
) -> Problem:
    """The sources lie within 0.4 of 2 in the 2-norm, or in the largest box inside that ball."""
    if not (COOLERS <= cells <= MAX_CELLS and 1 <= sources <= cells and 1 <= sensors <= cells):
        raise InputError(
            f"cells must be from {COOLERS} to the limit of {MAX_CELLS:,}, and sources and sensors "
            f"from 1 to cells; they are {cells}, {sources} and {sensors}."
        )
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(sources), initialize=SOURCE, mutable=True)
    m.u = pyo.Var(range(COOLERS), bounds=(0, 100), initialize=3.0)
    m.T = pyo.Var(range(1, cells + 1), initialize=0.5)
    T = [0.0, *m.T.values(), 0.0]
    flux = [(1 + 0.05 * (T[i] + T[i + 1])) * (T[i + 1] - T[i]) for i in range(cells + 1)]

    def balance(m: Any, i: int) -> Any:
        source, cooler = m.s[(i - 1) * sources // cells], m.u[(i - 1) * COOLERS // cells]
        return (cells / 10) ** 2 * (flux[i] - flux[i - 1]) + source - cooler * T[i] == 0

    m.balance = pyo.Constraint(m.T.index_set(), rule=balance)
    watched = [(2 * j + 1) * cells // (2 * sensors) + 1 for j in range(sensors)]
    m.sensor = pyo.Constraint(watched, rule=lambda m, i: T[i] <= 1)
    m.effort = pyo.Objective(expr=sum(u**2 for u in m.u.values()))

    centre, half_width = np.full(sources, SOURCE), RADIUS / math.sqrt(sources)
    ball = set == "ball"
    heat = (
        NormBall(centre, radius=RADIUS) if ball else Box(centre - half_width, centre + half_width)
    )
    costs = COMPUTED.get((cells, sources), ()) if ball and sensors == 5 else ()
    labelled = zip(("nominal", "first-order", "exact"), costs, strict=False)
    about = About(
        title=f"Cooling rod, {cells:,} cells and {sources:,} sources",
        source="made for robustnlp",
        references=[Reference(label, "computed", cost) for label, cost in labelled],
        tags=_tags(cells, sources, ball),
    )
    return Problem(m, [m.u], [m.s], heat, about=about)
