"""Coordinates without constraints for boxes, ellipsoids and their products.

An interval is the sine of an angle, and a ball the sine of an angle along a direction. A maximum on
the boundary is then an ordinary one, which a quasi-Newton method finds without an active set.
"""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System

_MOST = 64  # coordinates, for each of which a start keeps a row of its own inverse Hessian
_INSIDE = 0.995  # a start on the boundary would be a stationary point of the angles


@dataclass(frozen=True)
class Angles:
    """s = centre + axes·z, where each group of z lies in a unit ball. An interval is a group."""

    centre: Array
    axes: Array
    inverse: Array
    together: Array  # 1 where two coordinates are of one group

    def of(self, members: Array, slopes: Array) -> Array:
        """The members' angles, moved off the boundary wherever the row rises inward."""
        z, outward = self._outward(members, slopes)
        radii = self._radii(z)
        return np.asarray(
            z * np.arcsin(np.minimum(radii, np.where(outward > 0, 1, _INSIDE))) / radii
        )

    def inward(self, members: Array, slopes: Array) -> Array:
        """For each member, its row's steepest rise from the boundary into the set."""
        z, outward = self._outward(members, slopes)
        return np.asarray(-np.where(self._radii(z) > _INSIDE, outward, 0.0).min(axis=1))

    def _outward(self, members: Array, slopes: Array) -> tuple[Array, Array]:
        z = (members - self.centre) @ self.inverse.T
        return z, (slopes @ self.axes * z) @ self.together

    def members(self, angles: Array, snapped: bool = False) -> Array:
        """`snapped` puts what is all but on the boundary on it."""
        radii = self._radii(angles)
        sines = np.sin(radii)
        if snapped:
            sines = np.where(np.abs(sines) > 1 - 1e-7, np.sign(sines), sines)
        return np.asarray(self.centre + (angles * (sines / radii)) @ self.axes.T)

    def slopes(self, angles: Array, slopes: Array) -> Array:
        """Gradients by s as gradients by the angles."""
        radii, by_z = self._radii(angles), slopes @ self.axes
        outward = angles / radii
        radial = outward * ((by_z * outward) @ self.together)
        return np.asarray(np.sin(radii) / radii * (by_z - radial) + np.cos(radii) * radial)

    def _radii(self, vectors: Array) -> Array:
        return np.maximum(np.sqrt(vectors**2 @ self.together), 1e-30)


def angles_of(system: System) -> Angles | None:
    """None unless the set's region is the affine image of a few intervals and balls."""
    region = system.uncertainty.region()
    if region is None or region.lower.size > _MOST or not system.uncertainty.convex:
        return None
    z = region.function.sx_in(0)
    s, balls, equalities = region.function(z)
    if equalities.numel() or any(ca.which_depends(s, z, 2, True)):
        return None
    parts = ca.Function("parts", [z], [s, ca.jacobian(s, z), balls, ca.jacobian(balls, z)])
    centre, axes, *_ = (part.full() for part in parts(0))
    trial = np.random.default_rng(0).uniform(0.2, 0.9, z.numel())
    *_, values, slopes = (part.full() for part in parts(trial))
    groups = (slopes != 0).astype(float)
    alone = groups.sum(axis=0) == 0
    round_ = np.allclose(values.ravel(), groups @ trial**2 - 1) and (groups.sum(axis=0) <= 1).all()
    unit = (region.lower[alone] == -1).all() and (region.upper[alone] == 1).all()
    widths = np.where(system.reach > 0, system.reach, 1.0)[:, None]
    if not (round_ and unit and np.linalg.matrix_rank(axes / widths) == z.numel()):
        return None
    inverse = np.linalg.pinv(axes / widths) / widths.T
    return Angles(centre.ravel(), axes, inverse, groups.T @ groups + np.diag(alone))
