"""Section 5 of the paper: Table 3 and Figures 9 to 13."""

from .. import wording
from ..document import Block, Bullets, Cell, Picture, Section, Table
from ..palette import Palette
from ..runs import Grid
from ..sections import cells
from . import specs
from .comparison import COST, Line, comparison
from .network_findings import findings
from .plots import Quantity, against_sample, violation_growth

_OUTLETS = (21, 31, 41)
AREAS = tuple(f"A[{unit}]" for unit in (11, 12, 21, 22, 23, 31, 32, 41, 42))
_QUANTITIES = {
    "Total": COST,
    **{f"A{name[2:-1]}": name for name in AREAS},
    **{f"S{unit}": f"S[{unit}]" for unit in _OUTLETS},
}
_LINES = (
    ("T. Nom.", specs.HEN_NOMINAL, specs.TAKAMATSU_NOMINAL, "takamatsu-nominal"),
    ("1R Nom.", specs.HEN_NOMINAL, specs.NOMINAL, "improved-nominal"),
    ("1R10", specs.HEN_10, specs.FIRST_ORDER, "first-order"),
    ("T. 30", specs.HEN_30, specs.EQ_29_30, "takamatsu-30"),
    ("1R30", specs.HEN_30, specs.FIRST_ORDER, "first-order"),
    ("T. 50", specs.HEN_50, specs.EQ_29_50, "takamatsu-50"),
    ("1R50", specs.HEN_50, specs.FIRST_ORDER, "first-order"),
)
_TEMPERATURES = [
    Quantity(f"S{unit} (°F)", [f"outlet_low[{unit}]", f"outlet_high[{unit}]"]) for unit in _OUTLETS
]


def designs(grid: Grid) -> dict[str, Line]:
    return {
        title: Line(title, grid.cases[problem], method, label)
        for title, problem, method, label in _LINES
    }


def network(grid: Grid, palette: Palette) -> Section:
    lines = designs(grid)
    caption = (
        "The areas A are in ft², and we have converted the paper's percentages to areas. The "
        "nominal outlet temperatures S are in °F. As in the paper, 1R stands for first-order and "
        "T. for Takamatsu et al. Our row for T. Nom. puts the published areas into our model, and "
        "our rows for T. 30 and T. 50 solve the paper's Eq. 29."
    )
    blocks: list[Block | None] = [
        Bullets(findings(grid, lines)),
        comparison(3, "network designs", caption, list(lines.values()), _QUANTITIES),
        _rates(grid, palette),
        *_figures(grid, palette),
    ]
    return Section("paper-network", "Heat exchanger network", [block for block in blocks if block])


def _rates(grid: Grid, palette: Palette) -> Table:
    """The paper judges violations by eye, from 50 samples; this counts them."""
    rows = []
    for whole, falls in ((specs.HEN_30, specs.HEN_30_FALLS), (specs.HEN_50, specs.HEN_50_FALLS)):
        for run in grid.cases[falls].runs:
            twin = grid.run(whole, run.method)
            rows.append(
                [
                    Cell(whole),
                    cells.method(run, palette),
                    cells.figure(run.cost),
                    cells.figure(run["violation_rate"], wording.share),
                    cells.figure(twin["violation_rate"] if twin else None, wording.share),
                    cells.figure(run["worst_violation"], lambda value: f"{max(value, 0):.2f}"),
                ]
            )
    columns = (
        "Problem",
        "Design",
        "Area (ft²)",
        "Violated, falls only",
        "Violated, whole box",
        "Worst shortfall (°F)",
    )
    caption = (
        "These are the designs of Figures 10, 11 and 13. The table gives the share of samples that "
        "miss a lower limit, first when the heat-transfer coefficients only fall, as in those "
        "figures, and then when they range over the whole box."
    )
    return Table("paper-violation-rates", "Violation rates", caption, columns, rows)


def _figures(grid: Grid, palette: Palette) -> list[Picture | None]:
    def outlets(
        number: int, title: str, caption: str, problem: str, methods: dict[str, str]
    ) -> Picture | None:
        runs = {name: grid.run(problem, method) for name, method in methods.items()}
        return against_sample(number, title, caption, runs, _TEMPERATURES, palette)

    def three_designs(number: int, fall: int, problem: str, *published: str) -> Picture | None:
        names = ("Takamatsu et al.", "overdesign", "first-order")
        methods = dict(zip(names, (*published, specs.FIRST_ORDER), strict=True))
        caption = "All three designs meet the same samples. Each outlet must stay above its line."
        return outlets(number, f"coefficients fall by up to {fall}%", caption, problem, methods)

    tau = grid.cases[specs.HEN_30_FALLS].options.get("tau")
    backoff = grid.run(specs.HEN_30_FALLS, specs.BACKOFF)
    return [
        outlets(
            9,
            "τ = 0.1, with limits on both sides",
            "The outlet temperatures are sampled over the whole box.",
            specs.HEN_10,
            {"first-order": specs.FIRST_ORDER},
        ),
        three_designs(10, 30, specs.HEN_30_FALLS, specs.TAKAMATSU_30, specs.OVERDESIGN_30),
        three_designs(11, 50, specs.HEN_50_FALLS, specs.TAKAMATSU_50, specs.OVERDESIGN_50),
        violation_growth(12, backoff, tau, palette) if tau else None,
        outlets(
            13,
            "backing off by Eq. 33",
            "The upper row is the first-order design of Figure 10. The lower row is the design for "
            "the set enlarged by the factor α, at the same samples and on the same scales.",
            specs.HEN_30_FALLS,
            {"first-order at τ": specs.FIRST_ORDER, "first-order at ατ": specs.BACKOFF},
        ),
    ]
