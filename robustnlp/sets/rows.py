"""A set that is given by constraints, as CasADi expressions."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Mask, Symbolic
from robustnlp.evaluator import Evaluator


@dataclass(frozen=True)
class Rows:
    """{s : h(s, w) ≤ 0 and e(s, w) = 0 for some w}, which lies within `limits`."""

    name: str
    s: Symbolic
    w: Symbolic
    h: Symbolic
    e: Symbolic
    limits: tuple[Array, Array]  # infinite where none is known
    auxiliary: Callable[[Array], Array]  # the w of each point
    convex: bool  # by the set's own word


def linear_part(rows: Symbolic, x: Symbolic) -> tuple[Mask, Array, Array]:
    """Which rows are linear in x, and those as A·x − b."""
    if not rows.numel():
        return np.zeros(0, dtype=bool), np.zeros((0, x.numel())), np.zeros(0)
    # A step or a kink has no second derivative to show, so the slopes are looked at too.
    slopes = ca.jacobian(rows, x)
    linear = np.array([slopes[i, :].is_constant() for i in range(rows.numel())])
    function = Evaluator.of([x], [rows, ca.densify(slopes).T])
    values, entries = function(np.zeros(x.numel()))
    A = entries.reshape(rows.numel(), x.numel())
    probes = (
        np.random.default_rng(0).standard_normal((8, x.numel())) * np.logspace(-2, 5, 8)[:, None]
    )
    with np.errstate(all="ignore"):
        misfit = np.abs(function(probes)[0] - values - probes @ A.T)
        linear &= (misfit <= 1e-10 * (np.abs(values) + np.abs(probes) @ np.abs(A).T)).all(axis=0)
    return linear, A[linear], -values[linear]
