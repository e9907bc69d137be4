"""A quadratic model of an inner problem about its worst point, over the set itself.

With g the row's gradient in s, linear in the controls, and −L·Lᵀ the concave part of its Hessian,
the row can rise from the point s₀ by

    max over S of g·(s − s₀) − ‖Lᵀ(s − s₀)‖²/2  =  min over t of σ(g − L·t) + ‖t‖²/2,

where σ is the set's support function about s₀. So the master foresees a move to another face or
vertex of any convex set. The model can overstate the rise, so the master is then no relaxation.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy import sparse

from robustnlp.arrays import Array, Symbolic, column, constant_matrix
from robustnlp.errors import NotApplicable
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram
from robustnlp.programs.moving_points import peaked, row_derivatives
from robustnlp.solvers.program import Program


@dataclass(frozen=True)
class InnerModel:
    row: int
    s: Array
    u: Array
    gradient: Array  # dG/ds
    mixed: Array  # its derivative by the controls
    root: Array  # L

    def rise(self, program: DesignProgram, scale: float) -> Symbolic:
        """How far the row can rise from its point, over `scale`. It adds variables to `program`."""
        t = program.variable(np.zeros(self.root.shape[1]))
        start = self.gradient / scale
        change = constant_matrix(self.mixed / scale) @ (program.u - column(self.u))
        g = constant_matrix(start[:, None]) + change
        if t.numel():
            g -= constant_matrix(self.root / scale**0.5) @ t
        uncertainty, at_start = program.system.uncertainty, sparse.csr_array(start[None])
        return uncertainty.support_terms(program, g.T, at_start, self.s, False) + ca.sumsqr(t) / 2


def inner_model(system: System, y: Array, u: Array, s: Array, row: int) -> InnerModel | None:
    """The model about a local maximum of a row; None if the row has no derivatives there."""
    moving = system.reach > 0
    derivatives = row_derivatives(system, (y, u, s), row, np.diag(system.reach)[:, moving])
    if not all(np.isfinite(values).all() for values in derivatives):
        return None
    gradient, hessian, mixed = derivatives
    curvatures, directions = peaked(hessian)
    to_s = np.eye(system.n_s)[:, moving] / system.reach[moving]
    root = to_s @ directions * np.sqrt(curvatures)
    return InnerModel(row, s, u, to_s @ gradient, to_s @ mixed, root)


def has_support(system: System) -> bool:
    """Whether a program can state the set's support function. A finite set is left to points."""
    if system.uncertainty.region() is None:
        return False
    g, start = ca.SX(1, system.n_s), sparse.csr_array((1, system.n_s))
    try:
        system.uncertainty.support_terms(Program(), g, start, system.s_nominal, False)
    except NotApplicable:
        return False
    return True
