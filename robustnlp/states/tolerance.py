"""The one rule for when a constraint holds, for all methods and the audit.

A row holds where G ≤ TOLERANCE·size. Its size is half the sum of the absolute values of its terms,
so x ≤ 490, x − 490 ≤ 0 and x/490 ≤ 1 get one verdict. A row like y ≥ 0 has no terms left where it
binds, so the size is never less than the change that a shift of 0.1 % in its variables makes.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.states.equations import Equations
from robustnlp.states.linearisation import Linearisation

TOLERANCE = 1e-6
METHOD_TOLERANCE = TOLERANCE / 10  # what methods converge to, so that the audit has room to agree
_SHIFT = 1e-3
_TINY = 1e-300


class RowSizes:
    """The sizes of the rows of G, for the design u with nominal states y."""

    def __init__(self, system: System, y: Array, u: Array, linearisation: Linearisation) -> None:
        self._system, self._u = system, u
        self._s_sizes = np.maximum(np.abs(system.s_nominal), system.reach)
        self.states = self._state_sizes(y, system.s_nominal, linearisation)
        self._floor = self._floor_at(y, system.s_nominal, self.states)
        terms = np.nan_to_num(system.evaluate(system.G_terms, y, u, system.s_nominal), posinf=0.0)
        self.nominal = np.maximum(np.maximum(terms, self._floor), _TINY)

    def at(self, y: Array, s: Array) -> Array:
        """The size of each row at one point."""
        local = self._floor_at(y, s, np.fmin(self._state_sizes(y, s), self.states))
        terms = self._system.evaluate(self._system.G_terms, y, self._u, s)
        return np.maximum(terms, np.minimum(local, self._floor))

    def excess(self, rows: Array, terms: Array, y: Array, s: Array) -> Array:
        """G/size at each point; infinite where G is undefined.

        A row with room is put over its nominal size, which tells how near it is to its limit.
        """
        sizes = np.where(rows > 0, np.maximum(terms, self._floor), self.nominal)
        # Where the floor decides, it must hold at the point itself: the nominal one may be huge.
        decided = (rows > METHOD_TOLERANCE * terms) & (rows <= TOLERANCE * self._floor)
        for index in np.flatnonzero(decided.any(axis=1))[:200]:
            sizes[index] = np.where(decided[index], self.at(y[index], s[index]), sizes[index])
        excess = rows / np.maximum(sizes, _TINY)
        excess[np.isnan(excess)] = np.inf
        return np.asarray(excess)

    def _state_sizes(self, y: Array, s: Array, linear: Linearisation | None = None) -> Array:
        """|y|, or for a state near zero the size of the terms that its equations make it from."""
        system, sizes = self._system, np.full(y.size, np.inf)
        if not y.size:
            return sizes
        equations = system.shared(Equations)
        _, entries, terms = equations.linearised(y, self._u, s, np.zeros(y.size))
        np.fmin.at(sizes, equations.columns, terms[equations.rows] / np.abs(entries))
        if linear is not None:
            moves = linear.solve(linear.F_s @ (probes(s.size) * system.reach).T)
            sizes = np.fmax(sizes, np.abs(moves).max(axis=1))
        # Both estimates blow up where F_y is singular, and must not loosen the rule with them.
        return np.asarray(np.clip(sizes, np.abs(y), 1e3 * np.maximum(np.abs(y), 1.0)))

    def _floor_at(self, y: Array, s: Array, y_sizes: Array) -> Array:
        def rows(*point: Array) -> Array:
            return self._system.evaluate(self._system.G, *point)

        sizes = (y_sizes, np.abs(self._u), self._s_sizes)
        return variation(rows, (y, self._u, s), [_SHIFT * size for size in sizes])


def control_excess(system: System, u: Array) -> tuple[list[str], Array, Array]:
    """The names, values and excesses of the bounds and constraints that make up U."""

    def rows(controls: Array) -> Array:
        return system.evaluate(system.H, controls)

    # A control at zero has no size but that of its starting value.
    sizes = np.maximum(np.abs(u), 1e-3 * np.abs(system.u_start))
    values = np.where(system.H_lower == 0, np.abs(rows(u)), rows(u))
    terms = np.maximum(system.evaluate(system.H_terms, u), variation(rows, [u], [_SHIFT * sizes]))
    sides = [f"{name} ({side} bound)" for side in ("lower", "upper") for name in system.controls]
    values = np.concatenate([values, system.u_lower - u, u - system.u_upper])
    excess = values / np.maximum(np.concatenate([terms, sizes, sizes]), _TINY)
    return [*system.H_names, *sides], values, np.where(np.isnan(excess), np.inf, excess)


def variation(
    function: Callable[..., Array], point: Sequence[Array], shifts: Sequence[Array]
) -> Array:
    """The median change in each output as the arguments move by about `shifts`.

    Unlike a derivative, it is not zero at an optimum and not infinite at the end of a root.
    """
    ends = np.cumsum([argument.size for argument in point])
    moves = np.split(probes(int(ends[-1])), ends[:-1], axis=1)
    moved = [x + move * shift for x, move, shift in zip(point, moves, shifts, strict=True)]
    changes = np.sort(np.abs(function(*moved) - function(*point)), axis=0)  # NaN sorts last
    middle = np.isfinite(changes).sum(axis=0) // 2
    return np.nan_to_num(changes[middle, np.arange(middle.size)], posinf=0.0)


@lru_cache(maxsize=32)
def probes(size: int) -> Array:
    """A few fixed directions with entries of order one, in opposite pairs."""
    rng = np.random.default_rng(0)
    half = rng.uniform(0.5, 1.0, (3, size)) * rng.choice([-1.0, 1.0], (3, size))
    return np.vstack([half, -half])
