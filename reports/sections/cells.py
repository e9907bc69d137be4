"""The kinds of table cell that several sections use."""

from collections.abc import Callable

from reports import wording
from reports.document import Cell, Tone
from reports.palette import Palette
from reports.ranking import nominal_cost, relative_excess
from reports.runs import Case, Run

EMPTY = Cell(wording.MISSING, tone="muted")


def figure(value: float | None, word: Callable[[float], str] = wording.number) -> Cell:
    return EMPTY if value is None else Cell(word(value), value)


def method(spec: str, palette: Palette) -> Cell:
    return Cell(spec, colour=palette[spec].colour)


def problem(case: Case) -> Cell:
    return Cell(case.spec, link=anchor(case))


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
    return Cell(f"{'+' * (difference > 0)}{wording.number(difference, 3)} abs.", difference)
