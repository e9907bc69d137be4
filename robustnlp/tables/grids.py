"""From a file's bytes to rows of cells: every way in which the file might be meant."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from robustnlp.errors import InputError
from robustnlp.tables.cells import Cell
from robustnlp.tables.workbooks import sheets

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Digits are the same in all of them, so only names can tell them apart.
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 850, 437, 866, 932, 949, 950)),
    *("gbk", "mac_roman"),
)
_DELIMITERS = ("\t", ";", "|", ",", " ", "\n")  # the last leaves one column
SAMPLE = 200  # rows that decide a file's layout


class Grid(NamedTuple):
    """The rows that hold anything, without their trailing empty cells."""

    rows: list[list[Cell]]
    delimiter: str = ""
    sheet: str | None = None


class Reading(NamedTuple):
    """One way to read a file: its first rows, and how to get them all."""

    head: Grid
    whole: Callable[[], Grid]


def readings(name: str, data: bytes, most_rows: int) -> Iterator[Reading]:
    """Each sheet of a workbook, or text by each likely encoding and delimiter."""
    if data.startswith(b"PK\x03\x04"):
        for title, rows in sheets(name, data, most_rows).items():
            grid = Grid(list(trimmed(rows)), sheet=title)
            yield Reading(grid, partial(Grid, *grid))
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or an encrypted workbook: save it as xlsx or CSV.")
    for encoding in _encodings(name, data):
        text = _decoded(data, encoding)
        if "\x00" in text:
            raise InputError(f"{name} is neither text nor an xlsx workbook.")
        declared = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
        for delimiter in [declared[1]] if declared else _DELIMITERS:
            if declared or delimiter == "\n" or delimiter in text:
                read = partial(_grid, name, data, encoding, delimiter, bool(declared))
                yield Reading(read(SAMPLE), partial(read, None))


def trimmed(rows: Any) -> Iterator[list[Cell]]:
    """Numbered rows of values as rows of cells."""
    for line, values in rows:
        row = [Cell(line, value) for value in values]
        while row and not row[-1].text:
            row.pop()
        if row and not row[0].text.startswith("```"):  # pasted with its Markdown fence
            yield row


def _grid(
    name: str, data: bytes, encoding: str, delimiter: str, declared: bool, most: int | None
) -> Grid:
    rows = _split(name, _decoded(data, encoding), delimiter)
    return Grid([row for row in islice(rows, most) if not declared or row[0].line > 1], delimiter)


def _encodings(name: str, data: bytes) -> tuple[str, ...]:
    declared = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if declared is None and data.count(0) > len(data) / 4:
        declared = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode(declared or "utf-8")
    except UnicodeDecodeError:
        if declared:
            raise InputError(f"{name} is damaged: it is not valid {declared.upper()}.") from None
        return (*_CODE_PAGES, "utf-8")  # the last, for a file with one stray byte
    return (declared or "utf-8",)


def _decoded(data: bytes, encoding: str) -> str:
    text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def _split(name: str, text: str, delimiter: str) -> Iterator[list[Cell]]:
    lines = (line[1] + "\n" for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text))
    if delimiter == "\n":
        yield from trimmed((n, [line.strip().strip('"')]) for n, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        first = 1  # a quoted cell may run over several lines
        for values in reader:
            yield first, _rejoined(values, delimiter)
            first = reader.line_num + 1

    try:
        yield from trimmed(numbered())
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}; check its quotes.") from None


def _rejoined(values: list[str], delimiter: str) -> list[str]:
    """Put together a name such as v[3,x] that was written without quotes."""
    joined: list[str] = []
    for value in values:
        marked = delimiter == " " and joined == ["#"]  # NumPy's header
        if marked or (joined and joined[-1].count("[") > joined[-1].count("]")):
            joined[-1] += delimiter + value
        else:
            joined.append(value)
    return values if joined and joined[-1].count("[") > joined[-1].count("]") else joined
