"""A distillation column over time, with an uncertain relative volatility.

The column starts at the steady state of a reflux ratio of 3. The reflux at each step must lower
the purity of the distillate by 0.04 without overshooting. Steps are implicit Euler, of length 1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import root

from robustnlp import Box, InputError, Problem
from robustnlp.toolkit import About, Reference

from ._size import size_tag

VOLATILITY, VOLATILITY_RANGE, FIRST_REFLUX = 1.8, (1.75, 1.85), 3.0
FEED, FEED_FRACTION, DISTILLATE = 0.4, 0.5, 0.2
CONDENSER_HOLDUP, TRAY_HOLDUP, REBOILER_HOLDUP = 0.5, 0.25, 1.0
MAX_TRAYS, MAX_STEPS = 60, 2000

# By trays and steps.
COMPUTED = {
    (12, 50): {"exact": 7.862515},
    (32, 50): {"nominal": 17.7658, "exact": 22.3456},
    (20, 80): {"nominal": 8.00834, "exact": 20.8105},
}


def _tags(trays: int, steps: int) -> tuple[str, ...]:
    return ("box", "states", size_tag((2 * trays + 1) * steps + 1), "nonconvex", "dynamic")


TAGS = {f"column:trays={trays}:steps={steps}": _tags(trays, steps) for trays, steps in COMPUTED}


def problem(trays: int = 12, steps: int = 50) -> Problem:
    """`trays` counts the condenser and the reboiler."""
    if not (4 <= trays <= MAX_TRAYS and 1 <= steps <= MAX_STEPS):
        raise InputError(
            f"trays must be from 4 to {MAX_TRAYS}, and steps from 1 to {MAX_STEPS:,}; "
            f"they are {trays} and {steps}."
        )
    steady = _steady_state(trays)
    stages, times = range(trays), range(1, steps + 1)
    m = pyo.ConcreteModel()
    m.alpha = pyo.Param(initialize=VOLATILITY, mutable=True)
    m.reflux = pyo.Var(times, bounds=(1, 5), initialize=FIRST_REFLUX)
    m.x = pyo.Var(stages, times, initialize=lambda m, n, k: steady[n])
    m.dx = pyo.Var(stages, times)
    m.balance, m.step = pyo.Constraint(stages, times), pyo.Constraint(stages, times)
    for k in times:
        for n, rate in enumerate(_rates([m.x[n, k] for n in stages], m.reflux[k], m.alpha)):
            m.balance[n, k] = m.dx[n, k] == rate
            m.step[n, k] = m.dx[n, k] == m.x[n, k] - (m.x[n, k - 1] if k > 1 else steady[n])

    target = steady[0] - 0.04
    m.purity = pyo.Constraint(times, rule=lambda m, k: m.x[0, k] >= target - 0.005)
    m.cost = pyo.Objective(
        expr=sum(1000 * (m.x[0, k] - target) ** 2 + (m.reflux[k] - 2) ** 2 for k in times)
    )
    costs = COMPUTED.get((trays, steps), {})
    about = About(
        title=f"Distillation column, {trays} trays and {steps} steps",
        source="made for robustnlp",
        references=[Reference(label, "computed", cost) for label, cost in costs.items()],
        tags=_tags(trays, steps),
    )
    return Problem(m, [m.reflux], [m.alpha], Box(*VOLATILITY_RANGE), about=about)


def _rates(x: Sequence[Any], reflux: Any, alpha: Any) -> list[Any]:
    """How fast the light component's share of the liquid changes, from the condenser down."""
    y = [alpha * share / (1 + (alpha - 1) * share) for share in x]
    feed_tray, vapour = len(x) // 2, DISTILLATE * (reflux + 1)
    liquid = [DISTILLATE * reflux + FEED * (n >= feed_tray) for n in range(len(x))]

    def tray(n: int) -> Any:
        fed = FEED * FEED_FRACTION * (n == feed_tray)
        return fed + liquid[n - 1] * x[n - 1] - liquid[n] * x[n] + vapour * (y[n + 1] - y[n])

    return [
        vapour * (y[1] - x[0]) / CONDENSER_HOLDUP,
        *(tray(n) / TRAY_HOLDUP for n in range(1, len(x) - 1)),
        (liquid[-2] * x[-2] - (FEED - DISTILLATE) * x[-1] - vapour * y[-1]) / REBOILER_HOLDUP,
    ]


def _steady_state(trays: int) -> list[float]:
    """Rounded, so that the model is the same on every machine."""
    found = root(_rates, np.linspace(0.9, 0.1, trays), args=(FIRST_REFLUX, VOLATILITY))
    if not (found.success and ((found.x > 0) & (found.x < 1)).all()):
        raise InputError(f"no steady state was found for {trays} trays.")
    return [round(float(share), 9) for share in found.x]
