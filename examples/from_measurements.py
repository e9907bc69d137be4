"""From a CSV of measurements to a robust design: a stirred tank that must convert 90 % of its feed.

conversions.csv is synthetic: twelve runs at rate = 0.4 and activation = 6000, with normal noise of
standard deviation 0.02.
"""

from pathlib import Path

import pyomo.environ as pyo

import robustnlp

m = pyo.ConcreteModel()
m.rate = pyo.Param(initialize=1.0, mutable=True)  # 1/min, at 350 K
m.activation = pyo.Param(initialize=5000.0, mutable=True)  # K
m.temperature = pyo.Var(bounds=(330, 370), initialize=350.0)
m.residence_time = pyo.Var(bounds=(1, 60), initialize=10.0)
m.conversion = pyo.Var(initialize=0.5)
speed = m.rate * pyo.exp(-m.activation * (1 / m.temperature - 1 / 350))
m.balance = pyo.Constraint(expr=m.conversion == speed * m.residence_time * (1 - m.conversion))
m.target = pyo.Constraint(expr=m.conversion >= 0.9)
m.cost = pyo.Objective(expr=m.residence_time + 0.01 * (m.temperature - 330) ** 2)

# The design model is also the model of the experiments, in which the controls were set.
uncertain, controls = [m.rate, m.activation], [m.temperature, m.residence_time]
fit = robustnlp.estimate(
    m,
    uncertain,
    Path(__file__).with_name("conversions.csv"),
    inputs={"temperature": m.temperature, "residence_time": m.residence_time},
    outputs={"conversion": m.conversion},
)
print(fit)
m.rate, m.activation = fit.values  # the estimate is the nominal point

print(f"{'design':<12}{'cost':>7}{'K':>8}{'min':>7}  share of re-estimates that miss the target")
for label, region, method in [
    ("nominal", fit.box(), "nominal"),
    ("box", fit.box(), "outer-inner"),
    ("ellipsoid", fit.ellipsoid(), "outer-inner"),
    ("likelihood", fit.likelihood_region(), "outer-inner"),
]:
    problem = robustnlp.Problem(
        m, controls, uncertain, region, distributions={"re-estimated": fit.resample}
    )
    result = robustnlp.solve(problem, method)
    audit = robustnlp.assess(problem, result, samples=2000, distribution="re-estimated")
    temperature, minutes = result.design["temperature"], result.design["residence_time"]
    print(
        f"{label:<12}{result.cost:7.2f}{temperature:8.1f}{minutes:7.2f}  {audit.violation_rate:.1%}"
    )
