"""results.csv: one row a run, for spreadsheets."""

import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustnlp.records.record import Record

COLUMNS = (
    "problem",
    "method",
    "status",
    "verdict",
    "cost",
    "violation_rate",
    "violation_rate_low",
    "violation_rate_high",
    "worst_violation",
    "worst_constraint",
    "flexibility_index",
    "nlp_solves",
    "lp_solves",
    "seconds",
    "seconds_spread",
    "audit_seconds",
    "samples",
    "unsolved_samples",
    "distribution",
    "message",
    "verdict_message",
    "design",
)


def write_csv(records: Iterable[Record], path: Path | str) -> None:
    """Write the scalar fields of each record, and its design as JSON."""
    with Path(path).open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for record in records:
            low, high = record.get("violation_rate_ci") or (None, None)
            fields = {**record, "violation_rate_low": low, "violation_rate_high": high}
            writer.writerow(_cell(fields.get(column)) for column in COLUMNS)


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    # A spreadsheet runs text that starts with one of these as a formula, even inside quotes.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
