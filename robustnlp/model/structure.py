"""The check that the state equations can determine the states."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from robustnlp.arrays import Indices
from robustnlp.errors import InputError, listing


def check_square(
    rows: Indices, columns: Indices, equations: Sequence[str], states: Sequence[str]
) -> None:
    """Name the over- and underdetermined parts (Dulmage–Mendelsohn) of F_y's pattern, if any."""
    shape = (len(equations), len(states))
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
    faults = []
    surplus, crowded = overdetermined(pattern)
    if surplus:
        faults.append(
            f"The equations {listing(equations[i] for i in surplus)} hold only the states "
            f"{listing(states[j] for j in crowded)}: remove an equation, take a variable out of "
            "`controls`, or list one in `recourse` and let it see every parameter in them."
        )
    loose, shared = overdetermined(sparse.csr_array(pattern.T))
    if loose:
        held = f"only the equations {listing(equations[i] for i in shared)}"
        faults.append(
            f"The states {listing(states[j] for j in loose)} appear in "
            f"{held if shared else 'no equation'}: add an equation, fix a variable, or list it in "
            "`controls`."
        )
    if faults:
        square = shape[0] == shape[1]
        counts = f"the model has {shape[0]} state equations for {shape[1]} states."
        headline = "the state equations are structurally singular." if square else counts
        raise InputError(" ".join([headline, *faults]))


def overdetermined(pattern: sparse.csr_array) -> tuple[list[int], list[int]]:
    """The rows that are too many for the columns that they hold, and those columns.

    They lie on the alternating paths from the rows that a maximum matching leaves out.
    """
    column_of = maximum_bipartite_matching(pattern, perm_type="column")
    row_of = np.full(pattern.shape[1], -1)
    row_of[column_of[column_of >= 0]] = np.flatnonzero(column_of >= 0)
    rows = np.flatnonzero(column_of < 0).tolist()
    columns: set[int] = set()
    for row in rows:  # grows as it is walked
        for column in pattern.indices[pattern.indptr[row] : pattern.indptr[row + 1]].tolist():
            if column not in columns:
                columns.add(column)
                rows.append(int(row_of[column]))
    return sorted(rows), sorted(columns)
