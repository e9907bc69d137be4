"""Convex programs from the robust optimisation literature, with known exact counterparts."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robustnlp import Box, Budget, Problem

from ._family import Family, Member, ball, largest, require, vector

FAMILY = Family()


def _portfolio(m: Any, t: Any) -> Any:
    """The worst return, negated, of assets whose risk grows with their mean."""
    n = len(t)
    x = vector(m, [1] + [0] * (n - 1), 0)
    m.z = pyo.Var(initialize=0)
    m.invested = pyo.Constraint(expr=sum(x.values()) == 1)
    mean = {i: 1.15 + 0.05 * i / n for i in x}
    risk = {i: 0.05 / (3 * n) * math.sqrt(2 * i * n * (n + 1)) for i in x}
    require(m, m.z <= sum((mean[i] + risk[i] * t[i]) * x[i] for i in x))
    return -m.z


@FAMILY.add(
    Member(
        "Drug production from raw materials of uncertain strength",
        Box([0.00995, 0.0196], [0.01005, 0.0204]),
        "Ben-Tal, El Ghaoui and Nemirovski (2009), example 1.1.1",
        optimum=-8294.56684,
        traits="convex",
        note="The nominal data were seen in "
        "https://github.com/RiVuss/LLMsForOptimizationModelling, "
        "Datasets/LP_2_RobustDrugProduction.",
    )
)
def drug_production(m: Any, t: Any) -> Any:
    raw_1, raw_2, drug_1, drug_2 = vector(m, [100, 100, 1, 1], 0).values()
    purchases = 100 * raw_1 + 199.9 * raw_2
    require(
        m,
        0.5 * drug_1 + 0.6 * drug_2 <= t[1] * raw_1 + t[2] * raw_2,  # active agent
        raw_1 + raw_2 <= 1000,  # storage
        90 * drug_1 + 100 * drug_2 <= 2000,  # labour
        40 * drug_1 + 50 * drug_2 <= 800,  # equipment
        purchases + 700 * drug_1 + 800 * drug_2 <= 100_000,  # budget
    )
    return purchases - 5500 * drug_1 - 6100 * drug_2


@FAMILY.add(
    Member(
        "Portfolio of 10 assets over an ellipsoid",
        ball(10, 1.5),
        "Ben-Tal and Nemirovski (1999), scaled to n = 10 as in Stein and Still (2003)",
        optimum=-1.15,
        traits="convex",
    )
)
def portfolio_ellipsoid_10(m: Any, t: Any) -> Any:
    return _portfolio(m, t)


@FAMILY.add(
    Member(
        "Portfolio of 150 assets over a budget set",
        Budget(np.zeros(150), np.ones(150), 5),
        "Bertsimas and Sim (2004)",
        optimum=-1.17088965,
        traits="convex",
        proved=False,
        checked=True,
        seen_at="https://github.com/XiongPengNUS/rsome/blob/"
        "1a0cf887efaa122e941651f8a40cc20d46f0dbf5/docs/example_ro_portfolio.md",
        published=-1.1709,
        size="large",
    )
)
def portfolio_budget_150(m: Any, t: Any) -> Any:
    return _portfolio(m, t)


@FAMILY.add(
    Member(
        "Least squares with uncertain data",
        ball(8, 1),
        "El Ghaoui and Lebret (1997), example with rho = 1",
        optimum=52.3168234,
        traits="convex",
        note="The cost is the squared worst residual.",
    )
)
def robust_least_squares(m: Any, t: Any) -> Any:
    x, A, b = vector(m, [0])[1], (1, 2, 3, 4), (3, 7, 1, 3)
    residuals = ((A[i] + t[i + 1]) * x - (b[i] + t[i + 5]) for i in range(4))
    return largest(m, sum(residual**2 for residual in residuals))


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "drug_production") -> Problem:
    return FAMILY.problem(name)
