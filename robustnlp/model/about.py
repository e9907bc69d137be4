"""What a report says about a problem. No method reads it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Reference:
    """A known result to compare with."""

    label: str  # "nominal", "first-order", "exact", or the name of a design
    origin: Literal["published", "computed"]
    cost: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    note: str = ""
    proved: bool = False  # a global bound meets this cost, so no design that holds is cheaper


@dataclass(frozen=True)
class About:
    """A problem's title, its source, the unit of its cost, and the limits of its data."""

    title: str = ""
    source: str = ""
    cost_unit: str = ""
    notes: Sequence[str] = ()
    references: Sequence[Reference] = ()
    tags: Sequence[str] = ()
