"""The one reader of tables: CSV and xlsx files as people save them, DataFrames and mappings."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from robustnlp.arrays import Array
from robustnlp.data.cells import Cell, key, lookup, separator_roles
from robustnlp.data.grids import Grid, grids, trimmed
from robustnlp.errors import InputError, listing, unknown

_SAMPLE = 200  # rows that decide a file's layout
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "summe"}
# Meant as a number, readable or not: -.5, <0.1, $3, (2.5), a formula. Not the units 1/s and (1).
_NUMBER_LIKE = re.compile(
    r"(?:[<>≤≥~≈±$€£] ?)?[-+−–']*(?:[.,]?\d(?!/)|inf(?:inity)?$|∞)|\((?!1\))[\d.,]+\)$|[=#]",
    re.IGNORECASE,
)


class Table:
    """Rows of cells under a header, which is empty if the file has none."""

    def __init__(self, name: str, grid: Grid, header: list[str], unit: str = "line") -> None:
        self.name, self.header, self._delimiter, self._unit = name, header, grid.delimiter, unit
        self.width = len(header) or max(map(len, grid.rows), default=0)
        for row in grid.rows:
            self._refuse_swallowed_rows(row)
            # Between spaces an empty cell leaves no trace, and the others would shift.
            if len(row) > self.width or (len(row) < self.width and grid.delimiter == " "):
                raise self.fault(
                    row[0],
                    f"{len(row)} cells stand under {self.width} names. Name every column, and put "
                    "a number with a comma in quotes",
                )
            for cell in row if header else ():
                if isinstance(cell.value, str) and key(cell.value).rstrip(":") in _SUMMARIES:
                    raise self.fault(cell, f"{cell.text!r} marks a summary: remove or rename it")
        self.rows = [row + [Cell(row[0].line, None)] * (self.width - len(row)) for row in grid.rows]

    def _refuse_swallowed_rows(self, row: list[Cell]) -> None:
        """A stray quote, such as a ditto mark, turns the rows below it into one cell's text."""
        for cell in row if self._delimiter else ():
            lines = cell.value.split("\n")
            for line in lines[1:]:
                parts = [Cell(cell.line, part) for part in line.split(self._delimiter)]
                if len(parts) >= self.width and any(part.readings for part in parts):
                    raise self.fault(cell, "a quote is not closed, and hides the rows below it")

    def fault(self, cell: Cell, problem: str) -> InputError:
        return InputError(f"{self.name}, {self._unit} {cell.line}: {problem}.")

    def columns(self, names: Sequence[str], advice: str = "") -> list[int]:
        """The position of each named column."""
        chosen: dict[int, str] = {}
        for name in names:
            found = lookup(name, self.header)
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
            cells = [row[column] for row in self.rows if not row[column].missing][:_SAMPLE]
            return bool(cells) and 2 * sum(bool(cell.readings) for cell in cells) >= len(cells)

        return [j for j in range(self.width) if (not self.header or self.header[j]) and numeric(j)]

    def numbers(self, columns: Sequence[int], gaps: bool = False) -> Array:
        """The columns as a matrix. With `gaps`, an empty cell is NaN."""
        labels = self.header or [f"column {j + 1}" for j in range(self.width)]
        values = [[self.number(row[j], labels[j], gaps) for j in columns] for row in self.rows]
        return np.array(values, dtype=float).reshape(len(self.rows), len(columns))

    def number(self, cell: Cell, label: str, gaps: bool = False) -> float:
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
        if not cell.missing:
            fix = "Write a plain number, without a unit or a formula"
            raise self.fault(cell, f"{label} is {cell.text!r}, which is not a finite number. {fix}")
        if not gaps:
            raise self.fault(cell, f"{label} has no value: fill it in")
        return np.nan

    @cached_property
    def _roles(self) -> dict[str, str]:
        return separator_roles((cell for row in self.rows for cell in row), self._delimiter)


