"""Records read as runs, and the runs arranged by problem and by method."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from robustnlp.records.record import HELD, Record, blank_record


class Run:
    """One record. `run["field"]` gives the field, or its empty value."""

    def __init__(self, record: Record) -> None:
        given = {field: value for field, value in record.items() if value is not None}
        self._record = blank_record("failed") | given
        self.problem = str(self["problem"] or "unnamed")
        self.method = str(self["method"] or "unnamed")
        self.problem_name = str(self["problem_name"] or self.problem.partition(":")[0])
        self.method_name = str(self["method_name"] or self.method.partition(":")[0])
        self.label = str(self["method_label"] or self.method)
        self.problem_label = str(self["problem_label"] or self.problem)
        if self["set_size"] is not None and self["problem_base"]:
            self.problem_label = f"{self['problem_base']} at set size {self['set_size']:g}"
        self.cost: float | None = self["cost"]
        self.seconds: float | None = self["seconds"]
        if self.seconds is not None:
            # Translating a model for another package is our time, not that package's.
            self.seconds = max(0.0, self.seconds - (self["details"].get("adapter_seconds") or 0))

    def __getitem__(self, field: str) -> Any:
        return self._record.get(field)

    @property
    def has_design(self) -> bool:
        return self.cost is not None

    @property
    def held(self) -> bool:
        return self.has_design and self["verdict"] in HELD

    @property
    def violated(self) -> bool:
        return self["verdict"] == "violated"

    @property
    def unsafe(self) -> bool:
        """The method called its design solved, and the audit broke it."""
        return self.violated and self["status"] == "solved"

    @property
    def outcome(self) -> str:
        """The verdict on the design, or the status when there is no design."""
        return str(self["verdict"] if self.has_design else self["status"])

    @property
    def competes(self) -> bool:
        """A design copied from the literature costs no time, so it stays out of the races."""
        return self.method_name != "published"

    @property
    def largest_nlp(self) -> int | None:
        """The variables of the largest NLP that the method solved."""
        sizes = [solve.get("variables") for solve in self["solves"] if solve.get("kind") == "nlp"]
        return max(filter(None, sizes), default=None)

    @cached_property
    def relative_violation(self) -> float | None:
        """The largest violation as a share of its constraint's size, if recorded."""
        shares = (row.get("relative_violation") for row in self["constraints"])
        return max((share for share in shares if share is not None and share > 0), default=None)

    def value(self, name: str) -> float | None:
        """A control, nominal state or sensitivity by name."""
        for field in ("design", "states", "sensitivities"):
            if name in (self[field] or {}):
                return self[field][name]
        return None

    def row(self, name: str) -> dict[str, Any]:
        """The audit of one constraint; empty when there is none."""
        return next((row for row in self["constraints"] if row["name"] == name), {})

    @cached_property
    def traces(self) -> dict[str, dict[str, Any]]:
        """The simulated values of each traced constraint."""
        return {row["name"]: row for row in (self["trace"] or {}).get("constraints") or ()}


@dataclass(frozen=True)
class Case:
    """One problem, as its SPEC names it, with every run on it."""

    spec: str
    slug: str  # safe in file names and anchors, and unique in the grid
    runs: list[Run]
    label: str  # the name that the report shows

    @cached_property
    def about(self) -> dict[str, Any]:
        return next((run["about"] for run in self.runs if run["about"]), {})

    @cached_property
    def options(self) -> dict[str, Any]:
        return next((run["problem_options"] for run in self.runs if run["problem_options"]), {})

    @property
    def name(self) -> str:
        return self.runs[0].problem_name

    @property
    def tags(self) -> list[str]:
        return [str(tag) for tag in self.about.get("tags") or ()]

    @property
    def base(self) -> str:
        """The SPEC without the size of the set."""
        return str(self.runs[0]["problem_base"] or self.spec)

    @property
    def set_size(self) -> float:
        size = self.runs[0]["set_size"]
        return 1.0 if size is None else float(size)

    @property
    def unit(self) -> str:
        return str(self.about.get("cost_unit") or "")

    @property
    def sign(self) -> int:
        """The factor that makes a lower cost the better one."""
        return -1 if self.about.get("sense") == "maximize" else 1

    @cached_property
    def zero(self) -> float:
        """What an interior-point solver may leave of a cost of zero, in this problem's units."""
        # The scale is taken at the model's start, where it may dwarf every cost that was reached.
        largest = max((abs(run.cost or 0) for run in self.runs), default=0)
        return 1e-8 * min(self.about.get("cost_scale") or 1, max(1, largest))

    @property
    def cost_label(self) -> str:
        word = "objective" if self.sign < 0 else "cost"
        if self.about.get("objective") == "worst-case":
            word = f"worst-case {word}"
        return f"{word} ({self.unit or 'model units'})"

    def run(self, method: str) -> Run | None:
        return next((run for run in self.runs if run.method == method), None)


class Grid:
    """All runs of a report: one for each problem and method, as a results folder holds them."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.runs = [Run(record) for record in records]
        by_problem: dict[str, list[Run]] = {}
        self.methods: dict[str, list[Run]] = {}
        for run in self.runs:
            by_problem.setdefault(run.problem, []).append(run)
            self.methods.setdefault(run.method, []).append(run)
        self.labels = _distinct({spec: runs[0].label for spec, runs in self.methods.items()})
        for run in self.runs:
            run.label = self.labels[run.method]
        labels = _distinct({spec: runs[0].problem_label for spec, runs in by_problem.items()})
        taken: set[str] = set()
        self.cases = {
            spec: Case(spec, unique_slug(spec, taken), by_problem[spec], label)
            for spec, label in labels.items()
        }

    @property
    def single(self) -> Case | None:
        """If all runs are on one problem: that problem, with the set nearest its stated size."""
        if len({case.base for case in self.cases.values()}) != 1:
            return None
        return min(self.cases.values(), key=lambda case: abs(case.set_size - 1))

    def run(self, problem: str, method: str) -> Run | None:
        return self.cases[problem].run(method) if problem in self.cases else None


def _distinct(given: dict[str, str]) -> dict[str, str]:
    """The name to show for each SPEC. Where several share a label, the SPEC tells them apart."""
    uses = Counter(given.values())
    return {
        spec: label if uses[label] == 1 or label == spec else f"{label} ({spec})"
        for spec, label in given.items()
    }


def unique_slug(text: str, taken: set[str]) -> str:
    """A file stem made from `text` that is not in `taken`, to which it is added."""
    stem = re.sub(r"[^a-z0-9]+", "-", text.lower())[:60].strip("-") or "unnamed"
    slug, copy = stem, 1
    while slug in taken:
        copy += 1
        slug = f"{stem}-{copy}"
    taken.add(slug)
    return slug
