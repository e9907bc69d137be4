"""The first-order robust program (Hale and Zhang, Eq. 6).

    min f(y, u, ŝ)   s.t.   F(y, u, ŝ) = 0,   G_i + growth·σ(g_i) + shift_i ≤ 0

g_i is the total derivative of row i by the parameters, and σ the set's support function about ŝ.
The direct form gets it from F_y·y_s + F_s = 0, the adjoint form from F_yᵀ·λ_i + G_{i,y}ᵀ = 0.
"""

from collections.abc import Callable
from typing import Literal

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import (
    Array,
    Indices,
    Symbolic,
    column,
    constant_matrix,
    depends,
    pick,
    positions,
)
from robustnlp.model.system import System
from robustnlp.programs.design import DesignProgram, Point
from robustnlp.programs.sensitivities import solution_of
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation, as_dense

Form = Literal["auto", "direct", "adjoint"]

UNBOUNDED = (
    "linearised in the parameters, the constraints let the cost fall without end; bound the "
    "controls, or use an exact method such as tracking"
)


class FirstOrderProgram(DesignProgram):
    """Built once, and solved for any growth of the set and any shift of the rows.

    Only the chosen `rows` get their σ, which by default is all. The others hold at ŝ.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        system: System,
        start: Point,
        form: Form = "auto",
        smooth: bool = False,
        rows: Indices | None = None,
    ) -> None:
        super().__init__(system, start)
        self.rows = np.arange(system.n_rows) if rows is None else rows
        self.form = smaller_form(system, self.rows) if form == "auto" else form
        self._last: Solution | None = None

        self.gradients = _gradients(self, start, self.rows, self.form)
        support = _supports(self, self.gradients, self.rows, smooth)
        growth, shift = self.parameter("growth"), self.parameter("shift", system.n_rows)
        values = (system.G(self.y, self.u, self.s) + shift) * column(1 / self.scales.G)
        held = pick(values, self.rows) + growth * support
        self.constrain(held, dense=True, label=_label(system, self.rows, "over the set"))
        others = np.setdiff1d(np.arange(system.n_rows), self.rows)
        self.constrain(pick(values, others), label=_label(system, others, "at the nominal point"))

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
        return self.solve(solvers).require(UNBOUNDED)


def hold_first_order(program: DesignProgram, start: Point, rows: Indices) -> None:
    """Require G_i + σ(g_i) ≤ 0 of these rows, in any program that was built at `start`."""
    system = program.system
    gradients = _gradients(program, start, rows, smaller_form(system, rows))
    values = pick(system.G(program.y, program.u, program.s), rows) / column(program.scales.G[rows])
    support = _supports(program, gradients, rows, smooth=False)
    program.constrain(values + support, dense=True, label=_label(system, rows, "over the set"))


def _label(system: System, rows: Indices, where: str) -> Callable[[int], str]:
    return lambda k: f"{system.rows[rows[k]].name} {where}"


def smaller_form(system: System, rows: Indices) -> Form:
    return "adjoint" if columns(system, rows) < np.count_nonzero(system.reach) else "direct"


def columns(system: System, rows: Indices) -> int:
    """How many vectors of sensitivities or adjoints the smaller form takes for these rows."""
    x = system.symbols
    return int(min(depends(pick(x.G, rows), x.y).sum(), np.count_nonzero(system.reach)))


def _supports(program: DesignProgram, gradients: Symbolic, rows: Indices, smooth: bool) -> Symbolic:
    """σ of each row of `gradients`, over the scale of its row of G."""
    system = program.system
    scaled = constant_matrix(sparse.diags_array(1 / program.scales.G[rows])) @ gradients
    values = np.nan_to_num(program.value(scaled), posinf=0.0, neginf=0.0)
    at_start = sparse.csr_array((values, positions(scaled)), scaled.shape)
    return system.uncertainty.support_terms(program, scaled, at_start, system.s_nominal, smooth)


def _gradients(program: DesignProgram, start: Point, rows: Indices, form: Form) -> Symbolic:
    """g, for the chosen rows of G. Parameters that cannot move get no entries."""
    system, scales, x = program.system, program.scales, program.system.symbols
    moving = np.flatnonzero(system.reach > 0)
    if not (moving.size and rows.size):
        return ca.SX(rows.size, system.n_s)

    def in_program(expression: Symbolic) -> Symbolic:
        return ca.Function("partial", x.arguments, [expression])(program.y, program.u, program.s)

    G, s = pick(x.G, rows), pick(x.s, moving)
    gradients = in_program(ca.jacobian(G, s))
    if (through := np.flatnonzero(depends(G, x.y))).size:
        linear = Linearisation(system, start.y, start.u, system.s_nominal)
        F_y, F_s = system.shared(Equations).jacobian, ca.jacobian(x.F, s)
        G_y = ca.jacobian(pick(G, through), x.y)
        if form == "direct":
            first: Array = -linear.solve(as_dense(linear.F_s[:, moving]))
            sizes = [np.outer(each, 1 / system.reach[moving]) for each in (scales.y, scales.F)]
            indirect = in_program(G_y) @ solution_of(program, F_y, F_s, first, *sizes)
        else:
            first = linear.adjoints(rows[through])
            sizes = [np.outer(1 / each, scales.G[rows[through]]) for each in (scales.F, scales.y)]
            indirect = solution_of(program, F_y.T, G_y.T, first, *sizes).T @ in_program(F_s)
        gradients = gradients + _placing(through, rows.size) @ indirect
    return gradients @ _placing(moving, system.n_s).T


def _placing(indices: ArrayLike, size: int) -> Symbolic:
    """The matrix that puts the entries of a short vector at `indices` of a longer one."""
    count = np.size(indices)
    return ca.DM(ca.Sparsity(size, count, list(range(count + 1)), np.ravel(indices).tolist()), 1.0)
