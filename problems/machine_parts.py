"""Reliability-based design of structures and machine parts.

The parameters t are standard normal variables. The design must hold on the ball whose radius is
the reliability index.
"""

import math
from typing import Any

from pyomo.environ import sqrt

from robustnlp import Problem

from ._family import Family, Member, ball, require, vector

FAMILY = Family()
EXAMPLES = (
    "https://github.com/jonathancassimiro/examples/tree/c2cb91f62aba11799ea0073b3825a55b0531edd6/"
)

# The response surfaces of the side impact: a constant, the terms, and the limit. A term is its
# factor and the numbers of the variables that it multiplies.
SIDE_IMPACT: list[tuple[float, list[tuple[Any, ...]], float]] = [
    (1.16, [(-0.3717, 2, 4), (-0.00931, 2, 10), (-0.484, 3, 9), (0.01343, 6, 10)], 1),
    (4.72, [(-0.5, 4), (-0.19, 2, 3), (-0.0122, 4, 10), (0.009325, 6, 10),
     (0.000191, 11, 11)], 4.01),
    (28.98, [(3.818, 3), (-4.2, 1, 2), (0.0207, 5, 10), (6.63, 6, 9), (-7.7, 7, 8),
     (0.32, 9, 10)], 32),
    (33.86, [(2.95, 3), (0.1792, 10), (-5.057, 1, 2), (-11, 2, 8), (-0.0215, 5, 10), (-9.98, 7, 8),
     (22, 8, 9)], 32),
    (46.36, [(-9.9, 2), (-12.9, 1, 8), (0.1107, 3, 10)], 32),
    (0.261, [(-0.0159, 1, 2), (-0.188, 1, 8), (-0.019, 2, 7), (0.0144, 3, 5), (0.0008757, 5, 10),
     (0.08045, 6, 9), (0.00139, 8, 11), (0.00001575, 10, 11)], 0.32),
    (0.214, [(0.00817, 5), (-0.131, 1, 8), (-0.0704, 1, 9), (0.03099, 2, 6), (-0.018, 2, 7),
     (0.0208, 3, 8), (0.121, 3, 9), (-0.00364, 5, 6), (0.0007715, 5, 10), (-0.0005354, 6, 10),
     (0.00121, 8, 11)], 0.32),
    (0.74, [(-0.61, 2), (-0.163, 3, 8), (0.001232, 3, 10), (-0.166, 7, 9), (0.227, 2, 2)], 0.32),
    (10.58, [(-0.674, 1, 2), (-1.95, 2, 8), (0.02054, 3, 10), (-0.0198, 4, 10),
     (0.028, 6, 10)], 9.9),
    (16.45, [(-0.489, 3, 7), (-0.843, 5, 6), (0.0432, 9, 10), (-0.0556, 9, 11),
     (-0.000786, 11, 11)], 15.69),
]  # fmt: skip


@FAMILY.add(
    Member(
        "Short column under an axial load and two moments",
        ball(6, 3),
        "Aoues and Chateauneuf (2010), short column, 5 % on the sides",
        optimum=0.20240744,
        traits="nonconvex",
        checked=True,
        seen_at=EXAMPLES + "benchmarks_problems",
        note="The bounds are added.",
    )
)
def short_column(m: Any, t: Any) -> Any:
    x = vector(m, [0.5, 0.5], 0.05, 2)
    width, depth = (x[i] * (1 + 0.05 * t[i]) for i in x)
    capacity = width * depth * (40_000 + 4000 * t[3])
    force, moments = 2500 + 500 * t[4], (250 + 75 * t[5], 125 + 37.5 * t[6])
    bending = 4 * moments[0] / (capacity * depth) + 4 * moments[1] / (capacity * width)
    require(m, bending + (force / capacity) ** 2 <= 1, 0.5 * x[2] <= x[1], x[1] <= 2 * x[2])
    return x[1] * x[2]


