"""A Pyomo model as a problem file: a bar that must carry an uncertain force.

Run it as a script, or compare methods on it:

    robustnlp run --problems examples/own_model.py:spread=0.3
"""

import pyomo.environ as pyo

import robustnlp
from robustnlp import Box, Problem


def problem(spread: float = 0.2) -> Problem:
    m = pyo.ConcreteModel()
    m.force = pyo.Param(initialize=10.0, mutable=True)
    m.area = pyo.Var(bounds=(0.1, 50), initialize=1.0)
    m.stress = pyo.Var(initialize=10.0)
    m.balance = pyo.Constraint(expr=m.stress * m.area == m.force)
    m.strength = pyo.Constraint(expr=m.stress <= 4)
    m.weight = pyo.Objective(expr=m.area)
    forces = Box(lower=[10 * (1 - spread)], upper=[10 * (1 + spread)])
    return Problem(m, controls=[m.area], uncertain=[m.force], uncertainty=forces)


if __name__ == "__main__":
    bar = problem()
    for method in ("nominal", "outer-inner"):
        result = robustnlp.solve(bar, method)
        audit = robustnlp.assess(bar, result)
        print(f"{method}: cost {result.cost:.3f}, {audit.verdict}: {audit.verdict_message}")
