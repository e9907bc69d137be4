"""Section 4 of the paper: Table 1 and Figures 2 to 4."""

from ..document import Block, Bullets, Section
from ..palette import Palette
from ..runs import Case, Grid
from . import specs
from .comparison import COST, Line, agreement, comparison
from .plots import Quantity, against_parameter

_QUANTITIES = {
    "Weight": COST,
    **{f"b{bar}": f"b[{bar}]" for bar in (1, 2, 3)},
    **{f"z{axis}": f"z[{axis}]" for axis in (1, 2)},
    **{f"∂z{axis}/∂α": f"d(z[{axis}])/d(alpha)" for axis in (1, 2)},
}
_DESIGNS = (
    ("nominal", specs.NOMINAL, "nominal"),
    ("first-order", specs.FIRST_ORDER, "first-order"),
    ("Kwak–Haug", specs.KWAK_HAUG, "exact"),
)
_FIGURES = {
    (2, "displacements"): [Quantity(f"z{axis} (in)", [f"displacement[{axis}]"]) for axis in (1, 2)],
    (3, "stresses"): [
        Quantity(f"stress in bar {bar} (psi)", [f"stress[{bar}] (upper)", f"stress[{bar}] (lower)"])
        for bar in (1, 2, 3)
    ],
    (4, "buckling constraints"): [
        Quantity(f"load − limit, bar {bar} (model units)", [f"buckling[{bar}]"])
        for bar in (1, 2, 3)
    ],
}


def designs(grid: Grid) -> list[Line]:
    return [
        Line(f"{name} {title}", grid.cases[problem], method, label)
        for name, problem in (("C1", specs.TRUSS_C1), ("C2", specs.TRUSS_C2))
        for title, method, label in _DESIGNS
    ]


def truss(grid: Grid, palette: Palette) -> Section:
    c1, lines = grid.cases[specs.TRUSS_C1], designs(grid)
    caption = (
        "Areas b are in square inches. Displacements z, in inches, and their sensitivities are at "
        "the nominal angle α. The paper rounds them to two or three digits."
    )
    blocks: list[Block | None] = [
        Bullets([*agreement(lines, "weights"), *_row_count(c1)]),
        comparison(1, "truss designs", caption, lines, _QUANTITIES),
    ]
    robust = {"first-order": c1.run(specs.FIRST_ORDER), "Kwak–Haug": c1.run(specs.KWAK_HAUG)}
    caption = (
        "Both robust designs of C1 are shown at the same sampled angles. Where only the circles "
        "pass a limit, the first-order method would reject a design that holds."
    )
    angle = ("alpha", "angle α (rad)")
    for (number, title), quantities in _FIGURES.items():
        blocks.append(against_parameter(number, title, caption, robust, quantities, angle, palette))
    return Section("paper-truss", "Three-bar truss", [block for block in blocks if block])


def _row_count(case: Case) -> list[str]:
    rows = [row["name"] for row in max((run["constraints"] for run in case.runs), key=len)]
    if not rows:
        return []
    doubled = sum(name.endswith("(lower)") for name in rows)
    return [
        f"We count {len(rows)} inequalities where the paper counts {len(rows) - doubled}: each "
        "limit on the absolute value of a stress is two constraints here."
    ]
