"""Independent groups of parameters, each in a set of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from robustnlp.arrays import Array, Mask, Symbolic, column, constant_matrix, stack
from robustnlp.errors import InputError, listing
from robustnlp.limits import MAX_SCENARIOS, check_count
from robustnlp.sets.base import Region, UncertaintySet, check_set
from robustnlp.sets.change import Change, reordering
from robustnlp.sets.image import image
from robustnlp.solvers.program import Program

_EACH = 32  # the fewest points of the other factors that a screen pairs with each scenario


class Product(UncertaintySet):
    """S₁ × … × Sₖ: the factors' coordinates side by side, with σ(g) = Σ σᵢ(gᵢ).

    A factor with labels takes the parameters of those names. The other factors take the rest of
    `uncertain`, in order.
    """

    def __init__(self, *sets: Any, factors: Sequence[UncertaintySet] = ()) -> None:
        listed = sets[0] if len(sets) == 1 and isinstance(sets[0], list | tuple) else sets
        factors = [check_set(factor, "a factor of a Product") for factor in (*listed, *factors)]
        if not factors:
            raise InputError("a Product needs at least one set.")
        ends = np.cumsum([0, *(factor.dimension for factor in factors)]).tolist()
        self.parts = [(f, slice(*ends[i : i + 2])) for i, f in enumerate(factors)]
        self.dimension = ends[-1]
        self.connected = all(factor.connected for factor in factors)
        self.convex = all(factor.convex for factor in factors)
        self.warnings = tuple(dict.fromkeys(note for f in factors for note in f.warnings))

    @cached_property
    def mixed(self) -> bool:  # type: ignore[override]
        listed = [f.vertex_count() for f in self._factors() if not f.convex and f.region() is None]
        moving = any(region is not None for region in self._regions)
        return any(f.mixed for f in self._factors()) or (moving and any(n != 1 for n in listed))

    def _factors(self) -> Iterator[UncertaintySet]:
        return (factor for factor, _ in self.parts)

    def _claims(self, names: Sequence[str]) -> list[int]:
        return [place for factor in self._factors() for place in factor._claims(names)]

    @property
    def _labelled(self) -> bool:
        return any(factor._labelled for factor in self._factors())

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        if self.labels or not self._labelled:
            return super().matched(names)
        claims = [factor._claims(names) for factor in self._factors()]
        claimed = [place for own in claims for place in own]
        if twice := {names[place] for place in claimed if claimed.count(place) > 1}:
            raise InputError(
                f"{listing(sorted(twice))} is in more than one factor of the Product. Give each "
                "factor its own parameters; from a table, choose them with columns=."
            )
        rest = [place for place in range(len(names)) if place not in claimed]
        short = [f.dimension - len(own) for f, own in zip(self._factors(), claims, strict=True)]
        if sum(short) != len(rest):  # a table may have columns that nobody needs
            short = [0 if own else lack for lack, own in zip(short, claims, strict=True)]
        if sum(short) != len(rest):
            raise InputError(
                f"the Product's factors name {listing(names[j] for j in claimed) or 'nothing'} "
                f"and have {sum(short)} more coordinates, but uncertain lists {len(rest)} more"
                f"{': ' * bool(rest)}{listing(names[j] for j in rest)}."
            )
        factors, places = [], []
        for factor, own, lack in zip(self._factors(), claims, short, strict=True):
            own, rest = sorted(own + rest[:lack]), rest[lack:]
            factors.append(factor.matched([names[j] for j in own]))
            places += own
        product: UncertaintySet = Product(factors)
        if places != sorted(places):
            product = image(product, reordering(np.argsort(places).tolist()))._like(product)
        starts = (own.start for _, own in Product(factors).parts)
        product._by_name = frozenset(
            places[start + j] for f, start in zip(factors, starts, strict=True) for j in f._by_name
        )
        return product

    def _including(self, nominal: Array) -> UncertaintySet:
        product = Product([f._including(nominal[own]) for f, own in self.parts])
        notes = tuple(dict.fromkeys((*self.warnings, *product.warnings)))
        product._like(self).warnings = notes
        return product

    def describe(self) -> str:
        return " × ".join(factor.describe() for factor in self._factors())

    def content(self) -> Mapping[str, Any]:
        return {f"factor {index}": factor for index, factor in enumerate(self._factors())}

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = np.hstack([factor.bounds() for factor in self._factors()])
        return lower, upper

    @cached_property
    def center(self) -> Array:
        return np.concatenate([factor.center for factor in self._factors()])

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(linalg.block_diag(*(factor.covariance for factor in self._factors())))

    def _contains(self, points: Array) -> Mask:
        return np.asarray(np.all([f.contains(points[:, own]) for f, own in self.parts], axis=0))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.hstack([factor.sample(count, rng) for factor in self._factors()])

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Every combination of the finite factors' points, each with a screen of the others."""
        regions = list(zip(self.parts, self._regions, strict=True))
        finite = [part for part, region in regions if region is None]
        scenarios = self._scenarios([factor for factor, _ in finite])
        if len(finite) == len(regions):
            return scenarios
        each = min(count, max(16 * count // len(scenarios), _EACH))
        others = [(f.spread(each, rng), own) for (f, own), region in regions if region is not None]
        longest = max(len(part) for part, _ in others)
        points = np.empty((len(scenarios), longest, self.dimension))
        for part, own in others:
            points[:, :, own] = part[rng.permutation(longest) % len(part)]
        columns = [j for _, own in finite for j in range(own.start, own.stop)]
        points[:, :, columns] = scenarios[:, None]
        return points.reshape(-1, self.dimension)

    def extreme_points(self, directions: Array) -> Array:
        return np.hstack([f.extreme_points(directions[:, own]) for f, own in self.parts])

    def support(self, direction: ArrayLike, nominal: ArrayLike) -> float:
        g, s = np.asarray(direction, dtype=float), np.asarray(nominal, dtype=float)
        return sum(factor.support(g[own], s[own]) for factor, own in self.parts)

    def pull_in(self, points: Array) -> Array:
        return np.hstack([factor.pull_in(points[:, own]) for factor, own in self.parts])

    def region(self) -> Region | None:
        if all(region is None for region in self._regions):
            return None
        regions = [
            (region or _one_of(factor.vertices()), own)
            for (factor, own), region in zip(self.parts, self._regions, strict=True)
        ]
        moving = [(region, own) for region, own in regions if region is not None]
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
            for factor, own in self.parts
        )

    def vertex_count(self) -> int | None:
        counts = [factor.vertex_count() for factor in self._factors()]
        return None if None in counts else math.prod(count or 0 for count in counts)

    def vertices(self) -> Array:
        return _combinations([factor.vertices() for factor in self._factors()])

    def _image(self, change: Change) -> UncertaintySet:
        return image(self, change)

    @property
    def _regions(self) -> list[Region | None]:
        return [factor.region() for factor in self._factors()]

    @staticmethod
    def _scenarios(finite: list[UncertaintySet]) -> Array:
        parts = [factor.vertices() for factor in finite]
        count = math.prod(map(len, parts))
        check_count("the number of scenarios in the Product", count, 1, MAX_SCENARIOS + 1)
        return _combinations(parts) if parts else np.empty((1, 0))


def _combinations(parts: list[Array]) -> Array:
    choices = np.indices([len(part) for part in parts]).reshape(len(parts), -1)
    return np.hstack([part[chosen] for part, chosen in zip(parts, choices, strict=True)])


def _one_of(points: Array) -> Region | None:
    """A choice among points, by weights that are 0 or 1. A local solver keeps to its start's."""
    points = np.unique(points, axis=0)
    if len(points) == 1:
        return None
    widths = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1.0)
    offsets = (points - points[0]) / widths
    x, w = ca.SX.sym("x", widths.size), ca.SX.sym("weight", len(points))

    def coordinates(member: Array) -> Array:
        chosen = np.abs((points - member) / widths).max(axis=1).argmin()
        return np.concatenate([offsets[chosen], np.arange(len(points)) == chosen])

    # Σw = 1 as an equality would be one more than there are weights.
    one = stack([ca.sum1(w) - 1.5, 0.5 - ca.sum1(w)])
    equalities = stack([x - constant_matrix(offsets.T) @ w, w * (w - 1)])
    point = column(points[0]) + column(widths) * x
    return Region.of(stack([x, w]), point, (-1.5, 1.5), coordinates, one, equalities)
