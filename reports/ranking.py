"""The methods compared over many problems: the leaderboard and the profiles.

Methods are compared only on the problems that all of them ran.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, median

from .costs import gap, reached
from .runs import Case, Grid, Run

TIME_SHIFT = 0.1  # seconds


@dataclass(frozen=True)
class Standing:
    """One method's line in the leaderboard."""

    method: str
    label: str
    problems: int
    held: int
    reached: int  # designs that held at the best known cost
    violated: int
    unsafe: int  # violated designs that the method called solved
    mean_gap: float | None
    worst_gap: float | None
    violation: float | None  # the median size, over the violated designs
    nlp_solves: float | None
    state_solves: float | None
    lp_solves: float | None
    seconds: float | None


def entrants(grid: Grid) -> list[str]:
    """The methods that are compared."""
    return [method for method, runs in grid.methods.items() if runs[0].competes]


def common_cases(grid: Grid) -> list[Case]:
    """The problems that all compared methods ran."""
    methods = set(entrants(grid))
    return [case for case in grid.cases.values() if methods <= {run.method for run in case.runs}]


def leaderboard(grid: Grid, cases: Sequence[Case] | None = None) -> list[Standing]:
    """The methods, best first, on `cases` or on all common problems. Empty if there are none."""

    def rank(standing: Standing) -> tuple[float, ...]:
        mean_gap = None if standing.mean_gap is None else round(standing.mean_gap, 3)
        ties = (mean_gap, standing.violation if standing.violated else 0, standing.seconds)
        # Among methods whose designs never hold, one that gives none is not the most accurate.
        if not standing.held and not standing.violated:
            ties = (None, None, standing.seconds)
        return -standing.held, -standing.reached, *(math.inf if t is None else t for t in ties)

    cases = common_cases(grid) if cases is None else cases
    if not cases:
        return []
    sizes = violation_sizes(grid)
    return sorted((_standing(method, cases, sizes) for method in entrants(grid)), key=rank)


def _standing(method: str, cases: Sequence[Case], sizes: dict[Run, float]) -> Standing:
    pairs = [(case, run) for case in cases if (run := case.run(method))]
    runs = [run for _, run in pairs]
    gaps = [gap(*pair) for pair in pairs]
    # A run that gives up at once must not make its method look quick.
    finished = [run for run in runs if run.has_design]
    with_states = [run for case, run in pairs if run.has_design and case.about.get("states") != 0]
    return Standing(
        method=method,
        label=runs[0].label,
        problems=len(runs),
        held=sum(run.held for run in runs),
        reached=sum(reached(*pair) for pair in pairs),
        violated=sum(run.violated for run in runs),
        unsafe=sum(run.unsafe for run in runs),
        mean_gap=_over(fmean, gaps),
        worst_gap=_over(max, gaps),
        violation=_over(median, (sizes.get(run) for run in runs if run.violated)),
        nlp_solves=_over(median, (run["nlp_solves"] for run in finished)),
        state_solves=_over(median, (run["state_solves"] for run in with_states)),
        lp_solves=_over(median, (run["lp_solves"] for run in finished)),
        seconds=_over(_shifted_geometric_mean, (run.seconds for run in finished)),
    )


def _over(summary: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return summary(known) if known else None


def _shifted_geometric_mean(times: list[float]) -> float:
    return geometric_mean(time + TIME_SHIFT for time in times) - TIME_SHIFT


def _has_relative_violations(grid: Grid) -> bool:
    rows = (row for run in grid.runs if run.violated for row in run["constraints"][:1])
    recorded = {"relative_violation" in row for row in rows}
    return recorded == {True}


def violation_measure(grid: Grid) -> str:
    """What the size of a violation is a share of. Older records lack the constraints' sizes."""
    if _has_relative_violations(grid):
        return "the constraint's size, which is how far its value moves"
    return "the largest violation by any design on the same problem"


def violation_sizes(grid: Grid) -> dict[Run, float]:
    """Each judged design's worst violation without units: 0 if it held, infinite if undefined."""
    sizes = {run: 0.0 for run in grid.runs if run.held}
    relative = _has_relative_violations(grid)
    for case in grid.cases.values():
        broken = [run for run in case.runs if run.violated]
        largest = max((run["worst_violation"] or 0 for run in broken), default=0)
        for run in broken:
            if (run["worst_violation"] or 0) <= 0:
                sizes[run] = math.inf
            elif relative:
                sizes[run] = run.relative_violation or math.inf
            else:
                sizes[run] = run["worst_violation"] / largest
    return sizes


def performance_ratios(grid: Grid, field: str, floor: float) -> dict[str, list[float]]:
    """Dolan–Moré ratios of `field`: for each method, one for each common problem it held on.

    Values count as `floor` at least, so that no ratio divides by zero. Each list ascends.
    """
    ratios: dict[str, list[float]] = {method: [] for method in entrants(grid)}
    for case in common_cases(grid):
        effort = {
            run.method: max(spent, floor)
            for run in case.runs
            if run.held and run.competes
            if (spent := run.seconds if field == "seconds" else run[field]) is not None
        }
        least = min(effort.values(), default=floor)
        for method, spent in effort.items():
            ratios[method].append(spent / least)
    return {method: sorted(values) for method, values in ratios.items()}


def profile(values: list[float], problems: int, at: Iterable[float]) -> list[float]:
    """For each limit in `at`, the share of the problems whose value is no larger."""
    return [bisect_right(values, limit) / problems for limit in at]
