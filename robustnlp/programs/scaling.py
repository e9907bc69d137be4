"""Automatic scaling: the typical size of every variable and row near a point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.model.system import System
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.tolerance import variation


@dataclass(frozen=True)
class Scales:
    """Positive sizes, to pass as `scale` to a Program."""

    y: Array
    u: Array
    f: float
    F: Array
    G: Array
    H: Array

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, system: System, y: Array, u: Array) -> Scales:
        y_scale, u_scale = np.split(_variable_scales(system, y, u), [system.n_y])
        point = [y, u, system.s_nominal]
        shifts = [0.1 * y_scale, 0.1 * u_scale, 0.1 * system.reach]

        def sizes(function: Any, terms: Any, part: slice = slice(None)) -> Array:
            if not function.nnz_out(0):
                return np.zeros(0)
            change = variation(lambda *x: system.evaluate(function, *x), point[part], shifts[part])
            own = np.nan_to_num(system.evaluate(terms, *point[part]), posinf=0.0) if terms else 0
            return _positive(np.maximum(own, 3 * change))

        return cls(
            y_scale,
            u_scale,
            3 * float(sizes(system.f, None)[0]),  # a constant in the cost is no part of its size
            sizes(system.F, system.F_terms),
            sizes(system.G, system.G_terms),
            sizes(system.H, system.H_terms, slice(1, 2)),
        )

    def suit(self, other: Scales) -> bool:
        """Whether a solve with these scales is exact enough at a point that has the others."""
        ratios = np.concatenate([self.y / other.y, self.u / other.u])
        return bool(np.abs(np.log10(ratios)).max() < 3.7 and abs(np.log10(self.f / other.f)) < 2.5)


def _variable_scales(system: System, y: Array, u: Array) -> Array:
    """A variable's own size; for one near zero, the change in it that would matter to a row.

    That change is absurdly large at a stationary point. So it may go past the size at the model's
    start only where a second point confirms it.
    """
    values, prior = np.concatenate([y, u]), system.shared(_sizes_at_start)
    natural, ceiling = _natural_sizes(system, y, u), prior
    if (np.isfinite(natural) & (natural > 30 * np.maximum(prior, np.abs(values)))).any():
        nearby = _natural_sizes(system, *np.split(values + 0.1 * prior, [y.size]))
        confirmed = np.minimum(np.minimum(natural, nearby), _widths(system)) / 30
        ceiling = np.maximum(prior, np.where(np.isfinite(natural * nearby), confirmed, 0.0))
    least = 1e-4 * prior
    if (small := np.maximum(natural, np.abs(values)) < least).any():
        # Is it truly that small, or zero with all that it multiplies? A row whose terms remain
        # when such variables shrink further tells a true size.
        shrunk = _terms(system, *np.split(np.where(small, 1e-3, 1.0) * values, [y.size]))
        least = np.minimum(least, _natural_sizes(system, y, u, shrunk > 0.1 * _terms(system, y, u)))
    floor = np.clip(natural, least, ceiling)
    return np.maximum(np.abs(values), floor)


def _sizes_at_start(system: System) -> Array:
    start = np.abs(np.concatenate([system.y_start, system.u_start]))
    if (start == 0).any():
        natural = _natural_sizes(system, system.y_start, system.u_start)
        start = np.where(start > 0, start, np.where(np.isfinite(natural), natural, 1.0))
    return _positive(np.minimum(start, _widths(system)))


def _widths(system: System) -> Array:
    return np.concatenate([system.y_upper - system.y_lower, system.u_upper - system.u_lower])


def _natural_sizes(system: System, y: Array, u: Array, rows: Mask | None = None) -> Array:
    """For each variable, the least change that moves a row by the size of its other terms."""
    point = (y, u, system.s_nominal)
    linear = Linearisation(system, *point)
    terms = _terms(system, y, u)
    values = np.abs(np.concatenate(point))
    ratios = terms[linear.rows] / np.abs(linear.entries)
    # A row made of the variable alone, such as y ≥ 0, says nothing about its size.
    telling = ratios > 0.51 * values[linear.columns]
    if rows is not None:
        telling &= rows[linear.rows]
    sizes = np.full(values.size, np.inf)
    np.minimum.at(sizes, linear.columns[telling], ratios[telling])
    return sizes[: y.size + u.size]


def _terms(system: System, y: Array, u: Array) -> Array:
    """The sizes of the rows of F, G and f."""
    F, G, f = (
        system.evaluate(part, y, u, system.s_nominal)
        for part in (system.F_terms, system.G_terms, system.f)
    )
    return np.concatenate([F, G, np.abs(f) / 2])


def _positive(sizes: Array) -> Array:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
