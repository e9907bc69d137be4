"""The kinds of table cell that several sections use."""

import math
from collections.abc import Callable

from .. import wording
from ..costs import nominal_cost, relative_excess
from ..document import Cell, Tone
from ..palette import Palette
from ..ranking import Standing
from ..runs import Case, Run

EMPTY = Cell(wording.MISSING, tone="muted")
ABSOLUTE = "abs."  # marks a price in the units of the cost


def figure(value: float | None, word: Callable[[float], str] = wording.number) -> Cell:
    return EMPTY if value is None else Cell(word(value), value)


def gap(value: float | None) -> Cell:
    return figure(value, lambda share: wording.change(share, 2 if share < 1 else 0))


def violation_size(value: float | None) -> Cell:
    return Cell("undefined", tone="violated") if value == math.inf else figure(value, wording.share)


def cost_heading(case: Case) -> str:
    return case.cost_label[0].upper() + case.cost_label[1:]


def method(entry: Run | Standing, palette: Palette) -> Cell:
    return Cell(entry.label, colour=palette[entry.method].colour)


def problem(case: Case) -> Cell:
    return Cell(case.label, link=anchor(case))


def anchor(case: Case) -> str:
    return f"problem-{case.slug}"


def outcome(run: Run) -> Cell:
    tone: Tone = "held" if run.held else "violated" if run.violated else "muted"
    stopped = " (at limit)" if run.has_design and run["status"] == "limit" else ""
    return Cell(run.outcome + stopped, tone=tone)


def price(case: Case, run: Run) -> Cell:
    """How much worse the design is than the nominal one; in cost units when that costs nothing."""
    nominal = nominal_cost(case)
    if run.cost is None or nominal is None:
        return EMPTY
    excess = relative_excess(case, run.cost, nominal)
    if excess is not None:
        return figure(excess, wording.change)
    difference = case.sign * (run.cost - nominal)
    return Cell(f"{wording.signed(difference)} {ABSOLUTE}", difference)
