"""What the sets that are spanned by a list of points have in common."""

from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, constant_matrix, positions
from robustnlp.solvers.program import Program


def furthest(points: Array, directions: Array) -> Array:
    """For each direction, the point that lies furthest along it."""
    offsets = (points - points[0]).T
    parts = np.array_split(directions, 1 + len(directions) * len(points) // 4_000_000)
    return np.asarray(points[np.concatenate([(part @ offsets).argmax(axis=1) for part in parts])])


def largest_gain(program: Program, gradients: Symbolic, start: Any, offsets: Array) -> Symbolic:
    """For each row g of `gradients`, a variable that is at least every g·offset."""
    terms = ca.SX.zeros(gradients.size1())
    used = np.unique(positions(gradients)[0]).tolist()
    if used:
        slopes, values = gradients[used, :], start @ offsets.T
        highest = program.variable(values[used].max(axis=1))
        gains = slopes @ constant_matrix(offsets.T)
        program.constrain(ca.densify(gains - ca.repmat(highest, 1, len(offsets))))
        terms[used] = highest
    return terms


def in_simplices(simplices: Array, count: int, rng: np.random.Generator) -> Array:
    """Points uniform over simplices that do not overlap, each given by its corners."""
    logarithms = np.linalg.slogdet(simplices[:, :-1] - simplices[:, -1:]).logabsdet
    volumes = np.exp(logarithms - logarithms.max())
    chosen = rng.choice(len(simplices), count, p=volumes / volumes.sum())
    weights = rng.dirichlet(np.ones(simplices.shape[1]), count)
    if len(simplices) == 1:
        return np.asarray(weights @ simplices[0])
    return np.asarray(np.einsum("kv,kvj->kj", weights, simplices[chosen]))
