"""From a file's bytes to rows of cells: every way in which the file might be meant."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from robustnlp.data.cells import Cell
from robustnlp.errors import InputError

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


class Grid(NamedTuple):
    """The rows that hold anything, without their trailing empty cells."""

    rows: list[list[Cell]]
    delimiter: str = ""
    sheet: str | None = None


def grids(name: str, data: bytes) -> Iterator[Grid]:
    """Each sheet of a workbook, or text by each likely encoding and delimiter."""
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(name, data)
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or an encrypted workbook: save it as xlsx or CSV.")
    for text in dict.fromkeys(_decodings(name, data)):
        text = text.lstrip("\ufeff").rstrip("\x1a\x00")
        if "\x00" in text:
            raise InputError(f"{name} is neither text nor an xlsx workbook.")
        declared = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
        for delimiter in [declared[1]] if declared else _DELIMITERS:
            if declared or delimiter == "\n" or delimiter in text:
                rows = _split(name, text, delimiter)
                yield Grid([row for row in rows if not declared or row[0].line > 1], delimiter)


def trimmed(rows: Any) -> list[list[Cell]]:
    """Numbered rows of values as rows of cells."""
    kept = []
    for line, values in rows:
        row = [Cell(line, value) for value in values]
        while row and not row[-1].text:
            row.pop()
        if row and not row[0].text.startswith("```"):  # pasted with its Markdown fence
            kept.append(row)
    return kept


def _decodings(name: str, data: bytes) -> Iterator[str]:
    declared = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if declared is None and data.count(0) > len(data) / 4:
        declared = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        yield data.decode(declared or "utf-8")
    except UnicodeDecodeError:
        if declared:
            raise InputError(f"{name} is damaged: it is not valid {declared.upper()}.") from None
        for page in (*_CODE_PAGES, "utf-8"):  # the last, for a file with one stray byte
            yield data.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace")


def _split(name: str, text: str, delimiter: str) -> list[list[Cell]]:
    lines = io.StringIO(text, newline=None)
    if delimiter == "\n":
        return trimmed((n, [line.strip().strip('"')]) for n, line in enumerate(lines, 1))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        first = 1  # a quoted cell may run over several lines
        for values in reader:
            yield first, _rejoined(values, delimiter)
            first = reader.line_num + 1

    try:
        return trimmed(numbered())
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


def _sheets(name: str, data: bytes) -> list[Grid]:
    import openpyxl  # a fifth of a second that most runs do not need

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
            )
    except Exception as error:  # openpyxl lets its zip and XML parsers' own errors through
        raise InputError(f"{name} is not a readable xlsx workbook ({error}).") from None

    def values(title: str) -> Iterator[list[Any]]:
        for computed, written in zip(results[title].rows, formulas[title].rows, strict=True):
            # A formula that was never computed must not pass for an empty cell.
            yield [
                source.value if cell.value is None and cell.data_type == "n" else cell.value
                for cell, source in zip(computed, written, strict=True)
            ]

    shown = [sheet.title for sheet in results.worksheets if sheet.sheet_state == "visible"]
    return [Grid(trimmed(enumerate(values(title), 1)), sheet=title) for title in shown]
