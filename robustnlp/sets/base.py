"""What every uncertainty set provides to the methods and the audit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from robustnlp.arrays import Array, Mask, Symbolic
from robustnlp.data.cells import lookup
from robustnlp.errors import InputError, NotApplicable, listing

if TYPE_CHECKING:
    from robustnlp.solvers.program import Program

MEMBERSHIP = 1e-9  # how far outside a member may lie by rounding, relative to the set's size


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
    names: tuple[str, ...] = ()  # of the coordinates, for a set that came from named data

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
    def extreme_point(self, direction: Array) -> Array:
        """A member that maximises direction·s; only nearly, if the set is not `convex`."""

    @abstractmethod
    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """About `count` members that cover the set evenly, its boundary too: a search's screen."""

    @abstractmethod
    def pull_in(self, points: Array) -> Array:
        """Members near `points`, which a solver's tolerance or a search left just outside."""

    @abstractmethod
    def region(self) -> Region | None:
        """The set as smooth constraints; None if it is finite, and `spread` gives all of it."""

    def matched(self, names: Sequence[str]) -> UncertaintySet:
        """The set whose coordinates stand for the parameters `names`, in that order."""
        for place, own in enumerate(self.names):
            found = lookup(own, names)
            if found and place not in found:
                raise InputError(
                    f"the set's coordinates are {listing(self.names)}, but uncertain lists "
                    f"{listing(names)}, so {own} would be paired with another parameter. Put them "
                    "in the same order."
                )
        return self

    def contains(self, points: ArrayLike) -> Any:
        """Whether a point is a member; for several points, one answer each."""
        rows = np.atleast_1d(np.asarray(points, dtype=float))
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

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"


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
