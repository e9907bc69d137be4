"""results.csv: one row a run, for spreadsheets."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustnlp.records.record import Record

from .folder import CSV, OutputFolder, Say, warn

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
    "cost_bound",
    "nominal_cost",
    "set_size",
    "state_solves",
    "adapter_seconds",
)


def publish_csv(records: Iterable[Record], folder: Path | str, say: Say = warn) -> Path:
    """Replace our results.csv in `folder`, and return its path. Other files are left alone."""
    content = _content(records)
    outputs = OutputFolder(Path(folder), say)
    outputs.remove(CSV)
    return outputs.folder / outputs.write("results.csv", content)


def write_csv(records: Iterable[Record], path: Path | str) -> None:
    """Write the scalar fields of each record, and its design as JSON, to `path`."""
    Path(path).write_bytes(_content(records))


def _content(records: Iterable[Record]) -> bytes:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for record in records:
        low, high = record.get("violation_rate_ci") or (None, None)
        fields = {**record, "violation_rate_low": low, "violation_rate_high": high}
        fields["adapter_seconds"] = (record.get("details") or {}).get("adapter_seconds")
        writer.writerow(_cell(fields.get(column)) for column in COLUMNS)
    # Without the byte-order mark, Excel reads the file in the system's code page.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    # A spreadsheet runs text that starts with one of these as a formula, even inside quotes.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