@FAMILY.add(
    Member(
        "Golinski's speed reducer",
        ball(7, 3),
        "Golinski's reducer; Lee and Lee (2005), Cho and Lee (2011)",
        optimum=3038.61277,
        traits="nonconvex",
        checked=True,
        seen_at=EXAMPLES + "benchmarks_problems/GearBox",
    )
)
def speed_reducer(m: Any, t: Any) -> Any:
    x = vector(
        m,
        start=[3.5, 0.7, 17, 7.3, 7.72, 3.35, 5.29],
        lower=[2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        upper=[3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
    )
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = (x[i] + 0.005 * t[i] for i in x)
    pinion = module * teeth
    require(
        m,
        27 / (face * module**2 * teeth) <= 1,
        397.5 / (face * pinion**2) <= 1,
        1.93 * length_1**3 / (pinion * shaft_1**4) <= 1,
        1.93 * length_2**3 / (pinion * shaft_2**4) <= 1,
        sqrt((745 * length_1 / pinion) ** 2 + 16.9e6) <= 110 * shaft_1**3,
        sqrt((745 * length_2 / pinion) ** 2 + 157.5e6) <= 85 * shaft_2**3,
        pinion <= 40,
        5 * module <= face,
        face / module <= 12,
        (1.5 * shaft_1 + 1.9) / length_1 <= 1,
        (1.1 * shaft_2 + 1.9) / length_2 <= 1,
    )
    gears = 0.7854 * x[1] * x[2] ** 2 * (3.3333 * x[3] ** 2 + 14.9334 * x[3] - 43.0934)
    return gears + sum(
        (7.477 * diameter + 0.7854 * length - 1.508 * x[1]) * diameter**2
        for length, diameter in ((x[4], x[6]), (x[5], x[7]))
    )


@FAMILY.add(
    Member(
        "Welded beam",
        ball(4, 3),
        "Lee and Lee (2005), Cho and Lee (2011)",
        optimum=2.59131986,
        traits="nonconvex",
        proved=False,
        checked=True,
        seen_at=EXAMPLES + "highly_nonlinear",
        note="Lower bounds of 0 are raised to 1. The source file squares the standard "
        "deviations; they are used unsquared, which was not checked against the papers.",
    )
)
def welded_beam(m: Any, t: Any) -> Any:
    x = vector(m, [6.208, 157.82, 210.62, 6.208], [3.175, 1, 1, 1], [50.8, 254, 254, 50.8])
    deviation = {1: 0.1693, 2: 0.1693, 3: 0.0107, 4: 0.0107}  # mm
    weld, seam, height, width = (x[i] + deviation[i] * t[i] for i in x)
    load, span, young, rigidity = 26_688, 355.6, 206_850, 82_740  # N, mm, MPa, MPa

    throat = math.sqrt(2) * weld * seam
    direct = load / throat
    twist = load * (span + seam / 2) / (throat * (seam**2 / 12 + (weld + height) ** 2 / 4))
    shear = sqrt(
        direct**2 + direct * twist * seam + twist**2 * (seam**2 + (weld + height) ** 2) / 4
    )
    buckling = 4.013 * height * width**3 * math.sqrt(young * rigidity) / (6 * span**2)
    require(
        m,
        shear / 93.77 <= 1,
        6 * load * span / (height**2 * width) / 206.85 <= 1,
        weld / width <= 1,
        4 * load * span**3 / (young * height**3 * width) / 6.35 <= 1,
        buckling * (1 - height / (4 * span) * math.sqrt(young / rigidity)) / load >= 1,
    )
    return 6.74135e-5 * x[1] ** 2 * x[2] + 2.93585e-6 * x[3] * x[4] * (span + x[2])


@FAMILY.add(
    Member(
        "Cantilever beam under two loads",
        ball(4, 3),
        "Wu, Shin, Sues and Cesare (2001); Dakota's examples",
        optimum=9.52025076,
        traits="nonconvex",
    )
)
def cantilever(m: Any, t: Any) -> Any:
    width, depth = vector(m, [4, 4], 1, 4).values()
    strength, young = 40_000 + 2000 * t[1], 2.9e7 + 1.45e6 * t[2]
    sideways, downward = 500 + 100 * t[3], 1000 + 100 * t[4]
    stress = 600 * downward / (width * depth**2) + 600 * sideways / (width**2 * depth)
    bending = sqrt((downward / depth**2) ** 2 + (sideways / width**2) ** 2)
    require(m, stress <= strength, 4e6 / (young * width * depth) * bending <= 2.2535)
    return width * depth


@FAMILY.add(
    Member(
        "Lightest car body that passes a side impact",
        ball(11, 2),
        "Gu et al. (2001), Youn et al. (2004), Deb et al. (2009)",
        optimum=25.3389716,
        traits="nonconvex",
        checked=True,
        seen_at="https://github.com/industrial-optimization-group/desdeo-problem/blob/master/"
        "docs/problems/car_side_impact.rst (the cost)",
        adapted=True,
        note="Published variants differ. This one joins pieces of three, with a reliability "
        "index of 2; the deviations of the thicknesses are unchecked.",
    )
)
def car_side_impact(m: Any, t: Any) -> Any:
    x = vector(
        m,
        start=[1, 0.9, 1, 1, 1.75, 0.8, 0.8],
        lower=[0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4],
        upper=[1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2],
    )
    # Seven thicknesses, two yield stresses, and the barrier's height and position.
    means = [*x.values(), 0.345, 0.192, 0, 0]
    deviations = [0.03, 0.03, 0.03, 0.03, 0.05, 0.03, 0.03, 0.006, 0.006, 10, 10]
    v = {i: means[i - 1] + deviations[i - 1] * t[i] for i in t}
    for constant, terms, limit in SIDE_IMPACT:
        response = sum(factor * math.prod(v[i] for i in indices) for factor, *indices in terms)
        require(m, constant + response <= limit)
    weights = (4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73)
    return 1.98 + sum(weights[i - 1] * x[i] for i in x)


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "short_column") -> Problem:
    return FAMILY.problem(name)
