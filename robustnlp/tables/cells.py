"""What one cell of a table says: a name, a number in some country's spelling, or nothing."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

_MISSING = {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}
_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_SPELLINGS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for decimal, group in _OTHER.items()
}
_UNAMBIGUOUS = re.compile(r"-?\d{1,20}\.(?:\d\d?|\d{4,20})", re.ASCII)
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width characters


class Cell(NamedTuple):
    line: int
    value: Any  # text, or what a spreadsheet or a DataFrame holds

    @property
    def text(self) -> str:
        return "" if self.value is None else str(self.value).strip()

    @property
    def missing(self) -> bool:
        return self.text.casefold() in _MISSING

    @property
    def readings(self) -> dict[str, float]:
        """The number, for each decimal mark with which the cell is one."""
        if isinstance(self.value, Real) and not isinstance(self.value, bool):
            number = float(self.value)
            return dict.fromkeys(".,", number) if math.isfinite(number) else {}
        if _UNAMBIGUOUS.fullmatch(self.text):  # most cells, and several times quicker
            return {".": float(self.text)}
        text = self.text.translate(_PLAIN).lower().lstrip("'")
        found = {}
        for mark, spelling in _SPELLINGS.items():
            if spelling.fullmatch(text):
                digits = re.sub(rf"[^\ded+\-{mark}]", "", text)
                found[mark] = float(digits.replace(mark, ".").replace("d", "e"))
        return {mark: number for mark, number in found.items() if math.isfinite(number)}


def separator_roles(cells: Iterable[Cell], delimiter: str) -> dict[str, str]:
    """For the point in 1.234 and the comma in 1,234: the decimal mark to read that cell by.

    A separator is left out if the table's other numbers do not settle its meaning.
    """
    marks, grouped = set(), False
    for cell in cells:
        if isinstance(cell.value, str) and len(readings := cell.readings) == 1:
            (mark,) = readings
            marks.add(mark)
            grouped |= _OTHER[mark] in cell.value
    if not marks:
        return {} if delimiter == ";" else {".": "."}
    if len(marks) > 1:
        return {}
    (mark,) = marks
    # One number typed with the other mark is likelier than a lone group of thousands.
    return {mark: mark, _OTHER[mark]: mark} if grouped else {mark: mark}
