"""The paper's first open question: does it matter which variables are controls, and which states?

The reactor-separator is designed twice. In the paper's split the recycled share δ is fixed, and the
flow F follows the rate constants. In the other, a flow controller holds F, and δ follows. The
nominal problem is the same, but the robust ones are not: a state absorbs the uncertainty, so the
split says how the plant is run.
"""

import robustnlp
from problems import reactor

paper = reactor.problem()
m, rates = paper.model, paper.system.uncertainty
held_flow = robustnlp.Problem(m, [m.V, m.F, m.beta, m.F_max], [m.k], rates)

print(f"{'held fixed':<12}{'method':<13}{'cost':>8}{'V':>8}{'F_max':>8}  verdict")
for label, problem in (("recycle", paper), ("flow", held_flow)):
    for method in ("nominal", "first-order", "outer-inner"):
        result = robustnlp.solve(problem, method)
        verdict = robustnlp.assess(problem, result, samples=1000).verdict
        volume, capacity = result.design["V"], result.design["F_max"]
        print(f"{label:<12}{method:<13}{result.cost:8.1f}{volume:8.2f}{capacity:8.1f}  {verdict}")
