"""a & b: the points that lie in both sets."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import linalg, sparse

from robustnlp.arrays import Array, Mask, Symbolic, column, pick, positions, stack
from robustnlp.errors import InputError, NoDesign, NotApplicable
from robustnlp.sets.base import Region, UncertaintySet, check_set
from robustnlp.sets.box import Box
from robustnlp.sets.change import reordering
from robustnlp.sets.curved import CurvedSet
from robustnlp.sets.image import Image
from robustnlp.sets.polytope import Polytope
from robustnlp.sets.reach import Reach
from robustnlp.sets.rejection import RARE, by_rejection
from robustnlp.sets.scenarios import Scenarios
from robustnlp.solvers.program import Program

_THIN = 1e-6  # a share of the sets' widths below which the intersection counts as flat


def intersect(a: UncertaintySet, b: Any) -> UncertaintySet:
    check_set(b, "each side of &")
    return _Unpaired(a, b) if a._labelled or b._labelled else _simplest(a, b)


def _simplest(a: UncertaintySet, b: UncertaintySet) -> UncertaintySet:
    """The intersection of sets whose coordinates are in one order, as the plainest kind of set."""
    if a.dimension != b.dimension:
        raise InputError(
            f"the sides of & have the dimensions {a.dimension} and {b.dimension}. To put sets over "
            "different parameters side by side, use Product."
        )
    empty = InputError(
        f"the intersection is empty: no point was found in both the {a.describe()} and the "
        f"{b.describe()}."
    )
    lower, upper = _common_bounds(a, b)
    made: UncertaintySet | None = None
    for finite, other in ((a, b), (b, a)):
        if made is None and finite.region() is None:
            points = finite.vertices()[other.contains(finite.vertices())]
            if not len(points):
                raise empty
            made = Scenarios(points) if len(points) > 1 else Box(points[0], points[0])
    if made is None and (lower > upper).any():
        raise empty
    if made is None and isinstance(a, Box) and isinstance(b, Box):
        made = Box(lower, upper)
    if made is None and all(type(side) in (Box, Polytope) for side in (a, b)):
        (A, c), (B, d) = _faces(a), _faces(b)
        made = Polytope(np.vstack([A, B]), np.concatenate([c, d]))
    if made is None and (a.mixed or b.mixed):
        raise InputError(
            "a Product of scenarios and a continuous set cannot be intersected as a whole: "
            "intersect its factors first."
        )
    if made is None:
        members = _members(a, b)
        if not len(members):
            raise empty
        anchor, axes = _frame(a, b, members)
        made = Intersection(a, b, anchor, axes, members) if axes.size else Box(anchor, anchor)
    made.warnings = tuple(dict.fromkeys((*a.warnings, *b.warnings)))
    return made


class _Unpaired(Image):
    """An intersection of labelled sets, which is worked out once `uncertain` gives their order.

    Until then its coordinates are those of the first side that has labels.
    """

    def __init__(self, a: UncertaintySet, b: UncertaintySet) -> None:
        self._sides = a, b
        self.dimension = min(a.dimension, b.dimension)
        self.convex = self.connected = a.convex and b.convex
        self._change = reordering(list(range(self.dimension)))
        named = (side for side in self._sides if side.dimension == self.dimension)
        self.labels = next(filter(None, (side.labels or side.names for side in named)), ())

    @property
    def _labelled(self) -> bool:
        return True

    @cached_property
    def _inner(self) -> UncertaintySet:  # type: ignore[override]
        return self.matched(self.labels) if self.labels else _simplest(*self._sides)

    def _claims(self, names: Sequence[str]) -> list[int]:
        claims = [set(own) for side in self._sides if (own := side._claims(names))]
        return sorted(set.intersection(*claims)) if claims else []

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        a, b = (side.matched(names) for side in self._sides)
        made = _simplest(a, b)
        made._by_name = a._by_name & b._by_name
        made._order_from = a, b
        return made


class Intersection(CurvedSet):
    """Its region has the coordinates of both sets, tied by equalities.

    If both are convex, σ(g) is the least σ₁(h) + σ₂(g − h) over h.
    """

    _keeps_limits = True

    def __init__(
        self, a: UncertaintySet, b: UncertaintySet, anchor: Array, axes: Array, members: Array
    ) -> None:
        self._sides, self._joint = (a, b), _joint_region(a, b)
        self.convex = self.connected = a.convex and b.convex
        super().__init__(None, anchor, axes, _common_bounds(a, b), members)

    def describe(self) -> str:
        return " ∩ ".join(side.describe() for side in self._sides)

    def content(self) -> Mapping[str, Any]:
        return dict(zip("ab", self._sides, strict=True))

    def _satisfied(self, points: Array) -> Mask:
        inside = self._sides[0]._contains(points)
        inside[inside] = self._sides[1]._contains(points[inside])
        return inside

    def _region(self, window: tuple[Array, Array]) -> Region:
        return self._joint

    def _bounded_coordinates(self) -> int:
        return int(self._joint.lower.size)

    def _survey(self, rng: np.random.Generator, known: Array | None) -> None:
        if not self.convex or known is None:
            super()._survey(rng, known)
            return
        # The known members hold the ends of every coordinate, and one local search finds any other.
        self._reach = Reach(
            self._joint, self._joint.lower.size, self._anchor, self._inverse, np.inf
        )
        self._inner = self._anchor[None]
        self._known = self._outermost = self.pull_in(known)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self._candidates is None:
            return super().sample(count, rng)
        drawn, judge = self._candidates

        def members(size: int) -> Array:
            points = drawn.sample(size, rng)
            return np.asarray(points[judge._contains(points)])

        return by_rejection(members, count, self.dimension)

    @cached_property
    def _candidates(self) -> tuple[UncertaintySet, UncertaintySet] | None:
        """The side to draw from and the side to test by; None if too few draws would pass."""
        pairs, rng = [self._sides, self._sides[::-1]], np.random.default_rng(0)
        shares = [judge._contains(drawn.sample(1024, rng)).mean() for drawn, judge in pairs]
        return pairs[int(np.argmax(shares))] if max(shares) >= RARE else None

    def extreme_points(self, directions: Array) -> Array:
        if not self.convex:
            return super().extreme_points(directions)
        a, b = self._sides
        points = a.extreme_points(directions)
        open_ = ~b._contains(points)
        points[open_] = b.extreme_points(directions[open_])
        open_[open_] = ~a._contains(points[open_])
        for row in np.flatnonzero(open_):
            points[row] = self._on_both_boundaries(directions[row])
        return points

    def _furthest(self, direction: Array, roundness: float = 0.0) -> tuple[Array, bool]:
        if self.convex and not roundness:
            return self.extreme_point(direction), True
        return super()._furthest(direction, roundness)

    def _on_both_boundaries(self, direction: Array) -> Array:
        scale = np.linalg.norm(direction @ self._axes)
        if not scale > 1e-12 * (np.abs(direction) @ self._widths):
            return self._anchor
        for start in (self._anchor, self._known[(self._known @ direction).argmax()]):
            end, solved = self._reach.maximise(start, direction / scale, 0.0)
            if solved:
                return np.asarray(self.pull_in(end[None])[0])
        raise NoDesign(f"the search for an extreme point of the set ({self.describe()}) failed")

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        if not self.convex:
            raise NotApplicable(
                f"the set ({self.describe()}) need not be convex, so its support function, which "
                "the first-order program needs, has no closed form"
            )
        used = np.unique(positions(gradients)[0]).tolist()
        terms = ca.SX.zeros(gradients.size1())
        if used:
            half = sparse.csr_array(start)[used] / 2
            scale = np.repeat(1 / _widths(*self._sides), len(used))
            shares = program.variable(half.toarray().ravel("F"), scale=scale)
            first = ca.reshape(shares, len(used), self.dimension)
            terms[used] = sum(
                side.support_terms(program, part, half, nominal, smooth)
                for side, part in zip(self._sides, (first, gradients[used, :] - first), strict=True)
            )
        return terms


def _common_bounds(a: UncertaintySet, b: UncertaintySet) -> tuple[Array, Array]:
    (low, high), (other_low, other_high) = a.bounds(), b.bounds()
    return np.maximum(low, other_low), np.minimum(high, other_high)


def _widths(a: UncertaintySet, b: UncertaintySet) -> Array:
    """Each coordinate's half-width: that of the narrower side in which it moves at all."""
    both = np.array([np.ptp(side.bounds(), axis=0) / 2 for side in (a, b)])
    least = np.where(both > 0, both, np.inf).min(axis=0)
    return np.where(np.isfinite(least), least, 1.0)


