"""The opening of a report on one problem: the design to build, and the limits that shape it."""

import math
from collections.abc import Iterator
from typing import Any

from .. import costs, summary, wording
from ..document import Block, Cell, Paragraph, Section, Table
from ..palette import Palette
from ..runs import Case, Run
from . import cells
from .problem_tables import MOST_CONTROLS

_MOST_CONTROLS_OPEN = 12
_MOST_CONSTRAINTS = 20
_NEAREST = 5  # constraints shown when none is known to bind
_BASES = {"exact": "exactly", "bounded": "by a proved bound", "searched": "by a search"}


def recommended(case: Case, palette: Palette) -> Section:
    blocks: list[Block | None] = [Paragraph(summary.design_advice(case), lead=True)]
    if run := costs.cheapest(case):
        blocks += [
            _controls(case, run),
            _rules(run),
            Paragraph(" ".join(_assurance(case, run))),
            _key_figures(case, run, palette),
        ]
    return Section("answer", "The design to build", [block for block in blocks if block])


def _nominal_run(case: Case) -> Run | None:
    return next((run for run in case.runs if run.method_name == "nominal" and run["design"]), None)


def _controls(case: Case, run: Run) -> Table | None:
    design, nominal = run["design"] or {}, _nominal_run(case)
    columns = ["Control", "Recommended"]
    rows = [[Cell(name), cells.figure(design[name])] for name in list(design)[:MOST_CONTROLS]]
    caption = "These are the values to use, in the model's own units."
    if nominal and nominal is not run:
        columns += ["Nominal design", "Difference"]
        for row, (name, ours) in zip(rows, design.items(), strict=False):
            theirs = nominal["design"].get(name)
            difference = None if ours is None or theirs is None else ours - theirs
            if difference and abs(difference) <= costs.TIE * abs(ours):
                difference = 0
            row += [cells.figure(theirs), cells.figure(difference, wording.signed)]
    if len(design) > MOST_CONTROLS:
        caption += f" The first {MOST_CONTROLS} of {len(design):,} are shown; results.csv has all."
    folded = len(rows) > _MOST_CONTROLS_OPEN
    return Table("design", "The design", caption, columns, rows, folded=folded) if rows else None


def _rules(run: Run) -> Table | None:
    rows = [[Cell(name), Cell(str(rule))] for name, rule in (run["decision_rule"] or {}).items()]
    caption = "The design holds only if these controls are adjusted in operation as shown."
    table = Table("decision-rules", "Operating rules", caption, ("Control", "Rule"), rows)
    return table if rows else None


def _assurance(case: Case, run: Run) -> Iterator[str]:
    """How far the design can be trusted, and what the nominal one would risk."""
    if case.about.get("set"):
        yield f"The uncertainty set is: {case.about['set'].rstrip('.')}."
    if run["verdict"] == "certified":
        yield "It is proved that the design keeps every constraint everywhere in the set."
    else:
        yield (
            "An independent audit searched the set and found no point at which the design breaks a "
            "constraint. That is strong evidence, but it is not a proof."
        )
    if run["violation_rate"] is not None and run["samples"]:
        failed = round(run["violation_rate"] * run["samples"])
        yield (
            f"It failed in {failed or 'none'} of {wording.counted(run['samples'], 'test case')}."
            + " The cases may lie outside the set." * bool(failed)
        )
    nominal = _nominal_run(case)
    if nominal and nominal.violated and nominal["violation_rate"]:
        yield f"The nominal design failed in {wording.share(nominal['violation_rate'])} of them."
    for warning in run["warnings"]:
        yield f"The audit warns: {warning.rstrip('.')}."


def _key_figures(case: Case, run: Run, palette: Palette) -> Table:
    columns = ("Method", "Verdict", cells.cost_heading(case), "Nominal", "Price over nominal")
    row = [
        cells.method(run, palette),
        cells.outcome(run),
        cells.figure(run.cost),
        cells.figure(costs.nominal_cost(case)),
        cells.price(case, run),
    ]
    caption = "The price is how much worse the design is than one that ignores uncertainty."
    return Table("answer", "The price of robustness", caption, columns, [row])


def limits(case: Case) -> Section | None:
    """The constraints that hold the recommended design back, and where they do."""
    run = costs.cheapest(case)
    if run is None or not run["constraints"]:
        return None
    measured = [row for row in run["constraints"] if row.get("worst_violation") is not None]
    measured.sort(key=lambda row: -row["worst_violation"])
    binding = [row for row in measured if row.get("binding")]
    total = len(run["constraints"])
    if binding:
        text = (
            "A constraint binds if the design just reaches its limit somewhere in the set. Such "
            "limits shape the design, so question them first if it costs too much. Of "
            f"{wording.counted(total, 'constraint')}, {len(binding):,} "
            f"{'binds' if len(binding) == 1 else 'bind'}."
        )
        if len(binding) > _MOST_CONSTRAINTS:
            text += f" The first {_MOST_CONSTRAINTS} are shown."
    elif any("binding" in row for row in measured):
        text = (
            "No constraint binds: each has room to spare everywhere in the set. These have least."
        )
    else:
        text = "These constraints come nearest their limits. One with no room left binds."
    caption = "The worst case is where in the set a constraint comes nearest to its limit."
    columns = ["Constraint", "Worst case", "Checked"]
    rows = [_limit(run, row) for row in binding[:_MOST_CONSTRAINTS] or measured[:_NEAREST]]
    if not binding:
        caption += " The room is what is left there, in the constraint's own units."
        columns.append("Room")
        for row, constraint in zip(rows, measured, strict=False):
            room = max(0.0, -constraint["worst_violation"])
            row.append(Cell(wording.number(room, 3), room))
    blocks: list[Block] = [Paragraph(text), Table("binding", "Constraints", caption, columns, rows)]
    if remarks := " ".join(_margins(run)):
        blocks.append(Paragraph(remarks))
    return Section("limits", "What limits it", blocks)


def _limit(run: Run, row: dict[str, Any]) -> list[Cell]:
    point = row.get("worst_point")
    if not point and row["name"] == run["worst_constraint"]:
        point = run["worst_point"]
    return [
        Cell(row["name"]),
        Cell(wording.point(point)) if point else Cell("not recorded", tone="muted"),
        Cell(_BASES[row["basis"]]) if row.get("basis") in _BASES else cells.EMPTY,
    ]


def _margins(run: Run) -> Iterator[str]:
    if point := run["worst_cost_point"]:
        yield f"The cost is at its worst where {wording.point(point)}."
    if run["flexibility_index"] is not None and (first := run["flexibility_constraint"]):
        if (percent := math.floor(100 * (run["flexibility_index"] - 1))) > 0:
            yield f"The set could grow by {percent}% before the design breaks {first}."
        else:
            yield f"The design has no margin beyond the set: just outside it, {first} breaks."
