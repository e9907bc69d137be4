"""The result of an audit. Its fields are those of a record; docs/results.md explains each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from robustnlp.errors import InputError, listing, unknown
from robustnlp.summary import Summary, named_values, number

Verdict = Literal["violated", "passed", "certified", "unknown"]


@dataclass(frozen=True, repr=False)
class Assessment(Summary):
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
    certificate: dict[str, Any] | None = None
    constraints: list[dict[str, Any]] = field(default_factory=list)
    states: dict[str, float] | None = None
    sensitivities: dict[str, float] | None = None
    trace: dict[str, Any] | None = None
    worst_cost_point: dict[str, float] | None = None
    # A back-test's failures, each with its `label`, `constraint`, `violation` and `point`.
    failed_rows: list[dict[str, Any]] | None = None
    critical_point: dict[str, float] | None = None  # where the flexibility index is reached

    def load_into(self, model: Any, constraint: Any = None) -> None:
        """Write the parameters, controls and states of the worst case into a Pyomo model.

        `constraint`, a name or a Pyomo component, chooses that constraint's own worst case, and
        "worst-case cost" the point where the cost is worst.
        """
        point = self.worst_point if constraint is None else self._worst_point_of(constraint)
        self._linked().load_into(model, point or {})

    def operating_point(self, parameters: Mapping[Any, float] | None = None) -> Any:
        """How the design runs at these parameter values; any that are left out are nominal.

        The answer has `parameters`, `controls` and `states` by name, `holds` and `cost`.
        """
        return self._linked().operation({} if parameters is None else parameters)

    def _worst_point_of(self, constraint: Any) -> dict[str, float]:
        name = str(getattr(constraint, "name", constraint))
        if name == "worst-case cost" and self.worst_cost_point is not None:
            return self.worst_cost_point
        # A range, a variable or an indexed component stands for the worst of its rows.
        rows = [row for row in self.constraints if row["name"] == name] or [
            row for row in self.constraints if row["name"].startswith((f"{name} (", f"{name}["))
        ]
        if not rows and name == self.worst_constraint and self.worst_point is not None:
            return self.worst_point
        if not rows:
            raise unknown("uncertain constraint", name, [row["name"] for row in self.constraints])
        worst = max(rows, key=_badness)
        if worst.get("worst_point") is None:
            raise InputError(f"the audit kept no worst point for {name}, which has room to spare.")
        return dict(worst["worst_point"])

    def _lines(self) -> tuple[str, list[tuple[str, str]]]:
        broken = [row["name"] for row in self.constraints if row["violated"]]
        worst = self.worst_constraint or ""
        if self.worst_violation is not None and self.verdict != "violated":
            worst += f", with {max(-self.worst_violation, 0.0):.4g} to spare"
        index = "" if self.flexibility_index is None else f"{self.flexibility_index:.4g}"
        if index and self.flexibility_constraint:
            index += f", limited by {self.flexibility_constraint}"
        more = len(self.warnings) - 3
        return f"Assessment: {self.verdict}", [
            ("reason", self.verdict_message),
            ("cost", number(self.cost)),
            ("worst constraint", worst),
            ("worst point", named_values(self.worst_point)),
            ("also broken", listing(name for name in broken if name != self.worst_constraint)),
            ("simulation" if self.failed_rows is None else "back-test", self._failures()),
            ("failing rows", listing(row["label"] for row in self.failed_rows or ())),
            ("flexibility index", index),
            *(("warning", warning) for warning in self.warnings[:3]),
            ("more warnings", f"{more}, in .warnings" if more > 0 else ""),
        ]

    def _failures(self) -> str:
        if not self.samples or self.violation_rate is None:
            return ""
        count = round(self.violation_rate * self.samples)
        unit = f"{self.distribution} samples" if self.failed_rows is None else "rows"
        return f"{count:,} of {self.samples:,} {unit} fail ({100 * self.violation_rate:.3g} %)"


def _badness(row: Mapping[str, Any]) -> tuple[bool, float]:
    value = row["worst_violation"]  # None where the row is undefined
    return row["violated"], float("inf") if value is None else value
