"""What it is worth to adjust controls in operation, and to measure each parameter."""

import json
from collections.abc import Iterator, Sequence

from .. import costs, summary, wording
from ..document import Block, Bullets, Cell, Paragraph, Section, Table
from ..palette import Palette
from ..runs import Case, Grid, unique_slug
from ..sweeps import RECOURSE_OPTIONS, subject_of
from . import cells

_RULES = ("no recourse", "affine", "quadratic", "free")
_INTRODUCTION = (
    "With recourse, some controls are adjusted in operation, once parameters have been measured. "
    "An affine or quadratic rule fixes in advance how they react. Under the free rule they are "
    "optimised again at every point. Each table gives the best design that held for each choice."
)


def recourse(grid: Grid, palette: Palette) -> Section | None:
    taken: set[str] = set()
    children = [_group(cases, taken, palette) for cases in _groups(grid)]
    if not children:
        return None
    return Section("recourse", "Recourse", [Paragraph(_INTRODUCTION)], children)


def is_about_recourse(grid: Grid) -> bool:
    """Whether every problem is there to be compared with itself under other recourse."""
    return sum(map(len, _groups(grid))) == len(grid.cases)


def _groups(grid: Grid) -> list[list[Case]]:
    """The problems that differ in their recourse alone."""
    groups: dict[tuple[str, float, str], list[Case]] = {}
    for case in grid.cases.values():
        if "rule" in case.about:
            rest = {k: value for k, value in case.options.items() if k not in RECOURSE_OPTIONS}
            key = (case.name, case.set_size, json.dumps(rest, sort_keys=True))
            groups.setdefault(key, []).append(case)
    return [
        cases
        for cases in groups.values()
        if len({(_rule(case), _measured(case)) for case in cases}) > 1
    ]


def _rule(case: Case) -> str:
    return str(case.about["rule"]) if _measured(case) else _RULES[0]


def _measured(case: Case) -> frozenset[str]:
    """The parameters that recourse sees."""
    return frozenset(case.about.get("measured") or ())


def _sensors(case: Case) -> str:
    return wording.series(sorted(_measured(case))) or "nothing"


def _group(cases: list[Case], taken: set[str], palette: Palette) -> Section:
    def order(case: Case) -> tuple[int, int, str]:
        return _RULES.index(_rule(case)), len(_measured(case)), _sensors(case)

    cases = sorted(cases, key=order)
    subject = subject_of(cases[0].spec, cases[0].name, *RECOURSE_OPTIONS)
    slug = unique_slug(subject, taken)
    static = next((case for case in cases if not _measured(case)), None)
    rows = []
    for case in cases:
        best = next(iter(costs.winners(case)), None)
        found = [Cell("none held", tone="violated"), *[cells.EMPTY] * 3]
        if best:
            saving = cells.figure(_saving(static, case) if static else None)
            price = cells.price(case, best)
            found = [cells.method(best, palette), cells.figure(best.cost), price, saving]
        rows.append([Cell(_rule(case), link=cells.anchor(case)), Cell(_sensors(case)), *found])
    columns = (
        "Rule",
        "Measured",
        "Best design",
        cells.cost_heading(cases[0]),
        "Price over nominal",
        "Saving over no recourse",
    )
    caption = "The saving is in the units of the cost."
    title = "Cost by rule and measurement"
    blocks: list[Block] = [
        Table(f"recourse-{slug}", title, caption, columns, rows, group=len(rows))
    ]
    if sentences := list(_sensor_values(cases, static)):
        blocks.append(Bullets(sentences))
    return Section(f"recourse-{slug}", subject, blocks)


def _saving(before: Case, after: Case) -> float | None:
    old, new = costs.best_cost(before), costs.best_cost(after)
    if old is None or new is None:
        return None
    tied = abs(old - new) <= max(costs.TIE * abs(old), after.zero)
    return 0.0 if tied else after.sign * (old - new)


def _sensor_values(cases: Sequence[Case], static: Case | None) -> Iterator[str]:
    """What each choice of measurements saves over the next smaller ones, under the same rule."""
    for case in cases:
        peers = [peer for peer in cases if _rule(peer) == _rule(case)]
        if len(set(map(_measured, peers))) < 2:
            continue
        smaller = [peer for peer in (static, *peers) if peer and _measured(peer) < _measured(case)]
        for peer in smaller:
            if not any(_measured(peer) < _measured(other) for other in smaller):
                yield from _sensor_value(peer, case)


def _sensor_value(before: Case, after: Case) -> Iterator[str]:
    added = wording.series(sorted(_measured(after) - _measured(before)))
    verb = "is" if len(_measured(before)) == 1 else "are"
    text = f"With the {_rule(after)} rule, measuring {added}"
    text += f" when {_sensors(before)} {verb} already measured" if _measured(before) else " alone"
    saving = _saving(before, after)
    if saving is None:
        if costs.cheapest(after):
            yield f"{text} gives a design that holds, where none was found before."
    elif saving < 0:
        yield f"{text} gave a worse design, so the methods stopped at a local optimum."
    else:
        yield f"{text} saves {summary.amount(after, saving) if saving else 'nothing'}."
