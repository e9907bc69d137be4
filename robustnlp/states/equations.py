"""The state equations and their Jacobian F_y, evaluated and solved for many points at once."""

from functools import cached_property
from typing import Any, Protocol

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, depends, nonzeros, positions, stack
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import Symbols
from robustnlp.states.blocks import Blocks

SMALL = 48  # states up to which dense factorisations beat sparse ones
_TOGETHER = 8_000  # the order of the matrix in which several points are factorised at once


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
        self._column_starts = np.searchsorted(self.columns, np.arange(self.size))
        self._moving = stack([x.y, x.s])
        self.linear = not depends(nonzeros(self.jacobian), x.y).any()
        floor = ca.SX.sym("floor", self.size)
        sizes = system.F_terms(*x.arguments) + ca.fabs(self.jacobian) @ (ca.fabs(x.y) + floor)
        # F, the entries of F_y, and the size that each residual is judged against.
        self.linearised = Evaluator.of(
            [*x.arguments, floor], [x.F, self.jacobian, ca.densify(sizes)]
        )
        self.residuals = Evaluator(system.F)

    @cached_property
    def blocks(self) -> Blocks:
        """The diagonal blocks of F_y that change with the states or the parameters."""
        varying = depends(nonzeros(self.jacobian), self._moving)
        return Blocks(self.rows, self.columns, self.size, varying)

    def steps(self, entries: Array, residuals: Array, transposed: bool = False) -> Array:
        """F_y⁻¹·F, or F_y⁻ᵀ·F, for each point; NaN where F_y is singular or undefined."""
        steps = np.full(residuals.shape, np.nan)
        usable = np.isfinite(entries.sum(axis=1) + residuals.sum(axis=1))
        if not self.small:
            points, together = np.flatnonzero(usable), max(_TOGETHER // self.size, 1)
            for first in range(0, points.size, together):
                part = points[first : first + together]
                steps[part] = self._sparse_steps(entries[part], residuals[part], transposed)
            return steps
        matrices = self._dense(entries)
        matrices = matrices.transpose(0, 2, 1) if transposed else matrices
        try:
            steps[usable] = np.linalg.solve(matrices[usable], residuals[usable, :, None])[..., 0]
        except np.linalg.LinAlgError:
            usable[usable] = np.linalg.slogdet(matrices[usable]).sign != 0
            steps[usable] = np.linalg.solve(matrices[usable], residuals[usable, :, None])[..., 0]
        return steps

    def _sparse_steps(self, entries: Array, residuals: Array, transposed: bool) -> Array:
        """One factorisation for all the points, whose matrices stand along one diagonal."""
        count, stored = entries.shape
        shifts = np.arange(count)[:, None]
        starts = np.append(self._column_starts + stored * shifts, count * stored)
        pattern = (entries.ravel(), (self.rows + self.size * shifts).ravel(), starts)
        try:
            factors = splu(sparse.csc_array(pattern, (count * self.size,) * 2))
        except RuntimeError:  # one of them is exactly singular
            if count == 1:
                return np.full(residuals.shape, np.nan)
            halves = (slice(count // 2), slice(count // 2, None))
            return np.vstack(
                [self._sparse_steps(entries[half], residuals[half], transposed) for half in halves]
            )
        steps = factors.solve(residuals.ravel(), "T" if transposed else "N")
        return np.asarray(steps.reshape(count, self.size))

    def orientation(self, entries: Array) -> Array:
        """The sign of each block's determinant, a row a point. It is constant along a branch."""
        return np.nan_to_num(self.blocks.determinants(entries)[0])

    def matrix(self, entries: Array) -> sparse.csc_array:
        return sparse.csc_array((entries, (self.rows, self.columns)), (self.size, self.size))

    def _dense(self, entries: Array) -> Array:
        matrices = np.zeros((len(entries), self.size, self.size))
        matrices[:, self.rows, self.columns] = entries
        return matrices
