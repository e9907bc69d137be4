"""Classic semi-infinite programs in one parameter, whose nominal value is mid-interval.

Several have their worst case inside the interval, where vertices and linearisations go wrong.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.environ import cos, exp, sin, sqrt, tan

from robustnlp import Box, InputError, Problem
from robustnlp.toolkit import About, Reference


def _watson_2(m: Any, x: Any, s: Any) -> Any:
    m.limit = pyo.Constraint(expr=(1 - x[1] ** 2 * s**2) ** 2 - x[1] * s**2 - x[2] ** 2 + x[2] <= 0)
    return x[1] ** 2 / 3 + x[2] ** 2 + x[1] / 2


def _tfi_1(m: Any, x: Any, s: Any) -> Any:
    m.limit = pyo.Constraint(expr=x[1] + x[2] * exp(x[3] * s) + exp(2 * s) - 2 * sin(4 * s) <= 0)
    return x[1] ** 2 + x[2] ** 2 + x[3] ** 2


def _tfi_2(m: Any, x: Any, s: Any) -> Any:
    m.limit = pyo.Constraint(expr=tan(s) <= x[1] + x[2] * s + x[3] * s**2)
    return x[1] + x[2] / 2 + x[3] / 3


def _tfi_3(m: Any, x: Any, s: Any) -> Any:
    m.limit = pyo.Constraint(expr=1 / (1 + s**2) <= x[1] + x[2] * s + x[3] * s**2)
    return exp(x[1]) + exp(x[2]) + exp(x[3])


def _largest_error(m: Any, error: Any) -> Any:
    m.z = pyo.Var(initialize=0.0)
    m.above = pyo.Constraint(expr=error <= m.z)
    m.below = pyo.Constraint(expr=-m.z <= error)
    return m.z


def _oet_1(m: Any, x: Any, s: Any) -> Any:
    return _largest_error(m, s**2 - x[1] * s - x[2] * exp(s))


def _oet_2(m: Any, x: Any, s: Any) -> Any:
    return _largest_error(m, 1 / (1 + s) - x[1] * exp(s * x[2]))


def _leyffer(m: Any, x: Any, s: Any) -> Any:
    x.setlb(0)
    m.limit = pyo.Constraint(expr=x[1] * sqrt(s) - x[2] * s <= 2)
    return (x[1] - 4) ** 2 + (x[2] - 1) ** 2


def _stuber(m: Any, x: Any, s: Any) -> Any:
    x[1].bounds = (0.5, 8)
    m.y = pyo.Var(initialize=100.0)
    m.state = pyo.Constraint(expr=m.y - (x[1] - x[1] ** 3 / 6 + x[1] ** 5 / 120) / sqrt(m.y) == s)
    m.limit = pyo.Constraint(expr=m.y + cos(x[1] - s / 90) <= s)
    t = x[1] - 3.5
    return t**4 - 5 * t**3 - 2 * t**2 + 15 * t


class Entry(NamedTuple):
    build: Callable[[Any, Any, Any], Any]  # adds the constraints and returns the objective
    interval: tuple[float, float]
    start: Sequence[float]
    source: str
    exact: float
    traits: str


ENTRIES = {
    "watson-2": Entry(_watson_2, (0, 1), (-1, -1), "EAGO.jl's tests", 0.194466, "nonconvex"),
    "tfi-1": Entry(_tfi_1, (0, 1), (1, 1, 1), "CUTEst", 5.334687, "nonconvex"),
    "tfi-2": Entry(_tfi_2, (0, 1), (0, 0, 0), "CUTEst", 0.649042, "convex interior"),
    "tfi-3": Entry(_tfi_3, (0, 1), (1, 0.5, 0), "CUTEst", 4.301184, "convex interior"),
    "oet-1": Entry(_oet_1, (0, 2), (0, 0), "CUTEst", 0.538245, "convex interior"),
    "oet-2": Entry(_oet_2, (-0.5, 0.5), (0, 0), "CUTEst", 0.087160, "nonconvex interior"),
    "leyffer": Entry(_leyffer, (0.25, 2), (0, 0), "PyROS's tests", 0.531577, "convex interior"),
    "stuber": Entry(_stuber, (80, 120), (3,), "EAGO.jl's tests", -7.898552, "nonconvex"),
}
PRESETS = {name: {"name": name} for name in ENTRIES}
TAGS = {
    name: ("box", "states" if name == "stuber" else "no-states", "small", *entry.traits.split())
    for name, entry in ENTRIES.items()
}


def problem(name: str = "watson-2") -> Problem:
    if name not in ENTRIES:
        raise InputError(f"name must be one of {', '.join(ENTRIES)}, not {name!r}.")
    entry = ENTRIES[name]
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=sum(entry.interval) / 2, mutable=True)
    m.x = pyo.Var(range(1, len(entry.start) + 1), initialize=dict(enumerate(entry.start, 1)))
    m.cost = pyo.Objective(expr=entry.build(m, m.x, m.s))
    controls = [m.x, m.z] if hasattr(m, "z") else [m.x]
    about = About(
        title=f"Semi-infinite test problem {name}",
        source=entry.source,
        references=[Reference("exact", "computed", entry.exact, proved=True)],
        tags=TAGS[name],
    )
    return Problem(m, controls, [m.s], Box(*entry.interval), about=about)
