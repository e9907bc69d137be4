"""The tables of one problem."""

from functools import partial

from .. import costs, wording
from ..document import Cell, Table
from ..palette import Palette
from ..runs import Case, Run
from . import cells

MOST_CONTROLS = 50
_rough = partial(wording.number, digits=3)


def runs(case: Case, palette: Palette) -> Table:
    def order(run: Run) -> tuple[bool, bool, float]:
        return not run.held, not run.has_design, case.sign * (run.cost or 0)

    columns = (
        "Method",
        "Result",
        cells.cost_heading(case),
        "Price over nominal",
        "Gap",
        "Samples violated",
        "95% interval",
        "Worst violation",
        "Flexibility",
        "NLPs",
        "State solves",
        "LPs",
        "Time (s)",
    )
    rows = [
        [
            cells.method(run, palette),
            cells.outcome(run),
            cells.figure(run.cost),
            cells.price(case, run),
            cells.gap(costs.gap(case, run)),
            cells.figure(run["violation_rate"], wording.share),
            _interval(run),
            _worst_violation(run),
            _flexibility(run),
            cells.figure(run["nlp_solves"], wording.count),
            cells.figure(run["state_solves"], wording.count),
            cells.figure(run["lp_solves"], wording.count),
            cells.figure(run.seconds, wording.seconds),
        ]
        for run in sorted(case.runs, key=order)
    ]
    caption = (
        "Designs that held come first. The gap is the distance from the best known cost. The worst "
        "violation is in its constraint's own units. It is negative if every constraint has room, "
        "and for a design that held, a small positive value is within the tolerance. Flexibility "
        "is the factor by which the uncertainty set could grow before the design breaks."
    )
    return Table(f"runs-{case.slug}", "Runs", caption, columns, rows)


def _interval(run: Run) -> Cell:
    if not run["violation_rate_ci"]:
        return cells.EMPTY
    low, high = run["violation_rate_ci"]
    return Cell(f"{wording.share(low).rstrip('%')}–{wording.share(high)}", high, "muted")


def _worst_violation(run: Run) -> Cell:
    if run["worst_violation"] is None and run.violated:
        return Cell("undefined", tone="violated")
    return cells.figure(run["worst_violation"], _rough)


def _flexibility(run: Run) -> Cell:
    index = run["flexibility_index"]
    if index is None:
        return cells.EMPTY
    if not run["flexibility_constraint"]:
        return Cell(f"≥ {index:g}", index)
    # 1.00 would say that the design covers the whole set.
    return Cell(f"{min(index, 0.99) if run.violated and index < 1 else index:.2f}", index)


def designs(case: Case) -> Table | None:
    made = [run for run in case.runs if run["design"]]
    controls = list(dict.fromkeys(name for run in made for name in run["design"]))
    if not controls:
        return None
    rows = []
    for name in controls[:MOST_CONTROLS]:
        rows.append([Cell(name), *(cells.figure(run["design"].get(name)) for run in made)])
    caption = "Each control is given in the model's own units."
    if len(controls) > MOST_CONTROLS:
        caption += (
            f" These are the first {MOST_CONTROLS} of {len(controls):,}; results.csv has all."
        )
    columns = ["Control", *(run.label for run in made)]
    title = "Designs side by side"
    return Table(f"designs-{case.slug}", title, caption, columns, rows, folded=True)


def worst_cases(case: Case, palette: Palette) -> Table | None:
    rows = [
        [
            cells.method(run, palette),
            cells.outcome(run),
            Cell(run["worst_constraint"]),
            _worst_violation(run),
            Cell(wording.point(run["worst_point"] or {})),
        ]
        for run in case.runs
        if run["worst_constraint"]
    ]
    caption = (
        "Each row names the constraint that a design breaks most or comes nearest to breaking, and "
        "the parameter values at which it does. Put these values into the model to see a violation "
        "for yourself."
    )
    columns = ("Method", "Result", "Constraint", "Violation", "Parameters")
    table = Table(f"worst-{case.slug}", "Worst cases", caption, columns, rows, folded=True)
    return table if rows else None


def solves(case: Case, palette: Palette) -> Table | None:
    counts = ("count", "failures", "variables", "constraints", "iterations")
    rows = [
        [
            cells.method(run, palette),
            Cell(str(solve.get("kind")).upper()),
            Cell(str(solve.get("role"))),
            *(cells.figure(solve.get(field), wording.count) for field in counts),
            cells.figure(solve.get("seconds"), wording.seconds),
        ]
        for run in case.runs
        for solve in run["solves"]
    ]
    caption = (
        "The table counts every solve that a method caused, by its purpose. The variables and "
        "constraints are those of the largest program, and the iterations and time are totals."
    )
    columns = ("Method", "Kind", "Purpose", *map(str.capitalize, counts), "Time (s)")
    table = Table(f"solves-{case.slug}", "NLP and LP sizes", caption, columns, rows, folded=True)
    return table if rows else None
