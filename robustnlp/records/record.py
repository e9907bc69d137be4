"""The record of one run: its fields, which docs/results.md explains, and their empty values."""

import math
from collections.abc import Mapping
from typing import Any

from robustnlp.errors import Status

FORMAT = 1

HELD = ("passed", "certified")  # the verdicts on a design that held

Record = dict[str, Any]


def blank_record(status: Status, message: str = "") -> Record:
    """A record with every field, for a run that gave nothing but its status."""
    return {
        "format": FORMAT,
        # Which run it is; the harness fills these.
        "key": None,
        "problem": None,
        "method": None,
        "problem_name": None,
        "problem_options": {},
        "method_name": None,
        "method_options": {},
        "problem_label": None,
        "method_label": None,
        "problem_base": None,
        "set_size": None,
        "provenance": None,
        "settings": None,
        "about": None,
        "inputs": None,
        "files_read": None,
        "timeout": None,
        "retry": False,
        # The method's run.
        "status": status,
        "message": message,
        "cost": None,
        "cost_bound": None,
        "design": None,
        "decision_rule": None,
        "nlp_solves": None,
        "lp_solves": None,
        "state_solves": None,
        "solves": [],
        "seconds": None,
        "seconds_spread": None,
        "history": [],
        "details": {},
        # The audit.
        "verdict": "unknown",
        "verdict_message": "there is no design to audit",
        "worst_violation": None,
        "worst_constraint": None,
        "worst_point": None,
        "worst_cost_point": None,
        "violation_rate": None,
        "violation_rate_ci": None,
        "samples": None,
        "unsolved_samples": None,
        "distribution": None,
        "failed_rows": None,
        "constraints": [],
        "flexibility_index": None,
        "flexibility_constraint": None,
        "critical_point": None,
        "certificate": None,
        "warnings": [],
        "states": None,
        "sensitivities": None,
        "trace": None,
        "audit_seconds": None,
        # What the other runs on the same problem add; the harness fills these too.
        "nominal_cost": None,
        "own_audit": None,
        "reviewed": None,
    }


def strict(value: Any) -> Any:
    """`value` in strict JSON's types: NaN and infinity become null, unknown objects text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    # A subclass, such as an enumeration in a user's file, is unknown outside its worker.
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, int):
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return str(value)
