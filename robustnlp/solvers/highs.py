"""Linear programs through HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array
from robustnlp.errors import Status
from robustnlp.solvers.solution import Solution

_MODEL = highspy.HighsModelStatus
_OUTCOMES: dict[Any, tuple[Status, str]] = {
    _MODEL.kOptimal: ("solved", "optimal"),
    _MODEL.kInfeasible: ("infeasible", "HiGHS found the linear program infeasible"),
    _MODEL.kUnbounded: ("failed", "the linear program is unbounded"),
}


def solve_lp(
    cost: Array,
    matrix: Any,
    rows: tuple[Array, Array],
    columns: tuple[Array, Array],
    role: str,
    verbose: bool,
) -> Solution:
    """min cost·x, with `rows` bounding matrix·x and `columns` bounding x."""
    stored = sparse.csr_array(matrix, dtype=float)
    if not (np.isfinite(stored.data).all() and np.isfinite(cost).all()) or np.isnan(rows).any():
        reason = "a coefficient is undefined or infinite at the point of linearisation"
        return Solution(role, "failed", reason, np.full(cost.size, np.nan), np.nan, 0)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = stored.shape
    lp.col_cost_ = cost
    lp.col_lower_, lp.col_upper_ = columns
    lp.row_lower_, lp.row_upper_ = rows
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = stored.indptr, stored.indices
    lp.a_matrix_.value_ = stored.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", verbose)
    # Presolve costs more than it saves here, and cannot tell unbounded from infeasible.
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.passModel(lp)
    highs.run()
    word, info = highs.getModelStatus(), highs.getInfo()
    other: tuple[Status, str] = ("failed", f"HiGHS stopped: {highs.modelStatusToString(word)}")
    status, reason = _OUTCOMES.get(word, other)
    x = np.array(highs.getSolution().col_value)
    iterations = max(info.simplex_iteration_count, 0)
    unbounded = word == _MODEL.kUnbounded
    return Solution(role, status, reason, x, info.objective_function_value, iterations, unbounded)
