"""The distributions that any problem can be simulated from."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from robustnlp.arrays import Array
from robustnlp.sets.base import UncertaintySet
from robustnlp.sets.box import Box
from robustnlp.sets.norm_ball import NormBall

Distribution = Callable[[int, np.random.Generator], Array]


def uniform(uncertainty: UncertaintySet, nominal: Array) -> Distribution:
    """Uniform over the set."""
    return uncertainty.sample


def lower_half(uncertainty: UncertaintySet, nominal: Array) -> Distribution:
    """Uniform over the box from the set's lower bounds up to ŝ, as in the paper's Figure 10."""
    return Box(np.minimum(uncertainty.bounds()[0], nominal), nominal).sample


def normal(uncertainty: UncertaintySet, nominal: Array) -> Distribution:
    """Normal about ŝ, reading the set as a 95 % region.

    An ellipsoid is the joint region. Any other set gives each parameter's own interval.
    """
    if isinstance(uncertainty, NormBall) and uncertainty.p == 2:
        axes = uncertainty.axes
        factor = axes.T / math.sqrt(special.chdtri(max(axes.shape[1], 1), 0.05))
        return lambda count, rng: nominal + rng.standard_normal((count, len(factor))) @ factor
    lower, upper = uncertainty.bounds()
    deviations = (upper - lower) / (2 * special.ndtri(0.975))
    return lambda count, rng: nominal + deviations * rng.standard_normal((count, nominal.size))


STANDARD = {"uniform": uniform, "lower-half": lower_half, "normal": normal}
