"""Which rows are affine in the parameters, with the states following."""

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from robustnlp.arrays import Mask, Symbolic, depends, pick, stack
from robustnlp.model.system import System
from robustnlp.states.equations import Equations


class Structure:
    """Build it with `system.shared(Structure)`. It holds for every design.

    `affine` marks the rows of G that are affine in s. `explicit` marks those whose states all are,
    so that the row is a formula in s. `moving` marks the states that the parameters can change.
    """

    def __init__(self, system: System) -> None:
        x, self._system = system.symbols, system
        s = pick(x.s, np.flatnonzero(system.reach > 0))
        self.moving = self._downstream(depends(x.F, s))
        varying = stack([pick(x.y, np.flatnonzero(self.moving)), s])
        curved = self._downstream(self._nonlinear(x.F, varying))
        self.explicit = ~depends(x.G, pick(x.y, np.flatnonzero(curved)))
        self.affine = self.explicit & ~self._nonlinear(x.G, varying)

    def _nonlinear(self, rows: Symbolic, symbols: Symbolic) -> Mask:
        # A step has no second derivative to show it, so with kinks only a constant is affine.
        if self._system.kinks or not (rows.numel() and symbols.numel()):
            return depends(rows, symbols)
        return np.array(ca.which_depends(rows, symbols, 2, True), dtype=bool)

    def _downstream(self, marked: Mask) -> Mask:
        """The states that the marked equations determine, and all that follow from those."""
        if marked.all() or not marked.any():
            return marked
        equations = self._system.shared(Equations)
        size, rows, columns = equations.size, equations.rows, equations.columns
        pattern = sparse.csr_array((np.ones(rows.size), (rows, columns)), (size, size))
        state_of = maximum_bipartite_matching(pattern, perm_type="column")
        sources = np.r_[columns, np.full(marked.sum(), size)]
        targets = np.r_[state_of[rows], state_of[marked]]
        graph = sparse.csr_array((np.ones(sources.size), (sources, targets)), (size + 1, size + 1))
        reached = np.zeros(size + 1, dtype=bool)
        reached[breadth_first_order(graph, size, return_predecessors=False)] = True
        return reached[:size]
