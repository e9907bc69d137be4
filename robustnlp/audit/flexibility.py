"""The flexibility index: the largest factor by which the set can grow about ŝ as a design holds.

Any violating point bounds the index from above, by where the ray from ŝ to it first breaks a
constraint. A size at which a search finds nothing bounds it from below. Quick searches close that
bracket by the secant rule on the worst violation, and a thorough one confirms its lower end.
"""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System
from robustnlp.search.findings import Findings
from robustnlp.search.rows import grown
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import TOLERANCE

LARGEST = 10.0
_STEP = 2e-5  # the least change of size between two searches
_SMALLEST = 1e-6
_RAYS, _LEVELS, _SEARCHES = 4, 8, 60


class Flexibility(NamedTuple):
    growth: float
    witness: Evaluation | None  # the point just past the index; None if nothing gives way


def flexibility(plant: Plant, search: WorstCaseSearch, found: Findings) -> Flexibility:
    """`found` is the thorough search of the set at its own size."""
    nominal = plant.evaluate(plant.system.s_nominal[None])
    if nominal.broken()[0]:
        return Flexibility(0.0, nominal)
    confirmed = low = 1.0 if found.violation <= TOLERANCE else 0.0
    growth, seen = 1.0, [(0.0, _height(plant, nominal))]
    for larger in (1.05, 1.5, 3.0, LARGEST):
        if found.violation > TOLERANCE:
            break
        seen.append((growth, _height(plant, found.points)))
        low, growth = growth, larger
        found = search.run(plant, thorough=growth == LARGEST, growth=growth)

    result = Flexibility(LARGEST, None)
    for count in range(_SEARCHES):
        seen.append((growth, _height(plant, found.points)))
        if found.violation > TOLERANCE:
            result = _first_break(plant, _violating(found), growth)
            low = confirmed if result.growth < low else low
        else:
            low = growth
        if result.growth < _SMALLEST:
            return Flexibility(0.0, result.witness)
        if low < result.growth * (1 - 2.5 * _STEP):
            growth = _next_size(seen, low, result.growth, count)
            found = search.run(plant, thorough=False, growth=growth)
            continue
        if low == confirmed or result.witness is None:
            break
        growth, found = low, search.run(plant, growth=low)
        if found.violation <= TOLERANCE:
            break
    return result


def _height(plant: Plant, points: Evaluation) -> float:
    """The worst violation, on one scale for all sizes of the set; NaN if a point is undefined."""
    return float((points.G / plant.sizes.nominal).max(initial=-1e100)) - TOLERANCE


def _next_size(seen: list[tuple[float, float]], low: float, high: float, count: int) -> float:
    """Just inside the upper bound at first, which is the index unless the worst case moves."""
    (before, earlier), (last, latest) = seen[-2:]
    secant = last - latest * (last - before) / (latest - earlier) if latest != earlier else np.nan
    if count % 4 == 3:
        size = (low + high) / 2
    else:
        size = secant if count and low <= secant < high else high
    return float(np.clip(size, low * (1 + _STEP), high * (1 - _STEP)))


def _violating(found: Findings) -> Evaluation:
    undefined = found.undefined()
    # The last points lie deepest past the folds.
    spaced = [*undefined[-3:], *undefined[:: undefined.size // _RAYS + 1]]
    return found.points.take([*found.violated_peaks(TOLERANCE)[: 2 * _RAYS], *spaced])


def _first_break(plant: Plant, ends: Evaluation, growth: float) -> Flexibility:
    """Narrow down the smallest growth at which a ray to one of `ends` breaks a constraint."""
    system, gauges = plant.system, _gauges(plant.system, ends.s, growth)
    nearest = int(gauges.argmin())
    rays, witness = grown(system, ends.s, 1 / gauges[:, None]), ends.take([nearest])
    low, high = 0.0, float(gauges[nearest])
    while high - low > 0.1 * _STEP * high and high > 0.1 * _SMALLEST:
        levels: Array = np.linspace(low, high, _LEVELS + 1)
        inner = grown(system, rays[None], levels[1:-1, None, None]).reshape(-1, system.n_s)
        points = plant.evaluate(inner)
        broken = points.broken().reshape(_LEVELS - 1, len(rays))
        if broken.any():
            level = int(broken.any(axis=1).argmax())
            witness = points.take([int(broken.argmax())])
            low, high, rays = levels[level], levels[level + 1], rays[broken[level]]
        else:
            low = levels[-2]
    return Flexibility(float((low + high) / 2), witness)


def _gauges(system: System, points: Array, growth: float) -> Array:
    """The least growth at which the set holds each point; `growth` where the set is not convex."""
    high = np.full(len(points), growth)
    if not system.uncertainty.convex:
        return high

    def holds(own: Array, sizes: Array) -> Array:
        return np.asarray(system.uncertainty.contains(grown(system, own, 1 / sizes[:, None])))

    inside = np.flatnonzero(holds(points, high * (1 - 0.1 * _STEP)))
    low = np.zeros(inside.size)
    for _ in range(24 * bool(inside.size)):
        middle = (low + high[inside]) / 2
        held = holds(points[inside], middle)
        low, high[inside] = np.where(held, low, middle), np.where(held, middle, high[inside])
    return high
