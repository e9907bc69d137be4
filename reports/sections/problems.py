"""Each problem in detail."""

from collections.abc import Iterator
from dataclasses import replace

from .. import costs, ranking, summary, wording
from ..document import Block, Bullets, Paragraph, Section
from ..figures.convergence import convergence
from ..figures.simulation import simulation
from ..figures.tradeoff import tradeoff
from ..palette import Palette
from ..runs import Case, Grid
from . import cells, leaderboard, problem_tables

# A large comparison would otherwise take minutes to draw, and give a page too large to open.
MOST_PROBLEMS_DRAWN = 30
MOST_METHODS_DRAWN = 24


def problems(grid: Grid, palette: Palette) -> Section | None:
    if not grid.cases:
        return None
    large = len(grid.cases) > MOST_PROBLEMS_DRAWN
    blocks: list[Block] = []
    if large:
        blocks.append(
            Paragraph(
                f"A report on more than {MOST_PROBLEMS_DRAWN} problems has no figures for each "
                "one. To see them, select fewer problems with the option --tag of the command "
                "robustnlp report, which also accepts a problem's name."
            )
        )
    children = [
        Section(
            cells.anchor(case),
            _title(case),
            _details(case, palette, drawn=not large),
            tags=case.tags,
            folded=large,
        )
        for case in grid.cases.values()
    ]
    return Section("problems", "Problems", blocks, children)


def methods_on(grid: Grid, case: Case, palette: Palette) -> Section:
    """The section of a report on one problem that compares the methods."""
    blocks = _details(case, palette, drawn=True)
    if len(standings := ranking.leaderboard(grid, [case])) > 1:
        blocks.append(replace(leaderboard.table(grid, standings, palette), folded=True))
    others = [
        Section(cells.anchor(other), other.label, _details(other, palette, False), folded=True)
        for other in grid.cases.values()
        if other is not case
    ]
    return Section(cells.anchor(case), "Methods compared", blocks, others)


def _title(case: Case) -> str:
    title = case.about.get("title")
    repeated = not title or title in (case.label, case.spec, case.name)
    return case.label if repeated else f"{case.label}: {title}"


def _details(case: Case, palette: Palette, drawn: bool) -> list[Block]:
    blocks: list[Block | None] = [_description(case), problem_tables.runs(case, palette)]
    if notes := [*_comparisons(case), *_remarks(case)]:
        blocks.append(Bullets(notes))
    if drawn and len(case.runs) > MOST_METHODS_DRAWN:
        blocks.append(Paragraph(f"More than {MOST_METHODS_DRAWN} methods do not fit a figure."))
    elif drawn:
        blocks += [draw(case, palette) for draw in (tradeoff, convergence, simulation)]
    blocks += [
        problem_tables.designs(case),
        problem_tables.worst_cases(case, palette),
        problem_tables.solves(case, palette),
    ]
    return [block for block in blocks if block]


def _description(case: Case) -> Paragraph | None:
    about = case.about
    sizes = [
        wording.counted(about[f"{noun}s"], noun)
        for noun in ("control", "state", "parameter", "constraint")
        if about.get(f"{noun}s")
    ]
    sentences = [
        f"The problem has {wording.series(sizes)}" if sizes else "",
        f"The uncertainty set is: {about['set']}" if about.get("set") else "",
        "The objective is maximised" if case.sign < 0 else "",
        "A design is judged by its worst objective over the set"
        if about.get("objective") == "worst-case"
        else "",
        f"Source: {about['source']}" if about.get("source") else "",
        f"Tags: {', '.join(case.tags)}" if case.tags else "",
    ]
    text = " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)
    return Paragraph(text) if text else None


def _comparisons(case: Case) -> Iterator[str]:
    tied = costs.winners(case)
    for run in tied[:1]:
        names = wording.series([run.label for run in tied], 12)
        verb = "Equally good designs came" if len(tied) > 1 else "The best design that held came"
        yield " ".join([f"{verb} from {names}.", *summary.optimality(case, run)])


def _remarks(case: Case) -> Iterator[str]:
    """What a reader of this problem's table could otherwise get wrong."""
    for name in sorted({run["distribution"] for run in case.runs} - {None, "uniform"}):
        yield (
            f"The samples come from {name}, and are not drawn uniformly from the set. They may lie "
            "outside the set, so a design that held can still fail on some of them."
        )
    remarks: dict[str, list[str]] = {}
    for run in case.runs:
        said = [f"the audit warns: {warning}" for warning in run["warnings"]]
        if unsolved := run["unsolved_samples"]:
            samples = wording.counted(unsolved, "sample")
            said.append(f"the states could not be solved at {samples}, which count as violated")
        for control, rule in (run["decision_rule"] or {}).items():
            said.append(f"the rule for {control} is {rule}")
        for remark in said:
            remarks.setdefault(remark.rstrip("."), []).append(run.label)
    for remark, who in remarks.items():
        yield f"For {wording.series(who)}, {remark}."
