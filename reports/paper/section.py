"""The paper section: one part a case study."""

from ..document import Paragraph, Section
from ..palette import Palette
from ..runs import Grid
from . import specs
from .network import network
from .outcomes import outcomes
from .reactor import reactor
from .truss import truss

_INTRODUCTION = (
    "The paper is Hale and Zhang, Case studies for a first-order robust nonlinear programming "
    "formulation (Rice University, TR06-06, 2006). The tables and figures below are numbered as "
    "they are there. Rows marked published are quoted from it, and everything else is computed. "
    "Our samples are not the paper's, so the figures can agree in pattern but not point by point."
)


def reproduction(grid: Grid, palette: Palette) -> Section | None:
    """The section, if the grid has the problems of the paper suite. Missing runs leave gaps."""
    if not all(spec in grid.cases for spec in specs.PROBLEMS):
        return None
    studies = [study(grid, palette) for study in (truss, network, reactor)]
    return Section("paper", "Paper", [*outcomes(grid), Paragraph(_INTRODUCTION)], studies)