class TableSource:
    """A file, read once; or a DataFrame, or a mapping from names to columns.

    The names that the caller expects decide what a file leaves open: its code page, its delimiter,
    its sheet, and which row is the header.
    """

    def __init__(self, source: Any, what: str) -> None:
        self._given: Table | None = None
        if isinstance(source, str | PathLike):
            self.name = str(source)
            try:
                data = Path(source).read_bytes()
            except OSError as error:
                raise InputError(f"cannot read the {what} {source}: {error.strerror}.") from None
            self._grids = [grid for grid in grids(self.name, data) if grid.rows]
            if not self._grids:
                raise InputError(f"{self.name} is empty.")
        elif isinstance(source, Mapping) or hasattr(source, "columns"):
            self.name = f"the {what}"
            self._given = _in_memory(self.name, source)
        else:
            raise InputError(
                f"the {what} must be the path of a CSV or xlsx file, a DataFrame or a mapping from "
                f"names to columns, not {type(source).__name__}."
            )

    def table(self, expected: Iterable[str] = ()) -> Table:
        if self._given is not None:
            return self._given
        keys = {key(name) for name in expected}

        def matches(rows: list[list[Cell]]) -> tuple[int, bool]:
            most, at = max((_matches(row, keys), i) for i, row in enumerate(rows[:_SAMPLE]))
            return most, not most or all(len(row) <= len(rows[at]) for row in rows[at:_SAMPLE])

        grid = self.grid(matches)
        header, body = _header_and_body(grid.rows, keys)
        return Table(self.name, grid._replace(rows=body), header)

    def grid(self, matches: Callable[[list[list[Cell]]], tuple[int, bool]]) -> Grid:
        """The best reading. `matches` counts the names found, and says if the rows fit them."""
        scores = [(*matches(grid.rows), _fit(grid)) for grid in self._grids]
        best = max(scores)
        rivals = [g.sheet for g, s in zip(self._grids, scores, strict=True) if s[0] == best[0]]
        if best[0] and rivals[0] is not None and len(rivals) > 1:
            raise InputError(f"{self.name}: the sheets {listing(rivals)} all fit: keep one.")
        return self._grids[scores.index(best)]


def _matches(row: list[Cell], keys: set[str]) -> int:
    return len(keys & {key(cell.value) for cell in row if isinstance(cell.value, str)})


def _fit(grid: Grid) -> tuple[float, bool, float]:
    """How well a delimiter explains a file. Commas split 1,5;2,5 too, but leave 5;2 behind."""
    cells = [cell for row in grid.rows[:_SAMPLE] for cell in row if cell.text]
    numeric = [bool(cell.readings) for cell in cells]
    debris = sum(
        not number and bool(re.fullmatch(r"[-+.,;|\seE]*\d[-+\d.,;|\seE]*", cell.text))
        for cell, number in zip(cells, numeric, strict=True)
    )
    wide = 2 * sum(len(row) > 1 for row in grid.rows) > len(grid.rows)
    return sum(numeric) > debris, wide and grid.delimiter in "\t;|", sum(numeric) - debris


def _header_and_body(rows: list[list[Cell]], keys: set[str]) -> tuple[list[str], list[list[Cell]]]:
    def has_numbers(row: list[Cell]) -> bool:
        return not row[0].text.startswith("#") and any(cell.readings for cell in row)

    def filled(row: list[Cell]) -> int:
        return sum(bool(cell.text) for cell in row)

    sample = rows[:_SAMPLE]
    # A title may hold a name too, but is followed by the header that holds as many.
    most, at = max((_matches(row, keys), index) for index, row in enumerate(sample))
    if most:
        names = [key(cell.text) for cell in sample[at]]
        at = next(i for i, row in enumerate(sample) if [key(c.text) for c in row] == names)
    else:
        widths = Counter(len(row) for row in sample if has_numbers(row))
        width = widths.most_common(1)[0][0] if widths else 0
        first = next((i for i, r in enumerate(sample) if has_numbers(r) and len(r) >= width), 1)
        above = [
            i for i in range(first) if len(rows[i]) >= min(width, 2) and not has_numbers(rows[i])
        ]
        if not above:
            return [], [
                row for row in rows if has_numbers(row) or row[0].line > rows[first][0].line
            ]
        at = max(above, key=lambda i: (filled(rows[i]), i if width == 1 else -i))
    header = [cell.text for cell in rows[at]]

    def is_note(index: int, row: list[Cell]) -> bool:
        """Whether a row is the header again, a comment, the units under it, or a remark."""
        texts = [cell.text for cell in row]
        comment = bool(re.match(r"#([ #]|$)", texts[0])) and not header[0].startswith("#")
        comment |= len(row) == 1 and texts[0].startswith("# ")
        remark = len(header) > 1 and filled(row) == 1 and " " in texts[0]
        if texts == header or comment:
            return True
        return (index == 0 or remark) and not any(
            cell.readings or _NUMBER_LIKE.match(cell.text) for cell in row
        )

    return header, [row for index, row in enumerate(rows[at + 1 :]) if not is_note(index, row)]


def _in_memory(name: str, source: Any) -> Table:
    import pandas as pd  # slow to import, and files do not need it

    try:
        frame = pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be columns of equal length ({error}).") from None
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = [str(column) for column in frame.columns]
    return Table(name, Grid(trimmed(enumerate(values, 1))), header, unit="row")
