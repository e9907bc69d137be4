"""Derivatives that a block of rows brings with it, so that they need not be worked out again."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Indices, Symbolic, column, nonzeros, positions, stack


class Entries(NamedTuple):
    """A sparse matrix as a list. Entries at one position add up."""

    rows: Indices
    columns: Indices
    values: Symbolic

    @classmethod
    def of(cls, matrix: Symbolic) -> "Entries":
        return cls(*positions(matrix), nonzeros(matrix))


class Derivatives(NamedTuple):
    """The derivatives of some rows, in the model's units. Columns are places in the program.

    `hessian` maps a weight for each row to one triangle of the Hessian of their weighted sum.
    """

    jacobian: Entries
    hessian: Callable[[Symbolic], Entries]


def assembled(
    parts: Sequence[Entries], factors: Sequence[Array], shape: tuple[int, int]
) -> Symbolic:
    """The sum of the parts, with each entry multiplied by its factor."""
    keys = np.concatenate([part.columns * shape[0] + part.rows for part in parts])
    if not keys.size:
        return ca.SX(*shape)
    stored, places = np.unique(keys, return_inverse=True)
    columns, rows = np.divmod(stored, shape[0])
    starts = np.searchsorted(columns, np.arange(shape[1] + 1))
    summing = ca.Sparsity(stored.size, keys.size, list(range(keys.size + 1)), places.tolist())
    values = ca.DM(summing, column(np.concatenate(factors))) @ stack(p.values for p in parts)
    return ca.sparsity_cast(values, ca.Sparsity(*shape, starts.tolist(), rows.tolist()))
