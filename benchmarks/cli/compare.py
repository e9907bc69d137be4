"""What changed between two sets of records, and which changes are regressions."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rich.table import Table

from robustnlp.errors import InputError
from robustnlp.records.record import HELD, Record
from robustnlp.records.store import Row, row_of

from ..terminal import STYLES, console, plain, say

Judgement = Literal["regression", "improvement", "change"]

_STATUS_RANK = {"solved": 3, "limit": 2, "infeasible": 1, "not-applicable": 1}
_COST_NOISE = 1e-9  # of the cost's scale, or of 1 if that is less: zero has no share to allow
_NOTABLE_TIME_RATIO, _NOTABLE_SECONDS = 2.0, 0.1  # time that is not judged shows past both


@dataclass(frozen=True)
class Thresholds:
    """How much worse each figure may get, as a share of its old value."""

    cost: float = 1e-4
    solves: float = 0.1
    time: float | None = None  # None: time is not judged
    allow_missing: bool = False

    def __post_init__(self) -> None:
        for name, share in (("cost", self.cost), ("solves", self.solves), ("time", self.time)):
            if share is not None and not 0 <= share < math.inf:
                raise InputError(f"{name}-tolerance must be zero or more, not {share:g}.")


@dataclass(frozen=True)
class Change:
    row: Row
    field: str
    old: str
    new: str
    judgement: Judgement


def compare_records(
    old: Sequence[Record], new: Sequence[Record], thresholds: Thresholds
) -> list[Change]:
    """The changes from `old` to `new`, whose runs are matched by problem and method."""
    before, after = ({row_of(record): record for record in side} for side in (old, new))
    if before.keys().isdisjoint(after):
        raise InputError("the two folders have no problem and method in common.")
    changes = []
    for row in before | after:
        if row not in after:
            lost: Judgement = "change" if thresholds.allow_missing else "regression"
            changes.append(Change(row, "run", before[row]["status"], "missing", lost))
        elif row not in before:
            changes.append(Change(row, "run", "missing", after[row]["status"], "change"))
        else:
            changes += _changes(before[row], after[row], thresholds)
    return changes


def _changes(old: Record, new: Record, thresholds: Thresholds) -> Iterator[Change]:
    # Safety has a price, so figures are judged only between runs that ended alike.
    alike = old["status"] == new["status"] and _held(old) == _held(new)
    judgements = {
        "status": _status(old, new),
        "verdict": _verdict(old, new),
        "cost": _cost(old, new, thresholds.cost),
        "nlp_solves": _count(old["nlp_solves"], new["nlp_solves"], thresholds.solves),
        "lp_solves": _count(old["lp_solves"], new["lp_solves"], thresholds.solves),
        "seconds": _time(old, new, thresholds.time),
    }
    for field, judgement in judgements.items():
        if judgement is not None:
            judged = alike or field in ("status", "verdict")
            was, now = _shown(old, field), _shown(new, field)
            yield Change(row_of(old), field, was, now, judgement if judged else "change")


def _held(record: Record) -> bool:
    return record["verdict"] in HELD


def _by_sign(worsening: float) -> Judgement:
    return "regression" if worsening > 0 else "improvement" if worsening < 0 else "change"


def _status(old: Record, new: Record) -> Judgement | None:
    if old["status"] == new["status"]:
        return None
    return _by_sign(_STATUS_RANK.get(old["status"], 0) - _STATUS_RANK.get(new["status"], 0))


def _verdict(old: Record, new: Record) -> Judgement | None:
    if old["verdict"] == new["verdict"]:
        return None
    if _held(old) and _held(new):
        both_tried = all((record["settings"] or {}).get("certify") for record in (old, new))
        return _by_sign(both_tried * (1 if old["verdict"] == "certified" else -1))
    return _by_sign(_held(old) - _held(new))


def _cost(old: Record, new: Record, tolerance: float) -> Judgement | None:
    if old["cost"] is None or new["cost"] is None:
        return None
    rise = new["cost"] - old["cost"]
    about = new["about"] or {}
    if abs(rise) <= tolerance * abs(old["cost"]) + _COST_NOISE * min(
        about.get("cost_scale") or 1, 1
    ):
        return None
    return _by_sign(-rise if about.get("sense") == "maximize" else rise)


def _count(old: int | None, new: int | None, tolerance: float) -> Judgement | None:
    if old is None or new is None or old == new:
        return None
    return _by_sign(new - old) if abs(new - old) > tolerance * old else "change"


def _time(old: Record, new: Record, tolerance: float | None) -> Judgement | None:
    if old["cost"] is None or new["cost"] is None:
        return None
    rise = new["seconds"] - old["seconds"]
    if tolerance is None:
        quick, slow = sorted([old["seconds"], new["seconds"]])
        return (
            "change" if slow > max(_NOTABLE_TIME_RATIO * quick, quick + _NOTABLE_SECONDS) else None
        )
    if old["seconds_spread"] is None or new["seconds_spread"] is None:
        raise InputError(
            f"time is judged against its spread, and {old['problem']} by {old['method']} has none: "
            "make both folders with --repeats 3 or more."
        )
    allowance = tolerance * old["seconds"] + old["seconds_spread"] + new["seconds_spread"]
    return _by_sign(rise) if abs(rise) > allowance else None


def _shown(record: Record, field: str) -> str:
    value = record[field]
    if field == "seconds":
        spread = record["seconds_spread"]
        return f"{value:.3g}" + ("" if spread is None else f" (spread {spread:.2g})")
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def print_changes(changes: Sequence[Change]) -> None:
    """One line a changed field, then the count of each kind."""
    if not changes:
        say("No change.")
        return
    table = Table(box=None, pad_edge=False, header_style="bold underline")
    for head in ("problem", "method", "field", "old", "new"):
        table.add_column(head, overflow="fold")
    table.add_column("", no_wrap=True)
    for change in changes:
        cells = map(plain, (*change.row, change.field, change.old, change.new))
        table.add_row(*cells, plain(change.judgement, STYLES.get(change.judgement, "")))
    console().print(table)
    counts = Counter(change.judgement for change in changes)
    say(
        f"\nRegressions: {counts['regression']}. Improvements: {counts['improvement']}. "
        f"Other changes: {counts['change']}."
    )
