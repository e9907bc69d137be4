"""An affine rule that imitates free recourse, so that the search for fixed controls applies."""

import numpy as np
from scipy import sparse

from robustnlp.arrays import Array
from robustnlp.operation.minimax import PENALTY
from robustnlp.operation.operation import AMPLE, Operation
from robustnlp.operation.substitution import with_rule
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant

_LARGEST = 10.0  # coefficient of the rule, in the scales of z and s


def fitted_rule(operation: Operation, s: Array, z: Array) -> tuple[Array, Array]:
    """z(ŝ) and the gains of the rule that leaves most room at the points `s`.

    The rows are linearised in z about the rows of `z`, which makes the fit a linear program.
    """
    system, rows, lowered = operation.system, operation.rows, operation.goal.lowered
    y = rows.judge(z, s).y
    g, slopes = rows.values(y, z, s), rows.by_z(y, z, s)[0]
    usable = np.isfinite(g.sum(axis=1) + slopes.sum(axis=(1, 2)))
    units = np.where(system.reach > 0, system.reach, np.inf)
    terms = np.column_stack([np.ones(len(s)), (s - system.s_nominal) / units])
    coefficients = np.zeros((rows.z.size, terms.shape[1]))
    if usable.any() and system.n_rows:
        levels = -1.0 * np.column_stack([lowered, ~lowered])
        blocks = [
            sparse.hstack([sparse.kron(sparse.csr_array(slopes[k]), terms[[k]]), levels])
            for k in np.flatnonzero(usable)
        ]
        room = np.einsum("kij,kj->ki", slopes, (z - rows.z) / rows.z_scale) - g
        largest = _LARGEST + np.abs((z - rows.z) / rows.z_scale).max()
        solution = Solvers.current().lp(
            np.append(np.zeros(coefficients.size), [1.0, PENALTY]),
            sparse.vstack(blocks, format="csr"),
            room[usable].ravel(),
            role="rule",
            lower=np.append(np.full(coefficients.size, -largest), [AMPLE, 0.0]),
            upper=np.append(np.full(coefficients.size, largest), [np.inf, np.inf]),
        )
        if solution.solved:
            coefficients = solution.x[:-2].reshape(coefficients.shape) * rows.z_scale[:, None]
    return rows.z + coefficients[:, 0], coefficients[:, 1:] / units


def under_rule(operation: Operation, centre: Array, gains: Array) -> Plant:
    """The design with its free controls tied to a rule. Raises NoDesign if it has no states."""
    u = operation.rows.controls(centre[None])[0]
    return Plant(with_rule(operation.system, gains), u, operation.y)
