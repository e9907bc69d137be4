"""The confidence regions of a model that is linearised at its estimate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import special

from robustnlp.arrays import Array
from robustnlp.errors import InputError, unknown
from robustnlp.sets.base import UncertaintySet
from robustnlp.sets.box import Box
from robustnlp.sets.ellipsoid import Ellipsoid
from robustnlp.tables.names import candidates, label_of

S = TypeVar("S", bound=UncertaintySet)


@dataclass(frozen=True)
class Regions:
    """Only numbers, so that a box or an ellipsoid that keeps it can be copied and saved."""

    names: tuple[str, ...]
    values: Array
    covariance: Array
    bounds: tuple[Array, Array]
    degrees_of_freedom: int | None  # None if σ was given

    def box(self, confidence: float, parameters: Any) -> Box:
        tail, own = (1 + _checked(confidence)) / 2, self.chosen(parameters)
        freedom = self.degrees_of_freedom
        quantile = special.ndtri(tail) if freedom is None else special.stdtrit(freedom, tail)
        half = quantile * np.sqrt(np.diag(self.covariance))
        lower, upper = np.clip([self.values - half, self.values + half], *self.bounds)
        return self.named(Box(lower[own], upper[own]), own, self.box, confidence)

    def ellipsoid(self, confidence: float, parameters: Any) -> Ellipsoid:
        own = self.chosen(parameters)
        shape = self.level(confidence, len(own)) * self.covariance[np.ix_(own, own)]
        return self.named(Ellipsoid(self.values[own], shape), own, self.ellipsoid, confidence)

    def level(self, confidence: float, size: int) -> float:
        """The rise of SSE/σ² at the edge of a joint region in so many parameters."""
        share = _checked(confidence)
        if self.degrees_of_freedom is None:
            return float(special.chdtri(size, 1 - share))
        return size * float(special.fdtri(size, self.degrees_of_freedom, share))

    def chosen(self, parameters: Any) -> list[int]:
        """The places of these components, or names, among the estimated parameters."""
        if parameters is None:
            return list(range(self.values.size))
        single = isinstance(parameters, str) or not isinstance(parameters, Iterable)
        names: list[str] = []
        for given in [parameters] if single or hasattr(parameters, "ctype") else parameters:
            indexed = hasattr(given, "is_indexed") and given.is_indexed()
            names += map(label_of, given.values() if indexed else [given])
        for name in names:
            if name not in self.names:
                raise unknown("estimated parameter", name, self.names)
        if not names or len(set(names)) < len(names):
            raise InputError("parameters must list some of the estimated parameters, each once.")
        return [self.names.index(name) for name in names]

    def named(self, region: S, own: list[int], make: Callable[..., S], confidence: float) -> S:
        region.names = tuple(self.names[j] for j in own)
        region._rebuild = partial(_for_fewer, make, confidence, region.names)
        return region


def _for_fewer(
    make: Callable[..., S], confidence: float, own: tuple[str, ...], names: Sequence[str]
) -> S | None:
    """The region for `names`, if they are some but not all of its `own`."""
    found = candidates(names, own)
    if len(names) >= len(own) or any(len(places) != 1 for places in found):
        return None
    return make(confidence, [own[places[0]] for places in found])


def _checked(confidence: Any) -> float:
    if not (isinstance(confidence, float | np.floating) and 0 < confidence < 1):
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95; not {confidence!r}.")
    return float(confidence)
