"""Each problem in detail."""

from reports import wording
from reports.document import Block, Bullets, Paragraph, Section
from reports.figures.convergence import convergence
from reports.figures.simulation import simulation
from reports.figures.tradeoff import tradeoff
from reports.palette import Palette
from reports.ranking import best_cost, relative_excess, winners
from reports.runs import Case, Grid
from reports.sections import cells, problem_tables

# A long sweep would otherwise take minutes to draw, and give a page too large to open.
MOST_PROBLEMS_DRAWN = 30
MOST_METHODS_DRAWN = 24
_NOTABLE_GAP = 1e-3  # reference costs are rounded


def problems(grid: Grid, palette: Palette) -> Section | None:
    if not grid.cases:
        return None
    blocks: list[Block] = []
    if len(grid.cases) > MOST_PROBLEMS_DRAWN:
        blocks.append(Paragraph(f"Only the first {MOST_PROBLEMS_DRAWN} problems have figures."))
    children = [
        _problem(case, palette, drawn=index < MOST_PROBLEMS_DRAWN)
        for index, case in enumerate(grid.cases.values())
    ]
    return Section("problems", "Problems", blocks, children)


def _problem(case: Case, palette: Palette, drawn: bool) -> Section:
    blocks: list[Block | None] = [_description(case), problem_tables.runs(case, palette)]
    if notes := _notes(case):
        blocks.append(Bullets(notes))
    if len(case.runs) > MOST_METHODS_DRAWN:
        blocks.append(Paragraph(f"More than {MOST_METHODS_DRAWN} methods do not fit a figure."))
    elif drawn:
        blocks += [draw(case, palette) for draw in (tradeoff, convergence, simulation)]
    blocks += [
        problem_tables.designs(case),
        problem_tables.worst_cases(case, palette),
        problem_tables.solves(case, palette),
    ]
    title = f"{case.spec}: {case.about['title']}" if case.about.get("title") else case.spec
    if case.about.get("title") in (case.spec, case.name):
        title = case.spec
    return Section(cells.anchor(case), title, [block for block in blocks if block])


def _description(case: Case) -> Paragraph | None:
    about = case.about
    sizes = [
        wording.counted(about[f"{noun}s"], noun)
        for noun in ("control", "state", "parameter", "constraint")
        if about.get(f"{noun}s") is not None
    ]
    sentences = [
        wording.series(sizes),
        f"Uncertainty: {about['set']}" if about.get("set") else "",
        "The objective is maximised" if case.sign < 0 else "",
        "The objective is the worst case" if about.get("objective") == "worst-case" else "",
        f"Source: {about['source']}" if about.get("source") else "",
    ]
    text = " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)
    return Paragraph(text) if text else None


def _notes(case: Case) -> list[str]:
    """What a reader of this problem's table could otherwise get wrong."""
    notes = []
    if len(tied := winners(case)) > 1:
        names = wording.series([run.method for run in tied], 12)
        notes.append(f"The best design that held is a tie between {names}.")
    for reference in case.about.get("references") or ():
        # Published optima may rest on other data; computed ones are of this very model.
        if (reference.get("label"), reference.get("origin")) == ("exact", "computed"):
            behind = relative_excess(case, best_cost(case), reference.get("cost"))
            if behind is not None and behind > _NOTABLE_GAP:
                notes.append(
                    f"The best design here is {wording.share(behind)} behind the best known, at "
                    f"{wording.number(reference['cost'])}. More --starts or another method may "
                    "close the gap."
                )
    for name in sorted({run["distribution"] for run in case.runs} - {None, "uniform"}):
        notes.append(
            f"Samples are drawn from the distribution {name}, not uniformly from the set. They may "
            "lie outside the set, so a design that held can have a violation rate above zero."
        )
    remarks: dict[str, list[str]] = {}
    for run in case.runs:
        said = [f"a warning: {warning}" for warning in run["warnings"]]
        if unsolved := run["unsolved_samples"]:
            samples = wording.counted(unsolved, "sample")
            said.append(f"the states could not be solved at {samples}, counted as violated")
        for control, rule in (run["decision_rule"] or {}).items():
            said.append(f"the rule for {control} is {rule}")
        for remark in said:
            remarks.setdefault(remark.rstrip("."), []).append(run.method)
    return notes + [f"For {wording.series(who)}, {remark}." for remark, who in remarks.items()]
