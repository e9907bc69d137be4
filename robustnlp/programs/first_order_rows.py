"""Solving the first-order program with a σ for only those rows that can bind.

Each σ takes variables and constraints for every parameter. Leaving one out relaxes the program, so
an optimum at which the other rows hold with their σ is an optimum of the whole.

Many sensitivities of many states are slow to factorise even so. The reduced form leaves them out.
It solves programs of the nominal one's size, in which each σ is linearised in the controls, until
the design comes to rest. That design meets the optimality conditions of the whole program.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array, Indices
from robustnlp.model.system import System
from robustnlp.programs.copies import CopiesProgram
from robustnlp.programs.design import Point
from robustnlp.programs.first_order import UNBOUNDED, FirstOrderProgram, Form, columns, smaller_form
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.solution import Solution
from robustnlp.states.linearisation import Linearisation

_FEW = 400  # entries of g, up to which leaving rows out saves less than a second solve costs
_NEAR = 4.0  # a row can bind if its room is less than so many times its σ
_MANY_COLUMNS, _MANY_VARIABLES = 8, 2_000  # from both of which `auto` takes the reduced form
_MOST_STEPS = 10  # of the reduced form, before the whole program is solved instead
_AT_REST = 1e-8  # a change in a row or in the cost, against its scale
_DIFFERENCE = 1e-5  # the step of a finite difference, as a share of the way to the set's edge


class ScreenedFirstOrder:
    """The first-order program, to be solved for any growth of the set and shift of the rows."""

    def __init__(
        self,
        system: System,
        start: Point,
        form: Form | Literal["reduced"] = "auto",
        smooth: bool = False,
    ) -> None:
        self._system, self._start, self._smooth = system, start, smooth
        self._whole: Form = "auto" if form == "reduced" else form
        self._all = np.arange(system.n_rows)
        self._program: FirstOrderProgram | None = None
        few = system.n_rows * np.count_nonzero(system.reach) <= _FEW
        self._rows = self._all if few else _Margins(system, start, 1.0, 0.0).near()
        count = columns(system, self._rows)
        large = count >= _MANY_COLUMNS and count * system.n_y >= _MANY_VARIABLES
        wanted = form == "reduced" or (form == "auto" and large and not smooth)
        self._reduced = wanted and system.n_rows > 0

    @property
    def form(self) -> str:
        """The form that gave the last solution."""
        return self._program.form if self._program else "reduced"

    def solve(self, solvers: Solvers, growth: float = 1.0, shift: ArrayLike = 0.0) -> Solution:
        """Solve, from the last solution if there is one."""
        if self._reduced and (solution := self._solve_reduced(solvers, growth, shift)):
            return solution
        self._reduced = False
        while True:
            self._program = self._program or self._build()
            solution = self._program.solve(solvers, growth, shift)
            if self._rows.size == self._all.size or solution.status == "infeasible":
                return solution
            # A relaxation can be unbounded, or hard to solve, where the whole program is not.
            more = self._all
            if solution.solved:
                reached = Point(solution["y"], solution["u"], self._start.scales)
                margins = _Margins(self._system, reached, growth, shift)
                if not margins.broken(np.setdiff1d(self._all, self._rows)).size:
                    return solution
                more, self._start = margins.near(), Point.of(self._system, solution)
            self._rows, self._program = np.union1d(self._rows, more), None

    def optimum(self, solvers: Solvers) -> Solution:
        """The solution for the set as it is, or the end of the method."""
        return self.solve(solvers).require(UNBOUNDED)

    def _build(self) -> FirstOrderProgram:
        system, start = self._system, self._start
        if self._rows.size < self._all.size and smaller_form(system, self._rows) == "direct":
            # Once the sensitivities of all states are there, a few more rows cost little.
            values = system.evaluate(system.G, start.y, start.u, system.s_nominal) / start.scales.G
            self._rows = np.union1d(self._rows, np.argsort(-values)[: system.n_y // 4])
        return FirstOrderProgram(system, start, self._whole, self._smooth, self._rows)

    def _solve_reduced(self, solvers: Solvers, growth: float, shift: ArrayLike) -> Solution | None:
        """None if a step fails or the design does not come to rest.

        σ is the largest g·d over the set, and has a kink where the best direction d jumps. So each
        row keeps every direction that has been its best.
        """
        system, point, scales = self._system, self._start, self._start.scales
        directions: dict[tuple[int, bytes], Array] = {}
        solution, change = None, np.inf
        for _ in range(_MOST_STEPS + 1):
            margins = _Margins(system, point, growth, shift)
            if not np.isfinite(margins.g).all():
                return None
            if change <= _AT_REST and not margins.broken(self._all, _AT_REST * scales.G).size:
                self._start = point
                return solution
            near = margins.near()
            best = growth * (system.uncertainty.extreme_points(margins.g[near]) - system.s_nominal)
            directions |= {(row, d.tobytes()): d for row, d in zip(near, best, strict=True)}
            rows = np.array([row for row, _ in directions])
            slopes = np.array([margins.slope(row, d) for (row, _), d in directions.items()])
            rises = (margins.g[rows] * list(directions.values())).sum(axis=1)
            if not np.isfinite(slopes).all():
                return None

            program, held = CopiesProgram(system, point), np.append(self._all, rows)
            upper = np.append(np.zeros(system.n_rows), slopes @ point.u - rises)
            upper -= np.broadcast_to(shift, system.n_rows)[held]
            slopes = np.vstack([np.zeros((system.n_rows, system.n_u)), slopes])
            program.hold_shifted(held, slopes, upper, scales.G[held])
            last, solution = (
                solution,
                solvers.nlp_with_retries(program, "first-order", warm=solution),
            )
            if not solution.solved:
                return None
            change = abs(solution.objective - last.objective) / scales.f if last else np.inf
            point = Point(solution["y"], solution["u"], scales)
        return None


class _Margins:
    """The rows of G at a design, and how far they rise over the set to first order."""

    @np.errstate(all="ignore")
    def __init__(self, system: System, point: Point, growth: float, shift: ArrayLike) -> None:
        self._system, self._point, self._growth = system, point, growth
        at = point.y, point.u, system.s_nominal
        self._values = system.evaluate(system.G, *at) + np.asarray(shift)
        self._linear = Linearisation(system, *at)
        self.g = np.where(system.reach > 0, self._linear.dG_ds(), 0.0)

    def broken(self, rows: Indices, allowed: Array | float = 0.0, factor: float = 1.0) -> Indices:
        """Those of the rows that do not hold with `factor` times their σ, or have no finite σ."""
        system, g = self._system, factor * self._growth * self.g[rows]
        room = (allowed - self._values)[rows]
        rises = np.abs(g) @ system.reach  # over a box around the set, which takes no solve
        for k in np.flatnonzero(np.isfinite(rises) & (rises > room)):
            rises[k] = system.uncertainty.support(g[k], system.s_nominal)
        return rows[~(rises <= room)]

    def near(self) -> Indices:
        """The rows that can bind; the nearest to its limit is always among them."""
        every, nearest = (
            np.arange(self._values.size),
            np.argsort(-self._values / self._point.scales.G),
        )
        return np.union1d(
            np.append(self.broken(every), self.broken(every, factor=_NEAR)), nearest[:1]
        )

    @np.errstate(all="ignore")
    def slope(self, row: int, direction: Array) -> Array:
        """The total derivative of g·direction by u, which is that of dG/du along the direction."""
        system, (y, u, _), step = self._system, self._point, _DIFFERENCE * direction
        moves = np.nan_to_num(self._linear.y_s) @ step
        moved = Linearisation(system, y + moves, u, system.s_nominal + step)
        return np.asarray(moved.dG_du([row]) - self._linear.dG_du([row]))[0] / _DIFFERENCE
