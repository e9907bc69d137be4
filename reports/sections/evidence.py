"""What the results rest on: their limits, the runs that went wrong, and provenance."""

from collections.abc import Iterator
from typing import Any

from .. import wording
from ..document import Block, Bullets, Cell, Section, Table
from ..palette import Palette
from ..runs import Grid
from . import cells

_MOST_OPEN = 12  # a longer list is folded away


def evidence(grid: Grid, palette: Palette) -> Section | None:
    if not grid.runs:
        return None
    blocks: list[Block | None] = [Bullets(list(_limits(grid))), _notes(grid)]
    blocks.append(_troubles(grid, palette))
    blocks.append(_provenance(grid))
    return Section("evidence", "Evidence", [block for block in blocks if block])


def _limits(grid: Grid) -> Iterator[str]:
    verdicts = [run["verdict"] for run in grid.runs if run.held]
    yield (
        "A design passed if neither a search of the set nor the samples found a violation, which "
        "is not a proof. It is certified if it is proved that there is none; the option --certify "
        f"asks for that. Here {verdicts.count('passed')} passed and {verdicts.count('certified')} "
        f"{'was' if verdicts.count('certified') == 1 else 'were'} certified. A design is violated "
        "if the audit found parameter values at which it breaks a constraint. Its verdict is "
        "unknown if the audit could not decide."
    )
    yield (
        "Most methods use local solvers. Unless a cost is said to be proved, a cheaper design may "
        "exist, and the status infeasible means only that no design was found. The option --starts "
        "tries more starting points."
    )
    if any(run["seconds"] is not None and run["seconds_spread"] is None for run in grid.runs):
        yield (
            "Each time was measured once, and so it varies with the load on the machine; the "
            "option --repeats takes the median of several. A time includes building the method's "
            "programs, and leaves out the audit."
        )
    if adapted := [run.label for run in grid.runs if run["details"].get("adapter_seconds")]:
        yield (
            f"The times of {wording.series(list(dict.fromkeys(adapted)))} leave out what we spend "
            "on translating and differentiating the model for that package."
        )


def _notes(grid: Grid) -> Bullets | Table | None:
    """What each problem says about the limits of its own data."""
    notes: dict[str, list[str]] = {}
    for case in grid.cases.values():
        given = case.about.get("notes") or []
        for note in [given] if isinstance(given, str) else given:
            notes.setdefault(note, []).append(case.label)
    if len(notes) <= _MOST_OPEN:
        items = [f"{wording.series(names, 4)}: {note}" for note, names in notes.items()]
        return Bullets(items) if items else None
    rows = [[Cell(", ".join(names)), Cell(note)] for note, names in notes.items()]
    caption = "These notes give the limits of each problem's source and data."
    return Table("notes", "Notes on the problems", caption, ("Problems", "Note"), rows, folded=True)


def _troubles(grid: Grid, palette: Palette) -> Table | None:
    rows = []
    for run in grid.runs:
        unjudged = run.has_design and not run.held and not run.violated
        if run["status"] != "solved" or unjudged:
            reasons = [run["message"], run["verdict_message"] if unjudged else ""]
            rows.append(
                [
                    cells.problem(grid.cases[run.problem]),
                    cells.method(run, palette),
                    Cell(run["status"]),
                    Cell("; ".join(filter(None, reasons))),
                ]
            )
    caption = "These runs did not end as solved, or gave a design that the audit could not judge."
    columns = ("Problem", "Method", "Status", "Reason")
    folded = len(rows) > _MOST_OPEN
    table = Table("unfinished", "Unfinished runs", caption, columns, rows, folded=folded)
    return table if rows else None


def _provenance(grid: Grid) -> Table | None:
    facts: dict[str, dict[str, None]] = {}
    for run in grid.runs:
        for name, value in {**(run["provenance"] or {}), **(run["settings"] or {})}.items():
            if value is not None and value != {}:
                facts.setdefault(name, {})[_text(value)] = None
    rows = []
    for name, values in facts.items():
        texts = sorted(values) if name == "time" else list(values)
        if name == "time" and len(texts) > 1:
            texts = [f"{texts[0]} to {texts[-1]}"]
        rows.append([Cell(name.replace("_", " ")), Cell("; ".join(texts))])
    caption = "This is how the results were made. Where runs differ, every value is listed."
    table = Table("provenance", "Provenance", caption, ("Item", "Value"), rows, group=len(rows))
    return table if rows else None


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{name} {_text(item)}" for name, item in value.items() if item is not None
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)
