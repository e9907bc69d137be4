"""Finds the sweeps in a grid: runs that differ in the value of one option and in nothing else."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .runs import Case, Grid, Run

RECOURSE_OPTIONS = ("recourse", "rule", "measured")  # they have a section of their own
SET_SIZE = "set_size"


@dataclass(frozen=True)
class Sweep:
    subject: str  # what is swept, in words
    option: str
    case: Case  # one of its problems, for the units
    lines: dict[str, list[tuple[Any, Run]]]  # by method: the option's value, and the run there

    def label(self, method: str) -> str:
        """The name of a line. A sweep of a method's own option has no one label."""
        run = self.lines[method][0][1]
        return run.label if run.method == method else method

    @property
    def values(self) -> list[Any]:
        values = list(dict.fromkeys(value for line in self.lines.values() for value, _ in line))
        return sorted(values) if all(map(is_number, values)) else values


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def find_sweeps(grid: Grid) -> list[Sweep]:
    """Sweeps of a problem's option, then of a method's numeric option on one problem."""
    # A report on a single problem has its cost curve instead.
    return [*(() if grid.single else _problem_sweeps(grid)), *_method_sweeps(grid)]


def _problem_sweeps(grid: Grid) -> Iterator[Sweep]:
    groups: dict[tuple[str, str, str], dict[Any, Case]] = {}
    for case in grid.cases.values():
        for option, value, rest in _one_out(case.options | {SET_SIZE: case.set_size}):
            if option not in RECOURSE_OPTIONS or "rule" not in case.about:
                groups.setdefault((case.name, option, rest), {})[value] = case
    for (_, option, _), cases in groups.items():
        lines: dict[str, list[tuple[Any, Run]]] = {}
        for value, case in cases.items():
            for run in case.runs:
                lines.setdefault(run.method, []).append((value, run))
        if any(sum(run.has_design for _, run in line) and len(line) > 1 for line in lines.values()):
            first = next(iter(cases.values()))
            spec = first.base if option == SET_SIZE else first.spec
            yield Sweep(subject_of(spec, first.name, option), option, first, lines)


def _method_sweeps(grid: Grid) -> Iterator[Sweep]:
    for case in grid.cases.values():
        groups: dict[tuple[str, str, str], dict[Any, Run]] = {}
        for run in case.runs:
            for option, value, rest in _one_out(run["method_options"]):
                if is_number(value):
                    groups.setdefault((run.method_name, option, rest), {})[value] = run
        for (_, option, _), runs in groups.items():
            if len(runs) > 1 and any(run.has_design for run in runs.values()):
                first = next(iter(runs.values()))
                method = subject_of(first.method, first.method_name, option)
                yield Sweep(f"{method} on {case.label}", option, case, {method: list(runs.items())})


def _one_out(options: dict[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """Each option with its value and a key for the values of all the others."""
    for option, value in options.items():
        rest = {name: other for name, other in options.items() if name != option}
        yield option, value if is_number(value) else str(value), json.dumps(rest, sort_keys=True)


def subject_of(spec: str, name: str, *options: str) -> str:
    """`spec` without those options. A run with a label in place of its SPEC goes by `name`."""
    first, *rest = spec.split(":")
    prefixes = tuple(f"{option}=" for option in options)
    kept = [part for part in rest if not part.replace("-", "_").startswith(prefixes)]
    return ":".join([name, *kept]) if first == name else name
