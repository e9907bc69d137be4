"""A design that is proved to hold, and proved to be within `gap` of the best possible cost.

The lower bound is Blankenship and Falk's (1976): SCIP solves the master over finitely many points
globally, and the points at which its design fails are added. The upper bound is the cost of a
design whose inner problems SCIP has bounded over the whole set. Designs come from `tracking`, run
from the model's start and from those of the masters. If one lies too near its limits to be proved,
their right-hand sides are restricted, after Mitsos (2011).

- `gap` is a share of the cost.
- `time_limit` is in seconds. The run then ends with status `limit`, its best design and its bound.
  The first local solve is always finished, so that there is a design to return.
"""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from robustnlp import Design, InputError, Method
from robustnlp.toolkit import (
    DEFAULT_GAP,
    TOLERANCE,
    Findings,
    NoDesign,
    NotApplicable,
    Plant,
    Solvers,
    Step,
    System,
    TrackingMaster,
    WorstCaseSearch,
    check_positive,
    column,
    exchange,
    lower_bound,
    model_start,
    prove_feasible,
    require_scip,
    within_bounds,
)

SMALLEST_GAP = 1e-5  # SCIP's tolerances allow no finer claim
LOCAL_ITERATIONS = 100
RESTRICTIONS = (1e-3, 1e-4, 1e-5, 1e-6)  # shares of how far a row moves over the set


@dataclass(frozen=True)
class Global(Method):
    name = "global"

    gap: float = DEFAULT_GAP
    time_limit: float = 60.0

    def __post_init__(self) -> None:
        check_positive("time_limit", self.time_limit)
        if not SMALLEST_GAP <= self.gap <= 1:
            raise InputError(f"gap must be from {SMALLEST_GAP:g} to 1; it is {self.gap:g}.")

    def solve(self, system: System, solvers: Solvers) -> Design:
        require_scip()
        run = _Run(system, solvers, self.gap, perf_counter() + self.time_limit)
        hurried = False
        while run.seconds > 0:
            # The bound gets half of the time at most, so that the best design can still be proved.
            raised = run.raise_bound(run.seconds if run.settled else run.seconds / 2)
            again = hurried and run.bound.closed and run.doubt
            if run.best is None or run.seconds <= 0 or (run.settled and not again):
                break
            # While the gap is still closing, the proof gets half of the time in its turn.
            hurried = raised and not run.bound.closed
            run.prove(run.seconds / 2 if hurried else run.seconds)
        return run.design()


class _TimedSearch(WorstCaseSearch):
    """Ends a local solve at its first iteration past the deadline."""

    deadline = np.inf

    def run(self, *arguments: Any, **options: Any) -> Findings:
        if perf_counter() > self.deadline:
            raise NoDesign("the time limit was reached", "timeout")
        return super().run(*arguments, **options)


