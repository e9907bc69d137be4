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

_UNBOUNDED = (
    "linearised in the parameters, the constraints let the cost fall without end; bound the "
    "controls, or use an exact method such as tracking"
)
_FEW = 400  # entries of g, up to which leaving rows out saves less than a second solve costs
_NEAR = 4.0  # a row can bind if its room is less than so many times its σ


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
        self.form = _smaller_form(system, self.rows) if form == "auto" else form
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
        return self.solve(solvers).require(_UNBOUNDED)


class ScreenedFirstOrder:
    """The first-order program with a σ for only those rows that can bind.

    Each σ takes variables and constraints for every parameter. Leaving one out relaxes the program,
    so an optimum at which the other rows hold with their σ is an optimum of the whole.
    """

    def __init__(
        self, system: System, start: Point, form: Form = "auto", smooth: bool = False
    ) -> None:
        self._system, self._start, self._form, self._smooth = system, start, form, smooth
        self._all = np.arange(system.n_rows)
        few = system.n_rows * np.count_nonzero(system.reach) <= _FEW
        rows = self._all if few else self._near(start, 1.0, 0.0)
        self.program = FirstOrderProgram(system, start, form, smooth, rows)

    def solve(self, solvers: Solvers, growth: float = 1.0, shift: ArrayLike = 0.0) -> Solution:
        """Solve, and again with more rows until none that was left out is broken."""
        while True:
            solution, rows = self.program.solve(solvers, growth, shift), self.program.rows
            if rows.size == self._all.size or solution.status == "infeasible":
                return solution
            if solution.solved:
                reached = Point(solution["y"], solution["u"], self._start.scales)
                others = np.setdiff1d(self._all, rows)
                if not self._broken(reached, others, growth, shift).size:
                    return solution
                self._start = Point.of(self._system, solution)
            # A relaxation can be unbounded, or hard to solve, where the whole program is not.
            more = self._near(self._start, growth, shift) if solution.solved else self._all
            self.program = FirstOrderProgram(
                self._system, self._start, self._form, self._smooth, np.union1d(rows, more)
            )

    def optimum(self, solvers: Solvers) -> Solution:
        """The solution for the set as it is, or the end of the method."""
        return self.solve(solvers).require(_UNBOUNDED)

    def _near(self, point: Point, growth: float, shift: ArrayLike) -> Indices:
        """The rows that are broken on a larger set, and the nearest of the rest."""
        system = self._system
        rows = np.union1d(
            *(self._broken(point, self._all, g, shift) for g in (growth, _NEAR * growth))
        )
        # Once the sensitivities of all states are there, one more row costs little.
        spare = system.n_y // 4 if _smaller_form(system, rows) == "direct" else 0
        values = system.evaluate(system.G, point.y, point.u, system.s_nominal) + np.asarray(shift)
        return np.union1d(rows, np.argsort(-values / point.scales.G)[: max(spare, 1)])

    @np.errstate(all="ignore")
    def _broken(self, point: Point, rows: Indices, growth: float, shift: ArrayLike) -> Indices:
        """Those of the rows that do not hold with their σ, or have no finite one."""
        system, at = self._system, (point.y, point.u, self._system.s_nominal)
        values = (system.evaluate(system.G, *at) + np.asarray(shift))[rows]
        g = np.where(system.reach > 0, Linearisation(system, *at).dG_ds(rows), 0.0)
        rises = np.abs(g) @ system.reach  # over the box around the set, which needs no solve
        for k in np.flatnonzero(np.isfinite(rises) & (values + growth * rises > 0)):
            rises[k] = system.uncertainty.support(g[k], system.s_nominal)
        return rows[~(values + growth * rises <= 0)]


def hold_first_order(program: DesignProgram, start: Point, rows: Indices) -> None:
    """Require G_i + σ(g_i) ≤ 0 of these rows, in any program that was built at `start`."""
    system = program.system
    gradients = _gradients(program, start, rows, _smaller_form(system, rows))
    values = pick(system.G(program.y, program.u, program.s), rows) / column(program.scales.G[rows])
    support = _supports(program, gradients, rows, smooth=False)
    program.constrain(values + support, dense=True, label=_label(system, rows, "over the set"))


def _label(system: System, rows: Indices, where: str) -> Callable[[int], str]:
    return lambda k: f"{system.rows[rows[k]].name} {where}"


def _smaller_form(system: System, rows: Indices) -> Form:
    x = system.symbols
    through_states = np.count_nonzero(depends(pick(x.G, rows), x.y))
    return "adjoint" if through_states < np.count_nonzero(system.reach) else "direct"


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
