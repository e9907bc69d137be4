"""Section 6 of the paper: Table 4 and Figure 15, on stand-in data."""

from collections.abc import Iterator, Mapping

from .. import wording
from ..document import Block, Bullets, Section
from ..palette import Palette
from ..runs import Grid
from . import specs
from .comparison import COST, Line, comparison
from .plots import Quantity, against_sample

_QUANTITIES = {
    "Cost": COST,
    "V": "V",
    "F_max": "F_max",
    "δ": "delta",
    "β": "beta",
    **{f"x_{species}": f"x[{species}]" for species in "abcde"},
}
_LINES = (
    ("nominal", specs.REACTOR_BOX, specs.NOMINAL, "nominal"),
    ("box, full", specs.REACTOR_BOX, specs.EXACT, "exact"),
    ("box, first-order", specs.REACTOR_BOX, specs.FIRST_ORDER, "first-order"),
    ("ellipsoid, full", specs.REACTOR_ELLIPSOID, specs.EXACT, "exact"),
    ("ellipsoid, first-order", specs.REACTOR_ELLIPSOID, specs.FIRST_ORDER, "first-order"),
    ("likelihood, full", specs.REACTOR_LIKELIHOOD, specs.EXACT, "exact"),
)
_SIMULATED = {
    "nominal": (specs.REACTOR_BOX, specs.NOMINAL),
    "first-order on the fitted box": (specs.REACTOR_BOX, specs.FIRST_ORDER),
    "first-order on the data's box": (specs.REACTOR_DATA_BOX, specs.FIRST_ORDER),
    "first-order on the ellipsoid": (specs.REACTOR_ELLIPSOID, specs.FIRST_ORDER),
}
_FLOWS = (
    Quantity("product (mol/time)", ["product"]),
    Quantity("flow F (mol/time)", ["capacity"], plus="F_max"),
)
_STAND_INS = (
    "The paper gives neither the rate constants nor their uncertainty, so ours are stand-ins. The "
    "constants were fitted to the nominal row of Table 4, and the width of the box to the "
    "first-order volume. Agreement there is by construction and proves nothing.",
    "The stand-ins can test the rest of the two box rows, to which nothing was fitted, and "
    "the order of the designs. The ellipsoid and the likelihood region come from synthetic "
    "measurements: they cannot confirm or refute the published values, or say how often the "
    "published designs fail.",
    "The cost column of Table 4 is a tenth of the objective 10 V² + 5 F_max at the same row's V "
    "and F_max. The published costs below are multiplied by ten.",
)


def designs(grid: Grid) -> dict[str, Line]:
    return {
        title: Line(title, grid.cases[problem], method, label)
        for title, problem, method, label in _LINES
    }


def reactor(grid: Grid, palette: Palette) -> Section:
    lines = designs(grid)
    caption = (
        "V is in m³ and F_max in mol/time. A full design is the exact robust optimum, which we "
        f"find with {specs.EXACT}. Our ellipsoid and likelihood rows rest on other data than the "
        "paper's."
    )
    simulated = {name: grid.run(*run) for name, run in _SIMULATED.items()}
    blocks: list[Block | None] = [
        Bullets([*_STAND_INS, *_box(lines), *_order(lines), *_rates(grid)]),
        comparison(4, "reactor designs", caption, list(lines.values()), _QUANTITIES),
        against_sample(
            15,
            "product and flow",
            "For each sample the rate constants are fitted again to fresh noisy data, so it may "
            "lie outside a design's set. The product must stay above its line and the flow "
            "below its own, F_max.",
            simulated,
            _FLOWS,
            palette,
        ),
    ]
    return Section("paper-reactor", "Reactor-separator", [block for block in blocks if block])


def _box(lines: Mapping[str, Line]) -> Iterator[str]:
    full = lines["box, full"]
    volume, capacity = full.difference("V"), full.difference("F_max")
    if volume is not None and capacity is not None:
        yield (
            f"On the box, our full solution differs from the published one by "
            f"{wording.change(volume, 2)} in V and {wording.change(capacity, 2)} in F_max."
        )


def _order(lines: Mapping[str, Line]) -> Iterator[str]:
    for region in ("box", "ellipsoid"):
        first, full = lines[f"{region}, first-order"].run, lines[f"{region}, full"].run
        if first and full and first.cost is not None and full.cost:
            cheaper = first.cost < full.cost
            yield (
                f"On the {region}, first-order costs {abs(first.cost / full.cost - 1):.1%} "
                f"{'less' if cheaper else 'more'} than the full solution, "
                f"{'as in' if cheaper else 'unlike in'} the paper. Its verdict is {first.outcome}."
            )


def _rates(grid: Grid) -> Iterator[str]:
    rates = [
        f"{wording.share(run['violation_rate'])} for {name}"
        for name, (problem, method) in _SIMULATED.items()
        if (run := grid.run(problem, method)) and run["violation_rate"] is not None
    ]
    if rates:
        yield f"The designs of Figure 15 violate a limit at these rates: {wording.series(rates)}."
