"""The one rule for when a constraint holds, for all methods and the audit.

A row holds where G ≤ TOLERANCE·size + rounding. Its size is how far its value moves near the point,
with the states following, as the parameters cross the set and the controls change by their own
size. Only the value counts, so neither the way a row is written nor its units change a verdict.

- The controls may raise the size to no more than 50 times the movement over the set. Otherwise a
  control with a large offset, such as a pressure of 1e7 Pa, would buy room.
- If the parameters do not move the row, nothing caps the controls' share, so only a fiftieth of it
  counts. They all grow together, so that two which cancel count as their difference.
- If the row's whole value comes from controls that are zero to a solver's accuracy, those change by
  the size of their starting values.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array, Mask
from robustnlp.model.system import System
from robustnlp.states.branch import Branch
from robustnlp.states.equations import SMALL
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.newton import ROUNDING
from robustnlp.states.sizes import signed_probes, state_sizes

TOLERANCE = 1e-6
METHOD_TOLERANCE = TOLERANCE / 10  # what methods converge to, so that the audit has room to agree
_CAP = 50.0
_APART = 1e-4  # the share that counts of the movement with controls that change independently
_ZERO = 1e-8  # of its typical size, below which a control is zero to a solver's accuracy
_NEAR = 0.01  # of the way across the set: the step that measures the movement near a point
_STAND_INS = 8  # points at which a row's size is measured, of many that lie just past its limit
_PLAIN = 1e-5  # of a row's largest movement: a violation beyond this needs no closer look


class Measure(NamedTuple):
    """The rows at one point."""

    size: Array  # zero for a row that nothing moves
    rounding: Array
    largest: Array  # no movement is larger; infinite for a row made of controls that are zero


class RowSizes:
    """The sizes of the rows of G for one design."""

    def __init__(self, branch: Branch) -> None:
        self._branch, self._system, self.states = branch, branch.system, branch.sizes

    @cached_property
    def nominal(self) -> Array:
        """Each row's size over the set as a whole; that of its terms if nothing moves it."""
        size, rounding, _ = self._whole
        return np.where(size > 0, size, np.where(rounding > 0, rounding / ROUNDING, 1.0))

    @property
    def rounding(self) -> Array:
        """How far rounding may put each row's value off, at the nominal point."""
        return self._whole.rounding

    @property
    def made_of_zeros(self) -> Mask:
        """The rows whose whole value comes from controls that are taken for zero, but are not."""
        return np.isinf(self._whole.largest)

    def at(self, y: Array, s: Array) -> Array:
        """The size of each row at one point, with the allowance for rounding counted in."""
        size, rounding, _ = self.measure(y, s)
        return size + rounding / TOLERANCE

    def excess(self, rows: Array, terms: Array, y: Array, s: Array) -> Array:
        """G, less its rounding, over its size at each point; infinite where G is undefined.

        A row with room, or plainly broken, is put over its size for the whole set.
        """
        excess = rows / np.where(rows > 0, np.fmin(self.nominal, self._whole.largest), self.nominal)
        close = (rows > 0) & (rows <= _PLAIN * self._whole.largest)
        if close.any():
            lost = close & (rows <= self.rounding * np.fmin(terms / self._terms, 1))
            excess[lost], close = 0.0, close & ~lost
            measure = cache(lambda point: self.measure(y[point], s[point]))
            for row in np.flatnonzero(close.any(axis=0)):
                points = np.flatnonzero(close[:, row])
                first = int((rows[points, row] / terms[points, row]).argmax())
                for stand_in, near in self._neighbourhoods(s[points], first):
                    size, rounding, _ = (part[row] for part in measure(int(points[stand_in])))
                    over = np.maximum(rows[points[near], row] - rounding, 0) / max(size, 1e-300)
                    excess[points[near], row] = np.minimum(over, 1e6)
        excess[np.isnan(excess)] = np.inf
        return np.asarray(excess)

    def _neighbourhoods(self, s: Array, first: int) -> list[tuple[int, Mask]]:
        """A few of the points, far apart, each with the points that its measure stands in for."""
        system, chosen, distances = self._system, [first], []
        units = s / np.where(system.reach > 0, system.reach, np.inf)
        while True:
            distances.append(np.abs(units - units[chosen[-1]]).max(axis=1))
            gaps = np.min(distances, axis=0)
            if gaps.max() <= _NEAR or len(chosen) == (_STAND_INS if system.n_y <= SMALL else 2):
                nearest = np.argmin(distances, axis=0)
                return [(point, nearest == place) for place, point in enumerate(chosen)]
            chosen.append(int(gaps.argmax()))

    @np.errstate(all="ignore")
    def measure(self, y: Array, s: Array) -> Measure:
        """The rows' sizes and rounding at one point."""
        system, branch = self._system, self._branch
        sizes = np.fmin(state_sizes(system, y, branch.u, s), self.states)
        nearby = branch.at(s + _NEAR * (system.shared(_far_members)[:4] - s)).G
        linear = Linearisation(system, y, branch.u, s)
        return self._measure(linear, (y, s), np.maximum(sizes, np.abs(y)), nearby, _NEAR)

    @cached_property
    @np.errstate(all="ignore")
    def _whole(self) -> Measure:
        at = (self._branch.y, self._system.s_nominal)
        return self._measure(self._branch.linearisation, at, self.states, self._far, 1.0)

    def _measure(
        self,
        linear: Linearisation,
        point: tuple[Array, Array],
        y_sizes: Array,
        others: Array,
        step: float,
    ) -> Measure:
        """`others` holds the rows at points that lie the share `step` of the set away."""
        system, u, (y, s) = self._system, self._branch.u, point
        value, terms = (system.evaluate(f, y, u, s) for f in (system.G, system.G_terms))
        rounding = _rounding(system, linear, (y, u, s), y_sizes, terms)
        typical, zero = _typical_controls(system, u)

        signs = signed_probes(system.n_u)
        changes = np.vstack([u, u * zero, u * signs, typical * zero * signs]).T
        by_controls = _tangents(linear, linear.F_u, linear.G_u, changes, y_sizes)
        together, from_zeros = by_controls[:, :2].T
        apart, lifted = (np.abs(part).max(axis=1) for part in np.split(by_controls[:, 2:], 2, 1))
        crossings = (signed_probes(system.n_s) * system.reach).T
        tangent = np.abs(_tangents(linear, linear.F_s, linear.G_s, crossings, y_sizes)).max(axis=1)
        near, far = (_spread(rows, value, rounding) for rows in (others, self._far))
        over_set = np.fmax(near / step, tangent)
        over_set = np.where(far > 0, np.minimum(over_set, far), over_set)

        moving = np.minimum(over_set + np.maximum(np.abs(together), apart), _CAP * over_set)
        size = np.where(over_set > 0, moving, np.maximum(np.abs(together) / _CAP, _APART * apart))
        vanishing = zero.any() & (np.abs(value - from_zeros) <= 1e-3 * np.abs(value) + rounding)
        largest = np.maximum(size + apart + np.abs(np.nan_to_num(value)), rounding / _PLAIN)
        unlimited = vanishing & (u * zero).any()
        return Measure(size + vanishing * lifted, rounding, np.where(unlimited, np.inf, largest))

    @cached_property
    def _far(self) -> Array:
        return self._branch.at(self._system.shared(_far_members)).G

    @cached_property
    def _terms(self) -> Array:
        system = self._system
        return system.evaluate(system.G_terms, self._branch.y, self._branch.u, system.s_nominal)


