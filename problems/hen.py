"""A heat exchanger network with uncertain transfer coefficients (Hale and Zhang, Eqs. 25–30).

Hot stream n passes exchangers n1, n2, n3. The cold streams are wired as in COLD_STREAMS, which was
inferred: of eight candidates, only it gives outlets of 500, 450 and 400 °F for both nominal designs
of the paper's Table 3. Eq. 25 is written with an exponential, which has no logarithm to fail.
"""

from typing import Literal

import pyomo.environ as pyo

from robustnlp import Box, InputError, Problem
from robustnlp.toolkit import About, Reference

PRESETS = {
    "hen-10": {"tau": 0.1, "sides": "both"},
    "hen-30": {"tau": 0.3, "sides": "lower"},
    "hen-50": {"tau": 0.5, "sides": "lower"},
}
TRAITS = ("box", "states", "medium", "nonconvex")
TAGS = dict.fromkeys(PRESETS, TRAITS)

EXCHANGERS = (11, 12, 21, 22, 23, 31, 32, 41, 42)
HOT_INLETS = {1: 400, 2: 530, 3: 600, 4: 500}  # °F
HOT_RATE = 1.5e6  # BTU/(h·°F)
# Inlet temperature, heat flow rate, nominal UG, exchangers in order, and outlet set point.
COLD_STREAMS = (
    (150, 1.35e6, 135, (42, 22, 32, 21), 500),
    (180, 1.00e6, 100, (11, 23, 31), 450),
    (130, 1.00e6, 100, (12, 41), 400),
)

# Table 3 gives two nominal designs, and the others as percentage changes from them.
TAKAMATSU = dict(
    zip(EXCHANGERS, (157, 5840, 21127, 1229, 9144, 7682, 17015, 13145, 7225), strict=True)
)
IMPROVED = dict(zip(EXCHANGERS, (0, 5640, 0, 0, 20627, 544, 25828, 13252, 4180), strict=True))


def _changed(base: dict[int, int], percent: dict[int, float]) -> dict[str, float]:
    return {f"A[{e}]": area * (1 + percent.get(e, 0) / 100) for e, area in base.items()}


DESIGNS = {
    "takamatsu-nominal": _changed(TAKAMATSU, {}),
    "improved-nominal": _changed(IMPROVED, {}),
    "takamatsu-30": _changed(TAKAMATSU, {31: 14.1, 41: 17.4}),
    "takamatsu-50": _changed(TAKAMATSU, {31: 40.0, 41: 43.3}),
    "overdesign-30": _changed(TAKAMATSU, dict.fromkeys(EXCHANGERS, 13.7)),
    "overdesign-50": _changed(TAKAMATSU, dict.fromkeys(EXCHANGERS, 33.7)),
}
# Total area, and the nominal outlet temperatures S[21], S[31], S[41].
PUBLISHED = {
    "takamatsu-nominal": (82_564, (500, 450, 400)),
    "improved-nominal": (70_071, (500, 450, 400)),
    "takamatsu-30": (85_934, (498, 460, 412)),
    "takamatsu-50": (91_328, (495, 475, 426)),
    "overdesign-30": (93_875, (505, 465, 413)),
    "overdesign-50": (110_388, (510, 484, 428)),
}
# By tau and sides, for a band of 10 °F.
FIRST_ORDER = {
    (0.1, "both"): (
        70_831,
        (499, 449, 400),
        _changed(IMPROVED, {12: -92.5, 23: -1.34, 31: -100, 32: 10.5, 41: 41.3, 42: -74.5})
        | {"A[11]": 1734.0},
    ),
    (0.3, "lower"): (
        84_362,
        (517, 464, 418),
        _changed(IMPROVED, {12: 7.13, 23: 29.7, 31: -100, 32: 23.3, 41: 25.2, 42: -25.3}),
    ),
    (0.5, "lower"): (
        99_394,
        (529, 477, 433),
        _changed(IMPROVED, {12: 7.31, 23: 52.3, 31: -100, 32: 54.4, 41: 54.1, 42: -61.1}),
    ),
    (0.4164, "lower"): (93_020, (), {}),
}
COMPUTED = {
    (0.1, "both"): {"exact": 71_378},
    (0.11, "both"): {"first-order": 76_928},
    (0.12, "both"): {"first-order": 167_622},
    (0.3, "lower"): {"exact": 91_185},
    (0.5, "lower"): {"first-order": 99_313, "exact": 128_050},
}


