"""The recommendation in plain sentences, for the top of a report and the end of a command."""

import math
from collections.abc import Iterable, Iterator
from statistics import median

from robustnlp.records.record import Record

from . import costs, ranking, wording
from .ranking import Standing
from .runs import Case, Grid, Run


def recommendation(records: Iterable[Record]) -> str:
    """For one problem, the design to build and its price. For several, the method to use."""
    grid = Grid(records)
    return design_advice(case) if (case := grid.single) else method_advice(grid)


def design_advice(case: Case) -> str:
    """Which design to build, and what it costs."""
    where = f" for a set of size {case.set_size:g}" if case.set_size != 1 else ""
    if not any(run.has_design for run in case.runs):
        return f"No run gave a design{where}, so there is nothing to recommend."
    if not (best := costs.cheapest(case)):
        return (
            f"No design held{where}, so none can be recommended. Each one either breaks a "
            "constraint somewhere in the uncertainty set, or could not be judged."
        )
    text = f"The recommended design{where} is the one from {best.label}. {_price(case, best)}"
    if equals := [run.label for run in costs.winners(case) if run is not best]:
        text += f" An equally good design came from {wording.series(equals, 4)}."
    return " ".join([text, *optimality(case, best)])


def amount(case: Case, cost: float | None) -> str:
    """A cost with its unit."""
    return f"{wording.number(cost)} {case.unit}".rstrip()


def _price(case: Case, run: Run) -> str:
    noun = "objective" if case.sign < 0 else "cost"
    if case.about.get("objective") == "worst-case":
        noun = f"worst-case {noun}"
    text = f"Its {noun} is {amount(case, run.cost)}"
    nominal, share = costs.nominal_cost(case), costs.price(case, run)
    if nominal is None or run.cost is None:
        return f"{text}."
    if share is not None and abs(share) <= costs.TIE:
        return f"{text}, the same as that of the nominal design, so robustness costs nothing here."
    by = amount(case, abs(run.cost - nominal)) if share is None else wording.share(abs(share))
    return (
        f"{text}, which is {by} {'more' if run.cost > nominal else 'less'} than the "
        f"{amount(case, 0 if share is None else nominal)} of the nominal design, which ignores "
        "uncertainty."
    )


def optimality(case: Case, run: Run) -> Iterator[str]:
    """What is known of how near a design that held is to the optimum."""
    bound = costs.proved_bound(case)
    if costs.beats_bound(case, run):
        yield (
            f"Treat the design from {run.label} with caution: it is better than the proved bound "
            f"of {amount(case, bound)}, so either the audit missed a violation or the bound does "
            "not apply to it."
        )
        return
    if not costs.reached(case, run):
        by = costs.gap(case, run)
        yield (
            f"A better design is known, at {amount(case, costs.best_known(case))}"
            + (f", and this one is {wording.share(by)} worse" if by is not None else "")
            + ". More starting points (--starts) or another method may find it."
        )
    elif (excess := costs.relative_excess(case, run.cost, bound)) is not None:
        # Rounded up, since the sentence is a guarantee.
        percent = max(1, math.ceil(round(1e4 * excess, 6))) / 100
        yield f"It is proved to be within {percent:,g}% of the best possible."
    elif bound is not None:
        yield f"It is proved that no robust design does better than {amount(case, bound)}."


def method_advice(grid: Grid) -> str:
    """Which method did best over several problems."""
    if not grid.runs:
        return "There are no runs to report."
    if not any(run.has_design for run in grid.runs):
        return "No run gave a design, so there is nothing to recommend."
    if not any(run.held for run in grid.runs):
        return "No design held, so no method can be recommended."
    if not any(run.held and run.competes for run in grid.runs):
        return "Only published designs held. No method here found a robust design of its own."
    standings = ranking.leaderboard(grid)
    if not standings:
        return "No problem was run by all the methods, so the methods cannot be ranked."
    leader, *others = standings
    scope = [coverage(grid)] if leader.problems < len(grid.cases) else []
    if not leader.held:
        return " ".join([*scope, "No design held there, so no method can be recommended."])
    opening = "On this evidence, use" if others else "The only method run was"
    return " ".join(
        [f"{opening} {leader.label}.", *scope, *_record(grid, leader), *_rivals(leader, others)]
    )


def coverage(grid: Grid) -> str:
    """How many problems the ranking rests on."""
    common, total = len(ranking.common_cases(grid)), len(grid.cases)
    text = f"The ranking uses the {wording.counted(common, 'problem')} that every method ran"
    return f"{text}, out of {total:,}." if common < total else f"{text}."


def _record(grid: Grid, leader: Standing) -> Iterator[str]:
    yield (
        f"Its design held on {leader.held} of {wording.counted(leader.problems, 'problem')}, and "
        f"reached the best known cost on {leader.reached}."
    )
    if leader.unsafe:
        yield f"It called {wording.counted(leader.unsafe, 'violated design')} solved."
    if leader.worst_gap is not None and leader.worst_gap > costs.REACHED:
        yield f"At worst, it was {wording.share(leader.worst_gap)} behind the best known cost."
    prices = [
        price
        for case in ranking.common_cases(grid)
        if (run := case.run(leader.method)) and run.held
        if (price := costs.price(case, run)) is not None
    ]
    if prices:
        yield f"Its median price over the nominal design was {wording.change(median(prices))}."
    if leader.seconds is not None:
        yield f"A typical run took {wording.seconds(leader.seconds)} s."


def _rivals(leader: Standing, others: list[Standing]) -> Iterator[str]:
    score = (leader.held, leader.reached)
    if equals := [other.label for other in others if (other.held, other.reached) == score]:
        yield f"Just as many designs held and reached the best cost with {wording.series(equals)}."
    quicker = [
        other
        for other in others
        if other.held and other.seconds is not None and other.seconds < (leader.seconds or 0)
        if other.method.partition(":")[0] != "nominal"
    ]
    for rival in quicker[:1]:
        yield (
            f"The best of the quicker methods is {rival.label}, at "
            f"{wording.seconds(rival.seconds)} s a run, and its design held on {rival.held} of "
            f"{wording.counted(rival.problems, 'problem')}."
        )
