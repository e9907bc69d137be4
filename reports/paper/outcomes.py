"""What was reproduced and what was not, judged from the runs."""

from collections.abc import Iterator, Sequence

from .. import wording
from ..document import Block, Cell, Paragraph, Table, Tone
from ..runs import Grid
from . import network, reactor, specs, truss
from .comparison import COST, Line
from .network_findings import FIRST_ORDER_DESIGNS

_AGREES = 1e-3  # the paper rounds its areas to about this share

_YES, _NO, _UNTESTED, _MISSING = "reproduced", "not reproduced", "cannot be tested", "no result"
_TONES: dict[str, Tone] = {_YES: "held", _NO: "violated", _UNTESTED: "muted", _MISSING: "muted"}

_Outcome = tuple[str, str, str]  # the paper's result, our judgement of it, and the evidence


def outcomes(grid: Grid) -> list[Block]:
    found = list(_outcomes(grid))
    sentences = [
        f"{opening} {wording.series(subjects, 8)}."
        for judgement, opening in (
            (_YES, "We reproduce"),
            (_NO, "We do not reproduce"),
            (_UNTESTED, "The paper does not give enough data to test"),
            (_MISSING, "These runs give no result for"),
        )
        if (subjects := [subject for subject, judged, _ in found if judged == judgement])
    ]
    rows = [
        [Cell(wording.sentence(subject)[:-1]), Cell(judged, tone=_TONES[judged]), Cell(evidence)]
        for subject, judged, evidence in found
    ]
    caption = f"A value counts as reproduced if ours is within {_AGREES:.1%} of the published one."
    columns = ("Result in the paper", "Outcome", "Evidence")
    return [
        Paragraph(" ".join(sentences), lead=True),
        Table("paper-outcomes", "What was reproduced", caption, columns, rows, group=len(rows)),
    ]


def _outcomes(grid: Grid) -> Iterator[_Outcome]:
    networks = network.designs(grid)
    first_order = [networks[title] for title in FIRST_ORDER_DESIGNS]
    yield _values("the truss weights", "Table 1", truss.designs(grid), [COST])
    yield _values(
        "the total areas of the nominal and first-order networks", "Table 3", first_order, [COST]
    )
    yield _values("the areas of single exchangers", "Table 3", first_order, network.AREAS)
    takamatsu = [networks["T. 30"], networks["T. 50"]]
    yield _values("Takamatsu's robust designs", "Table 3", takamatsu, [COST])
    yield _first_order_holds(grid)
    yield _no_design_past_ten_percent(grid)
    _, _, nearness = _values("", "Table 4", list(reactor.designs(grid).values()), [COST])
    yield "the reactor designs", _UNTESTED, f"Our rate constants are stand-ins. {nearness}".strip()


def _values(subject: str, place: str, lines: Sequence[Line], names: Sequence[str]) -> _Outcome:
    pairs = [(line, name) for line in lines for name in names if line.published(name)]
    differences = [abs(by) for line, name in pairs if (by := line.difference(name)) is not None]
    if not differences or len(differences) < len(pairs):
        return subject, _MISSING, ""
    worst = max(differences)
    evidence = f"We differ from {place} by up to {wording.number(100 * worst, 2)}%."
    if worst > _AGREES and len(names) > 1:
        evidence += f" Of {len(pairs)} values, {sum(by <= 0.01 for by in differences)} agree to 1%."
    return subject, _YES if worst <= _AGREES else _NO, evidence


def _first_order_holds(grid: Grid) -> _Outcome:
    subject = "the safety of the first-order network at τ = 0.1"
    run = grid.run(specs.HEN_10, specs.FIRST_ORDER)
    if run and run.violated:
        by = wording.number(run["worst_violation"], 2)
        return subject, _NO, f"Figure 9 shows no violation, but our search finds one of {by} °F."
    if run and run.held:
        return subject, _YES, "Our audit finds no violation, as in Figure 9."
    return subject, _MISSING, ""


def _no_design_past_ten_percent(grid: Grid) -> _Outcome:
    subject = "the lack of two-sided designs past τ = 0.1"
    runs = [run for spec in specs.HEN_PAST_10 if (run := grid.run(spec, specs.FIRST_ORDER))]
    if taus := [str(run["problem_options"].get("tau")) for run in runs if run.has_design]:
        return subject, _NO, f"We find first-order designs at τ = {wording.series(taus)}."
    if runs and all(run["status"] == "infeasible" for run in runs):
        return subject, _YES, "We find no first-order design there either."
    return subject, _MISSING, ""
