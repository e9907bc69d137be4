"""A set in other coordinates, for the kinds that cannot simply be written in them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix, pick
from robustnlp.errors import InputError, listing
from robustnlp.sets.base import Region, UncertaintySet
from robustnlp.sets.box import Box
from robustnlp.sets.change import Change
from robustnlp.solvers.program import Program


def image(inner: UncertaintySet, change: Change) -> UncertaintySet:
    if change.order.size < inner.dimension:
        unused = [label for j, label in enumerate(inner.labels) if j not in change.order]
        raise InputError(
            f"the set ({inner.describe()}) also has the coordinates {listing(unused)}, which "
            "uncertain does not list. List them, or make the set without them."
        )
    return Image(inner, change) if change.factors.any() else Box(change.target, change.target)


class Image(UncertaintySet):
    """{change(s) : s in inner}."""

    def __init__(self, inner: UncertaintySet, change: Change) -> None:
        self._inner, self._change, self.dimension = inner, change, inner.dimension
        self.connected, self.cornered, self.convex = inner.connected, inner.cornered, inner.convex
        self.mixed = inner.mixed

    def describe(self) -> str:
        return self._inner.describe()

    def content(self) -> Mapping[str, Any]:
        return {"set": self._inner, **self._change._asdict()}

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = self._change(np.array(self._inner.bounds()))
        return lower, upper

    def _contains(self, points: Array) -> Mask:
        inner = self._change.back(points)
        inside = self._inner._contains(inner)
        # A set made much smaller magnifies the rounding of its members on the way back.
        rounding = 4 * np.finfo(float).eps * np.abs(self._change.target)
        if (rounding > 1e-12 * np.ptp(self.bounds(), axis=0)).any():
            open_ = ~inside & np.isfinite(points).all(axis=1)
            if open_.any():
                gaps = np.abs(self.pull_in(points[open_]) - points[open_])
                inside[open_] = (gaps <= rounding + 1e-9 * np.ptp(self.bounds(), axis=0)).all(
                    axis=1
                )
        return inside

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._change(self._inner.sample(count, rng))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        return self._change(self._inner.spread(count, rng))

    def extreme_points(self, directions: Array) -> Array:
        return self._change(self._inner.extreme_points(self._slopes(directions)))

    def support(self, direction: ArrayLike, nominal: ArrayLike) -> float:
        g, s = np.asarray(direction, dtype=float), np.asarray(nominal, dtype=float)
        return self._inner.support(self._slopes(g), self._change.back(s))

    def pull_in(self, points: Array) -> Array:
        return self._change(self._inner.pull_in(self._change.back(points)))

    def region(self) -> Region | None:
        region, change = self._inner.region(), self._change
        if region is None:
            return None
        z = ca.SX.sym("z", region.lower.size)
        point, inequalities, equalities = region.function(z)
        offset = pick(point, change.order) - column(change.origin)
        return Region.of(
            z,
            column(change.target) + column(change.factors) * offset,
            (region.lower, region.upper),
            lambda member: region.coordinates(change.back(member)),
            inequalities,
            equalities,
        )

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        change, size = self._change, self.dimension
        matrix = sparse.csr_array((change.factors, (np.arange(size), change.order)), (size, size))
        slopes, values = gradients @ constant_matrix(matrix), sparse.csr_array(start @ matrix)
        return self._inner.support_terms(program, slopes, values, change.back(nominal), smooth)

    def vertex_count(self) -> int | None:
        return self._inner.vertex_count()

    def vertices(self) -> Array:
        return self._change(self._inner.vertices())

    @cached_property
    def center(self) -> Array:
        return self._change(self._inner.center)

    def _including(self, nominal: Array) -> UncertaintySet:
        inner = self._inner._including(self._change.back(nominal))
        return self if inner is self._inner else Image(inner, self._change)._like(self)

    def _image(self, change: Change) -> UncertaintySet:
        return image(self, change)

    def _slopes(self, directions: Array) -> Array:
        return self._change.unordered(directions * self._change.factors)
