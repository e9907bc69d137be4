"""A reactor with an external cooler, uncertain in its rate and heat transfer coefficients."""

from math import factorial
from typing import Any, Literal

import pyomo.environ as pyo

from robustnlp import Box, Problem
from robustnlp.toolkit import About, Reference

FEED, CONVERSION = 45.36, 0.9  # kmol/h
HEAT_CAPACITY, WATER_HEAT_CAPACITY = 167.4, 4.184  # kJ/(kmol·K), kJ/(kg·K)
FEED_TEMPERATURE, WATER_TEMPERATURE, APPROACH = 333.0, 300.0, 11.1  # K

# By rule, measured parameters and objective.
EXACT = {
    ("static", "none", "nominal"): Reference("exact", "published", 10_064.11),
    ("static", "none", "worst-case"): Reference("exact", "computed", 10_454.74),
    ("affine", "all", "nominal"): Reference("exact", "published", 9_855.95),
    ("affine", "all", "worst-case"): Reference("exact", "computed", 9_955.10),
    ("free", "all", "nominal"): Reference("exact", "computed", 9_855.95),
    ("free", "all", "worst-case"): Reference("exact", "computed", 9_946.96),
}
NOMINAL = Reference(
    "nominal", "published", 9_774.58, {"V_hat": 5.32, "A": 7.45, "F1": 88.32, "T1": 389}
)

_TRAITS = ("box", "states", "small", "nonconvex")
TAGS = {
    "reactor-cooler": _TRAITS,
    "reactor-cooler:recourse=true": (*_TRAITS, "two-level"),
    "reactor-cooler:rule=free": (*_TRAITS, "two-level"),
}


def problem(
    recourse: bool = False,
    objective: Literal["nominal", "worst-case"] = "nominal",
    rule: Literal["static", "affine", "quadratic", "free"] | None = None,
    measured: Literal["all", "k_R", "U", "none"] | None = None,
) -> Problem:
    """The recycle F1 and the temperature T1 may react to the `measured` parameters by `rule`.

    Any of `recourse`, `rule` and `measured` turns that on. By default they follow an affine rule
    in both parameters.
    """
    rule = rule or ("affine" if recourse or measured else "static")
    rule, measured = (
        ("static", "none") if rule == "static" or measured == "none" else (rule, measured or "all")
    )
    m = pyo.ConcreteModel()
    m.k_R = pyo.Param(initialize=10.0, mutable=True)
    m.U = pyo.Param(initialize=1635.0, mutable=True)
    m.V_hat = pyo.Var(bounds=(0, 20), initialize=8.0)
    m.A = pyo.Var(bounds=(0, 10), initialize=8.0)
    m.F1 = pyo.Var(initialize=100.0)
    m.T1 = pyo.Var(bounds=(311, 389), initialize=380.0)
    m.V = pyo.Var(bounds=(0, None), initialize=5.0)
    m.Q = pyo.Var(initialize=6e5)
    m.T2 = pyo.Var(bounds=(311, 389), initialize=345.0)
    m.Tw2 = pyo.Var(bounds=(301, 355), initialize=325.0)
    m.Fw = pyo.Var(initialize=5000.0)

    reacted = CONVERSION * FEED
    hot_end, cold_end = m.T1 - m.Tw2, m.T2 - WATER_TEMPERATURE
    m.material = pyo.Constraint(expr=reacted == m.V * m.k_R * pyo.exp(-555.6 / m.T1) * 3.204)
    m.heat = pyo.Constraint(
        expr=23260 * reacted == FEED * HEAT_CAPACITY * (m.T1 - FEED_TEMPERATURE) + m.Q
    )
    m.recycle = pyo.Constraint(expr=m.Q == HEAT_CAPACITY * m.F1 * (m.T1 - m.T2))
    m.water = pyo.Constraint(expr=m.Q == WATER_HEAT_CAPACITY * m.Fw * (m.Tw2 - WATER_TEMPERATURE))
    m.exchanger = pyo.Constraint(expr=m.Q == m.U * m.A * _log_mean(hot_end, cold_end))
    m.volume = pyo.Constraint(expr=m.V <= m.V_hat)
    m.cooling = pyo.Constraint(expr=m.T1 - m.T2 >= 1)
    m.hot_approach = pyo.Constraint(expr=hot_end >= APPROACH)
    m.cold_approach = pyo.Constraint(expr=cold_end >= APPROACH)
    m.cost = pyo.Objective(
        expr=691.2 * m.V_hat**0.7 + 873.6 * m.A**0.6 + 7.056 * m.F1 + 1.76 * m.Fw
    )

    known = [NOMINAL] * (objective == "nominal")
    known += [EXACT[rule, measured, objective]] if (rule, measured, objective) in EXACT else []
    sensors = [m.k_R, m.U] if measured == "all" else [m.component(measured)]
    reacting: dict[str, Any] = {"recourse": [m.F1, m.T1], "rule": rule, "measured": sensors}
    title = f", {rule} recourse" + f" that sees {measured}" * (measured != "all")
    return Problem(
        m,
        [m.V_hat, m.A, m.F1, m.T1],
        [m.k_R, m.U],
        Box([9.5, 1553.25], [10.5, 1716.75]),
        objective=objective,
        **({} if rule == "static" else reacting),
        about=About(
            title="Reactor-cooler" + title * (rule != "static"),
            source="Halemane and Grossmann (1983), in the variant of Pyomo's PyROS tutorial",
            cost_unit="$/year",
            references=known,
            tags=_TRAITS + ("two-level",) * (rule != "static"),
        ),
    )


def _log_mean(a: Any, b: Any) -> Any:
    """(a − b)/log(a/b), which is 0/0 where a meets b, in a form that is smooth there.

    It equals √(ab)·sinh(x)/x with x = log(a/b)/2. The series is exact to 1e-12 for ratios up to 10.
    """
    x = pyo.log(a / b) / 2
    return pyo.sqrt(a * b) * (1 + sum(x ** (2 * k) / factorial(2 * k + 1) for k in range(1, 8)))
