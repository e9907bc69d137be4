"""What is left of a set when one parameter is known."""

import copy

import numpy as np
from scipy import linalg

from robustnlp.arrays import Array
from robustnlp.sets.base import UncertaintySet
from robustnlp.sets.box import Box
from robustnlp.sets.budget import SkewedBudget
from robustnlp.sets.norm_ball import NormBall
from robustnlp.sets.scenarios import Scenarios


def section(whole: UncertaintySet, index: int, member: Array) -> UncertaintySet:
    """The points of `whole` whose coordinate `index` is that of `member`.

    Hardly any of a list of scenarios would be left, so there each is given that coordinate.
    """
    value, (lower, upper) = member[index], map(np.array, whole.bounds())
    if lower[index] == upper[index]:
        return whole
    if whole.region() is None:
        points = whole.vertices()
        points[:, index] = value
        return Scenarios(points)
    lower[index] = upper[index] = value
    if isinstance(whole, Box) or (lower == upper).all():
        return Box(lower, upper)
    if isinstance(whole, NormBall) and (ball := _of_ball(whole, index, value)) is not None:
        return ball
    if isinstance(whole, SkewedBudget):
        offset = value - whole.center[index]
        low, high = whole.bounds()
        reach = min(whole.budget, 1.0)  # a budget below 1 keeps a parameter from its full deviation
        down, up = (whole.center - low) / reach, (high - whole.center) / reach
        spent = offset and abs(offset) / (up if offset > 0 else down)[index]
        down[index] = up[index] = 0.0
        center = np.where(np.arange(whole.dimension) == index, value, whole.center)
        return SkewedBudget(center, down, up, max(whole.budget - spent, 0.0))
    widths = upper - lower  # a wider box adds no faces that touch the set
    plain = copy.copy(whole)
    plain.names = plain.labels = ()
    return plain & Box(lower - widths, upper + widths)


def _of_ball(ball: NormBall, index: int, value: float) -> NormBall | None:
    """The section as a ball; it is one if the ball is round, or if one axis moves the parameter."""
    axes = ball.axes
    row = axes[index]
    if ball.p != 2 and np.count_nonzero(row) > 1:
        return None
    delta = row * (value - ball.center[index]) / (row @ row)
    others = (
        axes[:, row == 0] if np.count_nonzero(row) == 1 else axes @ linalg.null_space(row[None])
    )
    others[index] = 0.0
    center = ball.center + axes @ delta
    center[index] = value
    used = min(float(np.linalg.norm(delta)), 1.0)
    radius = 1.0 if np.isinf(ball.p) else (1 - used**ball.p) ** (1 / ball.p)
    return NormBall(center, others, ball.p, radius) if others.size else Box(center, center)
