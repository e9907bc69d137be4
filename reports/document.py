"""A report before it has a format. Every string is plain text, which the exporters escape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from .wording import MISSING

Tone = Literal["", "best", "held", "violated", "muted"]


@dataclass(frozen=True)
class Cell:
    text: str
    number: float | None = None  # what the column sorts by; it also aligns the column right
    tone: Tone = ""
    link: str = ""  # the anchor of a section
    colour: str = ""  # a method's colour, shown as a swatch


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its file
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    group: int = 0  # rows that belong together; such a table cannot be sorted
    folded: bool = False  # closed in the page until the reader opens it
    matrix: bool = False  # its cells are shaded by their tone
    column: bool = False  # narrow enough to stand beside a figure

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [
            any(row[index].number is not None for row in self.rows)
            or all(row[index].text == MISSING for row in self.rows)
            for index in range(len(self.columns))
        ]


@dataclass(frozen=True)
class Picture:
    name: str  # the stem of its files
    title: str
    caption: str
    svg: bytes
    pdf: bytes
    wide: bool  # takes a page's width, not a column's
    folded: bool = False


Block = Paragraph | Bullets | Table | Picture


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block] = ()
    children: Sequence["Section"] = ()
    tags: Sequence[str] = ()  # a problem's tags, by which the page's filter box finds it
    folded: bool = False

    def all_blocks(self) -> Iterator[Block]:
        yield from self.blocks
        for child in self.children:
            yield from child.all_blocks()


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
    filterable: bool = False  # the page has a box that filters its problems

    def all_blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.all_blocks()
