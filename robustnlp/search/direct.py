"""A local search without derivatives, for peaks that gradients do not lead to, such as jumps."""

from collections.abc import Callable

import numpy as np

from robustnlp.arrays import Array
from robustnlp.model.system import System

MAX_DIMENSION = 12  # beyond this, random steps too rarely go uphill to be trusted


def climb(
    system: System, score: Callable[[Array], Array], start: Array, rng: np.random.Generator
) -> Array:
    """Move to the best of some random neighbours, and draw them closer whenever none is better."""
    best, height, radius = start, score(start[None])[0], 0.1
    for _ in range(150):
        steps = rng.standard_normal((48, start.size)) * rng.random((48, 1))
        trials = system.uncertainty.pull_in(best + radius * system.reach * steps)
        heights = score(trials)
        if heights.max() > height:
            best, height = trials[heights.argmax()], heights.max()
            radius *= 0.9
        else:
            radius *= 0.3
        if radius < 1e-9 or height == np.inf:
            break
    return best
