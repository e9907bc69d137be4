"""The first-order robust program (Hale and Zhang, Eq. 6).

    min f(y, u, ŝ)   s.t.   F(y, u, ŝ) = 0,   G_i + growth·σ(g_i) + shift_i ≤ 0

g_i is the total derivative of row i by the parameters, and σ the set's support function about ŝ.
The direct form gets it from F_y·y_s + F_s = 0, the adjoint form from F_yᵀ·λ_i + G_{i,y}ᵀ = 0.
"""

from typing import Literal

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import Array, Symbolic, column, constant_matrix, depends, pick, positions
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Point
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation, as_dense

Form = Literal["auto", "direct", "adjoint"]


class FirstOrderProgram(DesignProgram):
    """Built once, and solved for any growth of the set and any shift of the rows."""

    @np.errstate(all="ignore")
    def __init__(
        self, system: System, start: Point, form: Form = "auto", smooth: bool = False
    ) -> None:
        super().__init__(system, start)
        x = system.symbols
        self._moving = np.flatnonzero(system.reach > 0)
        self._through_states = np.flatnonzero(depends(x.G, x.y))
        if form == "auto":
            form = "adjoint" if self._through_states.size < self._moving.size else "direct"
        self.form = form
        self._last: Solution | None = None

        self.gradients = self._gradients(Linearisation(system, start.y, start.u, system.s_nominal))
        scaled = constant_matrix(sparse.diags_array(1 / self.scales.G)) @ self.gradients
        values = np.nan_to_num(self.value(scaled), posinf=0.0, neginf=0.0)
        at_start = sparse.csr_array((values, positions(scaled)), scaled.shape)
        support = system.uncertainty.support_terms(self, scaled, at_start, system.s_nominal, smooth)
        growth, shift = self.parameter("growth"), self.parameter("shift", system.n_rows)
        rows = (system.G(self.y, self.u, self.s) + shift) * column(1 / self.scales.G)
        self.constrain(rows + growth * support, dense=True)

    def solve(self, solvers: Solvers, growth: float = 1.0, shift: ArrayLike = 0.0) -> Solution:
        """Solve, from the last solution if there is one."""
        parameters = {"growth": growth, "shift": shift}
        solution = solvers.nlp_with_retries(
            self, "first-order", parameters=parameters, after=self._last
        )
        self._last = solution if solution.solved else self._last
        return solution

    def optimum(self, solvers: Solvers) -> Solution:
        """The solution for the set as it is, or the end of the method."""
        return self.solve(solvers).require(
            "linearised in the parameters, the constraints let the cost fall without end; bound "
            "the controls, or use outer-inner"
        )

    def _gradients(self, linear: Linearisation) -> Symbolic:
        """g, a row for each row of G. Parameters that cannot move get no entries."""
        system, x, moving = self.system, self.system.symbols, self._moving
        if not (moving.size and system.n_rows):
            return ca.SX(system.n_rows, system.n_s)
        s = pick(x.s, moving)
        partials = [
            system.shared(Equations).jacobian,
            ca.jacobian(x.F, s),
            ca.jacobian(x.G, x.y),
            ca.jacobian(x.G, s),
        ]
        F_y, F_s, G_y, gradients = ca.Function("partials", x.arguments, partials)(
            self.y, self.u, self.s
        )
        if self._through_states.size and self.form == "direct":
            gradients = gradients + G_y @ self._sensitivities(F_y, F_s, linear)
        elif self._through_states.size:
            adjoints = self._adjoints(F_y, G_y[self._through_states.tolist(), :], linear)
            gradients = gradients + _placing(self._through_states, system.n_rows) @ (
                adjoints.T @ F_s
            )
        return gradients @ _placing(moving, system.n_s).T

    def _sensitivities(self, F_y: Symbolic, F_s: Symbolic, linear: Linearisation) -> Symbolic:
        reach = self.system.reach[self._moving]
        start = -linear.solve(as_dense(linear.F_s[:, self._moving]))
        y_s = self._matrix(start, np.outer(self.scales.y, 1 / reach))
        self.equal(ca.densify(F_y @ y_s + F_s), np.outer(1 / reach, self.scales.F).ravel())
        return y_s

    def _adjoints(self, F_y: Symbolic, G_y: Symbolic, linear: Linearisation) -> Symbolic:
        sizes = self.scales.G[self._through_states]
        start = linear.adjoints(self._through_states)
        adjoints = self._matrix(start, np.outer(1 / self.scales.F, sizes))
        self.equal(ca.densify(F_y.T @ adjoints + G_y.T), np.outer(sizes, 1 / self.scales.y).ravel())
        return adjoints

    def _matrix(self, start: Array, scale: Array) -> Symbolic:
        values = np.nan_to_num(start, posinf=0.0, neginf=0.0)
        return ca.reshape(self.variable(values.T, scale=scale.T.ravel()), *start.shape)


def _placing(indices: ArrayLike, size: int) -> Symbolic:
    """The matrix that puts the entries of a short vector at `indices` of a longer one."""
    count = np.size(indices)
    return ca.DM(ca.Sparsity(size, count, list(range(count + 1)), np.ravel(indices).tolist()), 1.0)
