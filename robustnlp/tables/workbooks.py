"""The cells of an xlsx workbook, read row by row so that empty stretches cost nothing."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from robustnlp.errors import InputError

Rows = list[tuple[int, list[Any]]]  # each with its number


def sheets(name: str, data: bytes, most_rows: int) -> dict[str, Rows]:
    """The rows that hold anything in each visible sheet; of a longer one, `most_rows` and one."""
    import openpyxl  # a fifth of a second that most runs do not need

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            stale = _asks_to_be_computed(data)
            return {
                sheet.title: list(_rows(sheet, formulas[sheet.title], stale, most_rows))
                for sheet in results.worksheets
                if sheet.sheet_state == "visible"
            }
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets its zip and XML parsers' own errors through
        raise InputError(f"{name} is not a readable xlsx workbook ({error}).") from None


def _asks_to_be_computed(data: bytes) -> bool:
    """Whether the file has fullCalcOnLoad, which openpyxl reports for files without it too."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        books = [part for part in archive.namelist() if part.endswith("workbook.xml")]
        return any(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(part)) for part in books)


def _rows(results: Any, formulas: Any, stale: bool, most: int) -> Iterator[tuple[int, list[Any]]]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # one formatted cell far away makes the stated size huge
    count = 0
    for line, (computed, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        if not computed:
            continue
        values = [_value(*pair, stale) for pair in zip(computed, written, strict=True)]
        if any(value is not None for value in values):
            yield line, values
            if (count := count + 1) > most:
                return


def _value(computed: Any, written: Any, stale: bool) -> Any:
    """A formula that was never computed is saved as nothing or as 0, and must pass for neither."""
    if written.data_type == "f":
        empty = computed.value is None and computed.data_type == "n"
        if empty or (stale and computed.value == 0):
            return getattr(written.value, "text", None) or str(written.value)
    return computed.value
