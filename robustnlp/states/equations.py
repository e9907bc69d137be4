"""The state equations and their Jacobian F_y, evaluated and solved for many points at once."""

from typing import Any, Protocol

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, depends, nonzeros, positions
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import Symbols

SMALL = 48  # states up to which dense factorisations beat sparse ones


class SquareSystem(Protocol):
    """What is read of a System, or of a model of experiments that stands in for one."""

    @property
    def symbols(self) -> Symbols: ...
    @property
    def F(self) -> Any: ...
    @property
    def F_terms(self) -> Any: ...


class Equations:
    """Build it with `system.shared(Equations)`."""

    def __init__(self, system: SquareSystem) -> None:
        x = system.symbols
        self.size = x.y.numel()
        self.small = self.size <= SMALL
        self.jacobian = ca.jacobian(x.F, x.y)
        self.rows, self.columns = positions(self.jacobian)
        self.linear = not depends(nonzeros(self.jacobian), x.y).any()
        floor = ca.SX.sym("floor", self.size)
        sizes = system.F_terms(*x.arguments) + ca.fabs(self.jacobian) @ (ca.fabs(x.y) + floor)
        # F, the entries of F_y, and the size that each residual is judged against.
        self.linearised = Evaluator.of(
            [*x.arguments, floor], [x.F, self.jacobian, ca.densify(sizes)]
        )
        self.residuals = Evaluator(system.F)

    def steps(self, entries: Array, residuals: Array) -> Array:
        """F_y⁻¹·F for each point; NaN where F_y is singular or undefined."""
        steps = np.full(residuals.shape, np.nan)
        usable = np.isfinite(entries.sum(axis=1) + residuals.sum(axis=1))
        if not self.small:
            for index in np.flatnonzero(usable):
                try:
                    steps[index] = splu(self.matrix(entries[index])).solve(residuals[index])
                except RuntimeError:  # exactly singular
                    continue
            return steps
        matrices = self._dense(entries)
        try:
            steps[usable] = np.linalg.solve(matrices[usable], residuals[usable, :, None])[..., 0]
        except np.linalg.LinAlgError:
            usable[usable] = np.linalg.slogdet(matrices[usable]).sign != 0
            steps[usable] = np.linalg.solve(matrices[usable], residuals[usable, :, None])[..., 0]
        return steps

    def orientation(self, entries: Array) -> Array:
        """The sign of det F_y, which is constant along a branch of solutions; 1 if not small."""
        if not self.small:
            return np.ones(len(entries))
        return np.asarray(np.linalg.slogdet(self._dense(entries)).sign)

    def matrix(self, entries: Array) -> sparse.csc_array:
        return sparse.csc_array((entries, (self.rows, self.columns)), (self.size, self.size))

    def _dense(self, entries: Array) -> Array:
        matrices = np.zeros((len(entries), self.size, self.size))
        matrices[:, self.rows, self.columns] = entries
        return matrices
