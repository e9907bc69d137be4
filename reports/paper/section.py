"""The paper section: one part a case study."""

from reports.document import Paragraph, Section
from reports.palette import Palette
from reports.paper import specs
from reports.paper.network import network
from reports.paper.reactor import reactor
from reports.paper.truss import truss
from reports.runs import Grid

_INTRODUCTION = (
    "Our runs beside Hale and Zhang, Case studies for a first-order robust nonlinear programming "
    "formulation (Rice University, TR06-06, 2006). Tables and figures carry the paper's numbers. "
    "Rows marked published are quoted from it; all else is computed. Our samples are not the "
    "paper's, so the figures can agree in pattern but not point by point."
)


def reproduction(grid: Grid, palette: Palette) -> Section | None:
    """The section, if the grid has the problems of the paper suite. Missing runs leave gaps."""
    if not all(spec in grid.cases for spec in specs.PROBLEMS):
        return None
    studies = [study(grid, palette) for study in (truss, network, reactor)]
    return Section("paper", "Paper", [Paragraph(_INTRODUCTION)], studies)