def problem(
    tau: float = 0.1,
    sides: Literal["both", "lower"] = "both",
    band: float = 10.0,
    simulate: Literal["uniform", "lower-half", "normal"] = "uniform",
) -> Problem:
    """Each UG varies by ±tau of its value; outlets stay within `band` °F of their set points."""
    if not 0 <= tau <= 1 or band < 0:
        raise InputError(
            f"tau must lie in [0, 1] and band not be negative; they are {tau}, {band}."
        )
    m = pyo.ConcreteModel()
    nominal = {e: ug for _, _, ug, path, _ in COLD_STREAMS for e in path}
    m.UG = pyo.Param(EXCHANGERS, initialize=nominal, mutable=True)
    m.A = pyo.Var(EXCHANGERS, bounds=(0, 200_000), initialize=10_000)
    m.T = pyo.Var(EXCHANGERS, initialize=400)  # hot outlets
    m.S = pyo.Var(EXCHANGERS, initialize=300)  # cold outlets
    m.transfer, m.balance = pyo.Constraint(EXCHANGERS), pyo.Constraint(EXCHANGERS)
    set_points = {path[-1]: set_point for *_, path, set_point in COLD_STREAMS}

    for inlet, rate, _, path, _ in COLD_STREAMS:
        for before, e in zip((None, *path), path, strict=False):
            cold_in = inlet if before is None else m.S[before]
            hot_in = HOT_INLETS[e // 10] if e % 10 == 1 else m.T[e - 1]
            units = m.UG[e] * m.A[e] * ((1 - HOT_RATE / rate) / HOT_RATE)
            m.transfer[e] = hot_in - m.S[e] == (m.T[e] - cold_in) * pyo.exp(units)
            m.balance[e] = HOT_RATE * (hot_in - m.T[e]) == rate * (m.S[e] - cold_in)

    outlets = list(set_points)
    m.outlet_low = pyo.Constraint(outlets, rule=lambda m, e: m.S[e] >= set_points[e] - band)
    if sides == "both":
        m.outlet_high = pyo.Constraint(outlets, rule=lambda m, e: m.S[e] <= set_points[e] + band)
    m.area = pyo.Objective(expr=sum(m.A.values()))

    box = Box(*([nominal[e] * (1 + side * tau) for e in EXCHANGERS] for side in (-1, 1)))
    about = _about(tau, sides, band)
    return Problem(m, [m.A], [m.UG], box, simulate=simulate, designs=DESIGNS, about=about)


def _published(
    label: str, cost: float, outlets: tuple[int, ...], areas: dict[str, float]
) -> Reference:
    temperatures = dict(zip(("S[21]", "S[31]", "S[41]"), outlets, strict=False))
    return Reference(label, "published", cost, {**areas, **temperatures})


def _about(tau: float, sides: str, band: float) -> About:
    references = [_published(name, *PUBLISHED[name], DESIGNS[name]) for name in DESIGNS]
    if band == 0:
        references.append(
            _published("nominal", *PUBLISHED["improved-nominal"], DESIGNS["improved-nominal"])
        )
    if band == 10:
        references.append(Reference("nominal", "computed", 63_195))
        if (tau, sides) in FIRST_ORDER:
            references.append(_published("first-order", *FIRST_ORDER[tau, sides]))
        computed = COMPUTED.get((tau, sides), {})
        references += [Reference(label, "computed", cost) for label, cost in computed.items()]
    limits = "both outlet limits" if sides == "both" else "lower outlet limits"
    return About(
        title=f"Heat exchanger network, ±{100 * tau:g} %, {limits}",
        source="Hale and Zhang (2006), Section 5, after Takamatsu, Hashimoto and Ohno (1970)",
        cost_unit="ft²",
        notes=["The wiring of the cold streams is inferred from the published nominal designs."],
        references=references,
        tags=TRAITS,
    )
