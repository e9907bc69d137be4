"""report.md, in GitHub's dialect. It links to the SVG files beside it."""

import re
from collections.abc import Iterable, Iterator, Mapping

from .document import Block, Bullets, Document, Paragraph, Picture, Section, Table
from .wording import one_line

_INLINE = re.compile(r"[\\`*_\[\]<>|$&~#]")
_LIST_MARK = re.compile(r"^(\d*)([-+.)])(?=[\s-]|$)")


def to_markdown(document: Document, images: Mapping[str, str]) -> str:
    """`images` gives the path of each picture's SVG file."""
    parts = [f"# {_escape(document.title)}", _escape(document.subtitle)]
    for section in document.sections:
        parts += _section(section, images, level=2)
    return "\n\n".join(parts) + "\n"


def _section(section: Section, images: Mapping[str, str], level: int) -> Iterator[str]:
    yield f"{'#' * level} {_escape(section.title)}"
    yield from (_block(block, images) for block in section.blocks)
    for child in section.children:
        yield from _section(child, images, level + 1)


def _block(block: Block, images: Mapping[str, str]) -> str:
    match block:
        case Paragraph():
            return _escape(block.text)
        case Bullets():
            return "\n".join(f"- {_escape(item)}" for item in block.items)
        case Picture():
            return f"![{_escape(block.title)}]({images[block.name]})\n\n{_caption(block)}"
        case Table():
            lines = [
                _row(map(_escape, block.columns)),
                _row("--:" if numeric else ":--" for numeric in block.numeric),
                *(_row(_escape(cell.text) for cell in row) for row in block.rows),
            ]
            return f"{_caption(block)}\n\n" + "\n".join(lines)


def _caption(block: Table | Picture) -> str:
    return f"**{_escape(block.title)}.** {_escape(block.caption)}"


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escape(text: str) -> str:
    return _LIST_MARK.sub(r"\1\\\2", _INLINE.sub(r"\\\g<0>", one_line(text)))
