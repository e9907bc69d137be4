"""The methods compared over the problems that they all ran."""

from collections.abc import Sequence

from .. import costs, ranking, summary, wording
from ..document import Block, Cell, Paragraph, Section, Table
from ..figures.accuracy import cost_against_accuracy, violation_profile
from ..figures.profiles import profiles
from ..palette import Palette
from ..ranking import Standing
from ..runs import Grid
from . import cells

MOST_METHODS_DRAWN = 16

_COLUMNS = (
    "Method",
    "Designs that held",
    "Best cost reached",
    "Violated",
    "Violated, called solved",
    "No verdict",
    "Mean gap",
    "Worst gap",
    "Median violation",
    "NLPs",
    "State solves",
    "LPs",
    "Time (s)",
)


def leaderboard(grid: Grid, palette: Palette) -> Section | None:
    standings = ranking.leaderboard(grid)
    if not standings:
        return None
    blocks: list[Block | None] = [Paragraph(summary.coverage(grid))]
    blocks.append(table(grid, standings, palette))
    if len(standings) <= MOST_METHODS_DRAWN and standings[0].problems > 1:
        if len(standings) > 1:
            blocks += profiles(grid, palette)
        ranked = [standing.method for standing in standings]
        blocks += [
            draw(grid, ranked, palette) for draw in (violation_profile, cost_against_accuracy)
        ]
    return Section("leaderboard", "Leaderboard", [block for block in blocks if block])


def table(grid: Grid, standings: Sequence[Standing], palette: Palette) -> Table:
    caption = (
        "Methods are ranked by how many of their designs held. Ties go to the method that reached "
        f"the best known cost (to {costs.REACHED:.1%}) more often, and then to the smaller mean "
        "gap, violation and time. The gap is how much worse a design that held is than the best "
        "known cost; it is left out where that cost is zero. A run has no verdict if it gave no "
        "design, or if the audit could not judge it. The median violation is taken over the "
        f"violated designs, as a share of {ranking.violation_measure(grid)}. The counts of solves "
        "are medians over the runs that gave a design, and for state solves only over problems "
        f"that have states. The time is a geometric mean, shifted by {ranking.TIME_SHIFT} s."
    )
    rows = [_row(standing, palette) for standing in standings]
    return Table("leaderboard", "Leaderboard", caption, _COLUMNS, rows)


def _row(standing: Standing, palette: Palette) -> list[Cell]:
    return [
        cells.method(standing, palette),
        Cell(f"{standing.held} of {standing.problems}", standing.held),
        cells.figure(standing.reached, wording.count),
        cells.figure(standing.violated, wording.count),
        Cell(
            wording.count(standing.unsafe), standing.unsafe, "violated" if standing.unsafe else ""
        ),
        cells.figure(standing.problems - standing.held - standing.violated, wording.count),
        cells.gap(standing.mean_gap),
        cells.gap(standing.worst_gap),
        cells.violation_size(standing.violation),
        cells.figure(standing.nlp_solves, wording.count),
        cells.figure(standing.state_solves, wording.count),
        cells.figure(standing.lp_solves, wording.count),
        cells.figure(standing.seconds, wording.seconds),
    ]
