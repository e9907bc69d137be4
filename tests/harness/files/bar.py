"""A bar under an uncertain load. Area 2.5 carries the nominal load and 3 the largest."""

from pathlib import Path

import pyomo.environ as pyo
from steel import STRENGTH

from robustnlp import Box, Problem


def problem(spread: float = 0.2) -> Problem:
    load = float(Path(__file__).with_name("load.txt").read_text())
    m = pyo.ConcreteModel()
    m.force = pyo.Param(initialize=load, mutable=True)
    m.area = pyo.Var(bounds=(0.1, 50), initialize=1.0)
    m.stress = pyo.Var(initialize=10.0)
    m.balance = pyo.Constraint(expr=m.stress * m.area == m.force)
    m.strength = pyo.Constraint(expr=m.stress <= STRENGTH)
    m.weight = pyo.Objective(expr=m.area)
    loads = Box(lower=[load * (1 - spread)], upper=[load * (1 + spread)])
    return Problem(m, controls=[m.area], uncertain=[m.force], uncertainty=loads)
