"""The true worst cases of the generated families. Nothing here comes from robustnlp."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize


def corners(count: int) -> Any:
    """The corners of [−1, 1]ⁿ, one a row."""
    return ((np.arange(2**count)[:, None] >> np.arange(count)) & 1) * 2.0 - 1


def polished(function: Callable[[Any], Any], starts: Any) -> float:
    """The highest local maximum in [−1, 1]ⁿ from the starts, of a function of points as rows."""

    def falling(x: Any) -> tuple[float, Any]:
        steps = 1e-7 * np.eye(x.size)
        values = -function(np.vstack([x, x + steps, x - steps]))
        return values[0], (values[1 : x.size + 1] - values[x.size + 1 :]) / 2e-7

    bounds, options = [(-1, 1)] * starts.shape[1], {"ftol": 1e-14, "gtol": 1e-10}
    ends = [
        optimize.minimize(falling, start, jac=True, bounds=bounds, options=options)
        for start in starts
    ]
    return float(max(function(starts).max(), *(-end.fun for end in ends)))


def resonance(amplitude: Callable[[Any], Any], count: int) -> float:
    """A fine sweep of the first parameter at five levels of each other one, then polished."""
    sweep, starts = np.linspace(-1, 1, 3001), []
    for others in product(np.linspace(-1, 1, 5), repeat=count - 1):
        points = np.c_[sweep, np.tile(others, (sweep.size, 1))]
        values = np.r_[-np.inf, amplitude(points), -np.inf]
        starts.append(points[(values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:])])
    peaks = np.vstack(starts)
    best = peaks[np.argsort(-amplitude(peaks))[:10]]
    return float(np.exp(polished(lambda points: np.log(amplitude(points)), best)))


def quadratic_on_box(A: Any, b: Any) -> float:
    """max xᵀAx + bᵀx, over the stationary points of every face on which it can be concave."""
    count, best = b.size, -np.inf
    concave = np.flatnonzero(np.diag(A) < 0)
    for chosen in product([False, True], repeat=concave.size):
        free = np.isin(np.arange(count), concave[list(chosen)])
        inner = A[np.ix_(free, free)]
        if free.any() and np.linalg.eigvalsh(inner).max() >= 0:
            continue
        x = np.zeros((2 ** int((~free).sum()), count))
        x[:, ~free] = corners(int((~free).sum()))
        if free.any():
            x[:, free] = np.linalg.solve(inner, -(x @ A[:, free] + b[free] / 2).T).T
        values = ((x @ A + b) * x).sum(axis=1)
        best = max(best, values.max(where=(np.abs(x) <= 1).all(axis=1), initial=-np.inf))
    return float(best)


def quadratic_on_ball(A: Any, b: Any) -> float:
    """max xᵀAx + bᵀx for an indefinite A, by the dual of the trust-region problem."""
    values, vectors = np.linalg.eigh(A)
    squares = (b @ vectors / 2) ** 2

    def dual(logarithm: float) -> float:
        shift = np.exp(logarithm)
        return float(values[-1] + shift + (squares / (values[-1] - values + shift)).sum())

    options = {"xatol": 1e-10}
    return float(optimize.minimize_scalar(dual, bounds=(-30, 10), options=options).fun)
