"""The costs that a design is compared with: the nominal one, the best known, and a proved bound.

Only a design that held can win anything. docs/reports.md defines each figure.
"""

import math
from typing import Any

from .runs import Case, Run

TIE = 5e-5  # costs this close, relative to their size, differ by solver tolerance alone
REACHED = 1e-3  # this close to the best known cost counts as reaching it; references are rounded
_NEAR_ZERO = 100  # a design may use the audit's tolerance, which is this many times a solver's


def relative_excess(case: Case, cost: float | None, base: float | None) -> float | None:
    """How much worse `cost` is than `base`, as a share of |base|; undefined at a base of zero."""
    if cost is None or base is None:
        return None
    if abs(base) <= case.zero:
        return 0.0 if abs(cost) <= case.zero else None
    return case.sign * (cost - base) / abs(base)


def nominal_cost(case: Case) -> float | None:
    """The cost of the best design when the parameters are taken to be nominal."""
    costs = [r.cost for r in case.runs if r.method_name == "nominal" and r["status"] == "solved"]
    costs += [run["nominal_cost"] for run in case.runs]
    return next((cost for cost in costs if cost is not None), None)


def price(case: Case, run: Run) -> float | None:
    return relative_excess(case, run.cost, nominal_cost(case))


def cheapest(case: Case) -> Run | None:
    """The best design that held: the one to build, and the one that a study's `best` returns."""
    held = (run for run in case.runs if run.held)
    return min(held, key=lambda run: case.sign * run["cost"], default=None)


def best_cost(case: Case) -> float | None:
    """The best cost among the designs that held."""
    return run.cost if (run := cheapest(case)) else None


def best_known(case: Case) -> float | None:
    """The best cost among the designs that held and the problem's reference optima."""
    return _best(case, [best_cost(case), *(optimum["cost"] for optimum in _optima(case))])


def proved_bound(case: Case) -> float | None:
    """The tightest proved bound on the optimal cost: no robust design can do better."""
    bounds = [run["cost_bound"] for run in case.runs if run["cost_bound"] is not None]
    bounds += [optimum["cost"] for optimum in _optima(case) if optimum.get("proved")]
    return max(bounds, key=lambda bound: case.sign * bound, default=None)


def is_proved(case: Case) -> bool:
    """Whether the best known cost is proved to be the optimum."""
    best, bound = best_known(case), proved_bound(case)
    return best is not None and bound is not None and _close(case, best, bound)


def beats_bound(case: Case, run: Run) -> bool:
    """Whether a design that held is better than any can be, so that a verdict or bound is wrong."""
    bound = proved_bound(case)
    if not run.held or run.cost is None or bound is None:
        return False
    return case.sign * (run.cost - bound) < 0 and not _close(case, run.cost, bound)


def gap(case: Case, run: Run) -> float | None:
    """How far a design that held is from the best known cost."""
    if not run.held:
        return None
    excess = relative_excess(case, run.cost, best_known(case))
    # Near a cost of zero, a share of it measures only the tolerances.
    return 0.0 if reached(case, run) and (excess is None or excess > REACHED) else excess


def reached(case: Case, run: Run) -> bool:
    """Whether the design held, at the best known cost."""
    best = best_known(case)
    return run.held and run.cost is not None and best is not None and _close(case, run.cost, best)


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


def _close(case: Case, cost: float, base: float) -> bool:
    return abs(cost - base) <= max(REACHED * abs(base), _NEAR_ZERO * case.zero)


def _best(case: Case, costs: list[float | None]) -> float | None:
    known = [cost for cost in costs if cost is not None]
    return min(known, key=lambda cost: case.sign * cost, default=None)


def _optima(case: Case) -> list[dict[str, Any]]:
    """The reference optima for the stated set. Ours go first: a paper's may rest on other data."""
    references = (case.about.get("references") or ()) if case.set_size == 1 else ()
    optima = [r for r in references if r.get("label") == "exact" and r.get("cost") is not None]
    return [r for r in optima if r.get("origin") == "computed" or r.get("proved")] or optima
