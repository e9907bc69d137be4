"""From a file, a DataFrame or a mapping to a Table: which sheet, delimiter and header it has."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from robustnlp.errors import InputError, listing
from robustnlp.tables.cells import Cell
from robustnlp.tables.grids import SAMPLE, Grid, readings, trimmed
from robustnlp.tables.names import key, keys_of, label_of, short_keys
from robustnlp.tables.table import Table

MAX_ROWS = 1_048_576  # as in a spreadsheet
MAX_BYTES = 128_000_000
_TITLES = 1_000  # lines that a file may have beside its rows of data
# Meant as a number, readable or not: -.5, <0.1, $3, (2.5), a formula. Not the units 1/s and (1).
_NUMBER_LIKE = re.compile(
    r"(?:[<>≤≥~≈±$€£] ?)?[-+−–']*(?:[.,]?\d(?!/)|inf(?:inity)?$|∞)|\((?!1\))[\d.,]+\)$|[=#]",
    re.IGNORECASE,
)


class TableSource:
    """A file, read once; or a DataFrame, or a mapping from names to columns.

    The names that the caller expects decide what a file leaves open: its code page, its delimiter,
    its sheet, and which row is the header.
    """

    def __init__(self, source: Any, what: str, most_rows: int = MAX_ROWS) -> None:
        self._most_rows = most_rows
        self._whole: dict[int, Grid] = {}
        self._given: Table | None = None
        if isinstance(source, str | PathLike):
            self.name = str(source)
            try:
                data = self._bytes(Path(source))
            except OSError as error:
                raise InputError(f"cannot read the {what} {source}: {error.strerror}.") from None
            with self._within_memory():
                found = readings(self.name, data, most_rows + _TITLES)
                self._readings = [reading for reading in found if reading.head.rows]
            if not self._readings:
                raise InputError(f"{self.name} is empty.")
        elif isinstance(source, Mapping) or hasattr(source, "columns"):
            self.name = f"the {what}"
            frame = _frame(self.name, source)
            self._check_rows(len(frame))
            self._given = _in_memory(self.name, frame)
        else:
            raise InputError(
                f"the {what} must be the path of a CSV or xlsx file, a DataFrame or a mapping from "
                f"names to columns, not {type(source).__name__}."
            )

    def _bytes(self, path: Path) -> bytes:
        """The file, whose size is judged as it is read, so that a huge one is refused at once."""
        blocks, size, lines = [], 0, 0
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                blocks.append(block)
                size += len(block)
                if not blocks[0].startswith(b"PK"):
                    lines += len(re.findall(rb"\d[^\r\n]*", block))
                self._check_rows(lines - _TITLES)
                if size > MAX_BYTES:
                    raise InputError(
                        f"{self.name} is larger than the limit of {MAX_BYTES // 10**6} MB. Keep "
                        "only the rows and columns that are needed."
                    )
        return b"".join(blocks)

    def _check_rows(self, count: int) -> None:
        if count > self._most_rows:
            raise InputError(
                f"{self.name} has more rows than the limit of {self._most_rows:,}. Keep fewer, "
                "such as the extreme ones."
            )

    @contextmanager
    def _within_memory(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise InputError(
                f"{self.name} does not fit in memory. Keep only the rows and columns needed."
            ) from None

    def table(self, expected: Iterable[str] = ()) -> Table:
        if self._given is not None:
            return self._given
        keys = {short for name in expected for short in short_keys(name)}

        def matches(rows: list[list[Cell]]) -> tuple[int, bool]:
            most, at = max((_matches(row, keys), i) for i, row in enumerate(rows[:SAMPLE]))
            return most, not most or all(len(row) <= len(rows[at]) for row in rows[at:SAMPLE])

        with self._within_memory():
            grid = self.grid(matches)
            header, body = _header_and_body(grid.rows, keys)
            self._check_rows(len(body))
            return Table(self.name, grid._replace(rows=body), header)

    def grid(self, matches: Callable[[list[list[Cell]]], tuple[int, bool]]) -> Grid:
        """The best reading. `matches` counts the names found, and says if the rows fit them."""
        heads = [reading.head for reading in self._readings]
        scores = [(*matches(grid.rows), _fit(grid)) for grid in heads]
        best = max(scores)
        rivals = [g.sheet for g, s in zip(heads, scores, strict=True) if s[0] == best[0]]
        if best[0] and rivals[0] is not None and len(rivals) > 1:
            raise InputError(f"{self.name}: the sheets {listing(rivals)} all fit: keep one.")
        chosen = scores.index(best)
        if chosen not in self._whole:
            self._whole[chosen] = self._readings[chosen].whole()
        grid = self._whole[chosen]
        self._check_rows(len(grid.rows) - _TITLES + 1)  # a sheet is not read beyond that
        return grid


def _matches(row: list[Cell], keys: set[str]) -> int:
    texts = (cell.value for cell in row if isinstance(cell.value, str))
    return len({min(found) for text in texts if (found := keys & keys_of(text))})


def _fit(grid: Grid) -> tuple[float, bool, float]:
    """How well a delimiter explains a file. Commas split 1,5;2,5 too, but leave 5;2 behind."""
    cells = [cell for row in grid.rows[:SAMPLE] for cell in row if cell.text]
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

    sample = rows[:SAMPLE]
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


def _frame(name: str, source: Any) -> Any:
    import pandas as pd  # slow to import, and files do not need it

    if isinstance(source, Mapping):
        source = {label_of(title): column for title, column in source.items()}
    try:
        return pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be columns of equal length ({error}).") from None


def _in_memory(name: str, frame: Any) -> Table:
    """The index comes first, as in a saved frame, unless it only counts the rows."""
    header = [label_of(column) for column in frame.columns]
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if any(frame.index.names) or frame.index.tolist() != list(range(len(frame))):
        titles = ["" if title is None else str(title) for title in frame.index.names]
        header = ["" if title in header else title for title in titles] + header
        index = frame.index.set_names([None] * len(titles)).to_frame(index=False)
        labels = index.astype(object).where(index.notna(), None).to_numpy().tolist()
        values = [label + row for label, row in zip(labels, values, strict=True)]
    return Table(name, Grid(list(trimmed(enumerate(values, 1)))), header, unit="row")
