"""The rows of one design as functions of z and s alone, in units that make them comparable."""

from __future__ import annotations

from copy import copy

import numpy as np

from robustnlp.arrays import Array, depends, stack
from robustnlp.model.system import System
from robustnlp.operation.known import KnownPoints
from robustnlp.operation.sensitivities import by_free_controls, by_parameters
from robustnlp.operation.substitution import with_offsets
from robustnlp.programs.design import Point
from robustnlp.states.plant import Evaluation, Plant

_PROBES, _STRIDES = 16, 6
_CONTROL_MOVE = 0.1  # of a free control's size: how far it is moved to see how the rows respond


class ReducedRows:
    """G(z, s) with the states eliminated. Points are rows.

    A row is measured in its `row_scale`: how far it typically moves with s and z, or the room that
    it has at ŝ if that is more. Raises NoDesign if the states cannot be solved at ŝ.
    """

    def __init__(self, system: System, u: Array, guess: Array | None = None) -> None:
        self.system, self.free = system, list(system.free)
        self.plant = Plant(system.shared(with_offsets), u, guess)
        self.u, self.y, self.z = self.plant.u, self.plant.y, self.plant.u[self.free]
        self.lower, self.upper = system.u_lower[self.free], system.u_upper[self.free]
        self.scales = Point.at(system, self.y, self.u).scales
        widths = np.where(self.upper > self.lower, self.upper - self.lower, np.inf)
        self.z_scale = np.minimum(self.scales.u[self.free], widths)
        self.known = KnownPoints(system, self.z, self.y)
        self.row_scale = self._row_scale()
        x = system.symbols
        self.limits = ~depends(x.G, stack([x.y, x.s]))  # the rows that hold controls alone

    def by_tolerance(self) -> ReducedRows:
        """The same rows, each measured in the size that its tolerance is a share of."""
        other = copy(self)
        other.row_scale = self.plant.sizes.nominal
        return other

    def controls(self, z: Array) -> Array:
        """The whole of u, for each row of `z`."""
        u = np.tile(self.u, (len(z), 1))
        u[:, self.free] = z
        return u

    def judge(self, z: Array, s: Array, guess: Array | None = None) -> Evaluation:
        """The states, and the rows by the audit's tolerance.

        The states are followed straight from the nominal point. Where that way is barred, though
        another may be open, they are sought near `guess` or the nearest known point's.
        """
        at, plant = self._extended(z, s), self.plant
        states = plant.branch.at(at)
        if (lost := np.flatnonzero(~states.solved)).size:
            near = self.known.y[self.known.nearest(s[lost])] if guess is None else guess[lost]
            y = states.y[lost] = self.states_near(near, z[lost], s[lost])
            states.solved[lost] = np.isfinite(y).all(axis=1)
            for values, function in (
                (states.G, plant.system.G),
                (states.terms, plant.system.G_terms),
            ):
                values[lost] = plant.system.evaluate(function, y, self.u, at[lost])
            states.G[np.isinf(states.G) | ~states.solved[:, None]] = np.nan
        return plant.judge(at, states)

    def states_near(self, guess: Array, z: Array, s: Array) -> Array:
        """The states that Newton's method reaches from `guess`; NaN where it reaches none."""
        return self.plant.branch.solve(self._extended(z, s), guess, hasty=True)[0]

    def walk(self, y: Array, z: Array, target: Array, s: Array) -> Array:
        """The z as far towards `target` as the states y can be followed in a few strides."""
        y, z, stride = y.copy(), z.copy(), np.ones((len(z), 1))
        going = np.arange(len(z))
        for _ in range(_STRIDES):
            ahead = target[going] + (1 - stride[going]) * (z - target)[going]
            states = self.states_near(y[going], ahead, s[going])
            reached = np.isfinite(self.values(states, ahead, s[going]).sum(1) + states.sum(1))
            y[going[reached]], z[going[reached]] = states[reached], ahead[reached]
            stride[going, 0] = np.minimum(stride[going, 0] * np.where(reached, 2.0, 0.25), 1.0)
            if not (going := np.flatnonzero((z != target).any(axis=1))).size:
                break
        return z

    def values(self, y: Array, z: Array, s: Array) -> Array:
        """The scaled rows; +inf at a point where any row or state has no value."""
        rows = self.system.evaluate(self.system.G, y, self.controls(z), s) / self.row_scale
        rows[~np.isfinite(rows.sum(axis=1) + y.sum(axis=1))] = np.inf
        return rows

    def by_z(self, y: Array, z: Array, s: Array) -> tuple[Array, Array]:
        """The derivatives of the scaled rows, and of the states, by z/`z_scale`."""
        rows, states = self.system.shared(by_free_controls)(y, self.controls(z), s)
        return rows * (self.z_scale / self.row_scale[:, None]), states * self.z_scale

    def by_s(self, y: Array, z: Array, s: Array) -> Array:
        """The derivatives of the scaled rows by s; zero where they have no value."""
        rows = self.system.shared(by_parameters)(y, self.controls(z), s)[0]
        return np.nan_to_num(rows / self.row_scale[:, None], posinf=0.0, neginf=0.0)

    def _extended(self, z: Array, s: Array) -> Array:
        return np.hstack([s, z - self.z])

    def _row_scale(self) -> Array:
        system, rng = self.system, np.random.default_rng(0)
        s = system.s_nominal + system.reach * rng.uniform(-1, 1, (_PROBES, system.n_s))
        steps = _CONTROL_MOVE * self.z_scale * rng.uniform(-1, 1, (_PROBES, self.z.size))
        z = np.where((self.z + steps < self.lower) | (self.z + steps > self.upper), -1, 1) * steps
        nominal = system.evaluate(system.G, self.y, self.u, system.s_nominal)
        moves = np.ma.masked_invalid(np.abs(self.judge(self.z + z, s).G - nominal))
        scale = np.fmax(2 * np.ma.median(moves, axis=0).filled(0.0), -nominal)
        # A row that moves by rounding alone has no size but that of its terms.
        return np.where(np.isfinite(scale) & (scale > 1e-12 * self.scales.G), scale, self.scales.G)