def _far_members(system: System) -> Array:
    """A few points on opposite sides of the set and part of the way there, for every seed."""
    directions = signed_probes(system.n_s)[:2] / np.where(system.reach > 0, system.reach, np.inf)
    ends = np.array([system.uncertainty.extreme_point(k * g) for g in directions for k in (1, -1)])
    shares = np.array([[0.0], [0.3], [0.6]])
    return np.vstack([ends, system.s_nominal + shares * (ends[:3] - system.s_nominal)])


def _spread(others: Array, value: Array, rounding: Array) -> Array:
    """How far the rows' values at other points and at this one lie apart, beyond rounding."""
    spread = np.fmax(np.fmax.reduce(others), value) - np.fmin(np.fmin.reduce(others), value)
    return np.where(spread > 4 * rounding, spread, 0.0)


def _tangents(
    linear: Linearisation, F_x: Array, G_x: Array, changes: Array, y_sizes: Array
) -> Array:
    """The rows' first-order movement for each column of `changes`; zero if lost in rounding."""
    forcing = F_x @ changes
    moves = -linear.solve(forcing)
    # A step of refinement keeps the others' rounding out of a state that an equation pins.
    moves -= linear.solve(linear.F_y @ moves + forcing)
    relative = (np.abs(moves) / np.where(y_sizes > 0, y_sizes, np.inf)[:, None]).max(0, initial=0)
    parts = np.outer(abs(linear.G_y) @ y_sizes, relative) + abs(G_x) @ np.abs(changes)
    tangents = linear.G_y @ moves + G_x @ changes
    return np.where(np.abs(tangents) > 100 * ROUNDING * parts, tangents, 0.0)


