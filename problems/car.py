"""A car that must cover a distance and stop in the least time, against an uncertain drag.

Time is scaled to [0, 1] and stepped by implicit Euler. Only the accelerations have initial values,
as is common in a first draft of a dynamic model.
"""

import pyomo.environ as pyo

from robustnlp import Box, InputError, Problem
from robustnlp.toolkit import About, Reference

from ._size import size_tag

DRAG, DRAG_RANGE = 0.001, (0.0009, 0.0011)
DISTANCE, FINAL_SPEED = 100, 0.5
MAX_STEPS = 10_000

# By steps.
COMPUTED = {
    10: {"nominal": 16.4206, "exact": 16.50047},
    20: {"nominal": 16.3434, "exact": 16.41253},
    30: {"nominal": 16.3179, "exact": 16.38360},
}


def _tags(steps: int) -> tuple[str, ...]:
    return ("box", "states", size_tag(7 * steps + 5), "nonconvex", "dynamic")


TAGS = {"car:steps=10": _tags(10), "car": _tags(20)}


def problem(steps: int = 20) -> Problem:
    if not 2 <= steps <= MAX_STEPS:
        raise InputError(f"steps must be from 2 to {MAX_STEPS:,}; it is {steps}.")
    times, intervals = range(steps + 1), range(1, steps + 1)
    m = pyo.ConcreteModel()
    m.drag = pyo.Param(initialize=DRAG, mutable=True)
    m.tf = pyo.Var()
    m.a = pyo.Var(intervals, bounds=(-3, 1), initialize=0)
    m.x, m.v = pyo.Var(times, bounds=(0, 150)), pyo.Var(times, bounds=(0, None))
    m.clock = pyo.Var(times)
    m.dx, m.dv, m.dclock = pyo.Var(intervals), pyo.Var(intervals), pyo.Var(intervals)

    states = {"x": (m.x, m.dx), "v": (m.v, m.dv), "clock": (m.clock, m.dclock)}
    m.motion = pyo.Constraint(intervals, list(states))
    m.step = pyo.Constraint(intervals, list(states))
    for k in intervals:
        rates = {"x": m.v[k], "v": m.a[k] - m.drag * m.v[k] ** 2, "clock": 1}
        for name, (state, derivative) in states.items():
            m.motion[k, name] = derivative[k] == m.tf * rates[name]
            m.step[k, name] = derivative[k] == steps * (state[k] - state[k - 1])
    m.at_rest = pyo.Constraint(list(states), rule=lambda m, name: states[name][0][0] == 0)
    m.arrive = pyo.Constraint(expr=m.x[steps] >= DISTANCE)
    m.stop = pyo.Constraint(expr=m.v[steps] <= FINAL_SPEED)
    m.time = pyo.Objective(expr=m.tf)

    costs = COMPUTED.get(steps, {})
    about = About(
        title=f"Minimum-time car, {steps} steps",
        source="made for robustnlp",
        references=[Reference(label, "computed", cost) for label, cost in costs.items()],
        tags=_tags(steps),
    )
    return Problem(m, [m.tf, m.a], [m.drag], Box(*DRAG_RANGE), about=about)
