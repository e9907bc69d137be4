"""A table of the paper's, with each published row above ours and the difference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import wording
from ..document import Cell, Table
from ..runs import Case, Run
from ..sections import cells

COST = "cost"  # among the names of quantities, the objective


@dataclass(frozen=True)
class Line:
    """One design of the table: the run of `method` on `case`, and the reference it answers to."""

    title: str
    case: Case
    method: str
    label: str

    @property
    def run(self) -> Run | None:
        return self.case.run(self.method)

    def ours(self, name: str) -> float | None:
        if self.run is None:
            return None
        if name == COST:
            return self.run.cost
        value, design = self.run.value(name), self.run["design"] or {}
        # An interior-point solver leaves a trace of a control that is at its bound of zero.
        largest = max((abs(control or 0) for control in design.values()), default=0)
        return 0.0 if name in design and abs(value or 0) < 1e-6 * largest else value

    def published(self, name: str) -> float | None:
        reference = self._reference()
        return reference.get(COST) if name == COST else (reference.get("values") or {}).get(name)

    def difference(self, name: str) -> float | None:
        """Ours minus the published value, as a share of its size."""
        ours, published = self.ours(name), self.published(name)
        return (ours - published) / abs(published) if ours is not None and published else None

    def _reference(self) -> dict[str, Any]:
        for reference in self.case.about.get("references") or ():
            if reference.get("origin") == "published" and reference.get("label") == self.label:
                return reference
        return {}


def comparison(
    number: int, subject: str, caption: str, lines: Sequence[Line], quantities: Mapping[str, str]
) -> Table:
    """Table `number` of the paper. `quantities` gives the name in the records for each heading."""
    rows = []
    for line in lines:
        rows += _rows(line, list(quantities.values()))
    caption += (
        " A difference is ours minus the published value, in percent unless that value is zero. "
        "The word under each name is the audit's verdict on our design."
    )
    columns = ("Design", "", *quantities)
    title = f"Table {number}: {subject}"
    return Table(f"paper-table-{number}", title, caption, columns, rows, group=3)


def _rows(line: Line, names: list[str]) -> list[list[Cell]]:
    def quoted(value: float) -> str:
        return f"{value:,.0f}" if value >= 1000 else f"{value:.5g}".replace("-", "−")

    def computed(value: float) -> str:
        return (
            f"{value:,.0f}" if value >= 1000 else wording.number(value, 5 if abs(value) > 1 else 4)
        )

    ours = [line.ours(name) for name in names]
    differences = []
    for name, value in zip(names, ours, strict=True):
        if value is None or line.published(name) is None:
            differences.append(cells.EMPTY)
        elif (share := line.difference(name)) is not None:
            differences.append(
                Cell(wording.change(share, 2 if abs(share) < 0.1 else 0), share, "muted")
            )
        else:
            differences.append(Cell(wording.number(value, 3), value, "muted"))
    outcome = cells.outcome(line.run) if line.run else Cell("not run", tone="muted")
    return [
        [
            Cell(line.title),
            Cell("published"),
            *(cells.figure(line.published(name), quoted) for name in names),
        ],
        [outcome, Cell("ours"), *(cells.figure(value, computed) for value in ours)],
        [Cell(""), Cell("difference", tone="muted"), *differences],
    ]


def agreement(lines: Sequence[Line], subject: str) -> list[str]:
    """A sentence on how near our costs are to the published ones, if any can be compared."""
    differences = [abs(by) for line in lines if (by := line.difference(COST)) is not None]
    if not differences:
        return []
    worst = wording.number(100 * max(differences), 2)
    return [f"Our {subject} differ from the published ones by up to {worst}%."]
