"""The report's sections, in order."""

from collections.abc import Sequence

from . import wording
from .document import Document, Section
from .figures.canvas import theme
from .palette import Palette
from .paper.section import reproduction
from .runs import Case, Grid
from .sections import design
from .sections.answer import answer
from .sections.evidence import evidence
from .sections.leaderboard import leaderboard
from .sections.matrix import matrix
from .sections.problems import methods_on, problems
from .sections.recourse import is_about_recourse, recourse
from .sections.studies import back_test, cost_curve, drivers
from .sections.sweeps import sweeps
from .sections.tags import by_tag
from .studies import Studies


def compose(grid: Grid, studies: Studies, tags: Sequence[str] = ()) -> Document:
    """A report for the owner of one problem, or a comparison of methods over several."""
    palette = Palette(grid.methods)
    with theme():
        if case := grid.single:
            return _single(grid, case, studies, palette)
        order = [reproduction, answer, leaderboard, matrix, by_tag, sweeps, problems, evidence]
        order.insert(0 if is_about_recourse(grid) else order.index(sweeps), recourse)
        sections = [build(grid, palette) for build in order]
    subtitle = (
        f"{wording.counted(len(grid.runs), 'run')}: {wording.counted(len(grid.methods), 'method')} "
        f"on {wording.counted(len(grid.cases), 'problem')}"
    )
    if tags:
        subtitle += f" tagged {wording.series(tags)}"
    title = "Robust NLP methods compared"
    return Document(title, subtitle, list(filter(None, sections)), filterable=bool(grid.cases))


def _single(grid: Grid, case: Case, studies: Studies, palette: Palette) -> Document:
    sections: list[Section | None] = [
        design.recommended(case, palette),
        design.limits(case),
        back_test(studies.back_test),
        drivers(case, studies.drivers),
        cost_curve(grid, palette),
        methods_on(grid, case, palette),
        sweeps(grid, palette),
        evidence(grid, palette),
    ]
    name = case.base if case.runs[0]["problem_label"] else case.about.get("title") or case.base
    subtitle = (
        "A robust design keeps every constraint, whatever values the uncertain parameters take in "
        "their set."
    )
    return Document(f"Robust design: {name}", subtitle, list(filter(None, sections)))
