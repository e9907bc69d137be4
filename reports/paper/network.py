"""Section 5 of the paper: Table 3 and Figures 9 to 13."""

from reports import wording
from reports.document import Block, Bullets, Cell, Picture, Section, Table
from reports.palette import Palette
from reports.paper import specs
from reports.paper.comparison import COST, Line, comparison
from reports.paper.network_findings import findings
from reports.paper.plots import Quantity, against_sample, violation_growth
from reports.runs import Grid
from reports.sections import cells

_OUTLETS = (21, 31, 41)
_QUANTITIES = {
    "Total": COST,
    **{f"A{unit}": f"A[{unit}]" for unit in (11, 12, 21, 22, 23, 31, 32, 41, 42)},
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


def network(grid: Grid, palette: Palette) -> Section:
    lines = {
        title: Line(title, grid.cases[problem], method, label)
        for title, problem, method, label in _LINES
    }
    caption = (
        "Areas A are in ft², the paper's percentages made absolute; nominal outlet temperatures S "
        "are in °F. 1R is first-order and T. is Takamatsu et al. For T. Nom., ours is the "
        "published areas in our model; for T. 30 and T. 50 it is our solution of Eq. 29."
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
                    cells.method(run.method, palette),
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
        "The designs of Figures 10, 11 and 13: the share of samples that miss a lower limit when "
        "the coefficients only fall, as in those figures, and when they range over the whole box."
    )
    return Table("paper-violation-rates", "Violation rates", caption, columns, rows)


def _figures(grid: Grid, palette: Palette) -> list[Picture | None]:
    def outlets(
        number: int, title: str, caption: str, problem: str, methods: dict[str, str]
    ) -> Picture | None:
        designs = {name: grid.run(problem, method) for name, method in methods.items()}
        return against_sample(number, title, caption, designs, _TEMPERATURES, palette)

    def three_designs(number: int, fall: int, problem: str, *published: str) -> Picture | None:
        names = ("Takamatsu et al.", "overdesign", "first-order")
        methods = dict(zip(names, (*published, specs.FIRST_ORDER), strict=True))
        caption = "Outlet temperatures, which must stay above the line, at the same samples."
        return outlets(number, f"coefficients fall by up to {fall}%", caption, problem, methods)

    tau = grid.cases[specs.HEN_30_FALLS].options.get("tau")
    backoff = grid.run(specs.HEN_30_FALLS, specs.BACKOFF)
    return [
        outlets(
            9,
            "τ = 0.1, with limits on both sides",
            "Outlet temperatures, sampled over the whole box.",
            specs.HEN_10,
            {"first-order": specs.FIRST_ORDER},
        ),
        three_designs(10, 30, specs.HEN_30_FALLS, specs.TAKAMATSU_30, specs.OVERDESIGN_30),
        three_designs(11, 50, specs.HEN_50_FALLS, specs.TAKAMATSU_50, specs.OVERDESIGN_50),
        violation_growth(12, backoff, tau, palette) if tau else None,
        outlets(
            13,
            "backing off by Eq. 33",
            "The first-order design of Figure 10, and under it the design for the set enlarged by "
            "α, at the same samples and on the same scales.",
            specs.HEN_30_FALLS,
            {"first-order at τ": specs.FIRST_ORDER, "first-order at ατ": specs.BACKOFF},
        ),
    ]
