"""Where the states' branch ends inside the set, in a form that a master problem can hold."""

from typing import NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.search.rows import grown
from robustnlp.states.linearisation import Linearisation
from robustnlp.states.plant import Plant
from robustnlp.states.sizes import signed_probes

_BEYOND = (
    1 + 2e-5
)  # a design whose fold lay on the set's very edge could not be told from one past it


class Fold(NamedTuple):
    """The branch reaches all of the set near this fold if F(y, u, s) = 0 has a root on its side.

    That side is direction·y ≤ limit. It keeps out other branches, such as an ignited reactor's.
    """

    s: Array  # just beyond the member that lies deepest past the fold's tangent plane
    y: Array  # a start: states on the branch, short of the fold
    direction: Array
    limit: float
    member: Array  # that member itself


def folds_before(plant: Plant, s: Array, growth: float) -> list[Fold]:
    """The folds on the straight ways from ŝ to the unsolved points `s`."""
    system, folds = plant.system, list[Fold]()
    sizes = np.where(plant.sizes.states > 0, plant.sizes.states, 1.0)
    for end in plant.branch.ends(s):
        if end.block is None:
            continue
        linear = Linearisation(system, end.y, plant.u, end.s)
        # Near a singular matrix, one solve with almost any right side gives its null vector.
        left = linear.solve(signed_probes(system.n_y)[0] / sizes, transposed=True)
        right = linear.solve(plant.linearisation.F_y @ (signed_probes(system.n_y)[0] * sizes))
        normal, direction = left @ linear.F_s, right / sizes**2
        normal = normal * np.sign(normal @ (end.s - system.s_nominal))
        direction = direction / (direction @ (end.y - plant.y))
        if np.isfinite(normal).all() and np.isfinite(direction).all():
            member = system.uncertainty.extreme_point(normal)
            start, limit = plant.y + 0.9 * (end.y - plant.y), float(direction @ end.y) + 0.5
            beyond = grown(system, member, growth * _BEYOND)
            if all(
                np.abs(fold.member - member).max() > 1e-6 * system.reach.max() for fold in folds
            ):
                folds.append(Fold(beyond, start, direction, limit, member))
    return folds
