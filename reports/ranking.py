"""Who won: the answer for each problem, the leaderboard and the performance profiles.

Only a design that held can win anything. docs/reports.md defines each figure.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import fmean, geometric_mean, median

from reports.runs import Case, Grid, Run

TIE = 5e-5  # costs this close, relative to their size, differ by solver tolerance alone
TIME_SHIFT = 0.1  # seconds


def relative_excess(case: Case, cost: float | None, base: float | None) -> float | None:
    """How much worse `cost` is than `base`, as a share of |base|; undefined at a base of zero."""
    if cost is None or base is None:
        return None
    if abs(base) <= case.zero:
        return 0.0 if abs(cost) <= case.zero else None
    return case.sign * (cost - base) / abs(base)


def nominal_cost(case: Case) -> float | None:
    nominal = (run for run in case.runs if run.method_name == "nominal")
    return next((run.cost for run in nominal if run["status"] == "solved"), None)


def best_cost(case: Case) -> float | None:
    """The best cost among the designs that held."""
    costs = [run.cost for run in case.runs if run.held and run.cost is not None]
    return min(costs, key=lambda cost: case.sign * cost, default=None)


def gap(case: Case, run: Run) -> float | None:
    """How far a design that held is from the best that held."""
    return relative_excess(case, run.cost, best_cost(case)) if run.held else None


def winners(case: Case) -> list[Run]:
    """The runs that tie for the best design that held, quickest first."""
    best = best_cost(case)
    excess = {run: relative_excess(case, run.cost, best) for run in case.runs if run.held}
    return sorted((run for run, by in excess.items() if by is not None and by <= TIE), key=_time)


def quickest(case: Case) -> Run | None:
    """The quickest method whose design held."""
    timed = [run for run in case.runs if run.held and math.isfinite(_time(run))]
    return min(timed, key=_time, default=None)


def _time(run: Run) -> float:
    return run.seconds if run.competes and run.seconds is not None else math.inf


@dataclass(frozen=True)
class Standing:
    """One method's line in the leaderboard."""

    method: str
    problems: int
    held: int
    violated: int
    behind_zero: int  # designs that held, but lost to a cost of zero: no share measures their gap
    mean_gap: float | None
    worst_gap: float | None
    nlp_solves: float | None
    lp_solves: float | None
    seconds: float | None


def leaderboard(grid: Grid) -> list[Standing]:
    """Methods by problems held, then mean gap, then time."""

    def rank(standing: Standing) -> tuple[float, ...]:
        mean_gap = math.inf if standing.mean_gap is None else round(standing.mean_gap, 3)
        seconds = math.inf if standing.seconds is None else standing.seconds
        return -standing.held, standing.behind_zero, mean_gap, seconds

    entrants = [runs for runs in grid.methods.values() if runs[0].competes]
    return sorted((_standing(grid, runs) for runs in entrants), key=rank)


def _standing(grid: Grid, runs: list[Run]) -> Standing:
    gaps = [gap(grid.cases[run.problem], run) for run in runs]
    # A run that gives up at once must not make its method look quick.
    finished = [run for run in runs if run.has_design]
    return Standing(
        method=runs[0].method,
        problems=len(runs),
        held=sum(run.held for run in runs),
        violated=sum(run.violated for run in runs),
        behind_zero=sum(run.held and by is None for run, by in zip(runs, gaps, strict=True)),
        mean_gap=_over(fmean, gaps),
        worst_gap=_over(max, gaps),
        nlp_solves=_over(median, (run["nlp_solves"] for run in finished)),
        lp_solves=_over(median, (run["lp_solves"] for run in finished)),
        seconds=_over(_shifted_geometric_mean, (run.seconds for run in finished)),
    )


def _over(summary: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return summary(known) if known else None


def _shifted_geometric_mean(times: list[float]) -> float:
    return geometric_mean(time + TIME_SHIFT for time in times) - TIME_SHIFT


def performance_ratios(grid: Grid, field: str, floor: float) -> dict[str, list[float]]:
    """Dolan–Moré ratios of `field`: for each method, one a problem it held on, ascending.

    Values count as `floor` at least, so that no ratio divides by zero.
    """
    ratios: dict[str, list[float]] = {
        method: [] for method, runs in grid.methods.items() if runs[0].competes
    }
    for case in grid.cases.values():
        effort = {
            run.method: max(run[field], floor)
            for run in case.runs
            if run.held and run.competes and run[field] is not None
        }
        least = min(effort.values(), default=floor)
        for method, spent in effort.items():
            ratios[method].append(spent / least)
    return {method: sorted(values) for method, values in ratios.items()}


def profile(ratios: list[float], problems: int, at: Iterable[float]) -> list[float]:
    """For each factor in `at`, the share of all problems whose ratio is no larger."""
    return [bisect_right(ratios, factor) / problems for factor in at]
