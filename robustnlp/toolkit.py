"""The building blocks for writing a method or a library problem; see docs/adding-a-method.md."""

from robustnlp.arrays import Array, Indices, Mask, Symbolic, column, pick, stack
from robustnlp.audit.optimality import (
    DEFAULT_GAP,
    lower_bound,
    prove_feasible,
    require_scip,
    within_bounds,
)
from robustnlp.data.designs import read_design
from robustnlp.errors import NoDesign, NotApplicable, Status, listing
from robustnlp.exchange import exchange
from robustnlp.limits import MAX_SCENARIOS, MAX_VERTICES, check_count, check_positive
from robustnlp.method import Step
from robustnlp.model.about import About, Reference
from robustnlp.model.designs import control_vector
from robustnlp.model.system import System
from robustnlp.operation.exchange import solve_free
from robustnlp.operation.master import FreeMaster, solve_free_at_points
from robustnlp.operation.operation import Operation
from robustnlp.operation.search import FreeSearch
from robustnlp.programs.base import base_design, check_design_name, known_design
from robustnlp.programs.control_lp import LinearRows, control_rows
from robustnlp.programs.design import DesignProgram, Periods, Point
from robustnlp.programs.first_order import FirstOrderProgram
from robustnlp.programs.first_order_rows import ScreenedFirstOrder
from robustnlp.programs.master import Master
from robustnlp.programs.multi_period import solve_at_points
from robustnlp.programs.nominal import model_start, solve_nominal, starting_point
from robustnlp.programs.scaling import Scales
from robustnlp.programs.tracking_master import TrackingMaster
from robustnlp.programs.worst_points import WorstPoints
from robustnlp.search.findings import Findings
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.sets.base import Region, UncertaintySet
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program, snapped
from robustnlp.solvers.solution import Solution
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import METHOD_TOLERANCE, TOLERANCE, control_excess

__all__ = [
    "DEFAULT_GAP",
    "MAX_SCENARIOS",
    "MAX_VERTICES",
    "METHOD_TOLERANCE",
    "TOLERANCE",
    "About",
    "Array",
    "DesignProgram",
    "Evaluation",
    "Findings",
    "FirstOrderProgram",
    "FreeMaster",
    "FreeSearch",
    "Indices",
    "LinearRows",
    "Linearisation",
    "Mask",
    "Master",
    "NoDesign",
    "NotApplicable",
    "Operation",
    "Periods",
    "Plant",
    "Point",
    "Program",
    "Reference",
    "Region",
    "Scales",
    "ScreenedFirstOrder",
    "Solution",
    "Solvers",
    "Status",
    "Step",
    "Symbolic",
    "System",
    "TrackingMaster",
    "UncertaintySet",
    "WorstCaseSearch",
    "WorstPoints",
    "base_design",
    "check_count",
    "check_design_name",
    "check_positive",
    "column",
    "control_excess",
    "control_rows",
    "control_vector",
    "exchange",
    "known_design",
    "listing",
    "lower_bound",
    "model_start",
    "pick",
    "prove_feasible",
    "read_design",
    "require_scip",
    "snapped",
    "solve_at_points",
    "solve_free",
    "solve_free_at_points",
    "solve_nominal",
    "stack",
    "starting_point",
    "within_bounds",
]
