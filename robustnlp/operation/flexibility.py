"""Swaney and Grossmann's flexibility index (1985), and its critical point.

The index is the largest factor by which the set can grow about ŝ while some z serves each point.
Any point that none serves bounds it, by where the ray from ŝ to that point first fails. The set is
searched just inside that bound, and the bound lowered, until the search finds nothing.
"""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.operation.ascent import grown, members_of
from robustnlp.operation.operation import Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.search import FreeFindings, FreeSearch

LARGEST = 10.0
_INSIDE = 1 - 2e-5
_ACCURACY = 1e-4  # a bound this near a growth that is known to hold needs no more search
_RAYS, _LEVELS, _ROUNDS = 4, 16, 40


class Flexibility(NamedTuple):
    growth: float
    critical: Operated | None  # the point just past the index; None if nothing gives way
    settled: bool = True  # otherwise `growth` is only an upper bound


@np.errstate(all="ignore")
def flexibility(operation: Operation, found: FreeFindings) -> Flexibility:
    """`found` is the search of the set at its own size."""
    system = operation.system
    nominal = operation.check(system.s_nominal[None])
    if nominal.broken[0]:
        return Flexibility(0.0, nominal)
    search, growth = FreeSearch(system, "flexibility"), 1.0
    search.remember(found.points.s[found.peaks])
    least, result = float(found.holds()), Flexibility(LARGEST, None)
    for larger in (1.05, 1.5, 3.0, LARGEST):
        if found.violated:
            break
        growth = larger
        found = search.run(operation, thorough=growth == LARGEST, growth=growth)
    for _ in range(_ROUNDS):
        if not found.violated:
            return result._replace(settled=found.basis != "undecided")
        ends = found.points.take(found.worst_failures(_RAYS))
        result = _first_failure(operation, ends, _least_growths(system, ends.s, growth))
        if result.critical is None or result.growth < 1e-6:
            return result._replace(growth=0.0)
        if abs(result.growth - least) <= _ACCURACY:
            return result
        search.remember(members_of(system, result.critical.s, result.growth))
        growth = result.growth * _INSIDE
        found = search.check(operation, growth)
    return result._replace(settled=False)


def _least_growths(system: System, s: Array, growth: float) -> Array:
    """How far the set must grow to hold each point; each is in the set grown by `growth`."""
    low, high = np.zeros(len(s)), np.full(len(s), growth)
    for _ in range(30 * system.uncertainty.connected):
        middle = (low + high) / 2
        inside = system.uncertainty.contains(grown(system, s, 1 / middle[:, None]))
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return high


def _first_failure(operation: Operation, ends: Operated, growths: Array) -> Flexibility:
    """The least growth at which a ray from ŝ through one of `ends` has a point that fails."""
    system, nearest = operation.system, ends.take([int(growths.argmin())])
    for restarts in (False, True):  # as a rule, the last point alone needs many starts
        low, high, point = 0.0, float(growths.min()), nearest
        rays = grown(system, ends.s, 1 / growths[:, None])
        while high - low > 1e-6 * high and high > 1e-7:
            levels: Array = np.linspace(low, high, _LEVELS + 1)
            s = grown(system, rays[None], levels[1:-1, None, None]).reshape(-1, system.n_s)
            points = operation.check(s) if restarts else operation.descend(s, enough=0.0)
            operation.remember(points)
            broken = points.broken.reshape(_LEVELS - 1, len(rays))
            if broken.any():
                level = int(broken.any(axis=1).argmax())
                point = points.take([int(broken.argmax())])
                low, high, rays = levels[level], levels[level + 1], rays[broken[level]]
            else:
                low = levels[-2]
        confirmed = operation.restart(point)
        if confirmed.broken[0]:
            return Flexibility(float(low + high) / 2, confirmed)
        operation.remember(confirmed)
    return Flexibility(float(growths.min()), nearest)
