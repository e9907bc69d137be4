"""The branch of solutions of F(y, u, s) = 0 that passes through a design's nominal states."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from robustnlp.arrays import Array, Mask
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.solvers.interface import Solvers
from robustnlp.states import newton
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.sizes import signed_probes, state_sizes
from robustnlp.states.unrolled import UnrolledNewton

_MANY = 1_500  # samples from which writing out the factorisation pays for itself
_ANCHORS = 48  # of many hard points, so many are followed, and the rest start from the nearest
_DENSE_SLOPES = 200_000  # entries up to which dy/ds is kept as a matrix
_SINGULAR = np.log(0.2)  # a determinant this far below its nominal value marks a branch's end


class States(NamedTuple):
    """The states at some points, and their rows of G with the sizes of their terms."""

    y: Array  # NaN where not solved
    solved: Mask
    detached: Mask  # a solution was found, but the branch could not be followed to it
    G: Array  # NaN where not solved, or where the row is undefined
    terms: Array


class End(NamedTuple):
    """The last point of the branch on the way to a point that it does not reach."""

    s: Array
    y: Array
    block: int | None  # the block of F_y that turns singular there, if one does


class Branch:
    """Solves the states at any parameter values, for the design u with nominal states y."""

    def __init__(self, system: System, y: Array, u: Array, linearisation: Linearisation) -> None:
        self.system, self.y, self.u, self.linearisation = system, y, u, linearisation
        steps = (signed_probes(system.n_s) * system.reach).T
        moves = np.abs(linearisation.solve(linearisation.F_s @ steps)).max(axis=1)
        self.sizes = state_sizes(system, y, u, system.s_nominal, moves)
        self._floor = np.maximum(1e-3 * self.sizes, 1e-100)
        self._own = np.abs(y) + self._floor
        # Errors count against how far a state moves, which an offset such as 1e7 Pa leaves alone.
        self._span = np.clip(np.nan_to_num(100 * moves, nan=np.inf), 1e-6 * self._own, self._own)
        # A root farther than this from its prediction may be on another branch, and is followed.
        self._leap = np.maximum(self.sizes, np.abs(system.y_start))

    @np.errstate(all="ignore")
    def at(self, s: Array) -> States:
        """The states and the rows of G at each row of `s`."""
        system = self.system
        if len(s) >= _MANY and system.n_y and self._equations.small:
            y, rows, terms, solved = self._unrolled(s)
            detached = np.zeros(len(s), dtype=bool)
            Solvers.current().state_solves += int(solved.sum())
            if (hard := np.flatnonzero(~solved)).size:
                y[hard], solved[hard], detached[hard] = self.solve(s[hard])
                rows[hard], terms[hard] = self._rows(y[hard], s[hard])
        else:
            y, solved, detached = self.solve(s)
            rows, terms = self._rows(y, s)
        rows[np.isinf(rows)] = np.nan  # log 0 and 1/0 are undefined, whichever way they point
        rows[~solved] = np.nan
        return States(y, solved, detached, rows, terms)

    @np.errstate(all="ignore")
    def solve(
        self, s: Array, guess: Array | None = None, hasty: Mask | bool = False
    ) -> tuple[Array, Mask, Mask]:
        """The states, and which are solved and detached. A `guess` holds states on the branch.

        Each stage takes the points that the cheaper ones before it left. The `hasty` points are
        left unsolved unless Newton's method reaches them from their guess.
        """
        detached = np.zeros(len(s), dtype=bool)
        if not self.system.n_y:
            return np.zeros((len(s), 0)), ~detached, detached
        Solvers.current().state_solves += len(s)
        y = self.y + self._moves(s - self.system.s_nominal) if guess is None else guess.copy()
        solved = np.zeros(len(s), dtype=bool)
        if not self._equations.small:
            y, solved = self._chord(y, s)
        if (left := np.flatnonzero(~solved)).size:
            y[left], solved[left] = self._newton(y[left], s[left])
        patient = np.logical_not(hasty)
        if (left := np.flatnonzero(~solved & patient)).size > 2 * _ANCHORS:
            y[left], solved[left] = self._from_anchors(s[left])
        if (left := np.flatnonzero(~solved & patient)).size:
            path = self._follow(s[left])
            y[left], solved[left] = path.y, path.reached >= 1
            if (ended := path.reached < 1).any():
                left, path = left[ended], newton.Path(path.y[ended], path.reached[ended])
                y[left], solved[left], detached[left] = self._past_the_end(path, s[left])
        y[~solved] = np.nan
        return y, solved, detached

    @np.errstate(all="ignore")
    def ends(self, s: Array) -> list[End]:
        """Where the branch ends on the straight way from ŝ to each row of `s`."""
        path = self._follow(s, shortest=1e-7)
        last = self._along(s, path.reached)
        ratios = self.determinants(path.y, last)
        blocks = [int(r.argmin()) if r.min(initial=0.0) < _SINGULAR else None for r in ratios]
        return [End(*end) for end in zip(last, path.y, blocks, strict=True)]

    @np.errstate(all="ignore")
    def has_another_branch(self, s: Array) -> bool:
        """Whether any solution is found at a point past the branch's end, from far beyond that."""
        (end,) = self.ends(s[None])
        starts = end.y + np.geomspace(1, 1e3, 24)[:, None] * (end.y - self.y)
        return bool(
            newton.damped(self._equations, starts, *self._at(np.tile(s, (24, 1)))).solved.any()
        )

    def determinants(self, y: Array, s: Array) -> Array:
        """For each block of F_y, the logarithm of its determinant over its nominal one."""
        entries = self._equations.linearised(y, self.u, s, self._floor)[1]
        ratios = self._equations.blocks.determinants(entries)[1] - self._determinants[1]
        return np.nan_to_num(ratios, nan=0.0, posinf=0.0, neginf=-100.0)

    def _newton(self, y: Array, s: Array) -> newton.Roots:
        equations = self._equations
        roots = newton.contracting(equations, y, *self._at(s), self._determinants[0])
        near = (np.abs(roots.y - y) <= np.abs(y) + self._leap).all(axis=1)
        return newton.Roots(roots.y, roots.solved & (near | equations.linear))

    def _follow(self, s: Array, shortest: float = 1e-4) -> newton.Path:
        origin = (self.y, self.u, self.system.s_nominal)
        way = (self._determinants[0], shortest, self._moves(s - self.system.s_nominal))
        return newton.follow(self._equations, origin, *self._at(s), *way)

    def _moves(self, changes: Array) -> Array:
        """How the states move for each row of `changes` in s, to first order at ŝ."""
        if self.system.n_y * self.system.n_s <= _DENSE_SLOPES:
            return changes @ self._slopes.T
        moves = -self.linearisation.solve(self.linearisation.F_s @ changes.T).T
        return np.nan_to_num(moves, posinf=0.0, neginf=0.0)

    def _from_anchors(self, s: Array) -> newton.Roots:
        anchors = s[:: len(s) // _ANCHORS]
        path = self._follow(anchors)
        reached = path.reached >= 1
        if not reached.any():
            return newton.Roots(np.tile(self.y, (len(s), 1)), np.zeros(len(s), dtype=bool))
        units = np.where(self.system.reach > 0, self.system.reach, 1.0)
        nearest = KDTree(anchors[reached] / units).query(s / units)[1]
        origins = (path.y[reached][nearest], self.u, anchors[reached][nearest])
        way = (self._determinants[0], 1e-2, self._moves(s - origins[2]))
        path = newton.follow(self._equations, origins, *self._at(s), *way)
        return newton.Roots(path.y, path.reached >= 1)

    def _past_the_end(self, path: newton.Path, s: Array) -> tuple[Array, Mask, Mask]:
        """Any solution at points that the branch did not reach; past a fold it does not count.

        The way to a member of a set in several pieces leaves the set, and so says nothing.
        """
        y, found = newton.damped(self._equations, path.y, *self._at(s))
        # If no step could be taken at all, F_y is singular at ŝ, as in q·|q| = 0: start beside it.
        aside = np.abs(signed_probes(self.y.size)[0]) * np.where(self._leap > 0, self._leap, 1.0)
        stuck = path.reached == 0
        retries = [(self.system.y_start, True), (self.y + aside, stuck), (self.y - aside, stuck)]
        for start, wanted in retries:
            if (left := np.flatnonzero(~found & wanted)).size:
                starts = np.tile(start, (left.size, 1))
                y[left], found[left] = newton.damped(self._equations, starts, *self._at(s[left]))
        ratios = self.determinants(path.y, self._along(s, path.reached))
        solved, singular = found.copy(), found & (ratios < _SINGULAR).any(axis=1)
        if singular.any() and self.system.uncertainty.connected:
            solved[singular] = ~self._must_jump(y[singular], s[singular])
        return y, solved, found

    def _must_jump(self, y: Array, s: Array) -> Mask:
        """Whether the states must jump, at a singular F_y, on the way to their solutions y.

        They do not if their change across that point shrinks with the step taken across it.
        """
        path = self._follow(s, shortest=1e-7)
        changes = [y - path.y, path.y - self.y]
        for step in (1e-5, 1e-2):
            beyond = self._along(s, path.reached * (1 + step))
            roots = newton.damped(self._equations, path.y, *self._at(beyond))
            changes.append(np.where(roots.solved[:, None], roots.y - path.y, np.nan))
        left, covered, short, long = (np.abs(changes) / self._span.clip(self._floor)).max(axis=2)
        arrived = (path.reached > 1 - 1e-5) & (left <= 0.05 * covered)
        return np.asarray(~arrived & ~(short <= 0.5 * long))

    def _chord(self, y: Array, s: Array) -> newton.Roots:
        """Newton's method with the nominal factorisation."""
        solved, weights = np.zeros(len(s), dtype=bool), 1 / self._span
        active, previous = np.arange(len(s)), np.full(len(s), np.inf)
        current, sizes = y.copy(), self._at_nominal[2] + 1e-300
        for _ in range(40):
            residuals = self._equations.residuals(current, self.u, s[active])[0]
            steps = self.linearisation.solve(residuals.T).T
            current -= steps
            lengths = (np.abs(steps) * weights).max(axis=1)
            misfits = (np.abs(residuals) / sizes).max(axis=1)
            # What is left of a linear iteration's error is its next step, not this one's square.
            done = lengths * np.clip(lengths / previous, 1e-2, 1) <= 1e-11
            done = (done & (misfits <= newton.RESIDUAL)) | (misfits <= 30 * newton.ROUNDING)
            # Near the end, the rounding of one state can hide that the others still converge.
            going = (lengths <= newton.CONTRACTION * previous) | (lengths <= newton.STEP)
            y[active[done]], solved[active[done]] = current[done], True
            going &= ~done
            active, previous, current = active[going], lengths[going], current[going]
            if not active.size:
                break
        return newton.Roots(y, solved)

    def _at(self, s: Array) -> tuple[Array, Array, Array]:
        return np.broadcast_to(self.u, (len(s), self.u.size)), s, self._floor

    def _along(self, s: Array, shares: Array) -> Array:
        return self.system.s_nominal + shares[:, None] * (s - self.system.s_nominal)

    def _rows(self, y: Array, s: Array) -> list[Array]:
        return self.system.shared(_rows_and_terms)(y, self.u, s)

    @cached_property
    def _equations(self) -> Equations:
        return self.system.shared(Equations)

    @cached_property
    def _at_nominal(self) -> list[Array]:
        return self._equations.linearised(self.y, self.u, self.system.s_nominal, self._floor)

    @cached_property
    def _determinants(self) -> Array:
        signs, logarithms = self._equations.blocks.determinants(self._at_nominal[1][None])
        return np.array([np.nan_to_num(signs[0]), logarithms[0]])

    @cached_property
    def _slopes(self) -> Array:
        return np.nan_to_num(self.linearisation.y_s, posinf=0.0, neginf=0.0)

    @cached_property
    def _unrolled(self) -> UnrolledNewton:
        sizes = self._floor, self._leap, self._span
        return UnrolledNewton(self.system, self.y, self.u, self._slopes, *sizes)


def _rows_and_terms(system: System) -> Evaluator:
    x = system.symbols
    return Evaluator.of(x.arguments, [x.G, system.G_terms(*x.arguments)])
