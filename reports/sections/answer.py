"""The opening of a comparison: which method to use, and the best design for each problem."""

from .. import costs, ranking, summary, wording
from ..document import Block, Cell, Paragraph, Section, Table
from ..palette import Palette
from ..runs import Case, Grid
from . import cells

_MOST_ROWS_OPEN = 20  # a longer table would push the leaderboard far down the page

_COLUMNS = (
    "Problem",
    "Cheapest design that held",
    "Cost",
    "Unit",
    "Price over nominal",
    "Quickest method that held",
    "Its time (s)",
    "Its price over nominal",
    "Designs that held",
)
_TERMS = (
    "Every design was checked by an independent audit. A design held if the audit found no "
    "parameter values in the uncertainty set at which it breaks a constraint, and only such a "
    "design can win. Its price is how much worse it is than the nominal design, which ignores "
    "uncertainty."
)


def answer(grid: Grid, palette: Palette) -> Section:
    blocks: list[Block] = [Paragraph(summary.method_advice(grid), lead=True)]
    if grid.runs:
        cases = grid.cases.values()
        caption = f"If costs agree to within {costs.TIE:.3%}, the quickest method is named."
        if any(case.about.get("objective") == "worst-case" for case in cases):
            caption += " With a worst-case objective the price may be negative, which is a saving."
        if any(case.sign < 0 for case in cases):
            caption += " Where the objective is maximised, the cheapest design is the highest one."
        rows = [_row(case, palette) for case in cases]
        if any(row[4].text.endswith(cells.ABSOLUTE) for row in rows):
            caption += f" Where the nominal cost is zero, the price is absolute ({cells.ABSOLUTE})."
        title = "The best design for each problem"
        blocks += [
            Paragraph(" ".join([_TERMS, *_knowledge(grid)])),
            Table("answer", title, caption, _COLUMNS, rows, folded=len(rows) > _MOST_ROWS_OPEN),
        ]
    return Section("answer", "Answer", blocks)


def _knowledge(grid: Grid) -> list[str]:
    """How far the best known costs can be trusted."""
    cases = ranking.common_cases(grid) or list(grid.cases.values())
    sentences = []
    if proved := sum(map(costs.is_proved, cases)):
        sentences.append(
            f"The best known cost is a proved optimum on {proved} of "
            f"{wording.counted(len(cases), 'problem')}."
        )
    doubted = [
        f"{run.label} on {case.label}"
        for case in grid.cases.values()
        for run in case.runs
        if costs.beats_bound(case, run)
    ]
    if doubted:
        sentences.append(
            "These designs are better than a proved bound allows, so treat their verdicts with "
            f"caution: {wording.series(doubted)}."
        )
    return sentences


def _row(case: Case, palette: Palette) -> list[Cell]:
    held = sum(run.held for run in case.runs)
    designs = sum(run.has_design for run in case.runs)
    tally = Cell(f"{held} of {designs}", held)
    if not held:
        nothing = Cell("none held" if designs else "no design", tone="violated")
        return [cells.problem(case), nothing, *[cells.EMPTY] * 6, tally]
    winner, quickest = costs.winners(case)[0], costs.quickest(case)
    unit = ", ".join(filter(None, [case.unit, "maximised" * (case.sign < 0)]))
    race = [cells.EMPTY] * 3
    if quickest:
        time = cells.figure(quickest.seconds, wording.seconds)
        race = [cells.method(quickest, palette), time, cells.price(case, quickest)]
    return [
        cells.problem(case),
        cells.method(winner, palette),
        cells.figure(winner.cost),
        Cell(unit, tone="muted"),
        cells.price(case, winner),
        *race,
        tally,
    ]