def _rounding(
    system: System, linear: Linearisation, point: tuple[Array, ...], y_sizes: Array, terms: Array
) -> Array:
    """The error in each row from the rounding of its own terms and of the state equations'."""
    y, u, s = point
    residuals = system.evaluate(system.F_terms, *point) + abs(linear.F_y) @ np.abs(y)
    errors = linear.solve((signed_probes(system.n_y) * residuals).T)
    parts = [
        terms,
        abs(linear.G_y) @ y_sizes,
        abs(linear.G_u) @ np.abs(u),
        abs(linear.G_s) @ np.abs(s),
        np.abs(linear.G_y @ errors).max(axis=1),
    ]
    return ROUNDING * np.nan_to_num(parts, posinf=0.0).max(axis=0)


def _typical_controls(system: System, u: Array) -> tuple[Array, Mask]:
    """The size of each control's starting value, and which controls are zero beside that."""
    start = np.where(system.u_start == 0, 1.0, np.abs(system.u_start))
    typical = np.minimum(start, system.u_upper - system.u_lower)
    return typical, np.abs(u) <= _ZERO * typical


@np.errstate(all="ignore")
def control_excess(system: System, u: Array) -> tuple[list[str], Array, Array]:
    """The names, values and excesses of the bounds and constraints that make up U."""
    typical, zero = _typical_controls(system, u)
    signs, step = signed_probes(system.n_u), 1e-3
    changes = np.vstack([0 * u, -u * zero / step, u, u * signs, typical * zero * signs])
    value, at_zero, *moved = system.evaluate(system.H, u + step * changes)
    movement = np.nan_to_num(np.abs(np.array(moved) - value) / step, posinf=0.0)
    together, apart, lifted = (part.max(axis=0) for part in np.split(movement, [1, 1 + len(signs)]))
    equality = system.H_lower == 0
    rounding = ROUNDING * np.nan_to_num(system.evaluate(system.H_terms, u), posinf=0.0)
    vanishing = np.abs(at_zero) <= 1e-3 * np.abs(value) + rounding
    # An equality cannot be met with a margin, so the last digits of its controls count for more.
    size = np.maximum(together / _CAP, _APART * apart) * np.where(equality, _CAP, 1)
    size += vanishing * lifted

    sides = [f"{name} ({side} bound)" for side in ("lower", "upper") for name in system.controls]
    lower, upper = (
        np.where(zero & (bound == 0), typical, np.abs(u)) / _CAP
        for bound in (system.u_lower, system.u_upper)
    )
    values = np.concatenate(
        [np.where(equality, np.abs(value), value), system.u_lower - u, u - system.u_upper]
    )
    excess = values / np.maximum(np.r_[size + rounding / TOLERANCE, lower, upper], 1e-300)
    return [*system.H_names, *sides], values, np.where(np.isnan(excess), np.inf, excess)
