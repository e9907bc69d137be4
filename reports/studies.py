"""The drivers and the back-test of a single problem, from its records or from the caller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from robustnlp.errors import InputError
from robustnlp.records.record import strict

from .costs import TIE, best_cost, cheapest, relative_excess
from .runs import Case, Grid


@dataclass(frozen=True)
class Drivers:
    """For each parameter, how much the robust cost would fall if it were known to be nominal."""

    savings: Mapping[str, float | None]
    how: str


@dataclass(frozen=True)
class BackTest:
    """A design audited on every row of a table."""

    subject: str  # whose design it is
    rows: int
    failures: Sequence[Mapping[str, Any]]  # each with a label, a constraint and a violation


@dataclass(frozen=True)
class Studies:
    drivers: Drivers | None = None
    back_test: BackTest | None = None

    @classmethod
    def of(cls, grid: Grid, drivers: Any = None, back_test: Any = None) -> "Studies":
        """What the caller gives goes before what the records hold."""
        case = grid.single
        if case is None:
            if drivers is not None or back_test is not None:
                raise InputError(
                    "drivers and a back-test belong in a report on one problem, and these results "
                    f"have {len(grid.cases)}."
                )
            return cls()
        runs = sorted(case.runs, key=lambda run: run is not cheapest(case))
        found = next((run["drivers"] for run in runs if run["drivers"]), None)
        if drivers is not None:
            drivers = _given_drivers(drivers)
        elif found:
            savings = {row["parameter"]: row["saving"] for row in found["rows"]}
            drivers = Drivers(savings, found.get("how") or "")
        tested = next((run for run in runs if run["failed_rows"] is not None), None)
        if back_test is not None:
            back_test = _given_back_test(back_test, case)
        elif tested:
            subject = f"The design from {tested.label}"
            back_test = BackTest(subject, tested["samples"], tested["failed_rows"])
        return cls(drivers, back_test)


def _given_drivers(frame: Any) -> Drivers:
    if "saving" not in getattr(frame, "columns", ()):
        raise InputError("drivers must be the table that robustnlp.drivers returns.")
    return Drivers(strict(frame["saving"].to_dict()), frame.attrs.get("how", ""))


def _given_back_test(assessment: Any, case: Case) -> BackTest:
    if getattr(assessment, "failed_rows", None) is None:
        raise InputError(
            "back_test must be what robustnlp.assess returns when its distribution is a table."
        )
    excess = relative_excess(case, assessment.cost, best_cost(case))
    same = excess is not None and abs(excess) <= TIE
    subject = "The design" if same else "A design that is not the recommended one"
    return BackTest(subject, assessment.samples, strict(assessment.failed_rows))