def _faces(side: Any) -> tuple[Array, Array]:
    if isinstance(side, Box):
        identity = np.eye(side.dimension)
        return np.vstack([identity, -identity]), np.concatenate([side.upper, -side.lower])
    return side.A, side.b


def _joint_region(a: UncertaintySet, b: UncertaintySet) -> Region:
    first, second = (region for side in (a, b) if (region := side.region()) is not None)
    y, z = ca.SX.sym("z", first.lower.size), ca.SX.sym("z", second.lower.size)
    (point, h, e), (other, g, f) = first.function(y), second.function(z)
    both, equalities = stack([y, z]), stack([e, f, (point - other) / column(_widths(a, b))])

    def coordinates(member: Array) -> Array:
        return np.concatenate([first.coordinates(member), second.coordinates(member)])

    # Where both sides are flat, some ties repeat others, which a solver cannot take.
    slopes = ca.Function("slopes", [both], [ca.jacobian(equalities, both)])
    at = np.concatenate([first.coordinates(a.center), second.coordinates(b.center)])
    matrix = slopes(at).full()
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-12)
    triangle, order = linalg.qr(matrix.T, mode="r", pivoting=True)
    needed = np.sort(order[: int((np.abs(np.diag(triangle)) > 1e-10).sum())])
    bounds = np.r_[first.lower, second.lower], np.r_[first.upper, second.upper]
    return Region.of(both, point, bounds, coordinates, stack([h, g]), pick(equalities, needed))


