"""The diagonal blocks of F_y in block triangular form, and their determinants.

Along one branch of solutions no block's determinant changes sign, and the branch ends in a fold
where one of them reaches zero. The whole determinant would hide two blocks that fold together.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, Indices, Mask

_DENSE = 100  # the largest block that is factorised as a dense matrix
_RANK = 16  # of the part of a larger block's inverse that steers a search


class _Group(NamedTuple):
    """Blocks of one size, and where each of their entries of F_y goes."""

    size: int
    blocks: Indices
    entries: Indices
    member: Indices
    rows: Indices
    columns: Indices


class Blocks:
    """The blocks that hold a `varying` entry of the pattern (`rows`, `columns`)."""

    def __init__(self, rows: Indices, columns: Indices, size: int, varying: Mask) -> None:
        self.count, self._groups = 0, list[_Group]()
        self.equations: list[Indices] = []
        if not varying.any():
            return
        pattern = sparse.csr_array((np.ones(rows.size), (rows, columns)), (size, size))
        equation_of = maximum_bipartite_matching(pattern, perm_type="row")
        if (equation_of < 0).any():
            return
        rows_block, places = np.empty(size, dtype=np.intp), np.empty(size, dtype=np.intp)
        columns_block = connected_components(pattern[equation_of], connection="strong")[1]
        rows_block[equation_of] = columns_block
        inside = rows_block[rows] == columns_block[columns]
        kept = np.unique(columns_block[columns[inside & varying]])
        sizes, order = np.bincount(columns_block), np.argsort(columns_block, kind="stable")
        firsts = np.cumsum(sizes) - sizes
        places[order] = np.arange(size) - firsts[columns_block[order]]
        row_places = np.empty(size, dtype=np.intp)
        row_places[equation_of] = places
        self.count = kept.size
        self.equations = [equation_of[order[firsts[b] : firsts[b] + sizes[b]]] for b in kept]
        for own in np.unique(sizes[kept]).tolist():
            blocks = np.flatnonzero(sizes[kept] == own)
            entries = np.flatnonzero(inside & np.isin(columns_block[columns], kept[blocks]))
            member = np.searchsorted(kept[blocks], columns_block[columns[entries]])
            where = row_places[rows[entries]], places[columns[entries]]
            self._groups.append(_Group(own, blocks, entries, member, *where))

    def determinants(self, entries: Array) -> tuple[Array, Array]:
        """The sign and the logarithm of the size of each block's determinant, a row a point."""
        signs, logarithms = np.zeros((2, len(entries), self.count))
        for group in self._groups:
            if group.size <= _DENSE:
                step = max(4_000_000 // (group.blocks.size * group.size**2), 1)
                for first in range(0, len(entries), step):
                    part = slice(first, first + step)
                    found = np.linalg.slogdet(_dense(group, entries[part]))
                    signs[part, group.blocks], logarithms[part, group.blocks] = found
                continue
            for point, values in enumerate(entries):
                for member, block in enumerate(group.blocks):
                    factors = _factors(group, member, values)
                    signs[point, block], logarithms[point, block] = _determinant(factors)
        return signs, logarithms

    def slopes(self, entries: Array, blocks: Indices) -> Array:
        """The derivative of log|det| of one block a point by the entries: the inverse's transpose.

        For a large block it is that of the few weakest modes, among which a fold appears.
        """
        slopes = np.zeros(entries.shape)
        for group in self._groups:
            for member in np.flatnonzero(np.isin(group.blocks, blocks)):
                points = np.flatnonzero(blocks == group.blocks[member])
                own = group.member == member
                at, rows, columns = group.entries[own], group.rows[own], group.columns[own]
                if group.size <= _DENSE:
                    matrices = np.zeros((points.size, group.size, group.size))
                    matrices[:, rows, columns] = entries[np.ix_(points, at)]
                    slopes[np.ix_(points, at)] = _inverses(matrices)[:, columns, rows]
                    continue
                for point in points:
                    if (factors := _factors(group, member, entries[point])) is not None:
                        trial = np.random.default_rng(0).standard_normal((group.size, _RANK))
                        basis = np.linalg.qr(factors.solve(factors.solve(trial, "T")))[0]
                        left = factors.solve(basis, "T")
                        slopes[point, at] = (basis[columns] * left[rows]).sum(axis=1)
        return slopes


def _dense(group: _Group, entries: Array) -> Array:
    matrices = np.zeros((len(entries), group.blocks.size, group.size, group.size))
    matrices[:, group.member, group.rows, group.columns] = entries[:, group.entries]
    return matrices


def _inverses(matrices: Array) -> Array:
    inverses = np.zeros(matrices.shape)
    regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
    inverses[regular] = np.linalg.inv(matrices[regular])
    return inverses


def _factors(group: _Group, member: Any, values: Array) -> Any:
    own = group.member == member
    stored = (values[group.entries[own]], (group.rows[own], group.columns[own]))
    try:
        return splu(sparse.csc_array(stored, (group.size, group.size)))
    except RuntimeError:  # exactly singular
        return None


def _determinant(factors: Any) -> tuple[float, float]:
    if factors is None:
        return 0.0, -np.inf
    pivots = factors.U.diagonal()
    pairs = (np.ones(pivots.size), (factors.perm_r, factors.perm_c))
    cycles = connected_components(sparse.csr_array(pairs), directed=False)[0]
    swaps = pivots.size - cycles + np.count_nonzero(pivots < 0)
    return (-1.0) ** swaps, float(np.log(np.abs(pivots)).sum())
