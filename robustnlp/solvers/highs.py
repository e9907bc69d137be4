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
_OPTIONS = {
    # Presolve costs more than it saves here, and cannot tell unbounded from infeasible.
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,  # HiGHS drops entries up to this, and takes no lower value
}
_ORDINARY = 2.0**20  # rows, columns and costs within this factor of one are left as they are


def solve_lp(
    cost: Array,
    matrix: Any,
    rows: tuple[Array, Array],
    columns: tuple[Array, Array],
    role: str,
    verbose: bool,
) -> Solution:
    """min cost·x, with `rows` bounding matrix·x and `columns` bounding x."""

    def failure(reason: str) -> Solution:
        return Solution(role, "failed", reason, np.full(cost.size, np.nan), np.nan, 0)

    stored = sparse.csr_array(matrix, dtype=float)
    finite = np.isfinite(stored.data).all() and np.isfinite(cost).all()
    if not finite or np.isnan(rows).any() or np.isnan(columns).any():
        return failure("a coefficient is undefined or infinite at the point of linearisation")
    of_entry = np.repeat(np.arange(stored.shape[0]), np.diff(stored.indptr))
    row_units, column_units = _units(stored, of_entry, columns)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = stored.shape
    lp.col_cost_ = cost * column_units / _unit(np.abs(cost * column_units).max(initial=0.0))
    lp.col_lower_, lp.col_upper_ = columns / column_units
    lp.row_lower_, lp.row_upper_ = rows / row_units
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = stored.indptr, stored.indices
    lp.a_matrix_.value_ = stored.data * column_units[stored.indices] / row_units[of_entry]
    highs = highspy.Highs()
    for name, value in {"output_flag": verbose, **_OPTIONS}.items():
        highs.setOptionValue(name, value)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        return failure("HiGHS refused the linear program: a coefficient or limit is out of range")
    highs.run()
    word = highs.getModelStatus()
    other: tuple[Status, str] = ("failed", f"HiGHS stopped: {highs.modelStatusToString(word)}")
    status, reason = _OUTCOMES.get(word, other)
    x = np.array(highs.getSolution().col_value)
    x = x * column_units if x.size == cost.size else np.full(cost.size, np.nan)
    if status == "solved":
        values, terms = stored @ x, np.bincount(of_entry, np.abs(stored.data * x[stored.indices]))
        allowed = 1e-7 * (row_units + np.pad(terms, (0, values.size - terms.size)))
        if (np.maximum(rows[0] - values, values - rows[1]) > allowed).any():
            return failure("its coefficients span too many orders of magnitude for HiGHS")
    iterations = max(highs.getInfo().simplex_iteration_count, 0)
    return Solution(role, status, reason, x, float(cost @ x), iterations, word == _MODEL.kUnbounded)


def _units(matrix: Any, of_entry: Any, columns: tuple[Array, Array]) -> tuple[Array, Array]:
    """Units that bring the largest entry of each row, and then of each column, near one.

    HiGHS drops small entries and refuses large ones before it does any scaling of its own.
    """
    entries = np.abs(matrix.data)
    in_row, in_column = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
    np.maximum.at(in_row, of_entry, entries)
    row_units = _unit(in_row)
    np.maximum.at(in_column, matrix.indices, entries / row_units[of_entry])
    extent = np.maximum(np.abs(columns).max(axis=0), 1.0)  # no unit is larger than its variable
    return row_units, 1 / _unit(np.maximum(in_column, (in_column > 0) / extent))


def _unit(sizes: Any) -> Array:
    """The power of two next to each size that is not ordinary, so that no digit is lost."""
    extreme = (sizes > _ORDINARY) | ((sizes > 0) & (sizes < 1 / _ORDINARY))
    return np.where(extreme, np.ldexp(1.0, np.frexp(sizes)[1]), 1.0)
