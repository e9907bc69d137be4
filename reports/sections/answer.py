"""The opening section: which method to use, and what it costs."""

from statistics import median

from reports import ranking, wording
from reports.document import Block, Cell, Paragraph, Section, Table
from reports.palette import Palette
from reports.ranking import Standing
from reports.runs import Case, Grid
from reports.sections import cells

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


def answer(grid: Grid, palette: Palette) -> Section:
    blocks: list[Block] = [Paragraph(_advice(grid), lead=True)]
    if grid.runs:
        caption = (
            "A design held if the audit found no parameter values in the uncertainty set that "
            "break a constraint. Only such designs can win. The price is how much worse a design "
            "is than the nominal optimum, which ignores uncertainty. Of methods that tie within "
            f"{ranking.TIE:.3%}, the quickest is named."
        )
        if any(case.about.get("objective") == "worst-case" for case in grid.cases.values()):
            caption += " With a worst-case objective, the price may be negative: a saving."
        if any(case.sign < 0 for case in grid.cases.values()):
            caption += " Where the objective is maximised, cheapest means highest."
        rows = [_row(case, palette) for case in grid.cases.values()]
        blocks.append(Table("answer", "The answer for each problem", caption, _COLUMNS, rows))
    return Section("answer", "Answer", blocks)


def _row(case: Case, palette: Palette) -> list[Cell]:
    held = sum(run.held for run in case.runs)
    designs = sum(run.has_design for run in case.runs)
    tally = Cell(f"{held} of {designs}", held)
    if not held:
        nothing = Cell("none held" if designs else "no design", tone="violated")
        return [cells.problem(case), nothing, *[cells.EMPTY] * 6, tally]
    winner, quickest = ranking.winners(case)[0], ranking.quickest(case)
    unit = ", ".join(filter(None, [case.about.get("cost_unit"), "maximised" * (case.sign < 0)]))
    race = [cells.EMPTY] * 3
    if quickest:
        time = cells.figure(quickest.seconds, wording.seconds)
        race = [cells.method(quickest.method, palette), time, cells.price(case, quickest)]
    return [
        cells.problem(case),
        cells.method(winner.method, palette),
        cells.figure(winner.cost),
        Cell(unit, tone="muted"),
        cells.price(case, winner),
        *race,
        tally,
    ]


def _advice(grid: Grid) -> str:
    if not grid.runs:
        return "There are no runs to report."
    if not any(run.has_design for run in grid.runs):
        return "No run gave a design. The reasons are under Evidence."
    standings = ranking.leaderboard(grid)
    if not standings or not standings[0].held:
        if any(run.held for run in grid.runs):
            return "Only published designs held: no method here found a robust design of its own."
        return (
            "No design held, so no method can be recommended. Each problem's table shows the "
            "audit's verdict, and which constraint breaks by how much."
        )
    leader, *others = standings
    sentences = [_leader(grid, leader, alone=not others), *_rivals(leader, others)]
    if any(standing.problems < len(grid.cases) for standing in standings):
        sentences.append("Not every method ran on every problem.")
    return " ".join(sentences)


def _leader(grid: Grid, leader: Standing, alone: bool) -> str:
    if leader.problems == 1:
        text = f"Its design held on {grid.methods[leader.method][0].problem}"
    else:
        text = f"Its designs held on {leader.held} of {leader.problems} problems"
    prices = [
        ranking.relative_excess(case, run.cost, ranking.nominal_cost(case))
        for run in grid.methods[leader.method]
        if run.held and (case := grid.cases[run.problem])
    ]
    if known := [price for price in prices if price is not None]:
        typical = "a median price" if len(known) > 1 else "a price"
        text += f", at {typical} of {wording.change(median(known))} over nominal"
    if leader.seconds is not None:
        text += f", in {'about ' * (leader.problems > 1)}{wording.seconds(leader.seconds)} s"
        text += " each" * (leader.problems > 1)
    text += "."
    if alone:
        return f"The only method run was {leader.method}. {text}"
    if lag := _lag(leader):
        text += f" It was {lag}."
    else:
        text += " Wherever it held, no design that held was better."
    return f"On this evidence, use {leader.method}. {text}"


def _lag(standing: Standing) -> str:
    """How far a method's designs that held fall short; empty if none does."""
    lags = []
    if standing.worst_gap is not None and standing.worst_gap > ranking.TIE:
        lags.append(f"up to {wording.share(standing.worst_gap)} behind the best that held")
    if standing.behind_zero:
        where = wording.counted(standing.behind_zero, "problem")
        lags.append(f"behind a best cost of zero on {where}")
    return ", and ".join(lags)


def _rivals(leader: Standing, others: list[Standing]) -> list[str]:
    sentences = []
    if equals := [other.method for other in others if other.held == leader.held]:
        sentences.append(f"Just as many designs held with {wording.series(equals, 4)}.")
    quicker = [
        other
        for other in others
        if other.method.partition(":")[0] != "nominal"
        and other.seconds is not None
        and other.seconds < (leader.seconds or 0)
    ]
    if quicker and not quicker[0].held:
        sentences.append("No quicker method gave a design that held.")
    elif quicker:
        rival = quicker[0]
        text = f"The best of the quicker methods is {rival.method} "
        text += f"({wording.seconds(rival.seconds)} s), which held on {rival.held} of "
        text += wording.counted(rival.problems, "problem")
        if lag := _lag(rival):
            text += f" and was {lag}"
        sentences.append(f"{text}.")
    return sentences
