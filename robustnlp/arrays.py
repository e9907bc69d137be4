"""The array type of the package, and quick passage between NumPy, SciPy and CasADi."""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Symbolic = Any  # a CasADi SX matrix


def column(values: Any) -> Any:
    """Numbers as a CasADi column. A list converts several times faster than an array."""
    numbers = np.ravel(values).astype(float).tolist()
    return ca.DM(numbers) if numbers else ca.DM(0, 1)


def constant_matrix(matrix: Any) -> Any:
    """A dense or sparse matrix as a CasADi one that stores no zeros."""
    stored = sparse.csc_array(matrix)
    stored.eliminate_zeros()
    stored.sort_indices()
    pattern = ca.Sparsity(*stored.shape, stored.indptr.tolist(), stored.indices.tolist())
    return ca.DM(pattern, column(stored.data))


def stack(parts: Any) -> Symbolic:
    """Columns on top of each other, as one dense column that may be empty."""
    return ca.densify(ca.vcat([ca.SX(0, 1), *parts]))


def pick(vector: Symbolic, indices: Any) -> Symbolic:
    """Chosen entries of a column, as a column even where there are none."""
    chosen = np.asarray(indices).tolist()
    return vector[chosen, 0] if chosen else ca.SX(0, 1)


def nonzeros(matrix: Symbolic) -> Symbolic:
    """The stored entries of a matrix, column by column, as a dense column."""
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))


def positions(matrix: Symbolic) -> tuple[Indices, Indices]:
    """The rows and columns of the stored entries, in the order of `nonzeros`."""
    pattern = matrix if isinstance(matrix, ca.Sparsity) else matrix.sparsity()
    columns = np.repeat(np.arange(pattern.size2(), dtype=np.intp), np.diff(pattern.colind()))
    return np.array(pattern.row(), dtype=np.intp), columns


def depends(expressions: Symbolic, symbols: Symbolic) -> Mask:
    """Which of the expressions hold any of the symbols."""
    if not (expressions.numel() and symbols.numel()):
        return np.zeros(expressions.numel(), dtype=bool)
    return np.array(ca.which_depends(expressions, symbols, 1, True), dtype=bool)
