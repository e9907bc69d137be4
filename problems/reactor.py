"""A reactor and separator with four uncertain rate constants (Hale and Zhang, Eq. 38).

The paper gives neither the rate constants nor their uncertainty, so all data here are stand-ins.
RATES and the ±5.62 % of `reactor-box` were fitted to Table 4. The other regions are estimated from
data/reactor_runs.csv: synthetic runs of a reactor without recycle at RATES, with known noise.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyomo.environ as pyo

import robustnlp
from robustnlp import Box, Problem
from robustnlp.toolkit import About, Reference

if TYPE_CHECKING:
    from robustnlp.data.estimation import Estimate

PRESETS = {f"reactor-{region}": {"region": region} for region in ("box", "ellipsoid", "likelihood")}

RATES = np.array([0.9960, 0.5060, 0.3862, 0.3134])  # per unit of time
SPREAD = 0.0562
RUNS, NOISE = Path(__file__).parent / "data" / "reactor_runs.csv", 0.007
FEED, CONCENTRATION = 100.0, 10.0  # mol per unit of time, mol/m³
SPECIES = tuple("abcde")

# The paper's cost column is a tenth of the objective; these are in the objective's own units.
TABLE_4_COLUMNS = ("V", "F_max", "delta", "beta", *(f"x[{i}]" for i in SPECIES))
TABLE_4_NOMINAL = (5708, 19.08, 413.9, 0.974, 0.0, 0.364, 0.414, 0.097, 0.065, 0.060)
TABLE_4: dict[str, dict[str, tuple[float, ...]]] = {
    "box": {
        "first-order": (6632, 20.71, 468.3, 0.992, 0.0, 0.345, 0.413, 0.107, 0.069, 0.066),
        "exact": (6705, 20.88, 468.3),
    },
    "ellipsoid": {
        "first-order": (5983, 19.57, 430.8, 0.978, 0.0, 0.358, 0.412, 0.101, 0.067, 0.062),
        "exact": (6165, 19.98, 434.3),
    },
    "likelihood": {"exact": (5948, 19.55, 425.2)},
}
COMPUTED = {
    "box": {
        "nominal": (5709.9, 19.079, 413.92),
        "first-order": (6627.8, 20.713, 467.51),
        "exact": (6700.4, 20.885, 467.71),
    },
    "data-box": {"first-order": (6235.7, 20.027, 445.00), "exact": (6255.0, 20.073, 445.16)},
    "ellipsoid": {"first-order": (6069.5, 19.745, 434.18), "exact": (6092.0, 19.797, 434.53)},
    "likelihood": {"exact": (6083.7, 19.780, 434.24)},
}


def _tags(region: str) -> tuple[str, ...]:
    return (region.removeprefix("data-"), "states", "small", "nonconvex")


TAGS = {name: _tags(**options) for name, options in PRESETS.items()}
TAGS["reactor:region=data-box"] = _tags("data-box")


def problem(
    region: Literal["box", "data-box", "ellipsoid", "likelihood"] = "box",
    simulate: Literal["uniform", "re-estimated", "normal", "lower-half"] = "uniform",
) -> Problem:
    """`region` is the fitted box, or one of the three 95 % confidence regions of the data."""
    uncertainty: Any
    if region == "box":
        rates, uncertainty = RATES, Box(RATES * (1 - SPREAD), RATES * (1 + SPREAD))
    else:
        fit = _fit(RUNS.read_bytes())
        regions = {
            "data-box": fit.box,
            "ellipsoid": fit.ellipsoid,
            "likelihood": fit.likelihood_region,
        }
        rates, uncertainty = fit.values, regions[region]()
    m = _plant(rates)
    return Problem(
        m,
        [m.V, m.delta, m.beta, m.F_max],
        [m.k],
        uncertainty,
        distributions={
            "re-estimated": lambda count, rng: _fit(RUNS.read_bytes()).resample(count, rng)
        },
        simulate=simulate,
        about=_about(region),
    )


def _plant(rates: Any) -> Any:
    m = pyo.ConcreteModel()
    m.k = pyo.Param([1, 2, 3, 4], initialize=dict(enumerate(rates.tolist(), 1)), mutable=True)
    m.V = pyo.Var(bounds=(0, None), initialize=15.0)
    m.delta = pyo.Var(bounds=(0, 1), initialize=0.5)  # recycled share of A and B
    m.beta = pyo.Var(bounds=(0, 1), initialize=0.5)  # recycled share of D and E
    m.F_max = pyo.Var(initialize=300.0)
    m.x = pyo.Var(SPECIES, initialize=0.2)
    m.F = pyo.Var(bounds=(0, None), initialize=200.0)  # the balances have roots with F < 0 too
    k, x, held = m.k, m.x, CONCENTRATION * m.V
    balances = {
        "a": FEED - held * (k[1] + k[3]) * x["a"] == x["a"] * m.F * (1 - m.delta),
        "b": held * (k[1] * x["a"] - (k[2] + k[4]) * x["b"]) == x["b"] * m.F * (1 - m.delta),
        "c": held * k[2] * x["b"] == x["c"] * m.F,
        "d": held * k[3] * x["a"] == x["d"] * m.F * (1 - m.beta),
        "e": held * k[4] * x["b"] == x["e"] * m.F * (1 - m.beta),
    }
    m.balance = pyo.Constraint(SPECIES, rule=balances)
    m.fractions = pyo.Constraint(expr=sum(x.values()) == 1)
    m.product = pyo.Constraint(expr=x["c"] * m.F >= 40)
    m.capacity = pyo.Constraint(expr=m.F <= m.F_max)
    m.cost = pyo.Objective(expr=10 * m.V**2 + 5 * m.F_max)
    return m


@cache
def _fit(_content: bytes) -> Estimate:
    """The estimate from the runs, made once for each content of their file."""
    m = pyo.ConcreteModel()
    m.k = pyo.Param([1, 2, 3, 4], initialize=0.5, mutable=True)
    m.residence_time = pyo.Param(initialize=1.0, mutable=True)
    k, t = m.k, m.residence_time
    a = 1 / (1 + t * (k[1] + k[3]))
    b = t * k[1] * a / (1 + t * (k[2] + k[4]))
    outputs = {"x_a": a, "x_b": b, "x_c": t * k[2] * b, "x_d": t * k[3] * a, "x_e": t * k[4] * b}
    return robustnlp.estimate(
        m, [m.k], RUNS, inputs={"residence_time": t}, outputs=outputs, sigma=NOISE
    )


def _about(region: str) -> About:
    def reference(label: str, origin: Any, row: tuple[float, ...], note: str = "") -> Reference:
        return Reference(
            label, origin, row[0], dict(zip(TABLE_4_COLUMNS, row[1:], strict=False)), note
        )

    other = "" if region == "box" else "from the paper's data, not ours"
    published = {"nominal": TABLE_4_NOMINAL, **TABLE_4.get(region, {})}
    origin = "fitted to the paper's Table 4" if region == "box" else "estimated from synthetic runs"
    return About(
        title=f"Reactor-separator, {region.replace('-', ' ')} region",
        source="Hale and Zhang (2006), Section 6, after Rooney and Biegler (2001)",
        notes=[f"The rate constants and their uncertainty are stand-ins, {origin}."],
        references=[
            *(reference(label, "published", row, other) for label, row in published.items()),
            *(reference(label, "computed", row) for label, row in COMPUTED[region].items()),
        ],
        tags=_tags(region),
    )
