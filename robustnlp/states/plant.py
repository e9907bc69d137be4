"""A design in operation: its states and constraints at any parameter values."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.errors import NoDesign
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.solvers.door import Solvers
from robustnlp.states import newton
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.nominal import NO_STATES, nominal_states
from robustnlp.states.tolerance import TOLERANCE, RowSizes
from robustnlp.states.unrolled import UnrolledNewton

_MANY = 1_500  # samples from which writing out the factorisation pays for itself


@dataclass(frozen=True)
class Evaluation:
    """A design at some parameter values, one point a row."""

    s: Array
    y: Array  # NaN where not solved
    solved: Mask
    detached: Mask  # solved, but not on a branch that could be followed from the nominal point
    G: Array  # NaN where not solved, or where the row is undefined
    excess: Array  # G relative to its size: +inf where undefined, −inf where not solved

    def broken(self, tolerance: float = TOLERANCE) -> Mask:
        """The points that break a row, or whose states could not be solved."""
        return np.asarray(~self.solved | (self.excess > tolerance).any(axis=1))

    def take(self, points: Any) -> Evaluation:
        return Evaluation(*(getattr(self, field.name)[points] for field in fields(self)))

    def joined(self, other: Evaluation) -> Evaluation:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Evaluation(*(np.concatenate(pair) for pair in pairs))


class Plant:
    """The system run with controls u. `guess` is a start for the nominal states y.

    Raises NoDesign if the states cannot be solved at the nominal parameters.
    """

    @np.errstate(all="ignore")
    def __init__(self, system: System, u: Array, guess: Array | None = None) -> None:
        self.system, self.u = system, np.asarray(u, dtype=float)
        y = nominal_states(system, self.u, Solvers.current(), guess)
        if y is None:
            raise NoDesign(NO_STATES)
        self.y = y
        self.linearisation = Linearisation(system, y, self.u, system.s_nominal)
        self.sizes = RowSizes(system, y, self.u, self.linearisation)
        self.objective = system.objective(y, self.u)
        self._floor = np.maximum(1e-3 * self.sizes.states, 1e-100)
        # A root farther than this from its prediction may be on another branch, and is followed.
        self._leap = np.maximum(self.sizes.states, np.abs(system.y_start))

    @np.errstate(all="ignore")
    def evaluate(self, s: Array) -> Evaluation:
        """Solve the states at each row of `s`, following them from the nominal point."""
        system = self.system
        detached = np.zeros(len(s), dtype=bool)
        if len(s) >= _MANY and system.n_y and self._equations.small:
            y, rows, terms, solved = self._unrolled(s)
            if (hard := np.flatnonzero(~solved)).size:
                y[hard], solved[hard], detached[hard] = self._states(s[hard])
                rows[hard], terms[hard] = self._rows(y[hard], s[hard])
        else:
            y, solved, detached = self._states(s)
            rows, terms = self._rows(y, s)
        rows[np.isinf(rows)] = np.nan  # log 0 and 1/0 are undefined, whichever way they point
        excess = self.sizes.excess(rows, terms, y, s)
        if not solved.all():
            y[~solved], rows[~solved], excess[~solved] = np.nan, np.nan, -np.inf
        return Evaluation(s, y, solved, detached, rows, excess)

    @cached_property
    @np.errstate(all="ignore")
    def gradients(self) -> Array:
        """dG/ds at the nominal point, a row for each row of G."""
        return self.linearisation.dG_ds()

    @cached_property
    def supports(self) -> Array:
        """σ(g_i): how far each row can rise over the set, to first order."""
        system = self.system
        gradients = np.where(system.reach > 0, self.gradients, 0.0)
        if not np.isfinite(gradients).all():
            raise NoDesign("the constraints have no finite sensitivities at the design")
        return np.array([system.uncertainty.support(g, system.s_nominal) for g in gradients])

    @cached_property
    def nominal_rows(self) -> Array:
        return self.system.evaluate(self.system.G, self.y, self.u, self.system.s_nominal)

    def _rows(self, y: Array, s: Array) -> list[Array]:
        return self.system.shared(_rows_and_terms)(y, self.u, s)

    def _states(self, s: Array) -> tuple[Array, Mask, Mask]:
        """Each stage takes the points that the cheaper ones before it left."""
        if not self.system.n_y:
            return np.zeros((len(s), 0)), np.ones(len(s), dtype=bool), np.zeros(len(s), dtype=bool)
        equations, floor, side = self._equations, self._floor, self._orientation
        u = np.broadcast_to(self.u, (len(s), self.u.size))
        origin = (self.y, self.u, self.system.s_nominal)
        y, solved = np.tile(self.y, (len(s), 1)), np.zeros(len(s), dtype=bool)
        if equations.small:
            y += (s - self.system.s_nominal) @ self._slopes.T
        else:
            y, solved = self._chord(y, s)
        if (left := np.flatnonzero(~solved)).size:
            roots = newton.contracting(equations, y[left], u[left], s[left], floor, side)
            near = (np.abs(roots.y - y[left]) <= np.abs(y[left]) + self._leap).all(axis=1)
            y[left], solved[left] = roots.y, roots.solved & (near | equations.linear)
        if (left := np.flatnonzero(~solved)).size:
            roots = newton.continuation(equations, origin, u[left], s[left], floor, side)
            y[left], solved[left] = roots
        followed = solved.copy()
        if (left := np.flatnonzero(~solved)).size:  # from where the continuation stopped
            y[left], solved[left] = newton.damped(equations, y[left], u[left], s[left], floor)
        if (left := np.flatnonzero(~solved)).size:
            starts = np.tile(self.system.y_start, (left.size, 1))
            y[left], solved[left] = newton.damped(equations, starts, u[left], s[left], floor)
        return y, solved, solved & ~followed

    def _chord(self, y: Array, s: Array) -> newton.Roots:
        """Newton with the nominal factorisation; its first step is the first-order prediction."""
        solved, weights = np.zeros(len(s), dtype=bool), 1 / (np.abs(self.y) + self._floor)
        active, previous = np.arange(len(s)), np.full(len(s), np.inf)
        current = y.copy()
        for _ in range(40):
            residuals = self._equations.residuals(current, self.u, s[active])[0]
            steps = self.linearisation.solve(residuals.T).T
            current -= steps
            lengths = (np.abs(steps) * weights).max(axis=1)
            # What is left of a linear iteration's error is its next step, not this one's square.
            done = lengths * np.clip(lengths / previous, 1e-2, 1) <= 1e-10
            done[done] = (np.abs(residuals[done]) <= self._residual_limits).all(axis=1)
            y[active[done]], solved[active[done]] = current[done], True
            going = ~done & (lengths <= newton.CONTRACTION * previous)
            active, previous, current = active[going], lengths[going], current[going]
            if not active.size:
                break
        return newton.Roots(y, solved)

    @cached_property
    def _equations(self) -> Equations:
        return self.system.shared(Equations)

    @cached_property
    def _at_nominal(self) -> list[Array]:
        return self._equations.linearised(self.y, self.u, self.system.s_nominal, self._floor)

    @cached_property
    def _orientation(self) -> float:
        return float(np.nan_to_num(self._equations.orientation(self._at_nominal[1][None])[0]))

    @cached_property
    def _residual_limits(self) -> Array:
        return newton.RESIDUAL * self._at_nominal[2]

    @cached_property
    def _slopes(self) -> Array:
        return np.nan_to_num(self.linearisation.y_s, posinf=0.0, neginf=0.0)

    @cached_property
    def _unrolled(self) -> UnrolledNewton:
        return UnrolledNewton(self.system, self.y, self.u, self._slopes, self._floor, self._leap)


def _rows_and_terms(system: System) -> Evaluator:
    x = system.symbols
    return Evaluator.of(x.arguments, [x.G, system.G_terms(*x.arguments)])
