"""Equalities on the controls that the others imply, which would mislead Ipopt."""

import casadi as ca
import numpy as np
from scipy.linalg import qr

from robustnlp.arrays import Mask, Symbolic

_MOST_ENTRIES = 4_000_000


def needed(equalities: Symbolic, u: Symbolic) -> Mask:
    """False for each linear equality that follows from the other linear ones.

    With as many equalities as variables, Ipopt looks for a feasible point and ignores the cost.
    """
    keep = np.ones(equalities.numel(), dtype=bool)
    if not 0 < keep.size * u.numel() <= _MOST_ENTRIES:
        return keep
    linear = np.flatnonzero(~np.array(ca.which_depends(equalities, u, 2, True), dtype=bool))
    if not linear.size:
        return keep
    rows = equalities[linear.tolist()]
    table = ca.Function("table", [u], [ca.horzcat(ca.jacobian(rows, u), rows)])(0).full()
    if not np.isfinite(table).all():
        return keep
    for axis in (1, 0):
        largest = np.abs(table).max(axis=axis, keepdims=True)
        table = table / np.where(largest > 0, largest, 1.0)
    triangle, order = qr(table.T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > 1e-12).sum())
    keep[linear[order[rank:]]] = False
    return keep
