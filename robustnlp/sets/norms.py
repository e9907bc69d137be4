"""Norms of the rows of a sparse matrix, in a form that an NLP solver can take."""

import math
from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, nonzeros, pick, positions
from robustnlp.solvers.program import Program

EPSILON = 1e-8  # Hale and Zhang's Eq. 10
_LONG_ROW = 30  # entries from which the dense Hessian of a square root costs more than it saves


def row_norms(program: Program, matrix: Symbolic, start: Any, q: float, smooth: bool) -> Symbolic:
    """Terms that bound ‖row‖_q from above, and equal it at an optimum where the row binds."""
    rows, columns = positions(matrix)
    if not rows.size:
        return ca.SX.zeros(matrix.size1())
    entries = nonzeros(matrix)
    values = np.asarray(start[rows, columns]).ravel()
    lengths = np.bincount(rows, minlength=matrix.size1())
    used, member = np.unique(rows, return_inverse=True)

    def total(terms: Symbolic) -> Symbolic:
        return pick(ca.densify(ca.sum2(ca.sparsity_cast(terms, matrix.sparsity()))), used)

    def bound(entry_values: Array) -> Symbolic:
        sizes = np.zeros(used.size)
        if math.isinf(q):
            np.maximum.at(sizes, member, entry_values)
        else:
            sizes[:] = np.bincount(member, entry_values**q) ** (1 / q)
        return program.variable(sizes + EPSILON, lower=0.0)

    if lengths.max() == 1 and not smooth:
        q = 1.0  # all norms agree, and this one is exact at zero
    if q == 2 or (smooth and not math.isinf(q)):
        # A curved norm of the entries themselves would couple all that they are made of.
        size = 1 / math.sqrt(lengths.max())
        own = program.variable(values, scale=size)
        program.equal(own - entries, scale=size)
        entries = own
    if math.isinf(q):  # the paper gives no smooth form of the maximum
        norms = bound(np.abs(values))
        _above_both_signs(program, pick(norms, member), entries)
    elif q == 2 and smooth and lengths.max() <= _LONG_ROW:
        norms = ca.sqrt(total(entries**2) + EPSILON**2)
    elif q == 2:  # unlike the root, Σg²/t ≤ t has a sparse Hessian, and no kink at zero
        norms = bound(np.abs(values))
        program.constrain((total(entries**2) + EPSILON**2) / norms - norms, dense=True)
    elif smooth:
        norms = total((entries**2 + EPSILON**2) ** (q / 2)) ** (1 / q)
    else:
        # Only a fractional power needs the bound; with the two rows it would be degenerate.
        absolute = program.variable(np.abs(values) + EPSILON, lower=-math.inf if q == 1 else 0.0)
        _above_both_signs(program, absolute, entries)
        if q == 1:
            norms = total(absolute)
        else:
            norms = bound(np.abs(values) + EPSILON)
            shares = total(absolute * (absolute / pick(norms, member)) ** (q - 1))
            program.constrain(shares - norms, dense=True)
    result = ca.SX.zeros(matrix.size1())
    result[used.tolist()] = norms
    return result


def _above_both_signs(program: Program, bound: Symbolic, entries: Symbolic) -> None:
    program.constrain(entries - bound)
    program.constrain(-entries - bound)
