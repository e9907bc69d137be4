"""The report's sections, in order."""

from reports import wording
from reports.document import Document
from reports.figures.canvas import theme
from reports.palette import Palette
from reports.paper.section import reproduction
from reports.runs import Grid
from reports.sections.answer import answer
from reports.sections.evidence import evidence
from reports.sections.leaderboard import leaderboard
from reports.sections.problems import problems
from reports.sections.sweeps import sweeps

_SECTIONS = (answer, reproduction, leaderboard, sweeps, problems, evidence)


def compose(grid: Grid) -> Document:
    palette = Palette(grid.methods)
    with theme():
        sections = [build(grid, palette) for build in _SECTIONS]
    subtitle = (
        f"{wording.counted(len(grid.runs), 'run')}: {wording.counted(len(grid.methods), 'method')} "
        f"on {wording.counted(len(grid.cases), 'problem')}"
    )
    return Document("Robust NLP methods compared", subtitle, list(filter(None, sections)))
