"""Small two-level problems: some controls react to the parameters once these are known.

The two heat exchanger networks are built, and cannot be operated over the whole of their source's
set: their flexibility indices are what is published. `size` shrinks the set so that they can.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, Ellipsoid, InputError, Problem
from robustnlp.toolkit import About, Reference, check_positive

_NETWORKS = "Grossmann and Floudas (1987)"
_DUTY = "The source has no objective; the worst cooling duty stands in for one."


class Case(NamedTuple):
    model: Any
    design: list[Any]
    recourse: Any
    uncertain: Any
    uncertainty: Any
    title: str
    source: str


def _linear_network(size: float, ball: bool) -> Case:
    inlets = {1: 620.0, 3: 388.0, 5: 583.0, 8: 313.0}  # K
    m = pyo.ConcreteModel()
    m.T_in = pyo.Param(list(inlets), initialize=inlets, mutable=True)
    m.Qc = pyo.Var(initialize=80.0)
    m.T = pyo.Var([2, 4, 6, 7], initialize=400.0)
    T = {**{j: m.T_in[j] for j in m.T_in}, **{j: m.T[j] for j in m.T}}
    m.exchanger_1 = pyo.Constraint(expr=1.5 * (T[1] - T[2]) == 2 * (T[4] - T[3]))
    m.exchanger_2 = pyo.Constraint(expr=T[5] - T[6] == 2 * (563 - T[4]))
    m.exchanger_3 = pyo.Constraint(expr=T[6] - T[7] == 3 * (393 - T[8]))
    m.cooler = pyo.Constraint(expr=m.Qc == 1.5 * (T[2] - 350))
    approaches = [T[2] >= T[3], T[6] >= T[4], T[7] >= T[8], T[6] >= 393]
    m.approach = pyo.Constraint([1, 2, 3, 4], rule=lambda _, j: approaches[j - 1])
    m.outlet = pyo.Constraint(expr=T[7] <= 323)
    m.duty = pyo.Objective(expr=m.Qc)
    centre = np.array(list(inlets.values()))
    uncertainty = (
        Ellipsoid(centre, 11.11 * size**2 * np.eye(4))
        if ball
        else Box(centre - 10 * size, centre + 10 * size)
    )
    return Case(m, [], m.Qc, m.T_in, uncertainty, "Linear heat exchanger network", _NETWORKS)


def _flow_network(size: float) -> Case:
    m = pyo.ConcreteModel()
    m.F = pyo.Param(initialize=1.0, mutable=True)
    m.Q = pyo.Var(initialize=15.0)
    m.approach = pyo.Constraint(expr=m.Q * (1 / m.F - 0.5) + 10 / m.F <= 25)
    m.inlet = pyo.Constraint(expr=(10 + m.Q) / m.F <= 190)
    m.outlet = pyo.Constraint(expr=(260, (250 + m.Q) / m.F, 270))
    m.duty = pyo.Objective(expr=m.Q)
    title = "Heat exchanger network with an uncertain flow"
    return Case(m, [], m.Q, m.F, Box([1.0], [1 + 0.8 * size]), title, _NETWORKS)


def _quick_start(size: float) -> Case:
    m = pyo.ConcreteModel()
    m.q = pyo.Param([1, 2], initialize=1.0, mutable=True)
    m.x = pyo.Var(bounds=(-100, 100), initialize=-20.0)
    m.z = pyo.Var(bounds=(-100, 100), initialize=0.1)
    m.y = pyo.Var([1, 2], bounds=(-100, 100), initialize={1: -4.0, 2: 0.5})
    m.product = pyo.Constraint(expr=m.x * m.y[1] >= 150 * (m.q[1] + 1) ** 2)
    m.square = pyo.Constraint(expr=m.x + m.y[2] ** 2 <= 600)
    m.first_state = pyo.Constraint(expr=m.x * m.z - m.q[2] * m.y[1] == 2)
    m.second_state = pyo.Constraint(expr=m.y[1] ** 2 - 2 * m.y[2] == 15)
    m.cost = pyo.Objective(expr=m.x**2 - m.y[1] * m.z + m.y[2])
    box = Box([1 - 0.1 * size] * 2, [1 + 0.1 * size] * 2)
    return Case(m, [m.x], m.z, m.q, box, "PyROS's quick start", "Pyomo's documentation of PyROS")


# By name, rule and size, on the box with every parameter measured.
EXACT = {
    ("pyros-quick-start", "static", 1): Reference("exact", "published", 9_661.6),
    ("pyros-quick-start", "affine", 1): Reference("exact", "published", 6_540.31),
    ("pyros-quick-start", "affine", 2): Reference("exact", "published", 7_838.50),
    ("pyros-quick-start", "affine", 3): Reference("exact", "published", 9_316.88),
    ("linear-network", "free", 0.4): Reference("exact", "computed", 105.0),
    ("flow-network", "free", 0.1): Reference("exact", "computed", 30.8),
}
# By name and set, under free recourse and at full size.
INDICES: dict[tuple[str, str], tuple[Literal["published", "computed"], float]] = {
    ("linear-network", "box"): ("published", 0.5),
    ("linear-network", "ball"): ("published", 3.6004**0.5),
    ("flow-network", "box"): ("computed", 0.14768),
}
PRESETS = {name: {"name": name} for name in ("linear-network", "flow-network", "pyros-quick-start")}
_TRAITS = {
    "linear-network": ("states", "small", "convex"),
    "flow-network": ("no-states", "small", "convex"),
    "pyros-quick-start": ("states", "small", "nonconvex"),
}
TAGS = {
    spec: ("box", *_TRAITS[spec.partition(":")[0]], "two-level")
    for spec in ("linear-network:size=0.4", "flow-network:size=0.1", "pyros-quick-start")
}


def problem(
    name: Literal["linear-network", "flow-network", "pyros-quick-start"] = "pyros-quick-start",
    rule: Literal["static", "affine", "quadratic", "free"] | None = None,
    measured: str = "all",
    size: float = 1.0,
    set: Literal["box", "ball"] = "box",
) -> Problem:
    """`measured` is all, none, or parameters joined by +. `size` scales the source's set.

    By default the networks have free recourse, and the quick start has an affine rule.
    """
    check_positive("size", size)
    if name == "linear-network":
        case = _linear_network(size, set == "ball")
    elif set != "box":
        raise InputError(f"{name} has only set=box.")
    else:
        case = _flow_network(size) if name == "flow-network" else _quick_start(size)
    network = name != "pyros-quick-start"
    rule = "static" if measured == "none" else rule or ("free" if network else "affine")
    reacting: dict[str, Any] = {"recourse": [case.recourse], "rule": rule}
    if measured not in ("all", "none"):
        reacting["measured"] = _sensors(case, measured)

    known = []
    if (name, rule, size) in EXACT and set == "box" and (measured == "all" or rule == "static"):
        known.append(EXACT[name, rule, size])
    if (name, set) in INDICES and rule == "free" and size == 1:
        origin, index = INDICES[name, set]
        known.append(Reference("flexibility", origin, values={"flexibility index": index}))
    shape = "box" if set == "box" else "ellipsoid"
    return Problem(
        case.model,
        [*case.design, case.recourse],
        [case.uncertain],
        case.uncertainty,
        objective="worst-case",
        **({} if rule == "static" else reacting),
        about=About(
            title=case.title,
            source=case.source,
            cost_unit="kW" * network,
            notes=[_DUTY] * network,
            references=known,
            tags=(shape, *_TRAITS[name], *["two-level"] * (rule != "static")),
        ),
    )


def _sensors(case: Case, measured: str) -> list[Any]:
    """An indexed parameter is named by its index alone, as a SPEC cannot hold brackets."""
    members = {str(index or case.uncertain.name): own for index, own in case.uncertain.items()}
    if unknown := [word for word in measured.split("+") if word not in members]:
        raise InputError(
            f"measured={unknown[0]} names no parameter: give all, none, or some of "
            f"{', '.join(members)} joined by +."
        )
    return [members[word] for word in dict.fromkeys(measured.split("+"))]
