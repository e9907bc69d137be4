"""How large each state is, in a sense that still holds for one that happens to be zero."""

from functools import lru_cache

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.states.equations import Equations

_ROUNDING = 1e-13


def state_sizes(system: System, y: Array, u: Array, s: Array, moves: Array | float = 0.0) -> Array:
    """|y|, the size of the terms that its equations make it from, or its `moves` over the set."""
    sizes = np.full(y.size, np.inf)
    if not y.size:
        return sizes
    equations = system.shared(Equations)
    _, entries, terms = equations.linearised(y, u, s, np.zeros(y.size))
    slopes = np.abs(entries)
    np.fmin.at(sizes, equations.columns, terms[equations.rows] / slopes)
    tiny = np.abs(y) <= _ROUNDING * np.abs(y).max()
    if tiny.any():
        sizes[tiny] = _from_neighbours(system, np.where(tiny, 0.0, y), u, s, slopes)[tiny]
    # The estimates blow up where F_y is singular, and must not loosen any tolerance with them.
    return np.asarray(np.clip(np.fmax(sizes, moves), np.abs(y), 1e3 * np.maximum(np.abs(y), 1.0)))


def _from_neighbours(system: System, y: Array, u: Array, s: Array, slopes: Array) -> Array:
    """Sizes for the states set to zero in `y`, from the other terms of their equations.

    An initial condition b = 0 has no other term, and leaves b nothing but rounding noise; the next
    equation that holds b tells its size. A trace species keeps its own, from its equilibrium.
    """
    equations = system.shared(Equations)
    rows, columns = equations.rows, equations.columns
    both = system.evaluate(system.F_terms, y, u, np.array([s, s + system.reach]))
    terms, sizes = np.fmax(*both), np.zeros(y.size)
    for _ in range(20):
        own = np.nan_to_num(slopes * sizes[columns], posinf=0.0)
        totals = (terms + np.bincount(rows, own, y.size))[rows]
        telling = (totals - own > 1e-9 * totals) & (y[columns] == 0) & (slopes > 0)
        found = np.full(y.size, np.inf)
        np.fmin.at(found, columns[telling], ((totals - own) / slopes)[telling])
        found[np.isinf(found)] = 0.0
        settled = np.allclose(found, sizes, rtol=0.5, atol=0.0)
        sizes = np.where(sizes > 0, np.minimum(sizes, np.where(found > 0, found, np.inf)), found)
        if settled:
            break
    return sizes


@lru_cache(maxsize=32)
def signed_probes(size: int) -> Array:
    """A few fixed directions, one a row, whose entries have mixed signs and sizes near one."""
    rng = np.random.default_rng(0)
    return rng.uniform(0.5, 1.0, (4, size)) * rng.choice([-1.0, 1.0], (4, size))
