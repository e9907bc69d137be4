"""A results folder as a table."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from robustnlp.records.record import Record, blank_record
from robustnlp.records.store import read_records

_FIRST = ("problem", "method", "status", "verdict", "cost")
_SPREAD_OUT = ("problem_options", "method_options", "settings")
_COUNTS = ("nlp_solves", "lp_solves", "state_solves", "samples", "unsolved_samples")
_NUMBERS = (
    "cost",
    "cost_bound",
    "nominal_cost",
    "set_size",
    "seconds",
    "seconds_spread",
    "worst_violation",
    "violation_rate",
    "violation_rate_low",
    "violation_rate_high",
    "flexibility_index",
    "audit_seconds",
)


def load_results(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The current runs of a results folder, one row each, with a column for each field.

    Options and settings get a column each, as in `problem_options.tau`, and the rate's interval
    two. Other nested fields, such as `design`, stay dictionaries and lists.
    """
    return frame_of(read_records(Path(folder).expanduser()))


def frame_of(records: Iterable[Record]) -> pd.DataFrame:
    """The table of `load_results` for records that are already in memory."""
    rows = [_flat(record) for record in records]
    fields = [*_FIRST, *_flat(blank_record("failed")), *(name for row in rows for name in row)]
    frame = pd.DataFrame(rows, columns=list(dict.fromkeys(fields)))
    return frame.astype(dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(_NUMBERS, "float64"))


def _flat(record: Record) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for field, value in record.items():
        if field in _SPREAD_OUT:
            row |= {f"{field}.{name}": item for name, item in (value or {}).items()}
        elif field == "violation_rate_ci":
            row["violation_rate_low"], row["violation_rate_high"] = value or (None, None)
        else:
            row[field] = value
    return row
