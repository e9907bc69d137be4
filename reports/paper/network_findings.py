"""Where our heat exchanger results part from the paper, as far as the runs can say."""

from collections.abc import Iterator, Mapping

from .. import wording
from ..runs import Grid, Run
from ..wording import number
from . import specs
from .comparison import COST, Line, agreement

FIRST_ORDER_DESIGNS = ("1R Nom.", "1R10", "1R30", "1R50")  # the first is for a set of size zero


def findings(grid: Grid, lines: Mapping[str, Line]) -> list[str]:
    first_order = [lines[title] for title in FIRST_ORDER_DESIGNS]
    return [
        *agreement(first_order, "nominal and first-order total areas"),
        *_wiring(lines["T. Nom."]),
        *_largest_set(lines["1R50"]),
        *_band(grid, lines["1R Nom."]),
        *_first_order_misses(grid),
        *_past_ten_percent(grid),
        *_equation_29(grid, lines),
        *_overdesign(grid),
        *_backoff(grid),
    ]


def _designed(grid: Grid, problem: str, method: str) -> Run | None:
    run = grid.run(problem, method)
    return run if run and run.has_design else None


def _wiring(line: Line) -> Iterator[str]:
    misses = [
        abs(ours - published)
        for name in ("S[21]", "S[31]", "S[41]")
        if (ours := line.ours(name)) and (published := line.published(name))
    ]
    if misses:
        yield (
            "We inferred the wiring of the cold streams from the two nominal designs. With it, the "
            f"rounded areas of T. Nom. meet the setpoints to {number(max(misses), 2)} °F. Its "
            "verdict is violated if the rounding leaves any outlet short."
        )


def _largest_set(line: Line) -> Iterator[str]:
    if (difference := line.difference(COST)) is not None:
        yield (
            f"At τ = 0.5 our first-order design needs {number(line.ours(COST))} ft² and the "
            f"paper's {number(line.published(COST))}: ours is {abs(difference):.2%} "
            f"{'smaller' if difference < 0 else 'larger'}."
        )


def _band(grid: Grid, line: Line) -> Iterator[str]:
    banded = _designed(grid, specs.HEN_30, specs.NOMINAL)
    if banded and line.ours(COST) is not None:
        yield (
            f"The paper's nominal design ({number(line.ours(COST))} ft² here) must reach the "
            "setpoints, while its robust designs may use the band below them. A nominal design "
            f"that uses the band needs {number(banded.cost)} ft². This report's prices start from "
            "that one, so they are higher than the paper's."
        )


def _first_order_misses(grid: Grid) -> Iterator[str]:
    for problem in (specs.HEN_10, specs.HEN_30, specs.HEN_50):
        run = _designed(grid, problem, specs.FIRST_ORDER)
        exact = _designed(grid, problem, specs.EXACT)
        if run and run.violated:
            text = f"On {problem} the first-order design breaks a limit by up to "
            text += f"{number(run['worst_violation'], 3)} °F"
            if run["violation_rate"] is not None:
                text += f" and in {wording.share(run['violation_rate'])} of the samples"
            if problem == specs.HEN_10:
                text += ", although the paper's Figure 9 shows no violation"
            if exact and exact.held:
                text += f". A design that holds needs {number(exact.cost)} ft², not "
                text += number(run.cost)
            yield f"{text}."


def _past_ten_percent(grid: Grid) -> Iterator[str]:
    results = []
    for problem in specs.HEN_PAST_10:
        if run := grid.run(problem, specs.FIRST_ORDER):
            found = f"{number(run.cost)} ft²" if run.has_design else f"none ({run.outcome})"
            results.append(f"{found} at τ = {grid.cases[problem].options.get('tau')}")
    if results:
        yield (
            "With limits on both sides, the paper finds no first-order design past about τ = 0.1. "
            f"From several starts we find {wording.series(results)}. This problem has several "
            "local optima, so one start can give a dearer design or none."
        )


def _equation_29(grid: Grid, lines: Mapping[str, Line]) -> Iterator[str]:
    for title, quoted in (("T. 30", specs.TAKAMATSU_30), ("T. 50", specs.TAKAMATSU_50)):
        line = lines[title]
        difference = line.difference(COST)
        if difference is None:
            continue
        text = (
            f"For {title}, the least area that Eq. 29 allows is {number(line.ours(COST))} ft², and "
            f"Takamatsu et al. published {number(line.published(COST))}"
        )
        text += ", so their design does not solve it as printed." if difference > 1e-3 else "."
        audited = _designed(grid, line.case.spec, quoted)
        if audited and audited.violated:
            shortfall = number(audited["worst_violation"], 3)
            text += f" In its worst case an outlet ends {shortfall} °F below the band."
        yield text


def _overdesign(grid: Grid) -> Iterator[str]:
    rates = [
        run["violation_rate"]
        for problem in (specs.HEN_30_FALLS, specs.HEN_30)
        for method in (specs.FIRST_ORDER, specs.OVERDESIGN_30)
        if (run := grid.run(problem, method)) and run["violation_rate"] is not None
    ]
    if len(rates) == 4:
        shares = list(map(wording.share, rates))
        yield (
            "At τ = 0.3 the paper finds that first-order violates less often than overdesign. When "
            f"the coefficients only fall, as it samples them, the rates are {shares[0]} and "
            f"{shares[1]}. Over the whole box they are {shares[2]} and {shares[3]}."
        )


def _backoff(grid: Grid) -> Iterator[str]:
    ours = _designed(grid, specs.HEN_30_FALLS, specs.BACKOFF)
    tau = grid.cases[specs.HEN_30_FALLS].options.get("tau")
    enlarged = grid.cases[specs.HEN_BACKED_OFF]
    if not (ours and ours["details"].get("alpha") and tau and enlarged.options.get("tau")):
        return
    text = (
        f"Eq. 33 gives us α = {ours['details']['alpha']:.3f} from searched worst cases, against "
        f"the paper's {enlarged.options['tau'] / tau:.3f} from sampled ones. Our design needs "
        f"{number(ours.cost)} ft², and its verdict is {ours.outcome}."
    )
    theirs = Line("", enlarged, specs.FIRST_ORDER, "first-order")
    if theirs.difference(COST) is not None:
        text += (
            f" At the paper's α we get {number(theirs.ours(COST))} ft², where it has "
            f"{number(theirs.published(COST))}."
        )
    yield text
