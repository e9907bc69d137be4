"""The flexibility index: the largest factor by which the set can grow about ŝ as a design holds.

Any violating point bounds the index from above, by where the ray from ŝ to it first breaks a
constraint. The set is searched just inside that bound, and the bound lowered, until it is clean.
"""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.search.findings import Findings
from robustnlp.search.rows import grown
from robustnlp.search.worst_case import WorstCaseSearch
from robustnlp.states.plant import Evaluation, Plant
from robustnlp.states.tolerance import TOLERANCE

LARGEST = 10.0
_INSIDE = 1 - 2e-5
_RAYS, _LEVELS = 8, 12


class Flexibility(NamedTuple):
    growth: float
    witness: Evaluation | None  # the point just past the index; None if nothing gives way


def flexibility(plant: Plant, search: WorstCaseSearch, found: Findings) -> Flexibility:
    """`found` is the search of the set at its own size."""
    nominal = plant.evaluate(plant.system.s_nominal[None])
    if nominal.broken()[0]:
        return Flexibility(0.0, nominal)
    result, growth = Flexibility(LARGEST, None), 1.0
    clean = 1.0 if found.violation <= TOLERANCE else 0.0  # a size that needs no further search
    for larger in (1.05, 1.5, 3.0, LARGEST):
        if found.violation > TOLERANCE:
            break
        growth = larger
        found = search.run(plant, thorough=growth == LARGEST, growth=growth)
    for _ in range(25):
        if found.violation <= TOLERANCE:
            break
        result = _first_break(plant, _violating(found), growth)
        if result.growth * _INSIDE**5 <= clean:
            break
        growth = result.growth * _INSIDE
        if growth < 1e-6:
            return Flexibility(0.0, result.witness)
        found = search.run(plant, thorough=False, growth=growth)
        if found.violation <= TOLERANCE:
            found = search.run(plant, growth=growth)
    return result


def _violating(found: Findings) -> Evaluation:
    undefined = found.undefined()
    # The last points lie deepest past the folds.
    spaced = [*undefined[-3:], *undefined[:: max(undefined.size // _RAYS, 1)]]
    return found.points.take([*found.violated_peaks(TOLERANCE)[:_RAYS], *spaced])


def _first_break(plant: Plant, ends: Evaluation, growth: float) -> Flexibility:
    """Narrow down the smallest growth at which a ray to one of `ends` breaks a constraint."""
    system, rays, witness = plant.system, ends.s, ends.take([0])
    low, high = 0.0, 1.0
    while high - low > 1e-6 * high and high > 1e-7:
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
    return Flexibility(float(growth * (low + high) / 2), witness)
