"""The methods compared on each kind of problem."""

from .. import ranking
from ..document import Cell, Section, Table
from ..palette import Palette
from ..runs import Grid


def by_tag(grid: Grid, palette: Palette) -> Section | None:
    common = ranking.common_cases(grid)
    tags = sorted({tag for case in common for tag in case.tags})
    methods = [standing.method for standing in ranking.leaderboard(grid)]
    if not tags or not methods:
        return None
    rows = []
    for tag in tags:
        cases = [case for case in common if tag in case.tags]
        standings = {standing.method: standing for standing in ranking.leaderboard(grid, cases)}
        top = max((standing.held, standing.reached) for standing in standings.values())
        row = [Cell(tag), Cell(str(len(cases)), len(cases))]
        for method in methods:
            held, reached = standings[method].held, standings[method].reached
            leads = held and (held, reached) == top
            row.append(Cell(f"{held} ({reached})", held / len(cases), "best" if leads else ""))
        rows.append(row)
    caption = (
        "Each cell counts the problems with that tag on which the method's design held, and in "
        "brackets those on which it also reached the best known cost. A problem can have several "
        "tags. Only the problems that every method ran are counted."
    )
    columns = ["Tag", "Problems", *(grid.labels[method] for method in methods)]
    table = Table("by-tag", "Results by tag", caption, columns, rows, matrix=True)
    return Section("tags", "By tag", [table])
