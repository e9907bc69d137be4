"""Which recourse controls become states, to keep equalities that the states alone cannot."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, Indices, Mask, Symbolic, column, depends, stack

_INDEPENDENT = 1e-8  # the share of a column that must lie outside the span of those before it


def determined_controls(
    equalities: Symbolic,
    matchable: Mask,
    symbols: tuple[Symbolic, Symbolic, Symbolic],
    sight: Sequence[Sequence[int]],
    start: tuple[Symbolic, Array],
) -> list[int]:
    """The recourse controls that the equalities are to determine, by their position.

    `symbols` are the states y, the recourse controls z and the parameters s. A control is chosen
    only if it may see every parameter that it would then depend on; those that see most go first,
    and among them those listed last. An equality that is `matchable` needs no control, unless it
    holds one that is chosen. `start` gives every symbol a typical value.
    """
    y, z, s = symbols
    n_y, n_z = y.numel(), z.numel()
    jacobian = _jacobian(equalities, stack([y, z]), *start)
    holds_s = ca.DM(ca.jacobian_sparsity(equalities, s), 1).sparse().tocsr()
    candidates = sorted(range(n_z), key=lambda j: (-len(sight[j]), -j))
    held = ~matchable
    while True:
        rows = np.flatnonzero(held)
        chosen = _independent(jacobian[rows], n_y, candidates)
        touched = matchable & ~held & depends(equalities, stack(z[j] for j in chosen))
        if touched.any():
            held |= touched
            continue
        square = jacobian[rows][:, [*range(n_y), *(n_y + j for j in chosen)]]
        row_of = maximum_bipartite_matching(square, perm_type="row")
        if not chosen or (row_of < 0).any():
            return chosen
        upstream = sparse.csr_array(square[row_of])
        upstream.data[:] = 1.0
        for place, j in enumerate(chosen):
            sources = breadth_first_order(upstream, n_y + place, return_predecessors=False)
            if not set(holds_s[rows[row_of[sources]]].indices.tolist()) <= set(sight[j]):
                candidates.remove(j)
                held = ~matchable
                break
        else:
            return sorted(chosen)


def _jacobian(values: Symbolic, by: Symbolic, symbols: Symbolic, start: Array) -> sparse.csr_array:
    """The Jacobian near the start, where no coincidence makes it singular.

    An entry that is zero or has no value there gets an arbitrary one, as its form allows any.
    """
    rng = np.random.default_rng(0)
    point = np.where(start == 0, 1e-2, start) * rng.uniform(0.99, 1.01, start.size)
    matrix = ca.Function("jacobian", [symbols], [ca.jacobian(values, by)])(column(point)).sparse()
    arbitrary = ~np.isfinite(matrix.data) | (matrix.data == 0)
    matrix.data[arbitrary] = rng.uniform(1, 2, arbitrary.sum())
    return sparse.csr_array(matrix)


def _independent(jacobian: sparse.csr_array, n_y: int, candidates: list[int]) -> list[int]:
    """The first candidates whose columns are independent of the states' and of each other."""
    if not candidates or jacobian.shape[0] <= n_y:
        return []
    effects = _surplus_effects(jacobian, n_y)
    chosen: list[int] = []
    basis = np.zeros((len(effects), 0))
    for j in candidates:
        rest = effects[:, j] - basis @ (basis.T @ effects[:, j])
        if np.linalg.norm(rest) > _INDEPENDENT:
            chosen.append(j)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return chosen


def _surplus_effects(jacobian: sparse.csr_array, n_y: int) -> Array:
    """How the controls move the equalities that are left when the states have met all they can.

    The rows and columns are scaled so that the largest term in each is 1.
    """
    states, controls = jacobian[:, :n_y], jacobian[:, n_y:].toarray()
    effects, sizes = controls, np.abs(controls)
    if n_y:
        paired: Indices = maximum_bipartite_matching(states, perm_type="row")
        if (paired < 0).any():
            return np.zeros((0, controls.shape[1]))
        surplus = np.setdiff1d(np.arange(len(controls)), paired)
        try:
            response = splu(sparse.csc_array(states[paired])).solve(controls[paired])
        except RuntimeError:  # the pairing took equations that repeat each other in the states
            order = np.linalg.svd(states.toarray())[0][:, n_y:].T
            effects, sizes = order @ controls, np.abs(order) @ sizes
        else:
            effects = controls[surplus] - states[surplus] @ response
            sizes = sizes[surplus] + abs(states[surplus]) @ np.abs(response)
    for axis in (1, 0):
        largest = sizes.max(axis=axis, keepdims=True)
        effects, sizes = (part / np.where(largest > 0, largest, 1.0) for part in (effects, sizes))
    return np.asarray(effects)
