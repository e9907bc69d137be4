"""A single problem's back-test, drivers and cost curve."""

from collections.abc import Iterator, Sequence

from .. import costs, summary, wording
from ..document import Block, Cell, Paragraph, Section, Table
from ..figures.studies import cost_curve_figure, drivers_figure
from ..palette import Palette
from ..runs import Case, Grid
from ..studies import BackTest, Drivers
from . import cells

_MOST_ROWS = 50
_MOST_ROWS_OPEN = 12


def back_test(test: BackTest | None) -> Section | None:
    if test is None:
        return None
    failed = len(test.failures)
    text = (
        f"{test.subject} was tried on every row of a table of past values. It failed on "
        f"{f'{failed:,}' if failed else 'none'} of the {wording.counted(test.rows, 'row')}"
    )
    text += f" ({wording.share(failed / test.rows)})." if failed else "."
    blocks: list[Block] = [Paragraph(text)]
    if failed:
        rows = [
            [
                Cell(str(row.get("label"))),
                Cell(str(row.get("constraint") or "the model has no solution")),
                cells.figure(row.get("violation"), lambda value: wording.number(value, 3)),
                Cell(wording.point(row.get("point") or {})),
            ]
            for row in test.failures[:_MOST_ROWS]
        ]
        caption = "The violation is how far the limit is passed, in the constraint's own units."
        if failed > _MOST_ROWS:
            caption += f" The first {_MOST_ROWS} rows are shown."
        columns = ("Row", "Constraint broken", "Violation", "Parameter values")
        folded = failed > _MOST_ROWS_OPEN
        blocks.append(Table("back-test", "Rows that fail", caption, columns, rows, folded=folded))
    return Section("back-test", "Back-test", blocks)


def drivers(case: Case, found: Drivers | None) -> Section | None:
    if found is None or not found.savings:
        return None
    known = {name: saving for name, saving in found.savings.items() if saving is not None}
    ranked = dict(sorted(known.items(), key=lambda item: -item[1]))
    cost = costs.best_cost(case)
    text = "No single parameter would save anything if it were known exactly."
    if not ranked:
        text = "The savings could not be worked out."
    elif (top := max(ranked.values())) > max(case.zero, costs.TIE * abs(cost or 0)):
        text = (
            f"The uncertainty in {next(iter(ranked))} costs most. If that parameter were known to "
            f"have its nominal value, the design would be better by {summary.amount(case, top)}."
        )
    blocks: list[Block] = [Paragraph(f"{text} {wording.sentence(found.how)}".strip())]
    if ranked:
        blocks.append(drivers_figure(case, ranked))
    names = [*ranked, *(name for name in found.savings if name not in ranked)]
    rows = [[Cell(name), cells.figure(found.savings[name])] for name in names[:_MOST_ROWS]]
    caption = (
        "A dash marks a saving that could not be worked out." if ranked != found.savings else ""
    )
    caption = f"The {len(rows)} largest savings are listed. {caption}".strip()
    columns = ("Parameter", f"Saving ({case.unit or 'model units'})")
    blocks.append(Table("drivers", "The savings as a table", caption, columns, rows, folded=True))
    return Section("drivers", "What drives the price", blocks)


def cost_curve(grid: Grid, palette: Palette) -> Section | None:
    cases = sorted(grid.cases.values(), key=lambda case: case.set_size)
    if len(cases) < 2:
        return None
    rows = []
    for case in cases:
        best = costs.cheapest(case)
        found = [Cell(_failure(case), tone="violated"), cells.EMPTY, cells.EMPTY]
        if best:
            found = [cells.method(best, palette), cells.figure(best.cost), cells.price(case, best)]
        rows.append([Cell(f"{case.set_size:g}", case.set_size), *found])
    columns = ("Set size", "Best design", cells.cost_heading(cases[0]), "Price over nominal")
    caption = "Each row gives the best design that held for a set of that size."
    blocks: list[Block | None] = [
        Paragraph(" ".join(_trend(cases))),
        cost_curve_figure(cases),
        Table("cost-curve", "Cost by size of the set", caption, columns, rows, column=True),
    ]
    return Section("cost-curve", "Cost curve", [block for block in blocks if block])


def _failure(case: Case) -> str:
    robust = [run for run in case.runs if run.method_name != "nominal"] or case.runs
    return f"none ({wording.series(sorted({run.outcome for run in robust}))})"


def _trend(cases: Sequence[Case]) -> Iterator[str]:
    yield (
        "The uncertainty set was shrunk or grown about the nominal point. Size 1 is the set as "
        "stated, and at size 2 each parameter may stray twice as far."
    )
    served = [case for case in cases if costs.cheapest(case)]
    if len(served) > 1:
        low, high = (
            f"{summary.amount(case, costs.best_cost(case))} at size {case.set_size:g}"
            for case in (served[0], served[-1])
        )
        yield f"The best design goes from {low} to {high}."
    if sizes := [f"{case.set_size:g}" for case in cases if not costs.cheapest(case)]:
        noun = "sizes" if len(sizes) > 1 else "size"
        yield f"No design that holds was found at {noun} {wording.series(sizes)}."
    else:
        yield "A design that holds was found at every size."
