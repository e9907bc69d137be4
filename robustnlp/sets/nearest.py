"""Euclidean projections on the simple sets."""

import numpy as np
from scipy import optimize

from robustnlp.arrays import Array


def within_budget(deltas: Array, budget: float) -> Array:
    """The nearest δ with ‖δ‖∞ ≤ 1 and ‖δ‖₁ ≤ budget: every size falls by the same amount."""
    sizes = np.minimum(np.abs(deltas), 1)
    over = sizes.sum(axis=1) > budget
    if over.any():
        given = np.abs(deltas[over])
        low, high = np.zeros((len(given), 1)), given.max(axis=1, keepdims=True)
        for _ in range(55):
            cut = (low + high) / 2
            enough = np.clip(given - cut, 0, 1).sum(axis=1, keepdims=True) <= budget
            low, high = np.where(enough, low, cut), np.where(enough, cut, high)
        sizes[over] = np.clip(given - high, 0, 1)
    return np.asarray(np.sign(deltas) * sizes)


def within_ellipsoid(offsets: Array, lengths: Array) -> Array:
    """The δ with ‖δ‖ ≤ 1 whose lengths·δ is nearest to each offset (Moré and Sorensen, 1983)."""
    shift = np.zeros((len(offsets), 1))
    for _ in range(60):
        deltas = lengths * offsets / (lengths**2 + shift)
        norms = np.linalg.norm(deltas, axis=1, keepdims=True)
        over = norms[:, 0] > 1 + 1e-13
        if not over.any():
            break
        slopes = (deltas[over] ** 2 / (lengths**2 + shift[over])).sum(axis=1, keepdims=True)
        shift[over] += (norms[over] - 1) * norms[over] ** 2 / slopes
    return np.asarray(deltas / np.maximum(norms, 1))


def within_faces(point: Array, rows: Array, room: Array) -> Array:
    """The nearest z with rows·z ≤ room (Lawson and Hanson's least-distance program)."""
    matrix = np.vstack([-rows.T, rows @ point - room])
    goal = np.eye(len(matrix))[-1]
    residual = matrix @ optimize.nnls(matrix, goal, maxiter=30 * sum(matrix.shape))[0] - goal
    return np.asarray(point - residual[:-1] / residual[-1]) if residual[-1] < 0 else point
