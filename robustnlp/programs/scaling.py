"""Automatic scaling: the typical size of every variable and row, near a point and over the set.

- A variable's size is its magnitude or, if that is more, the least change in it that moves one of
  its rows by the size of that row's terms. It is at most the distance between its bounds.
- A row's size is that of its terms, with every variable counted at no less than its own size.
- The cost's size is how much it changes when the variables move by their sizes.

Terms and slopes are the largest over a few parameter values across the set, so a coefficient that
vanishes at ŝ does not count as small. A value far below its usual size may be rounding noise, so
it counts as zero in those terms. The model's `scaling_factor` suffix overrides any of these sizes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Mask, positions
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.states.linearisation import Linearisation

_SAMPLES = 5  # parameter values beside ŝ, and moves of the variables
_MOVE = 0.1  # the longest such move, in sizes
_NEGLIGIBLE = 1e-4  # of a size: what the solver's tolerances can still resolve with digits to spare
_ROUNDING = 1e-14
_PASSES = 3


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
        model, x = system.shared(_Sampled), np.concatenate([y, u])
        x = np.where(np.isfinite(x), x, model.start)
        sizes, slopes = model.variable_sizes(x, model.usual)
        sizes = _overridden(system, (*system.states, *system.controls), sizes)
        names = (*system.equations, *(row.name for row in system.rows), *system.H_names)
        rows = _overridden(system, names, model.row_sizes(x, sizes, slopes))
        cost = _overridden(system, [""], np.array([model.cost_size(x, sizes)]))
        F, G, H = np.split(rows, [system.n_y, system.n_y + system.n_rows])
        return cls(sizes[: system.n_y], sizes[system.n_y :], float(cost[0]), F, G, H)

    def suit(self, other: Scales) -> bool:
        """Whether a solve with these scales is exact enough at a point that has the others."""
        ratios = np.concatenate([self.y / other.y, self.u / other.u, [self.f / other.f]])
        return bool(((ratios > _NEGLIGIBLE) & (ratios < 1 / _NEGLIGIBLE)).all())


class _Sampled:
    """The rows of F, G and H, as functions of x = (y, u), at a few fixed parameter values."""

    def __init__(self, system: System) -> None:
        self._system, u = system, system.symbols.u
        self.start = np.concatenate([system.y_start, system.u_start])
        self._lower = np.concatenate([system.y_lower, system.u_lower])
        self._upper = np.concatenate([system.y_upper, system.u_upper])
        self._widths = np.where(self._lower < self._upper, self._upper - self._lower, np.inf)

        rng, (low, high) = np.random.default_rng(0), system.uncertainty.bounds()
        strata = rng.permuted(np.tile(np.arange(_SAMPLES), (system.n_s, 1)), axis=1).T
        self._s = low + (high - low) * (strata + rng.uniform(0.1, 0.9, strata.shape)) / _SAMPLES
        shape = _SAMPLES, self.start.size
        self._moves = _MOVE * rng.uniform(0.5, 1, shape) * rng.choice([-1.0, 1.0], shape)

        of_H = ca.jacobian(system.H(u), u) if system.H_names else ca.SX(0, system.n_u)
        self._H_slopes, (H_rows, H_columns) = Evaluator.of([u], [of_H]), positions(of_H)
        linear = Linearisation(system, system.y_start, system.u_start, system.s_nominal)
        first_H = system.n_y + system.n_rows
        self._kept = (linear.rows < first_H) & (linear.columns < self.start.size)
        self._rows = np.append(linear.rows[self._kept], first_H + H_rows)
        self._columns = np.append(linear.columns[self._kept], system.n_y + H_columns)
        # An inequality in one variable alone is a bound, and x ≥ 1e-8 says nothing of x's size.
        self._count = first_H + len(system.H_names)
        held = np.append(linear.rows[linear.rows < first_H], first_H + H_rows)
        equal = np.concatenate([np.ones(system.n_y), np.zeros(system.n_rows), system.H_lower == 0])
        self._telling = (np.bincount(held, minlength=self._count) + equal > 1)[self._rows]

        # With nothing else to go by, a variable is taken to be of order one in the model's units.
        usual = np.minimum(np.maximum(np.abs(self.start), 1.0), self._widths)
        self.usual = np.maximum(usual, self.variable_sizes(self.start, usual)[0])

    def variable_sizes(self, x: Array, usual: Array) -> tuple[Array, Array]:
        """The variables' sizes, and the slopes of the rows over moves of about those sizes."""
        zero = np.abs(x) < _NEGLIGIBLE * usual
        cleaned = np.where(zero, 0.0, x)
        terms = self._terms(cleaned), self._tangent_terms(cleaned)
        spans = np.where(zero, usual, np.minimum(np.abs(x), self._widths))
        for _ in range(_PASSES):
            slopes = self._slopes(self._moved(x, spans), self._s)
            changes = self._changes(*terms, slopes, zero, usual)
            sizes = np.where(np.isfinite(changes), changes, np.where(zero, usual, 0.0))
            sizes = np.minimum(np.maximum(np.abs(x), sizes), self._widths)
            # A curved row's slope depends on the move, so the move must suit the size it gives.
            off = zero & (np.abs(np.log10(sizes / spans)) > 2)
            if not off.any():
                break
            spans = np.where(off, np.sqrt(sizes * spans), spans)
        return _positive(np.maximum(sizes, _NEGLIGIBLE * np.abs(x))), slopes

    def row_sizes(self, x: Array, sizes: Array, slopes: Array) -> Array:
        shortfalls = slopes * np.maximum(sizes - np.abs(x), 0.0)[self._columns]
        rows = np.maximum(self._terms(x), _NEGLIGIBLE * self._tangent_terms(x))
        np.maximum.at(rows, self._rows, shortfalls)
        return _positive(rows)

    def cost_size(self, x: Array, sizes: Array) -> float:
        """By the median move, which unlike a slope is not zero at an optimum, nor infinite."""
        system, points = self._system, np.vstack([x, self._moved(x, sizes)])
        costs = system.evaluate(system.f, *self._split(points), system.s_nominal)[:, 0]
        changes = np.abs(costs[1:] - costs[0])
        changes = np.sort(changes[np.isfinite(changes) & (changes > _ROUNDING * abs(costs[0]))])
        return float(changes[(changes.size - 1) // 2] / _MOVE) if changes.size else 1.0

    def _changes(
        self, terms: Array, tangent_terms: Array, slopes: Array, zero: Mask, usual: Array
    ) -> Array:
        """For each variable, the least change that moves a row by the size of its terms.

        A row of nothing but zeros takes its size from those of them whose size is known.
        """
        changes, usual = np.full(zero.size, np.inf), usual[self._columns]
        # The tangent's terms grow with any offset, so they may only confirm the usual size.
        hidden = np.minimum(tangent_terms[self._rows] / slopes, usual * zero[self._columns])
        for _ in range(_PASSES):
            ratios = np.maximum(terms[self._rows] / slopes, hidden)
            telling = self._telling & (ratios > _ROUNDING * usual)
            np.minimum.at(changes, self._columns[telling], ratios[telling])
            if not (zero & np.isinf(changes)).any():
                break
            known = np.where(zero & np.isfinite(changes), np.minimum(changes, self._widths), 0.0)
            terms = terms.copy()
            np.maximum.at(terms, self._rows, slopes * known[self._columns])
        return changes

    def _moved(self, x: Array, sizes: Array) -> Array:
        """Points around x. A move that would leave the bounds is made the other way."""
        steps = self._moves * sizes
        outside = (x + steps < self._lower) | (x + steps > self._upper)
        return np.asarray(x + np.where(outside, -steps, steps))

    def _terms(self, x: Array) -> Array:
        system, (y, u) = self._system, self._split(x)
        s = np.vstack([system.s_nominal, self._s])
        parts = [
            _largest(system.evaluate(part, y, u, s)) for part in (system.F_terms, system.G_terms)
        ]
        return np.concatenate([*parts, _largest(system.evaluate(system.H_terms, u[None]))])

    def _tangent_terms(self, x: Array) -> Array:
        """Each linearised row's largest term. It shows what cancels in a term like k·sin(a − b)."""
        slopes, terms = self._slopes(x[None], self._system.s_nominal[None]), np.zeros(self._count)
        np.maximum.at(terms, self._rows, slopes * np.abs(x)[self._columns])
        return terms

    def _slopes(self, points: Array, s: Array) -> Array:
        y, u = self._split(points)
        entries = [Linearisation(self._system, *at).entries for at in zip(y, u, s, strict=True)]
        return _largest(np.hstack([np.array(entries)[:, self._kept], self._H_slopes(u)[0]]))

    def _split(self, x: Array) -> tuple[Array, Array]:
        return x[..., : self._system.n_y], x[..., self._system.n_y :]


def _largest(samples: Array) -> Array:
    """The largest finite magnitude in each column."""
    return np.asarray(np.abs(samples).max(axis=0, where=np.isfinite(samples), initial=0.0))


def _positive(sizes: Array) -> Array:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)


def _overridden(system: System, names: Sequence[str], sizes: Array) -> Array:
    """A scaling factor multiplies its quantity to bring it to order one, as in Ipopt and IDAES."""
    if not system.scaling_factors:
        return sizes
    factors = np.array([system.scaling_factors.get(name, np.nan) for name in names])
    return np.where(np.isnan(factors), sizes, 1 / factors)
