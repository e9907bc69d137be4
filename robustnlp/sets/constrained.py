"""The set that a list of constraints describes: a PyROS intersection, or a user's own set."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np
from scipy import linalg

from robustnlp.arrays import Array, Mask, Symbolic, column, depends, pick, positions, stack
from robustnlp.errors import InputError, NotApplicable
from robustnlp.evaluator import Evaluator
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet, counted
from robustnlp.sets.box import Box
from robustnlp.sets.curved import CurvedSet
from robustnlp.sets.polytope import Polytope
from robustnlp.sets.reach import Reach
from robustnlp.sets.rows import Rows, linear_part
from robustnlp.solvers.program import Program

_FAR = 1e10


def set_of(rows: Rows) -> UncertaintySet:
    """A Polytope if the constraints are linear, with all that a Polytope can do exactly."""
    A, b, complete = _faces(rows)
    if complete and len(A):
        return Polytope(A, b)
    unlimited = np.flatnonzero(~np.isfinite(rows.limits).all(axis=0))
    if unlimited.size and not rows.convex:  # a local search could miss a whole piece of it
        raise InputError(
            f"the {rows.name} may be unbounded in coordinate {unlimited[0]}: a set that is not "
            "convex needs finite parameter_bounds."
        )
    members = _first_members(rows)
    lower, upper = members.min(axis=0), members.max(axis=0)
    # The polytope tells in which directions the set is flat.
    pad = np.maximum((upper - lower) / 10, 1e-9 * np.abs(upper + lower))
    pad[pad == 0] = 1e-9  # only the set's own linear rows may make it flat
    identity = np.eye(lower.size)
    hull = Polytope(np.vstack([A, identity, -identity]), np.r_[b, upper + pad, pad - lower])
    if not hull._frame.free.size:
        return Box(*hull.bounds())
    return ConstrainedSet(rows, hull, members)


class ConstrainedSet(CurvedSet):
    """{s : h(s, w) ≤ 0 and e(s, w) = 0 for some w}.

    If its author calls it convex, σ(g) is the least value of Wolfe's dual: with z = (s, w), the
    Lagrangian g·(s − ŝ) − λ·h − μ·e, for λ ≥ 0, at a z where it is stationary.
    """

    _keeps_limits = True

    def __init__(self, rows: Rows, hull: Polytope, members: Array) -> None:
        self._rows, self.connected = rows, rows.convex
        constraints = _scaled(rows, members)
        self._values = Evaluator(constraints)
        rng = np.random.default_rng(0)
        mixtures = rng.dirichlet(np.full(len(members), 4 / len(members)), 64) @ members
        candidates = np.vstack([hull.sample(1024, rng), hull.pull_in(mixtures)])
        with np.errstate(all="ignore"):
            inner = candidates[self._satisfied(candidates)]
        if len(inner) < 4:
            raise InputError(
                f"the {rows.name} has no interior to sample: a nonlinear equality or touching "
                "constraints make it thin. Make the parameters that others determine into states."
            )
        z = hull._frame.coordinates(inner)
        anchor = inner[np.linalg.norm(z - z.mean(axis=0), axis=1).argmin()]
        shape = np.atleast_2d(np.cov(z.T)) * (z.shape[1] + 2) + 1e-4 * np.eye(z.shape[1])
        axes = hull._frame.axes @ np.linalg.cholesky(shape)
        super().__init__(constraints, anchor, axes, rows.limits, members)

    def describe(self) -> str:
        return f"{self._rows.name} in {counted(self.dimension, 'parameter')}"

    def content(self) -> Mapping[str, Any]:
        return {"constraints": self._constraints, "limits": np.array(self._limits)}

    def _satisfied(self, points: Array) -> Mask:
        h, e = self._values(points, self._auxiliary(points))
        return np.asarray((np.hstack([h, np.abs(e)]) <= MEMBERSHIP).all(axis=1))

    def _auxiliary(self, points: Array) -> Array:
        return self._rows.auxiliary(points)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        if not self._rows.convex:
            raise NotApplicable(
                f"the {self._rows.name} does not declare a convex geometry, so its support "
                "function, which the first-order program needs, has no closed form"
            )
        region = self.region()
        z = region.function.sx_in(0)
        point, h, e = region.function(z)
        g, duals = ca.SX.sym("g", self.dimension), ca.SX.sym("duals", h.numel() + e.numel())
        lagrangian = ca.dot(g, point - column(nominal)) - ca.dot(duals, stack([h, e]))
        dual = ca.Function("dual", [z, duals, g], [lagrangian, ca.gradient(lagrangian, z)])
        signed = np.arange(duals.numel()) < h.numel()
        terms = ca.SX.zeros(gradients.size1())
        for row in np.unique(positions(gradients)[0]).tolist():
            first = region.coordinates(self.extreme_point(start[[row]].toarray()[0]))
            own = program.variable(first, region.lower - 1, region.upper + 1)
            prices = program.variable(0.1 * signed, np.where(signed, 0.0, -np.inf))
            terms[row], slopes = dual(own, prices, ca.densify(gradients[row, :].T))
            program.equal(ca.densify(slopes))
        return terms


def _faces(rows: Rows) -> tuple[Array, Array, bool]:
    """The linear constraints on s alone as A·s ≤ b, and whether they are all that there is."""
    x, size = stack([rows.s, rows.w]), rows.s.numel()
    own = ~depends(rows.h, rows.w)
    flat, A, b = linear_part(pick(rows.h, np.flatnonzero(own)), rows.s)
    straight, E, f = linear_part(rows.e, x)
    if E[:, size:].any():
        mixing = linalg.null_space(E[:, size:].T).T  # the combinations in which w drops out
        E, f = mixing @ E, mixing @ f
    complete = bool(flat.all() and straight.all() and not rows.w.numel())
    return np.vstack([A, E[:, :size], -E[:, :size]]), np.r_[b, f, -f], complete


def _first_members(rows: Rows) -> Array:
    """Points of the set that show its size: the ends of each coordinate, and lucky draws."""
    size, rng = rows.s.numel(), np.random.default_rng(0)
    lower, upper = rows.limits
    limited = np.isfinite(upper - lower)
    middle = np.where(limited, np.nan_to_num(lower / 2) + np.nan_to_num(upper / 2), 0.0)
    middle = np.clip(middle, lower, upper)
    half = np.where(limited, (upper - lower) / 2, np.maximum(np.abs(middle), 1.0))
    draws = middle + half * rng.uniform(-1, 1, (1024, size))
    h, e = Evaluator.of([rows.s, rows.w], [rows.h, rows.e])(draws, rows.auxiliary(draws))
    found = list(draws[(h <= 0).all(axis=1) & (e == 0).all(axis=1)][:128])

    half[half <= 1e-12 * np.abs(middle)] = 1.0
    z = ca.SX.sym("z", size + rows.w.numel())
    point = column(middle) + column(half) * z[:size]
    constraints = _scaled(rows, draws[:16])(point, pick(z, range(size, z.numel())))

    def coordinates(member: Array) -> Array:
        return np.nan_to_num(np.r_[(member - middle) / half, rows.auxiliary(member[None])[0]])

    region = Region.of(z, point, (-np.inf, np.inf), coordinates, *constraints)
    reach = Reach(region, size, middle, np.diag(1 / half), _FAR)
    for direction in np.vstack([np.eye(size), -np.eye(size)]):
        best = sorted(found, key=lambda member: -direction @ member)[:1]
        for start in [*best, *draws[:4]]:
            end, solved = reach.maximise(start, direction / half, 0.0)
            for j in np.flatnonzero(np.abs(end - middle) > half * _FAR / 10)[:1] if solved else ():
                raise InputError(f"the {rows.name} is unbounded in coordinate {j}.")
            if solved:
                found.append(end)
                break
    if not found:
        raise InputError(
            f"the {rows.name} seems empty or unbounded: no end of it was found. If it is neither, "
            "give it parameter_bounds."
        )
    return np.array(found)


def _scaled(rows: Rows, points: Array) -> Any:
    """(s, w) → (h, e), each row over its typical change among the points."""
    both = stack([rows.h, rows.e])
    x = np.hstack([points, np.nan_to_num(rows.auxiliary(points))])
    symbols = stack([rows.s, rows.w])
    (slopes,) = Evaluator.of([symbols], [ca.densify(ca.jacobian(both, symbols)).T])(x)
    slopes = np.nan_to_num(np.abs(slopes), posinf=0.0).reshape(len(x), both.numel(), x.shape[1])
    # A width of nothing but rounding must not make the row's tolerance vanish.
    widths = np.maximum(np.ptp(x, axis=0) / 2, 1e-5 * np.abs(x).max(axis=0))
    sizes = np.median(slopes @ np.where(widths > 0, widths, 1.0), axis=0)
    scaled = both / column(np.where(sizes > 0, sizes, 1.0))
    split = rows.h.numel()
    parts = [pick(scaled, range(split)), pick(scaled, range(split, both.numel()))]
    return ca.Function("constraints", [rows.s, rows.w], parts)
