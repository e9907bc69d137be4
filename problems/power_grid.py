"""AC optimal power flow with uncertain loads, on five grids of pglib-opf.

The model is the polar form with π-model branches, in per unit. Each file data/grid_*.json carries
its source, credit and licence (CC BY 4.0). Its columns are MATPOWER's, in MW, MVAr and degrees.
"""

import cmath
import json
import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, InputError, NormBall, Problem
from robustnlp.toolkit import About, Reference

Buses = Literal[14, 30, 57, 118, 300]
Row = dict[str, Any]
SLACK = 3  # MATPOWER's type of the reference bus

# By buses: the number of uncertain loads and their spread, and the nominal and exact costs.
STANDARD = {14: (10, 0.03), 30: (10, 0.03), 57: (10, 0.01), 118: (20, 0.02), 300: (20, 0.005)}
NOMINAL = {14: 2178.08, 30: 8208.52, 57: 37_589.3, 118: 97_213.6, 300: 565_220.0}
EXACT = {14: 2178.186, 30: 8423.32, 57: 37_763.53, 118: 97_334.70, 300: 567_888.9}


def _tags(buses: int, set: str = "box") -> tuple[str, ...]:
    size = "medium" if buses <= 30 else "large"
    return ("box" if set == "box" else "ellipsoid", "states", size, "nonconvex")


TAGS = {f"power-grid:buses={buses}": _tags(buses) for buses in STANDARD}


def problem(
    buses: Buses = 14,
    loads: int | None = None,
    spread: float | None = None,
    set: Literal["box", "ball"] = "box",
) -> Problem:
    """The `loads` largest loads each vary by a factor 1 ± spread, at constant power factor.

    Each grid has its own default for both. The ball is the largest one inside the box.
    """
    case = json.loads((Path(__file__).parent / "data" / f"grid_{buses}.json").read_text("utf-8"))
    loads = STANDARD[buses][0] if loads is None else loads
    spread = STANDARD[buses][1] if spread is None else spread
    by_size = sorted(_rows(case["buses"]), key=lambda bus: -bus["Pd"])
    loaded = [bus["bus"] for bus in by_size if bus["Pd"] > 0]
    if not (1 <= loads <= len(loaded) and 0 <= spread <= 1):
        raise InputError(
            f"with {buses} buses, loads must be from 1 to {len(loaded)} and spread from 0 to 1; "
            f"they are {loads} and {spread}."
        )
    m, controls = _network(case, loaded[:loads])
    one = np.ones(loads)
    factors = Box(one - spread, one + spread) if set == "box" else NormBall(one, radius=spread)

    references = [Reference("nominal", "computed", NOMINAL[buses])]
    if (loads, spread) == STANDARD[buses] and set == "box":
        references.append(Reference("exact", "computed", EXACT[buses]))
    about = About(
        title=f"AC optimal power flow, {buses} buses, {loads} loads within ±{100 * spread:g} %",
        source=case["source"],
        cost_unit="$/h",
        notes=[case["credit"], "The grid is published; the uncertainty set is chosen here."],
        references=references,
        tags=_tags(buses, set),
    )
    return Problem(m, controls, [m.demand], factors, about=about)


def _rows(table: dict[str, Any]) -> list[Row]:
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def _network(case: dict[str, Any], uncertain: list[int]) -> tuple[Any, list[Any]]:
    """The model and its controls: the generators' voltages, and the outputs that can be set."""
    base = case["base_mva"]
    bus = {row["bus"]: row for row in _rows(case["buses"])}
    generator = {row["bus"]: row for row in _rows(case["generators"])}  # one a bus at most
    branches = dict(enumerate(_rows(case["branches"]), 1))
    slack = next(i for i in bus if bus[i]["type"] == SLACK)

    def limits(power: str) -> dict[int, tuple[float, float]]:
        return {i: (g[f"{power}min"] / base, g[f"{power}max"] / base) for i, g in generator.items()}

    m = pyo.ConcreteModel()
    m.demand = pyo.Param(uncertain, initialize=1.0, mutable=True)
    m.V = pyo.Var(list(bus), bounds=lambda m, i: (bus[i]["Vmin"], bus[i]["Vmax"]), initialize=1.0)
    m.angle = pyo.Var(list(bus), initialize=0.0)
    m.P = pyo.Var(list(generator), bounds=limits("P"))
    m.Q = pyo.Var(list(generator), bounds=limits("Q"))
    m.angle[slack].fix()
    for output in (*m.P.values(), *m.Q.values()):
        output.value = (output.lb + output.ub) / 2
    for output in m.P.values():
        output.fixed = output.lb == output.ub

    leaving: dict[int, list[tuple[Any, Any]]] = {i: [] for i in bus}
    m.rating = pyo.Constraint(list(branches), ["from", "to"])
    m.angle_difference = pyo.Constraint(list(branches))
    for k, branch in branches.items():
        for end, (p, q) in _flows(m, branch).items():
            leaving[branch[end]].append((p, q))
            m.rating[k, end] = p**2 + q**2 <= (branch["rateA"] / base) ** 2
        difference = m.angle[branch["from"]] - m.angle[branch["to"]]
        least, most = math.radians(branch["angmin"]), math.radians(branch["angmax"])
        m.angle_difference[k] = (least, difference, most)

    m.P_balance, m.Q_balance = pyo.Constraint(list(bus)), pyo.Constraint(list(bus))
    for i, row in bus.items():
        factor = m.demand[i] if i in uncertain else 1.0
        P, Q = (m.P[i], m.Q[i]) if i in generator else (0.0, 0.0)
        P_drawn = (factor * row["Pd"] + row["Gs"] * m.V[i] ** 2) / base
        Q_drawn = (factor * row["Qd"] - row["Bs"] * m.V[i] ** 2) / base
        m.P_balance[i] = P - P_drawn == sum(p for p, _ in leaving[i])
        m.Q_balance[i] = Q - Q_drawn == sum(q for _, q in leaving[i])

    m.cost = pyo.Objective(
        expr=sum(
            g["c2"] * (base * m.P[i]) ** 2 + g["c1"] * base * m.P[i] + g["c0"]
            for i, g in generator.items()
        )
    )
    outputs = [m.P[i] for i in generator if i != slack and not m.P[i].fixed]
    return m, [*(m.V[i] for i in generator), *outputs]


def _flows(m: Any, branch: Row) -> dict[str, tuple[Any, Any]]:
    """The active and reactive power that enters a branch at each of its ends."""
    series = 1 / complex(branch["r"], branch["x"])
    own = series + 0.5j * branch["b"]
    tap = cmath.rect(branch["ratio"] or 1.0, math.radians(branch["shift"]))

    def entering(i: int, j: int, Y_ii: complex, Y_ij: complex) -> tuple[Any, Any]:
        difference = m.angle[i] - m.angle[j]
        cos, sin = pyo.cos(difference), pyo.sin(difference)
        square, product = m.V[i] ** 2, m.V[i] * m.V[j]
        return (
            Y_ii.real * square + product * (Y_ij.real * cos + Y_ij.imag * sin),
            -Y_ii.imag * square + product * (Y_ij.real * sin - Y_ij.imag * cos),
        )

    i, j = branch["from"], branch["to"]
    return {
        "from": entering(i, j, own / abs(tap) ** 2, -series / tap.conjugate()),
        "to": entering(j, i, own, -series / tap),
    }
