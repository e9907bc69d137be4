"""What the results rest on: their limits, the runs that went wrong, and provenance."""

from collections.abc import Iterator
from typing import Any

from reports import wording
from reports.document import Block, Bullets, Cell, Section, Table
from reports.palette import Palette
from reports.runs import Grid
from reports.sections import cells


def evidence(grid: Grid, palette: Palette) -> Section | None:
    if not grid.runs:
        return None
    blocks: list[Block | None] = [Bullets(list(_limits(grid))), _troubles(grid, palette)]
    blocks.append(_provenance(grid))
    return Section("evidence", "Evidence", [block for block in blocks if block])


def _limits(grid: Grid) -> Iterator[str]:
    verdicts = [run["verdict"] for run in grid.runs if run.held]
    yield (
        "Passed means that a search and the samples found no violation, which is not a proof. "
        "Certified means that a global solver proved there is none; --certify asks for that. "
        f"Here {verdicts.count('passed')} passed and {verdicts.count('certified')} "
        f"{'was' if verdicts.count('certified') == 1 else 'were'} certified. A violated verdict "
        "comes with parameter values that break a constraint."
    )
    yield (
        "The solvers are local. A cheaper design may exist, and infeasible means only that none "
        "was found. --starts tries more starting points."
    )
    if any(run["seconds"] is not None and run["seconds_spread"] is None for run in grid.runs):
        yield (
            "Times are single measurements, which vary with the machine's load; --repeats takes "
            "medians. They include building each program, and leave out the audit."
        )
    notes: dict[str, list[str]] = {}
    for case in grid.cases.values():
        given = case.about.get("notes") or []
        for note in [given] if isinstance(given, str) else given:
            notes.setdefault(note, []).append(case.spec)
    for note, specs in notes.items():
        yield f"{wording.series(specs, 4)}: {note}"


def _troubles(grid: Grid, palette: Palette) -> Table | None:
    rows = []
    for run in grid.runs:
        unjudged = run.has_design and not run.held and not run.violated
        if run["status"] != "solved" or unjudged:
            reasons = [run["message"], run["verdict_message"] if unjudged else ""]
            rows.append(
                [
                    cells.problem(grid.cases[run.problem]),
                    cells.method(run.method, palette),
                    Cell(run["status"]),
                    Cell("; ".join(filter(None, reasons))),
                ]
            )
    caption = "Runs that did not end as solved, and designs that the audit could not judge."
    columns = ("Problem", "Method", "Status", "Reason")
    return Table("unfinished", "Unfinished runs", caption, columns, rows) if rows else None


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
    caption = "How these results were made. Values that differ between runs are all listed."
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
