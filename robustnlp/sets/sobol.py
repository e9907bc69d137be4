"""Sobol points that reach the faces of the cube."""

import numpy as np
from scipy.stats import qmc

from robustnlp.arrays import Array

_SOBOL_DIMENSIONS = 64  # beyond this a few hundred Sobol points are no more even than random ones


def sobol_cube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """At least `count` points of [−1, 1]ⁿ, a share of them on its faces, where worst cases lie."""
    if not 0 < dimension <= _SOBOL_DIMENSIONS:
        unit = rng.random((count, dimension))
    else:
        unit = qmc.Sobol(dimension, rng=rng).random_base2(max(count - 1, 1).bit_length())
    overshoot = 1 + min(0.1, 2 / count ** (1 / max(dimension, 1)))
    return np.clip(overshoot * (2 * unit - 1), -1, 1)
