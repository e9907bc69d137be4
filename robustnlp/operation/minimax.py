"""The operating problem at many points at once: min over z of the largest of some rows.

It is Han's sequential quadratic programming for minimax problems (1981), with Powell's damped BFGS
update and a non-monotone line search. Every point takes its own steps, but all are evaluated
together, and DAQP solves their small quadratic programs in one call.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, Mask
from robustnlp.evaluator import Evaluator
from robustnlp.operation.reduced import ReducedRows
from robustnlp.states.equations import SMALL

PENALTY = 1e4  # on the rows that must hold, relative to those that are minimised
_ACCURACY = 1e-11  # the promised fall in the scaled rows at which a point is done
_ITERATIONS, _BACKTRACKS, _MEMORY = 50, 10, 3
_FIRST_CURVATURE, _LEAST_CURVATURE = 0.1, 1e-7
_STEEP = 1e3  # stands in for the infinite slope at the end of a root
_ENTRIES = 2_000_000  # of the Jacobians that are held at one time


@dataclass(frozen=True)
class Goal:
    """Minimise the largest of the `lowered` rows, down to `floor`, while the others hold."""

    lowered: Mask
    floor: float
    cost: bool = False  # the one lowered row is the cost, which has no limit to break


class Minimum(NamedTuple):
    z: Array
    y: Array
    height: Array  # the largest lowered row, plus a penalty on the others; inf without states
    weights: Array  # the rows' multipliers


def minimise(
    rows: ReducedRows, goal: Goal, s: Array, z: Array, y: Array, enough: float = -np.inf
) -> Minimum:
    """Descend from each z, whose states are y, until its height is least or down to `enough`."""
    n_y, n_z = y.shape[1], z.shape[1]
    size = max(_ENTRIES // ((n_y + goal.lowered.size + n_z) * (min(n_y, SMALL) + n_z)), 1)
    parts = [
        _Descent(rows, goal, *(part[first : first + size] for part in (s, z, y))).run(enough)
        for first in range(0, max(len(s), 1), size)
    ]
    return Minimum(*map(np.concatenate, zip(*parts, strict=True)))


class _Descent:
    def __init__(self, rows: ReducedRows, goal: Goal, s: Array, z: Array, y: Array) -> None:
        self.rows, self.goal, self.s, self.z, self.y = rows, goal, s, z.copy(), y.copy()
        self.g = rows.values(y, z, s)
        self.weights = np.zeros(self.g.shape)
        self.penalty = np.ones(len(s))
        self.curvature = np.tile(_FIRST_CURVATURE * np.eye(z.shape[1]), (len(s), 1, 1))
        self.recent = np.repeat(self._levels(self.g, y)[:, None], _MEMORY, axis=1)

    def run(self, enough: float) -> Minimum:
        at = self._unfinished(np.arange(len(self.s)), enough)
        slopes, tangents = self.rows.by_z(self.y[at], self.z[at], self.s[at])
        for _ in range(_ITERATIONS):
            if not at.size:
                break
            step, fall = self._step(at, np.nan_to_num(slopes, posinf=_STEEP, neginf=-_STEEP))
            step *= self._line_search(at, step, fall, tangents)[:, None]
            moved = step.any(axis=1) & np.isin(at, self._unfinished(at, enough))
            at, before = at[moved], slopes[moved]
            if at.size:
                slopes, tangents = self.rows.by_z(self.y[at], self.z[at], self.s[at])
                change = np.einsum("ki,kij->kj", self.weights[at], slopes - before)
                self._learn(at, step[moved], np.nan_to_num(change, posinf=0.0, neginf=0.0))
        top, miss = self.recent[:, 0].T
        return Minimum(self.z, self.y, top + self.penalty * miss, self.weights)

    def _unfinished(self, at: Indices, enough: float) -> Indices:
        top, miss = self.recent[at, 0].T
        return at[np.isfinite(top) & ((top > enough) | (miss > 0))]

    def _levels(self, g: Array, y: Array) -> Array:
        """For each point, the largest lowered row and the most by which another row is broken."""
        top = g[:, self.goal.lowered].max(axis=1, initial=self.goal.floor)
        miss = g[:, ~self.goal.lowered].max(axis=1, initial=0.0)
        top[np.isinf(miss) | np.isnan(y).any(axis=1)] = np.inf
        return np.column_stack([top, miss])

    def _step(self, at: Indices, slopes: Array) -> tuple[Array, Array]:
        """The step in z/`z_scale`, and the fall in height that the linearised rows promise."""
        rows, lowered = self.rows, self.goal.lowered
        count, m, n = slopes.shape
        z, (top, miss) = self.z[at], self.recent[at, 0].T
        # The unknowns are the step and the changes in both levels. DAQP needs curvature in all.
        hessian = np.zeros((count, n + 2, n + 2))
        hessian[:, :n, :n] = self.curvature[at] + _LEAST_CURVATURE * np.eye(n)
        hessian[:, n, n] = 0.1 / (1 + np.abs(top))
        hessian[:, -1, -1] = 0.1 * PENALTY / (1 + miss)
        matrix = np.empty((count, n + 2, m))
        matrix[:, :n] = slopes.transpose(0, 2, 1)
        matrix[:, n], matrix[:, -1] = -1.0 * lowered, -1.0 * ~lowered
        longest = np.maximum(rows.z_scale, np.abs(z))
        down, up = np.maximum(rows.lower - z, -longest), np.minimum(rows.upper - z, longest)
        x, weights = _quadratic_programs(n + 2, m)(
            hessian.reshape(count, -1),
            np.append(np.zeros(n), [1.0, PENALTY]),
            matrix.reshape(count, -1),
            np.where(lowered, top[:, None], miss[:, None]) - self.g[at],
            np.column_stack([down / rows.z_scale, self.goal.floor - top, -miss]),
            np.column_stack([up / rows.z_scale, np.full((count, 2), np.inf)]),
        )
        self.weights[at] = weights = np.maximum(np.nan_to_num(weights), 0.0)
        needed = 1 + 1.5 * weights[:, ~lowered].sum(axis=1)
        self.penalty[at] = np.maximum(needed, (self.penalty[at] + needed) / 2)
        fall = -(x[:, n] + self.penalty[at] * x[:, -1])
        worth = fall > _ACCURACY * (1 + np.abs(top))
        return np.where(worth[:, None], x[:, :n], 0.0), fall

    def _line_search(self, at: Indices, step: Array, fall: Array, tangents: Array) -> Array:
        """Move each point by a share of its step that lowers its height, and return the shares."""
        rows, shares = self.rows, np.zeros(len(at))
        waiting = np.flatnonzero(step.any(axis=1))
        moves = np.nan_to_num(np.einsum("kij,kj->ki", tangents, step), posinf=0.0, neginf=0.0)
        for share in 0.25 ** np.arange(_BACKTRACKS):
            if not waiting.size:
                break
            own = at[waiting]
            z = np.clip(self.z[own] + share * step[waiting] * rows.z_scale, rows.lower, rows.upper)
            y = rows.states_near(self.y[own] + share * moves[waiting], z, self.s[own])
            g = rows.values(y, z, self.s[own])
            levels, penalty = self._levels(g, y), self.penalty[own]
            before = (self.recent[own, :, 0] + penalty[:, None] * self.recent[own, :, 1]).max(1)
            good = levels[:, 0] + penalty * levels[:, 1] <= before - 0.1 * share * fall[waiting]
            own = own[good]
            self.z[own], self.y[own], self.g[own] = z[good], y[good], g[good]
            self.recent[own] = np.concatenate([levels[good, None], self.recent[own, :-1]], axis=1)
            shares[waiting[good]], waiting = share, waiting[~good]
        return shares

    def _learn(self, at: Indices, step: Array, change: Array) -> None:
        pushed = np.einsum("kij,kj->ki", self.curvature[at], step)
        assumed, seen = (np.einsum("ki,ki->k", step, v)[:, None] for v in (pushed, change))
        share = np.where(seen >= 0.2 * assumed, 1.0, 0.8 * assumed / (assumed - seen))
        change = share * change + (1 - share) * pushed
        seen = share * seen + (1 - share) * assumed
        update = change[:, :, None] * (change / seen)[:, None]
        update -= pushed[:, :, None] * (pushed / assumed)[:, None]
        self.curvature[at] += np.where(np.isfinite(update), update, 0.0)


@lru_cache(maxsize=16)
def _quadratic_programs(variables: int, rows: int) -> Evaluator:
    """min ½xᵀHx + gᵀx s.t. Ax ≤ b and bounds; it gives x and the rows' multipliers."""
    shapes = {"h": ca.Sparsity.dense(variables, variables), "a": ca.Sparsity.dense(rows, variables)}
    options = {"error_on_fail": False, "daqp": {"primal_tol": _ACCURACY / 10}}
    solver = ca.conic("step", "daqp", shapes, options)
    given = {n: ca.MX.sym(n, solver.sparsity_in(n)) for n in ("h", "g", "a", "uba", "lbx", "ubx")}
    result = solver(**given, lba=-np.inf)
    return Evaluator(ca.Function("steps", list(given.values()), [result["x"], result["lam_a"]]))
