"""Linear programs through HiGHS."""

from collections.abc import Iterator
from dataclasses import replace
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
_NO_BOUND = 1e20  # from which HiGHS reads a bound as none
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
    stored = sparse.csr_array(matrix, dtype=float)
    finite = np.isfinite(stored.data).all() and np.isfinite(cost).all()
    if not finite or np.isnan(rows).any() or np.isnan(columns).any():
        reason = "a coefficient is undefined or infinite at the point of linearisation"
        return Solution(role, "failed", reason, np.full(cost.size, np.nan), np.nan, 0)
    program = _LinearProgram(cost, stored, rows, columns)
    for first_guess in program.guessed_units():
        solution = program.solve(first_guess, role, verbose)
        if not solution.solved or program.holds(solution.x):
            return solution
    reason = "its coefficients span too many orders of magnitude for HiGHS"
    return replace(solution, status="failed", reason=reason)


class _LinearProgram:
    """HiGHS drops small entries and refuses large ones before it scales, so it is given units."""

    def __init__(
        self, cost: Array, matrix: Any, rows: tuple[Array, Array], columns: tuple[Array, Array]
    ) -> None:
        self._cost, self._matrix, self._rows, self._columns = cost, matrix, rows, columns
        self._of_entry = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))

    def guessed_units(self) -> Iterator[Array]:
        """Units for the variables: their own and, if those fail, the sizes of their bounds."""
        yield np.ones(self._cost.size)
        bounds = np.abs(self._columns)
        sizes = bounds.max(axis=0, where=bounds < _NO_BOUND, initial=0.0)
        yield np.where(sizes > 0, sizes, 1 / _unit(self._largest_by_column(self._matrix.data)))

    def solve(self, guess: Array, role: str, verbose: bool) -> Solution:
        """Solve with the largest entry of each row, and then of each column, brought near one."""
        matrix, cost = self._matrix, self._cost
        entries = matrix.data * guess[matrix.indices]
        row_units = _unit(self._largest_by_row(entries))
        in_column = self._largest_by_column(entries / row_units[self._of_entry])
        extent = np.maximum(np.abs(self._columns).max(axis=0) / guess, 1.0)  # no unit is larger
        units = guess / _unit(np.maximum(in_column, (in_column > 0) / extent))

        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_ = cost * units / _unit(np.abs(cost * units).max(initial=0.0))
        lp.col_lower_, lp.col_upper_ = self._columns / units
        lp.row_lower_, lp.row_upper_ = self._rows / row_units
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data * units[matrix.indices] / row_units[self._of_entry]
        highs, nowhere = highspy.Highs(), np.full(cost.size, np.nan)
        for name, value in {"output_flag": verbose, **_OPTIONS}.items():
            highs.setOptionValue(name, value)
        if highs.passModel(lp) == highspy.HighsStatus.kError:
            reason = "HiGHS refused the linear program: a coefficient or a limit is out of range"
            return Solution(role, "failed", reason, nowhere, np.nan, 0)
        highs.run()
        word, found = highs.getModelStatus(), highs.getSolution().col_value
        other: tuple[Status, str] = ("failed", f"HiGHS stopped: {highs.modelStatusToString(word)}")
        status, reason = _OUTCOMES.get(word, other)
        x = np.array(found) * units if len(found) == cost.size else nowhere
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        unbounded = word == _MODEL.kUnbounded
        return Solution(role, status, reason, x, float(cost @ x), iterations, unbounded)

    def holds(self, x: Array) -> bool:
        """Whether x meets the rows as they were given, judged against their terms."""
        matrix, (lower, upper) = self._matrix, self._rows
        terms = self._largest_by_row(matrix.data * x[matrix.indices])
        floor = np.minimum(self._largest_by_row(matrix.data), 1.0)
        values = matrix @ x
        return bool(
            (np.maximum(lower - values, values - upper) <= 1e-7 * terms + 1e-8 * _unit(floor)).all()
        )

    def _largest_by_row(self, entries: Array) -> Array:
        largest = np.zeros(self._matrix.shape[0])
        np.maximum.at(largest, self._of_entry, np.abs(entries))
        return largest

    def _largest_by_column(self, entries: Array) -> Array:
        largest = np.zeros(self._cost.size)
        np.maximum.at(largest, self._matrix.indices, np.abs(entries))
        return largest


def _unit(sizes: Any) -> Array:
    """The power of two next to each size that is not ordinary, so that no digit is lost."""
    extreme = (sizes > _ORDINARY) | ((sizes > 0) & (sizes < 1 / _ORDINARY))
    return np.where(extreme, np.ldexp(1.0, np.frexp(sizes)[1]), 1.0)
