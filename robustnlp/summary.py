"""What results and assessments share: a short summary, and a link back to their problem."""

import html
import textwrap
from collections.abc import Mapping
from typing import Any

from robustnlp.errors import InputError, listing

_WIDTH, _MOST_LINES = 80, 6


class Summary:
    """Prints as a few labelled lines, and as a table in Jupyter.

    The link to the problem lies in a slot, so `vars`, `asdict` and pickles hold plain data only.
    """

    __slots__ = ("_design",)

    def _lines(self) -> tuple[str, list[tuple[str, str]]]:
        """A heading, and lines of a label and a text. Lines without a text are left out."""
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, lines = self._lines()
        indent = 4 + max(len(label) for label, _ in lines)
        wrapped = (
            textwrap.fill(
                text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"),
                _WIDTH,
                initial_indent=f"  {label}".ljust(indent),
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
                max_lines=_MOST_LINES,
            ).replace("\N{NO-BREAK SPACE}", " ")
            for label, text in lines
            if text
        )
        return "\n".join([heading, *wrapped])

    def _repr_html_(self) -> str:
        heading, lines = self._lines()
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in lines
            if text
        )
        title = f'<thead><tr><th colspan="2" {left}>{html.escape(heading)}</th></tr></thead>'
        # The classes keep Jupyter from reading text between dollar signs as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{title}<tbody>{rows}</tbody></table>'

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def _linked(self) -> Any:
        """The design in its problem, as `robustnlp.loading` links it."""
        if not hasattr(self, "_design"):
            raise InputError(
                f"this {type(self).__name__} is not linked to its Problem, as after copying or "
                "pickling. Call assess(problem, design) and use what that returns."
            )
        return self._design


def number(value: float | None) -> str:
    return "" if value is None else f"{value:.7g}"


def named_values(values: Mapping[str, float] | None) -> str:
    return listing((f"{name} = {value:.6g}" for name, value in (values or {}).items()), 6)
