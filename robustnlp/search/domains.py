"""Guards: rows that are positive where a logarithm or a root has left its domain.

A row of G gives no sign of where it becomes undefined, but the arguments of its functions do.
"""

import numpy as np

from robustnlp.arrays import Array
from robustnlp.states.plant import Evaluation, Plant


def guard_values(plant: Plant, points: Evaluation) -> Array:
    """Each guard at each point. The nominal states stand in for any that were not solved."""
    y = np.where(np.isnan(points.y), plant.y, points.y)
    values = plant.system.evaluate(plant.system.guards, y, plant.u, points.s)
    return np.nan_to_num(values, nan=-np.inf)
