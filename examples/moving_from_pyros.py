"""From PyROS to robustnlp: the model and the set stay, and one call changes.

With PyROS, and an Ipopt and a global solver installed, the call is:

    pyo.SolverFactory("pyros").solve(
        m,
        first_stage_variables=[m.x],
        second_stage_variables=[],
        uncertain_params=[m.q],
        uncertainty_set=interval,
        local_solver=ipopt,
        global_solver=baron,
    )

`second_stage_variables` with `decision_rule_order=1` becomes `recourse=`. With order 2, add
`rule="quadratic"`, and with order 0, list them among the controls. `objective_focus=worst_case`
becomes `objective="worst-case"`.
"""

import pyomo.environ as pyo
from pyomo.contrib import pyros

import robustnlp

m = pyo.ConcreteModel()
m.q = pyo.Param(initialize=1.125, mutable=True)
m.x = pyo.Var([1, 2], bounds=(0, None), initialize=0.0)
m.limit = pyo.Constraint(expr=m.x[1] * pyo.sqrt(m.q) - m.x[2] * m.q <= 2)
m.cost = pyo.Objective(expr=(m.x[1] - 4) ** 2 + (m.x[2] - 1) ** 2)
interval = pyros.BoxSet(bounds=[(0.25, 2)])

problem = robustnlp.Problem(m, controls=[m.x], uncertain=[m.q], uncertainty=interval)

for method in ("pyros", "outer-inner"):
    result = robustnlp.solve(problem, method)
    verdict = robustnlp.assess(problem, result).verdict
    print(f"{method}: cost {result.cost:.5f} in {result.nlp_solves} NLPs, {verdict}")

# PyROS writes its solution into the model. robustnlp does so only if you call
# `result.load_into(m)`, which writes the states too. You can also set the controls yourself:
for name, value in result.design.items():
    m.find_component(name).set_value(value)
