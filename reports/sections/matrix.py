"""One table of all results: a row for each problem and a column for each method."""

from .. import costs, ranking, wording
from ..document import Block, Cell, Section, Table
from ..figures.verdicts import verdict_map
from ..palette import Palette
from ..runs import Case, Grid, Run
from . import cells
from .leaderboard import MOST_METHODS_DRAWN

_MOST_PROBLEMS_DRAWN = 40  # what a printed page can show legibly
_CAPTION = (
    f"The word best marks a design that held within {costs.REACHED:.1%} of the best known cost, "
    "and a percentage is the gap of a dearer design that held. The other words are the audit's "
    "verdict (violated or unknown), or the reason why a run gave no design; n/a means that the "
    "method does not apply. An empty cell was not run. A proved cost is known to be the optimum."
)


def matrix(grid: Grid, palette: Palette) -> Section | None:
    if not grid.cases:
        return None
    ranked = [standing.method for standing in ranking.leaderboard(grid)]
    methods = list(dict.fromkeys([*ranked, *grid.methods]))
    rows = [
        [
            cells.problem(case),
            cells.figure(costs.best_known(case)),
            Cell("yes") if costs.is_proved(case) else cells.EMPTY,
            *(_result(case, case.run(method)) for method in methods),
        ]
        for case in grid.cases.values()
    ]
    columns = ["Problem", "Best known cost", "Proved", *(grid.labels[name] for name in methods)]
    title = "Problems by methods"
    blocks: list[Block] = [
        Table("problems-by-methods", title, _CAPTION, columns, rows, matrix=True)
    ]
    if len(methods) <= MOST_METHODS_DRAWN and len(rows) <= _MOST_PROBLEMS_DRAWN:
        blocks.append(verdict_map(grid, methods))
    return Section("results", "All results", blocks)


def _result(case: Case, run: Run | None) -> Cell:
    if run is None:
        return Cell("")
    if not run.held:
        text = "n/a" if run.outcome == "not-applicable" else run.outcome
        return Cell(text, tone="violated" if run.violated else "muted")
    gap = costs.gap(case, run)
    if costs.reached(case, run):
        return Cell("best", 0, "best")
    return Cell("held" if gap is None else wording.change(gap, int(gap < 1)), gap, "held")
