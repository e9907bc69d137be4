"""Translated constraints, before they are sorted into F, G and H."""

from collections.abc import Sequence
from typing import NamedTuple

from robustnlp.arrays import Symbolic, depends, stack
from robustnlp.model.expressions import Term, symbolic
from robustnlp.model.system import Row


class Relation(NamedTuple):
    """`term` = 0 or `term` ≤ 0."""

    row: Row
    term: Term


def values_of(relations: Sequence[Relation]) -> Symbolic:
    return stack([symbolic(relation.term.value) for relation in relations])


def sizes_of(relations: Sequence[Relation]) -> Symbolic:
    return stack([symbolic(relation.term.magnitude) for relation in relations]) / 2


def split(relations: list[Relation], symbols: Symbolic) -> tuple[list[Relation], list[Relation]]:
    """The relations that hold any of the symbols, and the others."""
    marks = list(zip(relations, depends(values_of(relations), symbols), strict=True))
    return [r for r, held in marks if held], [r for r, held in marks if not held]
