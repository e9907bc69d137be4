"""A three-bar truss under a load of uncertain angle (Hale and Zhang, Eqs. 11–23).

Each absolute value is two rows, so there are 11 where the paper counts 8. The stiffness matrix is
nearly singular at the nominal optimum of case C2, which makes a hard start for the other methods.
"""

from math import pi, sqrt
from typing import Literal

import pyomo.environ as pyo

from robustnlp import Box, Problem
from robustnlp.toolkit import About, Reference

PRESETS = {"truss-c1": {"case": "c1"}, "truss-c2": {"case": "c2"}}
TAGS = {
    "truss-c1": ("box", "states", "small", "nonconvex", "interior"),
    "truss-c2": ("box", "states", "small", "nonconvex"),
}

LOAD = 4e4  # lb
ANGLES = {"c1": (-pi / 4, pi / 2), "c2": (0.0, pi / 2)}
DISPLACEMENTS = {"c1": {1: 0.005, 2: 0.005}, "c2": {1: 0.005, 2: 0.004}}  # in

TABLE_1_COLUMNS = ("b[1]", "b[2]", "b[3]", "z[1]", "z[2]", "d(z[1])/d(alpha)", "d(z[2])/d(alpha)")
TABLE_1 = {
    "c1": {
        "nominal": (282.36, 12.148, 0.0, 7.8183, 5.00e-3, 1.08e-3, -3.5e-3, 6.0e-3),
        "first-order": (440.20, 12.959, 1.9082, 16.818, 3.72e-3, 1.64e-3, -1.1e-3, 2.8e-3),
        "exact": (320.45, 11.309, 0.04475, 11.319, 4.62e-3, 1.90e-3, -1.9e-3, 4.6e-3),
    },
    "c2": {
        "nominal": (125.89, 8.8875, 0.0022, 0.0127, 5.00e-3, 4.00e-3, -2.7931, 2.7921),
        "first-order": (427.80, 15.164, 2.4981, 13.320, 2.67e-3, 2.11e-3, -3.0e-3, 2.4e-3),
        "exact": (340.00, 11.314, 2.0, 11.314, 3.54e-3, 2.83e-3, -3.5e-3, 2.8e-3),
    },
}


def problem(case: Literal["c1", "c2"] = "c1") -> Problem:
    lowest, highest = ANGLES[case]
    m = pyo.ConcreteModel()
    m.alpha = pyo.Param(initialize=(lowest + highest) / 2, mutable=True)
    m.b = pyo.Var([1, 2, 3], bounds=(0, None), initialize=10.0)
    m.z = pyo.Var([1, 2], initialize=0.003)
    b, z = m.b, m.z

    stiffness = sqrt(2) * 1e6 / 4
    forces = {
        1: stiffness * ((b[1] + b[3]) * z[1] + (b[1] - b[3]) * z[2]) == LOAD * pyo.cos(m.alpha),
        2: stiffness * ((b[1] - b[3]) * z[1] + (b[1] + b[3] + 2 * sqrt(2) * b[2]) * z[2])
        == LOAD * pyo.sin(m.alpha),
    }
    stretch = {1: z[1] + z[2], 2: z[2], 3: z[2] - z[1]}
    modulus, strength = {1: 5e5, 2: 1e6, 3: 5e5}, {1: 5e3, 2: 2e4, 3: 5e3}
    beta = 1 / (4 * pi)  # cylindrical bars

    m.balance = pyo.Constraint([1, 2], rule=forces)
    m.stress = pyo.Constraint(
        [1, 2, 3], rule=lambda m, i: (-strength[i], modulus[i] * stretch[i], strength[i])
    )
    m.buckling = pyo.Constraint(
        [1, 2, 3], rule=lambda m, i: -10 * stretch[i] <= pi**2 * beta * b[i]
    )
    m.displacement = pyo.Constraint([1, 2], rule=lambda m, i: z[i] <= DISPLACEMENTS[case][i])
    m.weight = pyo.Objective(expr=10 * sqrt(2) * b[1] + 10 * b[2] + 10 * sqrt(2) * b[3])
    return Problem(m, [m.b], [m.alpha], Box([lowest], [highest]), about=_about(case))


def _about(case: str) -> About:
    return About(
        title=f"Three-bar truss, case {case.upper()}",
        source="Hale and Zhang (2006), Section 4, after Kwak and Haug (1976)",
        cost_unit="in³",
        references=[
            Reference(label, "published", cost, dict(zip(TABLE_1_COLUMNS, values, strict=True)))
            for label, (cost, *values) in TABLE_1[case].items()
        ],
        tags=TAGS[f"truss-{case}"],
    )
