"""Total derivatives of the rows and states at many points at once."""

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from robustnlp.arrays import Array, Symbolic, positions, stack
from robustnlp.evaluator import Evaluator
from robustnlp.model.system import System
from robustnlp.states.equations import SMALL


class Sensitivities:
    """dG/dv and dy/dv for some of the controls or parameters v, with the states following."""

    def __init__(self, system: System, by: Symbolic) -> None:
        x = system.symbols
        whole = ca.vcat([ca.jacobian(part, stack([x.y, by])) for part in (x.F, x.G)])
        self._n, self._shape = system.n_y, whole.shape
        self._positions = positions(whole)
        self._entries = Evaluator.of(x.arguments, [whole])

    def __call__(self, y: Array, u: Array, s: Array) -> tuple[Array, Array]:
        """Two stacks with a matrix for each point. They hold NaN where F_y is singular."""
        n, (height, width) = self._n, self._shape
        entries = self._entries(y, u, s)[0]
        states = np.full((len(s), n, width - n), np.nan)
        if n > SMALL:
            rows = np.empty((len(s), height - n, width - n))
            for index, own in enumerate(entries):
                one = sparse.csc_array((own, self._positions), self._shape)
                try:
                    states[index] = -splu(one[:n, :n]).solve(one[:n, n:].toarray())
                except RuntimeError:  # exactly singular
                    states[index] = np.nan
                rows[index] = one[n:, n:].toarray() + one[n:, :n] @ states[index]
            return rows, states
        whole = np.zeros((len(s), height, width))
        whole[:, *self._positions] = entries
        if n:
            regular = np.isfinite(np.linalg.slogdet(whole[:, :n, :n]).logabsdet)
            states[regular] = -np.linalg.solve(whole[regular, :n, :n], whole[regular, :n, n:])
        return whole[:, n:, n:] + whole[:, n:, :n] @ states, states


def by_free_controls(system: System) -> Sensitivities:
    return Sensitivities(system, system.symbols.u[list(system.free)])


def by_parameters(system: System) -> Sensitivities:
    return Sensitivities(system, system.symbols.s)
