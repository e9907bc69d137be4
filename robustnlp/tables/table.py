"""A table's rows under its header, and the numbers in its columns."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing, unknown
from robustnlp.tables.cells import Cell, separator_roles
from robustnlp.tables.grids import SAMPLE, Grid
from robustnlp.tables.names import candidates
from robustnlp.tables.summaries import never_data, summaries


class Table:
    """Rows of cells under a header, which is empty if the file has none."""

    def __init__(self, name: str, grid: Grid, header: list[str], unit: str = "line") -> None:
        self.name, self.header, self._delimiter, self._unit = name, header, grid.delimiter, unit
        self.width = len(header) or max(map(len, grid.rows), default=0)
        self.warnings: tuple[str, ...] = ()
        for row in grid.rows:
            self._refuse_swallowed_rows(row)
            # Between spaces an empty cell leaves no trace, and the others would shift.
            if len(row) > self.width or (len(row) < self.width and grid.delimiter == " "):
                raise self.fault(
                    row[0],
                    f"{len(row)} cells stand under {self.width} names. Name every column, and put "
                    "a number with a comma in quotes",
                )
        self.rows = [row + [Cell(row[0].line, None)] * (self.width - len(row)) for row in grid.rows]

    def _refuse_swallowed_rows(self, row: list[Cell]) -> None:
        """A stray quote, such as a ditto mark, turns the rows below it into one cell's text."""
        for cell in row if self._delimiter else ():
            lines = cell.value.split("\n")
            for line in lines[1:]:
                parts = [Cell(cell.line, part) for part in line.split(self._delimiter)]
                if len(parts) >= self.width and any(part.readings for part in parts):
                    raise self.fault(cell, "a quote is not closed, and hides the rows below it")

    @property
    def named(self) -> bool:
        """Whether the columns have names. pandas numbers those that have none from 0."""
        titles = [title for title in self.header if title]
        return titles != [str(j) for j in range(len(titles))]

    def place(self, cell: Cell) -> str:
        return f"{self._unit} {cell.line}"

    def fault(self, cell: Cell, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.place(cell)}: {problem}.")

    def labels(self) -> list[str]:
        """Each row's date, name or serial number; empty where it has none."""
        if self._label_column is None:
            return [""] * len(self.rows)
        cells = (row[self._label_column] for row in self.rows)
        return ["" if cell.missing else cell.text.removesuffix(" 00:00:00") for cell in cells]

    @cached_property
    def _label_column(self) -> int | None:
        """The first column with dates or names; else the first, if it counts the rows."""
        numeric = self.numeric_columns()
        for j in range(self.width):
            filled = sum(not row[j].missing for row in self.rows)
            if j not in numeric and filled and (not j or 2 * filled >= len(self.rows)):
                return j
        first = [row[0] for row in self.rows if not row[0].missing]
        counts = [min(cell.readings.values()) for cell in first if cell.readings]
        serial = len(counts) > 2 and set(np.diff(counts).tolist()) == {1}
        return 0 if serial or len(counts) < len(first) else None

    def without_summaries(self, columns: Sequence[int]) -> Table:
        """The table without the rows that sum up the others in these columns. It warns of them."""
        labels = self.labels()
        for index, row in enumerate(self.rows):
            for cell in row:
                if (
                    isinstance(cell.value, str)
                    and cell.value[:1].isalpha()
                    and never_data(cell.text)
                ):
                    labels[index] = cell.text

        def read(cell: Cell) -> float:
            try:
                return self.number(cell, "", gaps=True)
            except InputError:  # `numbers` reports it, unless the row is left out
                return np.nan

        values = np.array([[read(row[j]) for j in columns] for row in self.rows], dtype=float)
        found = summaries(labels, [row[0].line for row in self.rows], values) if values.size else []
        notes, dropped = [], {}
        for index, action, statistic in found:
            cell, label = self.rows[index][0], labels[index]
            if action == "refuse":
                # A cell that cannot be read spoils the sums, and is the first thing to mend.
                self._without({finding.row for finding in found}).numbers(columns, gaps=True)
                raise self.fault(cell, _refusal(label, statistic))
            if action == "keep":
                notes.append(
                    f"{self.name}, {self.place(cell)} has no label and stands apart, but sums "
                    "nothing up, so it counts as data."
                )
            else:
                dropped[index] = (
                    f"{self.place(cell)} ({label + ', ' if label else ''}the {statistic})"
                )
        if dropped:
            notes.append(
                f"{self.name}: left out as a summary of the other rows: "
                f"{listing(dropped.values(), 20)}. If such a row is data, label it like the others "
                "and move it among them."
            )
        for note in notes:
            warnings.warn(note, stacklevel=2)
        table = self._without(dropped)
        table.warnings = (*self.warnings, *notes)
        return table

    def _without(self, indices: Container[int]) -> Table:
        table = copy.copy(self)
        table.rows = [row for index, row in enumerate(self.rows) if index not in indices]
        return table

    def columns(self, names: Sequence[str], advice: str = "") -> list[int]:
        """The position of each named column."""
        chosen: dict[int, str] = {}
        for name, found in zip(names, candidates(names, self.header), strict=True):
            if not found:
                cause = unknown("column", name, filter(None, self.header))
                told = cause if self.header else f"no header row names the column {name!r}."
                raise InputError(f"{self.name}: {told} {advice}".strip())
            if len(found) > 1:
                raise InputError(f"{self.name}: {len(found)} columns are named {name!r}: keep one.")
            if found[0] in chosen:
                raise InputError(
                    f"{self.name}: the column {self.header[found[0]]!r} would stand for both "
                    f"{chosen[found[0]]} and {name}: give each its own, spelled exactly."
                )
            chosen[found[0]] = name
        return list(chosen)

    def numeric_columns(self) -> list[int]:
        """The columns that hold mostly numbers. One without a name is a saved row index."""

        def numeric(column: int) -> bool:
            cells = list(
                islice((row[column] for row in self.rows if not row[column].missing), SAMPLE)
            )
            return bool(cells) and 2 * sum(bool(cell.readings) for cell in cells) >= len(cells)

        return [j for j in range(self.width) if (not self.header or self.header[j]) and numeric(j)]

    def numbers(self, columns: Sequence[int], gaps: bool = False, advice: str = "") -> Array:
        """The columns as a matrix. With `gaps`, an empty cell is NaN; else `advice` is given."""
        labels = self.header or [f"column {j + 1}" for j in range(self.width)]
        values = [
            [self.number(row[j], labels[j], gaps, advice) for j in columns] for row in self.rows
        ]
        return np.array(values, dtype=float).reshape(len(self.rows), len(columns))

    def number(self, cell: Cell, label: str, gaps: bool = False, advice: str = "") -> float:
        readings = cell.readings
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if readings:
            separator = "," if "," in cell.text else "."
            if separator in self._roles:
                return readings[self._roles[separator]]
            small, large = sorted(readings.values(), key=abs)
            raise self.fault(
                cell,
                f"{label} is {cell.text!r}, which could mean {small:g} or {large:g}. Write "
                f"{cell.text}0 for the first, or {large:g} for the second",
            )
        if cell.text.startswith("="):
            raise self.fault(
                cell,
                f"{label} is {cell.text!r}, a formula whose result was never saved. Open the file "
                "in a spreadsheet program, recalculate it and save it again",
            )
        if not cell.missing:
            fix = "Write a plain number, without a unit"
            raise self.fault(cell, f"{label} is {cell.text!r}, which is not a finite number. {fix}")
        if not gaps:
            raise self.fault(cell, f"{label} has no value: fill it in{advice and ', or ' + advice}")
        return np.nan

    @cached_property
    def _roles(self) -> dict[str, str]:
        return separator_roles((cell for row in self.rows for cell in row), self._delimiter)


def _refusal(label: str, statistic: str) -> str:
    if never_data(label) and not statistic:
        return f"{label!r} marks a summary: remove or rename it"
    evidence = f"equals the {statistic} of the others" if statistic else "stands among summaries"
    return (
        f"the row {repr(label) + ' ' if label else ''}{evidence}. If it is a summary, remove it. "
        "If it is data, label it like the other rows and move it among them"
    )
