"""The methods compared over all problems."""

from reports import ranking, wording
from reports.document import Block, Cell, Section, Table
from reports.figures.profiles import profiles
from reports.figures.verdicts import verdict_map
from reports.palette import Palette
from reports.runs import Grid
from reports.sections import cells

_MOST_PROBLEMS, _MOST_METHODS = 60, 16  # what a map can show legibly

_COLUMNS = (
    "Method",
    "Problems held",
    "Share held",
    "Violated",
    "No verdict",
    "Mean gap",
    "Worst gap",
    "NLPs",
    "LPs",
    "Time (s)",
)
_CAPTION = (
    "Ranked by problems held, then mean gap, then time. The gap is how much worse a design that "
    "held is than the best that held. No verdict counts the runs without a design and those the "
    "audit could not judge. NLPs and LPs are medians, and time is a geometric mean shifted by "
    f"{ranking.TIME_SHIFT} s, over the runs that gave a design."
)


def leaderboard(grid: Grid, palette: Palette) -> Section | None:
    standings = ranking.leaderboard(grid)
    if len(grid.runs) < 2 or not standings:
        return None
    rows = [_row(standing, palette) for standing in standings]
    caption = _CAPTION
    if len({standing.problems for standing in standings}) > 1:
        caption += " The methods did not all run on the same problems, so compare with care."
    if any(standing.behind_zero for standing in standings):
        caption += (
            " Behind a best cost of zero there is no gap to measure; such a loss ranks before the "
            "mean gap."
        )
    blocks: list[Block] = [Table("leaderboard", "Leaderboard", caption, _COLUMNS, rows)]
    if len(grid.methods) <= _MOST_METHODS:
        ranked = [standing.method for standing in standings]
        if len(grid.cases) <= _MOST_PROBLEMS:
            blocks.append(verdict_map(grid, list(dict.fromkeys([*ranked, *grid.methods]))))
        if len(grid.cases) > 1 and len(standings) > 1:
            blocks += profiles(grid, palette)
    return Section("leaderboard", "Leaderboard", blocks)


def _row(standing: ranking.Standing, palette: Palette) -> list[Cell]:
    def gap(value: float) -> str:
        return wording.change(value, 2)

    return [
        cells.method(standing.method, palette),
        Cell(f"{standing.held} of {standing.problems}", standing.held),
        cells.figure(standing.held / standing.problems, wording.share),
        cells.figure(standing.violated, wording.count),
        cells.figure(standing.problems - standing.held - standing.violated, wording.count),
        cells.figure(standing.mean_gap, gap),
        cells.figure(standing.worst_gap, gap),
        cells.figure(standing.nlp_solves, wording.count),
        cells.figure(standing.lp_solves, wording.count),
        cells.figure(standing.seconds, wording.seconds),
    ]
