"""The derivatives of a system at one point, and the sensitivities that follow from them."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, onenormest, splu

from robustnlp.arrays import Array, positions, stack
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.states.equations import SMALL


class Jacobian:
    """[F; G; f] differentiated by [y; u; s]."""

    def __init__(self, system: System) -> None:
        x = system.symbols
        variables = stack(x.arguments)
        # One at a time: the cost is often a dense row, and the equations have dense columns.
        whole = ca.vcat([ca.jacobian(part, variables) for part in (x.F, x.G, x.f)])
        self.shape = whole.shape
        self.rows, self.columns = positions(whole)
        self.entries = Evaluator.of(x.arguments, [whole])
        self.dense = system.n_y <= SMALL and whole.numel() <= 100_000


class Linearisation:
    """F_y, F_u, F_s, G_y, G_u, G_s at (y, u, s): NumPy arrays if small, otherwise sparse ones.

    Whatever needs F_y⁻¹ is NaN where F_y is singular.
    """

    def __init__(self, system: System, y: Array, u: Array, s: Array) -> None:
        jacobian = system.shared(Jacobian)
        self.rows, self.columns = jacobian.rows, jacobian.columns
        self.entries = jacobian.entries(y, u, s)[0]
        self._dense = jacobian.dense
        if self._dense:
            self._whole: Any = np.zeros(jacobian.shape)
            self._whole[self.rows, self.columns] = self.entries
        else:
            self._whole = sparse.csr_array(
                (self.entries, (self.rows, self.columns)), jacobian.shape
            )
        self._n = system.n_y
        self._u = slice(system.n_y, system.n_y + system.n_u)
        self._s = slice(system.n_y + system.n_u, None)

    F_y = cached_property(lambda self: self._whole[: self._n, : self._n])
    F_u = cached_property(lambda self: self._whole[: self._n, self._u])
    F_s = cached_property(lambda self: self._whole[: self._n, self._s])
    G_y = cached_property(lambda self: self._whole[self._n : -1, : self._n])
    G_u = cached_property(lambda self: self._whole[self._n : -1, self._u])
    G_s = cached_property(lambda self: self._whole[self._n : -1, self._s])

    @cached_property
    def _factors(self) -> Any:
        try:
            return splu(sparse.csc_array(self.F_y))
        except RuntimeError:  # exactly singular
            return None

    def solve(self, right: Any, transposed: bool = False) -> Array:
        """F_y⁻¹·right, or F_y⁻ᵀ·right."""
        right = as_dense(right)
        if not right.size:
            return np.asarray(right)
        if self._dense:
            try:
                return np.linalg.solve(self.F_y.T if transposed else self.F_y, right)
            except np.linalg.LinAlgError:
                return np.full(right.shape, np.nan)
        if self._factors is None:
            return np.full(right.shape, np.nan)
        return np.asarray(self._factors.solve(right, "T" if transposed else "N"))

    @cached_property
    def y_s(self) -> Array:
        """dy/ds, from F_y·y_s + F_s = 0."""
        return -self.solve(self.F_s)

    def adjoints(self, rows: Any = slice(None)) -> Array:
        """λ_i for the chosen rows, a column each, from F_yᵀ·λ_i + G_{i,y}ᵀ = 0."""
        return -self.solve(self.G_y[rows].T, transposed=True)

    def dG_ds(self, rows: Any = slice(None)) -> Array:
        """The total derivative of the chosen rows by the parameters, with the states following."""
        direct = as_dense(self.G_s[rows])
        if direct.shape[1] <= direct.shape[0]:
            return np.asarray(direct + self.G_y[rows] @ self.y_s)
        return np.asarray(direct + self.adjoints(rows).T @ self.F_s)

    def dG_du(self, rows: Any = slice(None)) -> Array:
        """The reduced gradient of the chosen rows: their total derivative by the controls."""
        return np.asarray(as_dense(self.G_u[rows]) + self.adjoints(rows).T @ self.F_u)

    def df_du(self) -> Array:
        """The total derivative of the objective by the controls."""
        row = as_dense(self._whole[[-1]])[0]
        return np.asarray(row[self._u] - self.solve(row[: self._n], transposed=True) @ self.F_u)

    def condition(self, y_sizes: Array) -> float:
        """The 1-norm condition number of F_y, with states in these sizes and rows equilibrated."""
        scaled = sparse.csr_array(self.F_y) * y_sizes
        row_sizes = abs(scaled).max(axis=1).toarray().ravel()
        if not (row_sizes > 0).all():
            return np.inf

        def inverse(vectors: Array) -> Array:
            return self.solve(vectors.reshape(self._n, -1) * row_sizes[:, None]) / y_sizes[:, None]

        def transposed(vectors: Array) -> Array:
            solved = self.solve(vectors.reshape(self._n, -1) / y_sizes[:, None], transposed=True)
            return solved * row_sizes[:, None]

        if self._dense:
            norm = np.abs(inverse(np.eye(self._n))).sum(axis=0).max()
        else:  # one column makes the estimate free of random numbers
            norm = onenormest(LinearOperator(scaled.shape, inverse, transposed, dtype=float), t=1)
        result = float(norm * (abs(scaled).T @ (1 / row_sizes)).max())
        return result if np.isfinite(result) else np.inf


def as_dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
