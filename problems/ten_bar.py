"""A ten-bar truss whose two Young's moduli lie in an ellipsoid."""

import math

import numpy as np
import pyomo.environ as pyo

from robustnlp import Ellipsoid, Problem
from robustnlp.toolkit import About, Reference

NODES = {1: (0, 360), 2: (0, 0), 3: (360, 360), 4: (360, 0), 5: (720, 360), 6: (720, 0)}
FREE_NODES = (3, 4, 5, 6)
BARS = dict(
    enumerate([(1, 3), (3, 5), (2, 4), (4, 6), (3, 4), (5, 6), (1, 4), (2, 3), (3, 6), (4, 5)], 1)
)
LOADS = {(4, "y"): 100.0, (6, "y"): 100.0}
WEIGHTS, RADIUS = np.array([[100, 1.21], [1.21, 121]]), 2.04  # zᵀ·WEIGHTS·z ≤ RADIUS²

TAGS = {"ten-bar": ("ellipsoid", "states", "small", "nonconvex")}
ABOUT = About(
    title="Ten-bar truss",
    source='Kang and Bai, "On robust design optimization of truss structures with bounded '
    'uncertainties"',
    cost_unit="volume",
    references=[
        Reference("nominal", "published", 21_195),
        Reference("first-order", "computed", 24_043),
        Reference("exact", "published", 24_500),
        Reference("exact", "computed", 24_496),
    ],
    tags=TAGS["ten-bar"],
)


def problem() -> Problem:
    m = pyo.ConcreteModel()
    m.z = pyo.Param([1, 2], initialize=0.0, mutable=True)
    m.area = pyo.Var(list(BARS), bounds=(0.01, 40), initialize=10.0)
    m.v = pyo.Var(FREE_NODES, ("x", "y"), initialize=1.0)

    resisted = dict.fromkeys(m.v, 0)
    lengths = {bar: math.dist(NODES[a], NODES[b]) for bar, (a, b) in BARS.items()}
    for bar, (a, b) in BARS.items():
        modulus = 10_000 * (1 + m.z[1]) if bar <= 6 else 8_000 * (1 + m.z[2])
        cosines = {
            (node, axis): sign * (NODES[b][i] - NODES[a][i]) / lengths[bar]
            for node, sign in ((a, -1), (b, 1))
            for i, axis in enumerate("xy")
            if node in FREE_NODES and NODES[b][i] != NODES[a][i]
        }
        stretch = sum(cosine * m.v[freedom] for freedom, cosine in cosines.items())
        force = modulus * m.area[bar] / lengths[bar] * stretch
        for freedom, cosine in cosines.items():
            resisted[freedom] += cosine * force

    m.balance = pyo.Constraint(m.v.index_set(), rule=lambda m, *f: resisted[f] == LOADS.get(f, 0))
    m.deflection = pyo.Constraint([3, 6], rule={3: m.v[3, "y"] <= 2, 6: m.v[6, "y"] <= 5})
    m.volume = pyo.Objective(expr=sum(lengths[bar] * m.area[bar] for bar in BARS))
    moduli = Ellipsoid([0, 0], RADIUS**2 * np.linalg.inv(WEIGHTS))
    return Problem(m, [m.area], [m.z], moduli, about=ABOUT)
