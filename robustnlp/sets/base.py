"""What every uncertainty set provides to the methods and the audit."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array, Mask, Symbolic
from robustnlp.errors import InputError, NotApplicable, listing
from robustnlp.sets.change import Change, reordering
from robustnlp.sets.labels import Labels, by_position, paired, warned
from robustnlp.tables.names import candidates, label_of, meanings

if TYPE_CHECKING:
    from robustnlp.solvers.program import Program

MEMBERSHIP = 1e-9  # how far outside a member may lie by rounding, relative to the set's size
_DRAWS = 4096


@dataclass(frozen=True)
class Region:
    """A set as a solver needs it: the points s(z) with h(z) ≤ 0, e(z) = 0 and lower ≤ z ≤ upper.

    The coordinates z and the rows h and e are of order one, and the bounds are finite.
    """

    function: Any  # CasADi, z → (s, h, e)
    lower: Array
    upper: Array
    coordinates: Callable[[Array], Array]  # a z for one member s

    @classmethod
    def of(
        cls,
        z: Symbolic,
        point: Symbolic,
        bounds: tuple[ArrayLike, ArrayLike],
        coordinates: Callable[[Array], Array],
        inequalities: Symbolic | None = None,
        equalities: Symbolic | None = None,
    ) -> Region:
        rows = [ca.SX(0, 1) if part is None else part for part in (inequalities, equalities)]
        function = ca.Function("region", [z], [ca.densify(part) for part in (point, *rows)])
        lower, upper = (np.full(z.numel(), bound, dtype=float) for bound in bounds)
        return cls(function, lower, upper, coordinates)


class UncertaintySet(ABC):
    """A closed, bounded set of parameter values. Points are rows."""

    dimension: int
    connected = True  # a proof of robustness follows the states from ŝ through the set
    cornered = True  # False for a round set, on which a row has few local maxima
    convex = True  # so that `extreme_point` tells whether a point is a local maximum
    mixed = False  # some coordinates take listed values, and others vary continuously
    names: tuple[str, ...] = ()  # of the coordinates, in an order that `uncertain` must keep
    labels: tuple[str, ...] = ()  # of the coordinates, to be paired with `uncertain` by name
    warnings: tuple[str, ...] = ()  # about how its data were read and paired

    _by_name: frozenset[int] = frozenset()  # the coordinates that were paired by name
    _order_from: tuple[UncertaintySet, ...] = ()  # paired sets that decide if the order matters
    _unlabelled: tuple[str, ...] = ()  # arguments that had no labels, though others had
    _listed = False  # the user listed the labels, so going by position is no surprise
    _rebuild: Callable[[Sequence[str]], UncertaintySet | None] | None = None  # from its data
    _intersect: ClassVar[Callable[[UncertaintySet, Any], UncertaintySet]]

    @abstractmethod
    def describe(self) -> str:
        """The set in a few words."""

    @abstractmethod
    def content(self) -> Mapping[str, Any]:
        """The arrays, numbers and CasADi functions that define the set."""

    @abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """The smallest box around the set."""

    @abstractmethod
    def _contains(self, points: Array) -> Mask:
        """Which rows are members, to within MEMBERSHIP."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Independent points, uniform over the set."""

    @abstractmethod
    def extreme_points(self, directions: Array) -> Array:
        """For each row g, a member that maximises g·s; only nearly on a bent set."""

    @abstractmethod
    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """About `count` members that cover the set evenly, its boundary too: a search's screen."""

    @abstractmethod
    def pull_in(self, points: Array) -> Array:
        """Members near `points`. The simple kinds give the nearest, with widths as the units."""

    @abstractmethod
    def region(self) -> Region | None:
        """The set as smooth constraints; None if it is finite, and `spread` gives all of it."""

    def extreme_point(self, direction: ArrayLike) -> Array:
        """A member that maximises direction·s."""
        return np.asarray(self.extreme_points(np.asarray(direction, dtype=float)[None])[0])

    @cached_property
    def center(self) -> Array:
        """A member in the middle of the set."""
        mean = self.sample(_DRAWS, np.random.default_rng(0)).mean(axis=0)
        return np.asarray(self.pull_in(mean[None])[0])

    @cached_property
    def covariance(self) -> Array:
        """The covariance of `sample`; estimated from seeded draws where it has no closed form."""
        return np.atleast_2d(np.cov(self.sample(_DRAWS, np.random.default_rng(0)).T))

    def scaled(self, factor: float, about: ArrayLike) -> UncertaintySet:
        """{about + factor·(s − about)}: the set grown or shrunk about a point."""
        if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 <= factor < math.inf):
            raise InputError(f"a set's size must be finite and not negative, not {factor!r}.")
        point = numbers(self._ordered(about), "about", 1)
        if point.size != self.dimension:
            raise InputError(f"about has dimension {point.size}, but the set {self.dimension}.")
        if factor == 1:
            return self
        return self.transformed(np.full(point.size, float(factor)), point, point)

    def transformed(self, factors: Array, origin: Array, target: Array) -> UncertaintySet:
        """{target + factors·(s − origin)}, for factors that are all positive or all zero."""
        return self._image(Change(np.arange(self.dimension), factors, origin, target))._like(self)

    def __and__(self, other: Any) -> UncertaintySet:
        return UncertaintySet._intersect(self, other)

    def for_parameters(self, names: Sequence[str], nominal: Array) -> UncertaintySet:
        """The set as a Problem needs it: paired with these parameters, and holding `nominal`."""
        own = self.matched(names)
        if own.dimension != len(names):
            labelled = f" ({listing(own.labels)})" if own.labels else ""
            raise InputError(
                f"the set has dimension {own.dimension}{labelled}, but uncertain lists "
                f"{len(names)}: {listing(names)}."
            )
        own = own._including(nominal)
        if not own.contains(nominal):
            lower, upper = own.bounds()
            outside = np.flatnonzero((nominal < lower) | (nominal > upper))
            values = listing(
                f"{names[j]} = {nominal[j]:g}"
                + (f" (the set has {lower[j]:g} to {upper[j]:g})" if outside.size else "")
                for j in (outside.tolist() if outside.size else range(len(names)))
            )
            middle = listing(f"{n} = {x:g}" for n, x in zip(names, own.center, strict=True))
            raise InputError(
                f"the set ({own.describe()}) does not contain the nominal point: {values}. The "
                "nominal point is the value that each uncertain component holds in the model. "
                f"Widen the set, or give the components values inside it, such as {middle}."
            )
        return own

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        """The set whose coordinates stand for the parameters `names`, in that order."""
        made = self._rebuild(names) if self._rebuild else None
        for place, own in enumerate(self.names if made is None else ()):
            found = meanings(own, names)
            if found and place not in found:
                raise InputError(
                    f"the set's coordinates are {listing(self.names)}, but uncertain lists "
                    f"{listing(names)}, so {own} would be paired with another parameter. Put them "
                    "in the same order."
                )
        if made is None and not self.labels:
            if not len(self._claims(names)) == len(names) == self.dimension:
                return self
            made = copy.copy(self)
        if made is None and (order := paired(self.labels, names)) is not None:
            made = copy.copy(self)
            if order != list(range(self.dimension)):
                made = self._image(reordering(order))._like(self)
                made.warnings += tuple(map(self._assumed_order, self._unlabelled))
        if made is not None:
            made.labels, made._by_name = tuple(names), frozenset(range(len(names)))
            made.names = ()
        elif self.dimension == len(names):
            made = copy.copy(self)
            made.labels = ()
            made.warnings += () if self._listed else (warned(by_position(self.labels, names)),)
        else:
            return self
        made._rebuild, made._unlabelled = None, ()
        return made

    def depends_on_order(self, indices: Sequence[int]) -> bool:
        """Whether the set would change if the parameters at these places were listed otherwise."""
        if self._order_from:
            return any(part.depends_on_order(indices) for part in self._order_from)
        places = [j for j in indices if j not in self._by_name]
        if len(places) < 2:
            return False
        rng, (lower, upper) = np.random.default_rng(0), self.bounds()
        widths = (upper - lower)[places].max()
        if max(np.ptp(lower[places]), np.ptp(upper[places])) > 1e-7 * widths:
            return True
        directions = rng.standard_normal((32, self.dimension)) / np.where(
            upper > lower, upper - lower, 1
        )
        members = np.vstack([self.extreme_points(directions), self.sample(256, rng)])
        # One swap and one rotation generate every order.
        for order in ([places[1], places[0], *places[2:]], [*places[1:], places[0]]):
            moved = members.copy()
            moved[:, places] = members[:, order]
            if not self._contains(moved).all():
                return True
        return False

    def contains(self, points: ArrayLike) -> Any:
        """Whether a point is a member; for several points, one answer each."""
        rows = np.atleast_1d(np.asarray(self._ordered(points), dtype=float))
        if rows.ndim > 2 or rows.shape[-1] != self.dimension:
            raise InputError(
                f"the set has dimension {self.dimension}, so it takes one point of that length or "
                f"such points as rows, not the shape {rows.shape}."
            )
        answers = self._contains(rows.reshape(-1, self.dimension))
        return answers if rows.ndim == 2 else bool(answers[0])

    def support(self, direction: ArrayLike, nominal: ArrayLike) -> float:
        """σ(g): the largest g·(s − ŝ) over the set."""
        g = np.asarray(direction, dtype=float)
        return float(g @ (self.extreme_point(g) - np.asarray(nominal, dtype=float)))

    def support_terms(
        self, program: Program, gradients: Symbolic, start: Any, nominal: Array, smooth: bool
    ) -> Symbolic:
        """σ of each row of `gradients`, by adding variables and constraints to `program`.

        Each term is at least σ wherever the added constraints hold, and can equal it. The rows are
        scaled so that σ is of order one; `start` holds their values, as a SciPy sparse array, at
        the program's starting point. `smooth` asks for rounded norms in place of added variables.
        """
        raise NotApplicable(f"the set ({self.describe()}) has no support function in closed form")

    def vertex_count(self) -> int | None:
        """How many points `vertices` gives; None for a curved set, or if too many to count."""
        return None

    def vertices(self) -> Array:
        """Members whose convex hull holds the set. Ask `vertex_count` first."""
        raise NotApplicable(f"the set ({self.describe()}) has no vertices")

    def _image(self, change: Change) -> UncertaintySet:
        """The set in other coordinates."""
        raise InputError(f"the set ({self.describe()}) cannot be scaled or reordered.")

    def _including(self, nominal: Array) -> UncertaintySet:
        """The set itself; but a list of scenarios adds the nominal point."""
        return self

    @property
    def _labelled(self) -> bool:
        return bool(self.labels or self.names)

    def _claims(self, names: Sequence[str]) -> list[int]:
        """Which of `names` the set has a label for."""
        return [j for j, found in enumerate(candidates(names, self.labels or self.names)) if found]

    def _take(self, labels: Labels) -> None:
        self.labels, self.warnings, self._unlabelled = (
            labels.labels,
            labels.warnings,
            labels.unlabelled,
        )

    def _like(self, other: UncertaintySet) -> Self:
        """This new set, with what `other` knows of its coordinates."""
        private = ("_by_name", "_order_from", "_unlabelled", "_listed")
        for name in ("names", "labels", "warnings", *private):
            setattr(self, name, getattr(other, name))
        return self

    def _assumed_order(self, argument: str) -> str:
        return warned(
            f"The set's argument {argument} has no labels, so it is taken to be in the order of "
            f"the labelled one ({listing(self.labels)}), which is not the order of uncertain."
        )

    def _ordered(self, points: Any) -> Any:
        """A labelled point or table of points, in the order of the set's own labels."""
        if not hasattr(points, "keys"):
            return points
        keys = list(points.keys())
        own = self.labels or self.names
        order = (
            paired([label_of(key) for key in keys], own, "the point", "the set") if own else None
        )
        return np.transpose([points[keys[j]] for j in order or range(len(keys))])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"


def check_set(given: Any, what: str) -> UncertaintySet:
    if not isinstance(given, UncertaintySet):
        raise InputError(
            f"{what} must be one of robustnlp's sets, such as a Box, not a {type(given).__name__}."
        )
    return given


def counted(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'s' * (amount > 1)}"


def numbers(value: Any, name: str, dimensions: int) -> Array:
    """A set's argument as a finite vector or matrix of our own."""
    shape = "a vector" if dimensions == 1 else "a matrix"
    try:
        array = np.array(value, dtype=float, ndmin=dimensions)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {shape} of numbers.") from None
    if array.ndim != dimensions or not array.size:
        raise InputError(f"{name} must be {shape} that is not empty; its shape is {array.shape}.")
    for wrong, fault in ((np.isnan, "is NaN"), (np.isinf, "is infinite: a set must be bounded")):
        if wrong(array).any():
            raise InputError(f"{name}{np.argwhere(wrong(array))[0].tolist()} {fault}.")
    return array