class _Run:
    """The bound, the designs that are believed to hold, and what is proved of the cheapest."""

    def __init__(self, system: System, solvers: Solvers, gap: float, deadline: float) -> None:
        self.system, self.solvers, self.deadline = system, solvers, deadline
        self.candidates: list[Plant] = []  # the cheapest last
        self.doubts: dict[int, str] = {}  # by a candidate's id, once tried: "" if it is proved
        self.history: list[Step] = []
        first = self._local(system)
        start = model_start(system)
        self.bound = lower_bound(first or Plant(system, start.u, start.y), solvers, gap)
        self._consider(first)

    @property
    def seconds(self) -> float:
        return self.deadline - perf_counter()

    @property
    def best(self) -> Plant | None:
        return self.candidates[-1] if self.candidates else None

    @property
    def settled(self) -> bool:
        """Whether the best design, if there is one, has had its try at a proof."""
        return self.best is None or id(self.best) in self.doubts

    @property
    def doubt(self) -> str:
        """Why the best design is not proved to hold; "" if it is."""
        return self.doubts.get(id(self.best), "the time limit was reached")

    def raise_bound(self, seconds: float) -> bool:
        """Solve masters until the gap is closed. False if more time would not help."""
        bound, deadline = self.bound, perf_counter() + seconds
        searched_below = np.inf
        while not bound.finished and perf_counter() < deadline:
            cheaper, before = bound.improve(deadline), (bound.rows, bound.cost)
            if cheaper is None:
                if not bound.closed:
                    return perf_counter() >= deadline
                continue
            self._consider(cheaper)
            # A local search starts from the first design, and again whenever the gap has halved.
            if (gap := bound.cost - cheaper.objective) <= searched_below:
                searched_below = gap / 2
                self._consider(self._local(self.system, cheaper))
            if before == (bound.rows, bound.cost) and not bound.closed:
                return False
        return True

    def prove(self, seconds: float) -> None:
        """Prove the best design or a restricted one near it, or drop it for a violation."""
        plant, deadline = self.candidates[-1], perf_counter() + seconds
        self.doubts.pop(id(plant), None)  # an id must not outlive its design
        doubt, found = prove_feasible(plant, self.solvers, seconds / 2)
        if doubt and found.violation <= TOLERANCE:
            restricted = self._restricted(plant, found)
            if restricted is not None:
                doubt, found = prove_feasible(restricted, self.solvers, deadline - perf_counter())
                plant = self.candidates[-1] = plant if doubt else restricted
        self.doubts[id(plant)] = doubt
        if found.violation > TOLERANCE:
            self.bound.keep(found)
            self.doubts.pop(id(self.candidates.pop()))
        self.bound.compare_with(self.best)

    def design(self) -> Design:
        bound, best, sign = self.bound, self.best, self.system.sign
        assumption = bound.assumption()
        details = {"points": bound.points, "assumed_ranges": bound.assumed_ranges}
        if best is None and bound.value == np.inf:
            reason = _joined("SCIP proved that no design holds over the whole set", assumption)
            return Design(None, "limit" if assumption else "infeasible", reason, details=details)
        value = sign * bound.value if np.isfinite(bound.value) else None
        if best is None:
            reason = _joined("no design that holds was found", assumption)
            return Design(None, "limit", reason, details=details, cost_bound=value)
        doubt, gap = self.doubt, (best.objective - bound.value) / bound.size
        message = _joined(
            doubt and f"the design is not proved to hold: {doubt}",
            "" if bound.closed else _open_gap(gap),
            "" if self.seconds > 0 or (bound.closed and not doubt) else "raise time_limit",
            assumption,
        )
        return Design(
            best.u,
            "solved" if bound.closed and not doubt else "limit",
            message,
            history=self.history,
            details=details | {"gap": gap, "proved_feasible": not doubt},
            states=best.y,
            cost_bound=value,
        )

    def _consider(self, plant: Plant | None) -> None:
        """Keep the design's worst points, and the design too if it holds and is the cheapest."""
        if plant is None:
            return
        found = self.bound.examine(plant)
        self.history.append(Step(plant.objective, found.violation))
        cheaper = plant.objective < self.bound.cost - self.bound.gap * self.bound.size / 4
        if cheaper and found.holds(TOLERANCE) and within_bounds(plant):
            self.candidates.append(plant)
            self.bound.compare_with(plant)

    def _local(self, system: System, start: Plant | None = None) -> Plant | None:
        """A locally optimal design of `system`, as a design of the problem itself."""
        if start is not None:
            system = system.replace(u_start=start.u.copy(), restarted=True)
        search = _TimedSearch(system, self.solvers)
        search.deadline = np.inf if start is None else self.deadline
        try:
            design = exchange(TrackingMaster(system, self.solvers), search, LOCAL_ITERATIONS)
            if design.controls is None:
                return None
            return Plant(self.system, np.asarray(design.controls, dtype=float))
        except NotApplicable:
            raise
        except NoDesign:
            return None

    def _restricted(self, plant: Plant, found: Findings) -> Plant | None:
        """The design with the most room to its limits that costs a quarter of the gap at most."""
        system, x = self.system, self.system.symbols
        moves = np.ptp(found.points.G, axis=0)
        for share in RESTRICTIONS:
            rows, terms = x.G + column(share * moves), system.G_terms(*x.arguments)
            design = self._local(system.with_rows(system.rows, rows, terms), plant)
            allowed = plant.objective + self.bound.gap * self.bound.size / 4
            if design is not None and design.objective <= allowed and within_bounds(design):
                return design
        return None


def _open_gap(gap: float) -> str:
    if gap == np.inf:
        return "SCIP found no bound on the cost"
    return f"the cost is proved only to within {100 * gap:.3g} % of the best possible"


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))
