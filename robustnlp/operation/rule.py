"""An affine rule that imitates free recourse, so that the search for fixed controls applies."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from robustnlp.arrays import Array
from robustnlp.errors import NoDesign
from robustnlp.model.system import System
from robustnlp.operation.minimax import PENALTY
from robustnlp.operation.operation import AMPLE, Operation
from robustnlp.operation.points import Operated
from robustnlp.operation.substitution import with_rule
from robustnlp.solvers.interface import Solvers
from robustnlp.states.plant import Plant

_INERTIA = 1e-3  # the price of changing a scaled coefficient, in scaled room


class Rule(NamedTuple):
    """z = `centre` + `gains`·(s − ŝ)."""

    centre: Array
    gains: Array


def fitted_rule(system: System, points: Operated) -> Rule:
    """The least-squares fit to the z of some points."""
    coefficients = np.linalg.lstsq(_terms(system, points.s), points.z, rcond=1e-8)[0].T.astype(
        float
    )
    return Rule(coefficients[:, 0], coefficients[:, 1:] / _units(system))


def improved_rule(operation: Operation, rule: Rule, s: Array) -> Rule:
    """A nearby rule that leaves more room at the points `s`, by one LP in the linearised rows."""
    system, rows, lowered = operation.system, operation.rows, operation.goal.lowered
    z = rule.centre + (s - system.s_nominal) @ rule.gains.T
    y = rows.judge(z, s).y
    g, slopes, terms = rows.values(y, z, s), rows.by_z(y, z, s)[0], _terms(system, s)
    usable = np.flatnonzero(np.isfinite(g.sum(axis=1) + slopes.sum(axis=(1, 2))))
    if not usable.size:
        raise NoDesign("the rule leaves the rows undefined")
    changes = sparse.vstack([sparse.kron(sparse.csr_array(slopes[k]), terms[[k]]) for k in usable])
    levels = np.tile(-1.0 * np.column_stack([lowered, ~lowered]), (usable.size, 1))
    count = changes.shape[1]
    solution = Solvers.current().lp(
        np.append(np.full(2 * count, _INERTIA), [1.0, PENALTY]),
        sparse.hstack([changes, -changes, levels], format="csr"),
        -g[usable].ravel(),
        role="rule",
        lower=np.append(np.zeros(2 * count), [AMPLE, 0.0]),
    )
    up, down = solution.require().x[:-2].reshape(2, z.shape[1], -1)
    change = (up - down) * rows.z_scale[:, None]
    return Rule(rule.centre + change[:, 0], rule.gains + change[:, 1:] / _units(system))


def under_rule(operation: Operation, rule: Rule) -> Plant:
    """The design with its free controls tied to a rule. Raises NoDesign if it has no states."""
    u = operation.rows.controls(rule.centre[None])[0]
    return Plant(with_rule(operation.system, rule.gains), u, operation.y)


def _terms(system: System, s: Array) -> Array:
    return np.column_stack([np.ones(len(s)), (s - system.s_nominal) / _units(system)])


def _units(system: System) -> Array:
    return np.where(system.reach > 0, system.reach, np.inf)
