"""Tables for LaTeX. Each file is a bare booktabs `tabular`, to `\\input` inside one's own float."""

import re
import unicodedata
from collections.abc import Iterable

from .document import Table
from .wording import one_line

PAGE_OF_ROWS = 45  # about what one printed page holds
_WRAP_PAST = 60  # characters; a text column with a longer cell becomes a paragraph column

_REPLACEMENTS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # After \\ or a rule, a bare bracket or star would be read as that command's argument.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    # pdfLaTeX reads accented letters, dashes, ², ° and ± from UTF-8, but none of these.
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "∂": r"$\partial$",
    "‖": r"$\|$",
    "√": r"$\surd$",
    **{char: f"$_{digit}$" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{
        char: f"$\\{unicodedata.name(char).split()[-1].lower().replace('lamda', 'lambda')}$"
        for char in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        char: f"$\\{unicodedata.name(char).split()[-1].title().replace('Lamda', 'Lambda')}$"
        for char in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}
_TRANSLATION = str.maketrans(_REPLACEMENTS)


def to_latex(table: Table, long: bool = False) -> str:
    """The table as a `tabular`, or as a `longtable` that runs over several pages."""
    environment = "longtable" if long else "tabular"
    lines = [
        f"% {_escape(table.title)}. {_escape(table.caption)}",
        rf"% Needs \usepackage{{booktabs{',longtable' * long}}}.",
        rf"\begin{{{environment}}}{{{_alignment(table)}}}",
        r"\toprule",
        _row(table.columns),
        r"\midrule" + r" \endhead" * long,
    ]
    for index, row in enumerate(table.rows):
        if table.group and index and index % table.group == 0:
            lines.append(r"\addlinespace")
        lines.append(_row(cell.text for cell in row))
    return "\n".join([*lines, r"\bottomrule", rf"\end{{{environment}}}", ""])


def _alignment(table: Table) -> str:
    def align(index: int, numeric: bool) -> str:
        if any(len(row[index].text) > _WRAP_PAST for row in table.rows):
            return r"p{0.4\linewidth}"
        return "r" if numeric else "l"

    return "".join(align(index, numeric) for index, numeric in enumerate(table.numeric))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def _escape(text: str) -> str:
    # TeX would join -- into a dash, and !` into an inverted mark.
    return re.sub(r"-(?=-)|[!?](?=`)", r"\g<0>{}", one_line(text).translate(_TRANSLATION))
