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
    state_of = maximum_bipartite_matching(pattern, perm_type="column")
    equation_of = np.full(len(states), -1)
    equation_of[state_of[state_of >= 0]] = np.flatnonzero(state_of >= 0)

    faults = []
    surplus, crowded = _reach(pattern, state_of, equation_of)
    if surplus:
        faults.append(
            f"The equations {listing(equations[i] for i in surplus)} hold only the states "
            f"{listing(states[j] for j in crowded)}: remove an equation, or take a variable out of "
            "`controls`."
        )
    loose, shared = _reach(sparse.csr_array(pattern.T), equation_of, state_of)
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


def _reach(
    pattern: sparse.csr_array, column_of: Indices, row_of: Indices
) -> tuple[list[int], list[int]]:
    """The rows and columns on alternating paths from the unmatched rows."""
    rows = np.flatnonzero(column_of < 0).tolist()
    columns: set[int] = set()
    for row in rows:  # grows as it is walked
        for column in pattern.indices[pattern.indptr[row] : pattern.indptr[row + 1]].tolist():
            if column not in columns:
                columns.add(column)
                rows.append(int(row_of[column]))
    return sorted(rows), sorted(columns)
