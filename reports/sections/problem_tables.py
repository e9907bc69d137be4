"""The tables of one problem."""

from functools import partial

from reports import wording
from reports.document import Cell, Table
from reports.palette import Palette
from reports.runs import Case, Run
from reports.sections import cells

_MOST_CONTROLS = 50
_MOST_PARAMETERS = 10
_rough = partial(wording.number, digits=3)


def runs(case: Case, palette: Palette) -> Table:
    def order(run: Run) -> tuple[bool, bool, float]:
        return not run.held, not run.has_design, case.sign * (run.cost or 0)

    columns = (
        "Method",
        "Result",
        case.cost_label[0].upper() + case.cost_label[1:],
        "Price over nominal",
        "Samples violated",
        "95% interval",
        "Worst violation",
        "Flexibility",
        "NLPs",
        "LPs",
        "Time (s)",
    )
    rows = [
        [
            cells.method(run.method, palette),
            cells.outcome(run),
            cells.figure(run.cost),
            cells.price(case, run),
            cells.figure(run["violation_rate"], wording.share),
            _interval(run),
            _worst_violation(run),
            _flexibility(run),
            cells.figure(run["nlp_solves"], wording.count),
            cells.figure(run["lp_solves"], wording.count),
            cells.figure(run.seconds, wording.seconds),
        ]
        for run in sorted(case.runs, key=order)
    ]
    caption = (
        "Designs that held come first. The worst violation is in its constraint's own units, and "
        "is negative when all have room; in a design that held, a positive one is within "
        "tolerance. Flexibility is the factor by which the uncertainty set can grow before the "
        "design breaks."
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
    for name in controls[:_MOST_CONTROLS]:
        rows.append([Cell(name), *(cells.figure(run["design"].get(name)) for run in made)])
    caption = "The value of each control, in the model's units."
    if len(controls) > _MOST_CONTROLS:
        caption += f" These are the first {_MOST_CONTROLS} of {len(controls):,}; see results.jsonl."
    columns = ["Control", *(run.method for run in made)]
    title = "Designs side by side"
    return Table(f"designs-{case.slug}", title, caption, columns, rows, folded=True)


def worst_cases(case: Case, palette: Palette) -> Table | None:
    rows = [
        [
            cells.method(run.method, palette),
            cells.outcome(run),
            Cell(run["worst_constraint"]),
            _worst_violation(run),
            Cell(_point(run["worst_point"] or {})),
        ]
        for run in case.runs
        if run["worst_constraint"]
    ]
    caption = (
        "The constraint that comes nearest its limit or breaks it most, and the parameter values "
        "at which it does. For a violated design, these values are the proof."
    )
    columns = ("Method", "Result", "Constraint", "Violation", "Parameters")
    table = Table(f"worst-{case.slug}", "Worst cases", caption, columns, rows, folded=True)
    return table if rows else None


def _point(point: dict[str, float | None]) -> str:
    values = [f"{name} = {wording.number(value, 4)}" for name, value in point.items()]
    return wording.series(values, _MOST_PARAMETERS)


def solves(case: Case, palette: Palette) -> Table | None:
    counts = ("count", "failures", "variables", "constraints", "iterations")
    rows = [
        [
            cells.method(run.method, palette),
            Cell(str(solve.get("kind")).upper()),
            Cell(str(solve.get("role"))),
            *(cells.figure(solve.get(field), wording.count) for field in counts),
            cells.figure(solve.get("seconds"), wording.seconds),
        ]
        for run in case.runs
        for solve in run["solves"]
    ]
    caption = (
        "Every solve that a method caused, by role. Variables and constraints are those of the "
        "largest program in the role; iterations and time are totals."
    )
    columns = ("Method", "Kind", "Role", *map(str.capitalize, counts), "Time (s)")
    table = Table(f"solves-{case.slug}", "NLP and LP sizes", caption, columns, rows, folded=True)
    return table if rows else None
