"""Copies of a system with free recourse, in forms that the code for fixed controls can treat."""

from typing import Any

import casadi as ca
import numpy as np

from robustnlp.arrays import Array, Symbolic, column, stack
from robustnlp.model.system import Row, System
from robustnlp.sets.box import Box
from robustnlp.sets.product import Product


def with_offsets(system: System) -> System:
    """The system in which z − z(ŝ) is a further parameter, listed after s, of zero range.

    Its rows have the sizes that they have with z held fixed, so one tolerance rule serves both.
    """
    count = len(system.free)
    offsets, zeros = ca.SX.sym("offset", count), np.zeros(count)
    return system.replace(
        **_moved(system, offsets, stack([system.symbols.s, offsets])),
        parameters=system.parameters + tuple(system.controls[index] for index in system.free),
        s_nominal=np.concatenate([system.s_nominal, zeros]),
        uncertainty=Product([system.uncertainty, Box(zeros, zeros)]),
        free=(),
    )


def with_rule(system: System, gains: Array) -> System:
    """The system in which z follows the rule z(ŝ) + gains·(s − ŝ)."""
    s = system.symbols.s
    offsets = ca.DM(gains) @ (s - column(system.s_nominal))
    return system.replace(**_moved(system, offsets, s), free=())


def with_cost_row(system: System) -> System:
    """The system whose last row is the cost, less the bound on it if there is one."""
    if system.epigraph:
        return system
    x = system.symbols
    terms = stack([system.G_terms(*x.arguments), ca.fabs(x.f)])
    return system.with_rows([*system.rows, Row("cost")], stack([x.G, x.f]), terms)


def is_affine(system: System) -> bool:
    """Whether F and G are affine in the states, the free controls and the parameters together.

    The parameter values at which a design can be operated then form a convex set.
    """
    x = system.symbols
    moving = stack([x.y, x.u[list(system.free)], x.s])
    return not system.kinks and bool(ca.is_linear(stack([x.F, x.G]), moving))


def _moved(system: System, offsets: Symbolic, parameters: Symbolic) -> dict[str, Any]:
    """Each of the system's functions of (y, u, s), with `offsets` added to the free controls."""
    y, u, s = system.symbols.arguments
    moved = ca.SX(u)
    moved[list(system.free)] += offsets
    return {
        name: ca.Function(name, [y, u, parameters], [function(y, moved, s)])
        for name in system.__dataclass_fields__
        if isinstance(function := getattr(system, name), ca.Function) and function.n_in() == 3
    }
