"""The building blocks for writing a method or a library problem; see docs/adding-a-method.md."""

from robustnlp.errors import NoDesign, NotApplicable
from robustnlp.method import Step
from robustnlp.model.about import About, Reference
from robustnlp.model.system import System
from robustnlp.programs.base import base_design
from robustnlp.programs.design import DesignProgram, Periods, Point
from robustnlp.programs.first_order import FirstOrderProgram
from robustnlp.programs.multi_period import solve_at_points
from robustnlp.programs.nominal import solve_nominal, starting_point
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.solvers.door import Solvers
from robustnlp.solvers.program import Program
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE

__all__ = [
    "METHOD_TOLERANCE",
    "About",
    "DesignProgram",
    "Findings",
    "FirstOrderProgram",
    "Linearisation",
    "NoDesign",
    "NotApplicable",
    "Periods",
    "Plant",
    "Point",
    "Program",
    "Reference",
    "Solvers",
    "Step",
    "System",
    "WorstCaseSearch",
    "base_design",
    "solve_at_points",
    "solve_nominal",
    "starting_point",
]
