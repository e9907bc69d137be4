"""The result of an audit. Its fields are those of a record; docs/results.md explains each."""

from dataclasses import dataclass, field
from typing import Any, Literal

Verdict = Literal["violated", "passed", "certified", "unknown"]


@dataclass(frozen=True)
class Assessment:
    """Whether a design holds for every parameter value in the set, and the evidence."""

    verdict: Verdict
    verdict_message: str
    cost: float | None = None
    worst_violation: float | None = None
    worst_constraint: str | None = None
    worst_point: dict[str, float] | None = None
    violation_rate: float | None = None
    violation_rate_ci: tuple[float, float] | None = None
    samples: int | None = None
    unsolved_samples: int | None = None
    distribution: str | None = None
    flexibility_index: float | None = None
    flexibility_constraint: str | None = None
    warnings: list[str] = field(default_factory=list)
    certificate: dict[str, Any] | None = field(default=None, repr=False)
    constraints: list[dict[str, Any]] = field(default_factory=list, repr=False)
    states: dict[str, float] | None = field(default=None, repr=False)
    sensitivities: dict[str, float] | None = field(default=None, repr=False)
    trace: dict[str, Any] | None = field(default=None, repr=False)
    worst_cost_point: dict[str, float] | None = None
    # A back-test's failures, each with its `label`, `constraint`, `violation` and `point`.
    failed_rows: list[dict[str, Any]] | None = field(default=None, repr=False)
    critical_point: dict[str, float] | None = None  # where the flexibility index is reached
