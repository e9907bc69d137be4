"""The one rule for when a constraint holds, for all methods and the audit.

A row holds where G ≤ TOLERANCE·size. Its size is half the sum of the absolute values of its terms,
so x ≤ 490, x − 490 ≤ 0 and x/490 ≤ 1 get one verdict.

A row like y ≥ 0 has no terms left where it binds. So a row may always exceed its limit by rounding:
the change that a relative shift of 1e-12 in its variables makes. A solver is a thousand times less
exact than that, which is allowed too, up to 1e-9 of how far the row moves over the set.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.sizes import state_sizes

TOLERANCE = 1e-6
METHOD_TOLERANCE = TOLERANCE / 10  # what methods converge to, so that the audit has room to agree
_ROUNDING, _SOLVER = 1e-12, 1e-9
_TINY = 1e-300


class RowSizes:
    """The sizes of the rows of G, for the design u with nominal states y."""

    def __init__(self, system: System, y: Array, u: Array, linearisation: Linearisation) -> None:
        self._system, self._u = system, u
        self._s_sizes = np.maximum(np.abs(system.s_nominal), system.reach) * (system.reach > 0)
        steps = (probes(system.n_s) * system.reach).T
        moves = -linearisation.solve(linearisation.F_s @ steps)
        self.states = state_sizes(system, y, u, system.s_nominal, np.abs(moves).max(axis=1))
        swings = np.abs(linearisation.G_y @ moves + linearisation.G_s @ steps).max(axis=1)
        self._spread = np.fmax(swings, np.abs(system.evaluate(system.G, y, u, system.s_nominal)))
        terms = np.nan_to_num(system.evaluate(system.G_terms, y, u, system.s_nominal), posinf=0.0)
        # A design with huge, cancelling controls must not buy itself a tolerance by their rounding.
        self._floor = np.minimum(
            self._floor_at(y, system.s_nominal, self.states), np.maximum(terms, 1)
        )
        self.nominal = np.maximum(np.maximum(terms, self._floor), _TINY)

    def at(self, y: Array, s: Array) -> Array:
        """The size of each row at one point."""
        local = self._floor_at(y, s, np.fmin(state_sizes(self._system, y, self._u, s), self.states))
        terms = self._system.evaluate(self._system.G_terms, y, self._u, s)
        return np.maximum(terms, np.minimum(local, self._floor))

    def excess(self, rows: Array, terms: Array, y: Array, s: Array) -> Array:
        """G/size at each point; infinite where G is undefined.

        A row with room is put over its nominal size, which tells how near it is to its limit.
        """
        sizes = np.where(rows > 0, np.maximum(terms, self._floor), self.nominal)
        # Where the floor decides, it must hold at the point itself: the nominal one may be huge.
        decided = (rows > METHOD_TOLERANCE * terms) & (rows <= TOLERANCE * self._floor)
        doubtful = np.flatnonzero(decided.any(axis=0))
        if doubtful.size:
            highest = np.where(decided, rows, -np.inf)[:, doubtful].argmax(axis=0)
            for index in np.unique(highest):  # a row's highest such point speaks for the others
                own = doubtful[highest == index]
                local = np.maximum(terms[:, own], self.at(y[index], s[index])[own])
                sizes[:, own] = np.where(decided[:, own], local, sizes[:, own])
        excess = rows / np.maximum(sizes, _TINY)
        excess[np.isnan(excess)] = np.inf
        return np.asarray(excess)

    def _floor_at(self, y: Array, s: Array, y_sizes: Array) -> Array:
        def rows(*point: Array) -> Array:
            return self._system.evaluate(self._system.G, *point)

        sizes = (y_sizes, np.abs(self._u), self._s_sizes)
        noise = variation(rows, (y, self._u, s), [_ROUNDING * size for size in sizes])
        return np.maximum(noise, _SOLVER * np.fmin(noise / _ROUNDING, self._spread)) / TOLERANCE


def control_excess(system: System, u: Array) -> tuple[list[str], Array, Array]:
    """The names, values and excesses of the bounds and constraints that make up U."""

    def rows(controls: Array) -> Array:
        return system.evaluate(system.H, controls)

    # A control at zero has no size but that of its starting value.
    sizes = np.maximum(np.abs(u), 1e-3 * np.minimum(np.abs(system.u_start), 1))
    values = np.where(system.H_lower == 0, np.abs(rows(u)), rows(u))
    floor = variation(rows, [u], [_SOLVER * np.abs(u) + _ROUNDING * sizes]) / TOLERANCE
    terms = np.maximum(system.evaluate(system.H_terms, u), floor)
    sides = [f"{name} ({side} bound)" for side in ("lower", "upper") for name in system.controls]
    lower, upper = (
        np.where(bound == 0, sizes, np.abs(u)) for bound in (system.u_lower, system.u_upper)
    )
    values = np.concatenate([values, system.u_lower - u, u - system.u_upper])
    excess = values / np.maximum(np.concatenate([terms, lower, upper]), _TINY)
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
    middle = np.maximum(np.isfinite(changes).sum(axis=0) - 1, 0) // 2  # the lower: not a jump
    return np.nan_to_num(changes[middle, np.arange(middle.size)], posinf=0.0)


@lru_cache(maxsize=32)
def probes(size: int) -> Array:
    """A few fixed directions with entries of order one, in opposite pairs."""
    rng = np.random.default_rng(0)
    half = rng.uniform(0.5, 1.0, (3, size)) * rng.choice([-1.0, 1.0], (3, size))
    return np.vstack([half, -half])
