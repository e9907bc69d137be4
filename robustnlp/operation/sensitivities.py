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
        if n > SMALL and len(s):
            return self._sparse(entries)
        states = np.full((len(s), n, width - n), np.nan)
        whole = np.zeros((len(s), height, width))
        whole[:, *self._positions] = entries
        if n:
            regular = np.isfinite(np.linalg.slogdet(whole[:, :n, :n]).logabsdet)
            states[regular] = -np.linalg.solve(whole[regular, :n, :n], whole[regular, :n, n:])
        return whole[:, n:, n:] + whole[:, n:, :n] @ states, states

    def _sparse(self, entries: Array) -> tuple[Array, Array]:
        """One factorisation for all the points, whose matrices stand along one diagonal."""
        n, (height, width), count = self._n, self._shape, len(entries)
        i, j = self._positions
        direct = np.zeros((count, height, width - n))
        direct[:, i[j >= n], j[j >= n] - n] = entries[:, j >= n]

        def diagonal(first: int, last: int) -> sparse.csc_array:
            own, shifts = (j < n) & (i >= first) & (i < last), np.arange(count)[:, None]
            places = (
                (i[own] - first + (last - first) * shifts).ravel(),
                (j[own] + n * shifts).ravel(),
            )
            shape = count * (last - first), count * n
            return sparse.csc_array((entries[:, own].ravel(), places), shape)

        try:
            states = -splu(diagonal(0, n)).solve(direct[:, :n].reshape(count * n, width - n))
        except RuntimeError:  # some point is singular
            if count == 1:
                return np.nan * direct[:, n:], np.nan * direct[:, :n]
            rows, states = zip(*map(self._sparse, np.array_split(entries, 2)), strict=True)
            return np.concatenate(rows), np.concatenate(states)
        through = (diagonal(n, height) @ states).reshape(direct[:, n:].shape)
        return direct[:, n:] + through, states.reshape(direct[:, :n].shape)


def by_free_controls(system: System) -> Sensitivities:
    return Sensitivities(system, system.symbols.u[list(system.free)])


def by_parameters(system: System) -> Sensitivities:
    return Sensitivities(system, system.symbols.s)