def _members(a: UncertaintySet, b: UncertaintySet) -> Array:
    """Points of both sets that span them: the ends of each coordinate, and of what these miss."""
    region, widths, rng = _joint_region(a, b), _widths(a, b), np.random.default_rng(0)
    reach = Reach(region, region.lower.size, a.center, np.diag(1 / widths), np.inf)
    found = []
    for drawn, judge in ((a, b), (b, a)):
        points = drawn.sample(256, rng)
        found += list(points[judge._contains(points)])
    starts = [found[0]] if found else [a.center, b.center]

    def add_end(direction: Array) -> bool:
        for side, other in ((a, b), (b, a)):
            if side.convex and other.contains(end := side.extreme_point(direction)):
                found.append(end)
                return True
        for start in starts:
            end, solved = reach.maximise(start, direction, 0.0)
            gaps = [np.abs(side.pull_in(end[None])[0] - end) / widths for side in (a, b)]
            if solved and np.max(gaps) < _THIN:
                found.append(end)
                return True
        return False

    for direction in np.diag(1 / widths):
        if not all([add_end(direction), add_end(-direction)]):
            if not found:
                return np.empty((0, a.dimension))
            if a.convex and b.convex:
                raise InputError(
                    f"the extent of the intersection of the {a.describe()} and the {b.describe()} "
                    "was not found. They may only touch: make one of them larger."
                )
    for _ in range(a.dimension):
        _, values, directions = np.linalg.svd((np.array(found) - found[0]) / widths, False)
        count = len(found)
        for direction in directions[values < _THIN]:
            add_end(direction / widths), add_end(-direction / widths)
        gains = (np.reshape(found[count:], (-1, a.dimension)) - found[0]) / widths
        if not (np.abs(gains @ directions[values < _THIN].T) > _THIN).any():
            break
    return np.array(found)


def _frame(a: UncertaintySet, b: UncertaintySet, members: Array) -> tuple[Array, Array]:
    """A point well inside, and the axes of an ellipsoid of about the members' shape."""
    widths = _widths(a, b)
    anchor = np.clip(members.mean(axis=0), *_common_bounds(a, b))
    offsets = (members - anchor) / widths
    offsets[:, np.abs(offsets).max(axis=0) < _THIN] = 0
    _, values, directions = np.linalg.svd(offsets / np.sqrt(len(members)), False)
    kept = values > _THIN
    axes = (directions[kept].T * values[kept]) * np.sqrt(kept.sum() + 2)
    axes[~offsets.any(axis=0)] = 0
    if kept.any() and not (a.contains(anchor) and b.contains(anchor)):
        inside = members[a._contains(members) & b._contains(members)]
        if not len(inside):
            raise InputError(
                f"the {a.describe()} and the {b.describe()} only touch: make one of them larger."
            )
        anchor = inside[np.linalg.norm((inside - anchor) / widths, axis=1).argmin()]
    return anchor, widths[:, None] * axes
