"""Sets known only by their constraints, which need be neither linear nor convex."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array, Mask, column
from robustnlp.errors import InputError
from robustnlp.sets.base import MEMBERSHIP, Region, UncertaintySet
from robustnlp.sets.change import Change
from robustnlp.sets.image import image
from robustnlp.sets.norm_ball import NormBall
from robustnlp.sets.reach import Reach
from robustnlp.sets.rejection import RARE, by_rejection
from robustnlp.sets.sobol import sobol_cube

FAR = 1e6  # a set that reaches this many times its axes counts as unbounded
_RAYS = 256


class CurvedSet(UncertaintySet):
    """{s : h(s, w) ≤ 0 and e(s, w) = 0 for some w, within `limits`}, where s determines w.

    It is surveyed once, when made: rays from a member and points between the limits give some
    members, and NLPs from the outermost of them give the bounds. Samples are exactly uniform,
    by rejection, unless under 0.2 % of the candidates are members; then random walks give nearly
    uniform ones.
    """

    convex = False  # even if it is: `extreme_point` is too rough to prove a maximum
    _known_inside = False  # whether the members that are given lie well inside
    _keeps_limits = False  # whether all within the limits counts, or only what the survey reached

    def __init__(
        self,
        constraints: Any,
        anchor: Array,
        axes: Array,
        limits: tuple[Array, Array],
        known: Array | None = None,
    ) -> None:
        """`constraints` maps (s, w) to (h, e), of order one. The set lies in anchor + axes·z, and
        has about the shape of ‖z‖ ≤ 1. `limits` may be infinite. `known` holds members, if any."""
        self.dimension, self._rank = axes.shape
        self._constraints, self._anchor, self._axes = constraints, anchor, axes
        self._widths = np.linalg.norm(axes, axis=1)
        self._divisors = np.where(self._widths > 0, self._widths, 1.0)
        self._inverse = np.linalg.pinv(axes / self._divisors[:, None]) / self._divisors
        self.center = anchor
        self._limits = self._window = limits
        self._survey(np.random.default_rng(0), known)

    @abstractmethod
    def _satisfied(self, points: Array) -> Mask:
        """Which rows meet the constraints, to within MEMBERSHIP."""

    def _auxiliary(self, points: Array) -> Array:
        """The w of each member."""
        return np.empty((len(points), 0))

    def _bounded_coordinates(self) -> int:
        """How many of the region's first coordinates have bounds that belong to the set."""
        return int(np.count_nonzero(self._widths))

    def _image(self, change: Change) -> UncertaintySet:
        return image(self, change)

    def _contains(self, points: Array) -> Mask:
        room = MEMBERSHIP * self._widths + 4 * np.finfo(float).eps * np.abs(self._anchor)
        lower, upper = self._window
        inside = np.asarray(((points >= lower - room) & (points <= upper + room)).all(axis=1))
        if inside.any():
            with np.errstate(all="ignore"):
                inside[inside] = self._satisfied(points[inside])
        return inside

    def bounds(self) -> tuple[Array, Array]:
        return self._known.min(axis=0), self._known.max(axis=0)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self._envelope is None:
            return self._walk(count, rng)
        return by_rejection(lambda n: self._members(self._envelope, n, rng), count, self.dimension)

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        edge = self._edge(sobol_cube(max(count // 2, 2), self._rank, rng), 12)
        # Rays miss what lies behind a bend or in another piece; samples do not.
        return np.vstack([edge, self._outermost, self.sample(count // 2, rng)])

    def extreme_points(self, directions: Array) -> Array:
        return np.reshape([self._near_extreme(g) for g in directions], (-1, self.dimension))

    def _near_extreme(self, direction: Array) -> Array:
        """Near the maximum, with no NLP: the best known member, or one on the ellipsoid's ray."""
        direction = direction / max(np.abs(direction).max(), np.finfo(float).tiny)
        slopes, points = direction @ self._axes, self._known
        if self._rank > 1 and slopes.any():
            ray = self._axes @ (slopes / np.linalg.norm(slopes))
            steps = self._anchor + np.geomspace(0.7, 1.4, 15)[:, None] * ray
            points = np.vstack([points, steps[self._contains(steps)]])
        return np.array(points[((points - self._anchor) @ direction).argmax()])

    def support(self, direction: ArrayLike, nominal: ArrayLike) -> float:
        g = np.asarray(direction, dtype=float)
        return float(g @ (self._furthest(g)[0] - np.asarray(nominal, dtype=float)))

    def pull_in(self, points: Array) -> Array:
        points = np.array(points)
        if self._rank < self.dimension:
            points = self._anchor + self._coordinates(points) @ self._axes.T
        points = np.clip(points, *self._window)
        outside = np.flatnonzero(~self._contains(points))
        if outside.size:
            # Towards a near inner point, since the way to the anchor may leave a bent set.
            z, pool = self._coordinates(points[outside]), self._coordinates(self._inner)
            nearest = ((pool**2).sum(axis=1) - 2 * z @ pool.T).argmin(axis=1)
            points[outside] = self._last_inside(self._inner[nearest], points[outside])
        return points

    def region(self) -> Region:
        return self._region(self._window)

    def _region(self, window: tuple[Array, Array]) -> Region:
        lower, upper = self.bounds()
        moving = np.flatnonzero(self._widths > 0)
        # Auxiliary values have no bounds of their own: they get far more room than they take.
        values = self._auxiliary(self._known)
        low = np.concatenate([lower[moving], values.min(axis=0)])
        high = np.concatenate([upper[moving], values.max(axis=0)])
        middle = (low + high) / 2
        half = np.maximum((high - low) / 2, 1e-9 * np.abs(middle))
        half[half == 0] = 1.0
        room = np.full(values.shape[1], 10.0)
        z = ca.SX.sym("z", middle.size)
        x, point = column(middle) + column(half) * z, ca.SX(column(self._anchor))
        point[moving.tolist()] = x[: moving.size]

        def coordinates(member: Array) -> Array:
            both = np.concatenate([member[moving], self._auxiliary(member[None])[0]])
            return np.nan_to_num((both - middle) / half)

        ends = [(end[moving] - middle[: moving.size]) / half[: moving.size] for end in window]
        bounds = np.concatenate([ends[0], -room]), np.concatenate([ends[1], room])
        rows = self._constraints(point, x[moving.size :, 0] if room.size else ca.SX(0, 1))
        return Region.of(z, point, bounds, coordinates, *rows)

    def _survey(self, rng: np.random.Generator, known: Array | None) -> None:
        limited = np.isfinite(self._limits).all()
        moving, count = np.flatnonzero(self._widths > 0), min(32 * self._rank**2, _RAYS)
        toward = self._axes[moving] / self._widths[moving, None]
        rays = np.vstack([toward, -toward, sobol_cube(count, self._rank, rng)])
        edge = self._edge(rays)
        halfway = (edge + self._anchor) / 2
        self._inner = np.vstack([self._anchor, halfway[self._contains(halfway)]])
        self._known = np.vstack([self._anchor, edge])
        if known is not None:
            self._inner = np.vstack(
                [self._inner, known[self._contains(known) & self._known_inside]]
            )
            self._known = np.vstack([self._known, self.pull_in(known)])
        if limited:
            self._add_members(self._limits, 4096, rng)
        for _ in range(6):
            region = self._region(self._limits)
            self._reach = Reach(
                region, self._bounded_coordinates(), self._anchor, self._inverse, FAR
            )
            ends = [self._bound(j, sign) for j in moving.tolist() for sign in (-1, 1)]
            self._outermost = np.array(ends)
            self._known = np.vstack([self._known, self._outermost])
            lower, upper = self.bounds()
            margin = (upper - lower) / 4
            window = np.clip([lower - margin, upper + margin], *self._limits)
            found = self._add_members((window[0], window[1]), 4 * count, rng)
            if ((found >= lower) & (found <= upper)).all():
                window = np.where(
                    self._keeps_limits & np.isfinite(self._limits), self._limits, window
                )
                self._window = window[0], window[1]
                return
        raise InputError(f"the set ({self.describe()}) seems unbounded: bound its parameters.")

    def _add_members(self, box: tuple[Array, Array], count: int, rng: np.random.Generator) -> Array:
        points = rng.uniform(*box, (count, self.dimension))
        if self._rank < self.dimension:
            points = self._anchor + self._coordinates(points) @ self._axes.T
        found = points[self._contains(points)]
        self._known, self._inner = (np.vstack([x, found]) for x in (self._known, self._inner))
        return found

    def _bound(self, index: int, sign: int) -> Array:
        point, solved = self._furthest(sign * (np.arange(self.dimension) == index).astype(float))
        self._refuse_far(point[None])
        limit = self._limits[sign > 0][index]
        if not (solved or (self._keeps_limits and math.isfinite(limit))):
            raise InputError(
                f"the set ({self.describe()}) may be unbounded: the search for the "
                f"{'upper' if sign > 0 else 'lower'} end of {self._label(index)} failed at "
                f"{point[index]:g}. Give that parameter a bound."
            )
        return point

    def _furthest(self, direction: Array, roundness: float = 0.0) -> tuple[Array, bool]:
        """The member that maximises direction·s + roundness·‖z‖², and if an NLP confirms it."""

        def heights(points: Array) -> Array:
            radial = (self._coordinates(points) ** 2).sum(axis=1)
            return np.asarray((points - self._anchor) @ direction + roundness * radial)

        scale = np.ptp(heights(self._known))
        if not scale > 0:
            return self._anchor, True
        found, solved, candidates = [], False, self._known
        for _ in range(3):  # from the best member, and the best far from earlier starts
            start = candidates[heights(candidates).argmax()]
            end, converged = self._reach.maximise(start, direction / scale, roundness / scale)
            found += [start, self.pull_in(end[None])[0]]
            solved |= converged
            distances = np.linalg.norm(
                self._coordinates(candidates) - self._coordinates(start), axis=1
            )
            candidates = candidates[distances > 0.3 * distances.max()]
            if not len(candidates):
                break
        return found[int(heights(np.array(found)).argmax())], solved

    def _edge(self, directions: Array, bits: int = 32) -> Array:
        """Where each ray from the anchor, along a direction in z, leaves the set."""
        lengths = np.linalg.norm(directions, axis=1)
        rays = (
            np.unique(directions[lengths > 0] / lengths[lengths > 0, None], axis=0) @ self._axes.T
        )
        inside, outside = np.tile(self._anchor, (len(rays), 1)), self._anchor + rays
        going = np.arange(len(rays))
        while (going := going[self._contains(outside[going])]).size:
            self._refuse_far(outside[going])
            inside[going] = outside[going]
            outside[going] += outside[going] - self._anchor
        return self._last_inside(inside, outside, bits)

    def _last_inside(self, inside: Array, outside: Array, bits: int = 32) -> Array:
        """Members at the boundary, between members and points that are none, to 2^−bits."""
        rows = np.arange(len(inside))
        parts = 2 if len(inside) > 64 else 16  # few points cost by the call, many by the point
        shares = np.linspace(0, 1, parts + 1)[:, None]
        for _ in range(round(bits / math.log2(parts))):
            steps = inside[:, None] + shares * (outside - inside)[:, None]
            members = self._contains(steps[:, 1:-1].reshape(-1, self.dimension))
            last = (members.reshape(len(rows), -1) * np.arange(1, parts)).max(axis=1)
            inside, outside = steps[rows, last], steps[rows, last + 1]
        return np.clip(inside, *self._window)

    def _refuse_far(self, points: Array) -> None:
        distances = np.abs(points - self._anchor) / self._divisors
        if distances.max() > FAR / 100:
            row, index = np.unravel_index(distances.argmax(), distances.shape)
            raise InputError(
                f"the set ({self.describe()}) is unbounded: it still holds points at which "
                f"{self._label(int(index))} is {points[row, index]:g}. Give that parameter a bound."
            )

    def _label(self, index: int) -> str:
        return self.names[index] if self.names else f"coordinate {index}"

    def _coordinates(self, points: Array) -> Array:
        return np.asarray((points - self._anchor) @ self._inverse.T)

    def _members(self, envelope: Any, count: int, rng: np.random.Generator) -> Array:
        points = envelope.sample(count, rng)
        return np.asarray(points[self._contains(points)])

    @cached_property
    def _envelope(self) -> NormBall | None:
        """The ellipsoid or box around the set of which it fills more; None if too little."""
        farthest = self._furthest(np.zeros(self.dimension), 1.0)[0]
        radius = 1.02 * float(np.linalg.norm(self._coordinates(farthest)))
        choices = [NormBall(self._anchor, self._axes, 2, radius)]
        if self._rank == np.count_nonzero(self._widths):
            lower, upper = self.bounds()
            choices.append(NormBall((lower + upper) / 2, np.diag(upper - lower) / 2, math.inf))
        rng = np.random.default_rng(0)
        shares = [len(self._members(choice, 2048, rng)) / 2048 for choice in choices]
        return choices[int(np.argmax(shares))] if max(shares) >= RARE else None

    def _walk(self, count: int, rng: np.random.Generator) -> Array:
        """The ends of independent Metropolis walks, whose stationary law is the uniform one."""
        points = self._inner[rng.integers(len(self._inner), size=count)]
        for _ in range(40 + 15 * self._rank):
            lengths = np.exp(rng.uniform(-1.5, 1, (count, 1))) * 1.5 / self._rank
            trial = points + lengths * rng.standard_normal((count, self._rank)) @ self._axes.T
            points = np.where(self._contains(trial)[:, None], trial, points)
        return points
