"""Independent groups of parameters, each in a set of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robustnlp.arrays import Array, Mask, Symbolic, column, stack
from robustnlp.sets.base import Region, UncertaintySet
from robustnlp.solvers.program import Program


class Product(UncertaintySet):
    """S₁ × … × Sₖ, with σ(g) = Σ σᵢ(gᵢ). A finite factor must be a single point."""

    def __init__(self, factors: Sequence[UncertaintySet]) -> None:
        ends = np.cumsum([0, *(factor.dimension for factor in factors)]).tolist()
        self._parts = [(f, slice(*ends[i : i + 2])) for i, f in enumerate(factors)]
        self.dimension = ends[-1]
        self.connected = all(factor.connected for factor in factors)
        self.convex = all(factor.convex for factor in factors)

    def _factors(self) -> Iterator[UncertaintySet]:
        return (factor for factor, _ in self._parts)

    def describe(self) -> str:
        return " × ".join(factor.describe() for factor in self._factors())

    def content(self) -> Mapping[str, Any]:
        return {f"factor {index}": factor for index, factor in enumerate(self._factors())}

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = np.hstack([factor.bounds() for factor in self._factors()])
        return lower, upper

    def _contains(self, points: Array) -> Mask:
        return np.asarray(np.all([f.contains(points[:, own]) for f, own in self._parts], axis=0))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.hstack([factor.sample(count, rng) for factor in self._factors()])

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        parts = [factor.spread(count, rng) for factor in self._factors()]
        longest = max(map(len, parts))
        return np.hstack([part[rng.permutation(longest) % len(part)] for part in parts])

    def extreme_point(self, direction: Array) -> Array:
        return np.concatenate([factor.extreme_point(direction[own]) for factor, own in self._parts])

    def support(self, direction: ArrayLike, nominal: ArrayLike) -> float:
        g, s = np.asarray(direction, dtype=float), np.asarray(nominal, dtype=float)
        return sum(factor.support(g[own], s[own]) for factor, own in self._parts)

    def pull_in(self, points: Array) -> Array:
        return np.hstack([factor.pull_in(points[:, own]) for factor, own in self._parts])

    def region(self) -> Region | None:
        regions = [(factor.region(), own) for factor, own in self._parts]
        moving = [(region, own) for region, own in regions if region is not None]
        if not moving:
            return None
        point, symbols, inequalities, equalities = ca.SX(column(self.bounds()[0])), [], [], []
        for region, own in moving:
            symbols.append(ca.SX.sym("z", region.lower.size))
            point[own], h, e = region.function(symbols[-1])
            inequalities.append(h)
            equalities.append(e)
        lower, upper = np.hstack([(region.lower, region.upper) for region, _ in moving])

        def coordinates(member: Array) -> Array:
            return np.concatenate([region.coordinates(member[own]) for region, own in moving])

        rows = stack(inequalities), stack(equalities)
        return Region.of(stack(symbols), point, (lower, upper), coordinates, *rows)

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        values = sparse.csr_array(start)
        return sum(
            factor.support_terms(program, gradients[:, own], values[:, own], nominal[own], smooth)
            for factor, own in self._parts
        )

    def vertex_count(self) -> int | None:
        counts = [factor.vertex_count() for factor in self._factors()]
        return None if None in counts else math.prod(count or 0 for count in counts)

    def vertices(self) -> Array:
        parts = [factor.vertices() for factor in self._factors()]
        choices = np.indices([len(part) for part in parts]).reshape(len(parts), -1)
        return np.hstack([part[chosen] for part, chosen in zip(parts, choices, strict=True)])
