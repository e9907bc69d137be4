"""A PyROS set's `set_as_constraint`, as CasADi expressions."""

import math
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.contrib.pyros.uncertainty_sets import Geometry

from robustnlp.arrays import Array, Symbolic, column, constant_matrix, pick, stack
from robustnlp.errors import InputError
from robustnlp.model.components import check_model
from robustnlp.model.expressions import Translator, symbolic
from robustnlp.model.variables import Leaves
from robustnlp.sets.rows import Rows, linear_part


def rows_of(given: Any) -> Rows:
    name, model = type(given).__name__, pyo.ConcreteModel()
    model.s = pyo.Var(range(given.dim))
    parameters = list(model.s.values())
    written = given.set_as_constraint(uncertain_params=parameters, block=model)
    check_model(model)
    for variable, (lower, upper) in zip(parameters, _stated_bounds(given).tolist(), strict=True):
        variable.setlb(max(lower, -math.inf if variable.lb is None else variable.lb))
        variable.setub(min(upper, math.inf if variable.ub is None else variable.ub))

    leaves = Leaves(model)
    translate, extra = Translator(leaves), list(getattr(written, "auxiliary_vars", ()))
    s = stack([leaves.declare(variable) for variable in parameters])
    w = stack([leaves(variable) for variable in extra if not variable.fixed])
    declared = len(leaves.free)
    ranges = [(v.lb, leaves(v), v.ub) for v in (*parameters, *extra) if not v.fixed]
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        body = symbolic(translate(constraint.body, constraint).value)
        ranges.append((constraint.lb, body, constraint.ub))
    for stray in list(leaves.free.values())[declared:]:
        raise InputError(f"the {name} uses {stray.name}, which is not among its auxiliary_vars.")
    h, e = [], []
    for lower, body, upper in ranges:
        if lower is not None and lower == upper:
            e.append(body - upper)
        else:
            h += [lower - body] if lower is not None else []
            h += [body - upper] if upper is not None else []

    def auxiliary(points: Array) -> Array:
        try:
            values = [given.compute_auxiliary_uncertain_param_vals(p) for p in points.tolist()]
        except NotImplementedError:
            raise InputError(
                f"the {name} has auxiliary variables, so it must define "
                "compute_auxiliary_uncertain_param_vals, as PyROS asks too."
            ) from None
        table = np.array(values, dtype=float).reshape(len(points), len(extra))
        return table[:, [not variable.fixed for variable in extra]]

    convex = given.geometry in (Geometry.LINEAR, Geometry.CONVEX_NONLINEAR)
    w, h, e = _without_determined(s, w, stack(h), stack(e))
    limits = _implied_bounds(name, model)
    values = auxiliary if w.numel() else lambda points: np.empty((len(points), 0))
    return Rows(name, s, w, h, e, limits, values, convex)


def _without_determined(
    s: Symbolic, w: Symbolic, h: Symbolic, e: Symbolic
) -> tuple[Symbolic, Symbolic, Symbolic]:
    """Substitute for the auxiliary variables if linear equalities fix them, as a factor model's."""
    linear, A, b = linear_part(e, stack([s, w]))
    lengths = np.linalg.norm(A[:, s.numel() :], axis=1)
    held, count = lengths > 0, w.numel()
    if not count or held.sum() < count:
        return w, h, e
    A, b = A[held] / lengths[held, None], b[held] / lengths[held]
    left, values, right = np.linalg.svd(A[:, s.numel() :])
    if values[-1] < 1e-10 * values[0]:
        return w, h, e

    def times_rest(matrix: Array) -> Symbolic:
        cleaned = np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(initial=0.0), matrix, 0.0)
        return column(cleaned @ b) - constant_matrix(cleaned @ A[:, : s.numel()]) @ s

    solved = ca.densify(times_rest(right.T / values @ left[:, :count].T))
    others = pick(e, np.setdiff1d(np.arange(e.numel()), np.flatnonzero(linear)[held]))
    h, others = (ca.substitute(rows, w, solved) for rows in (h, others))
    return ca.SX(0, 1), h, stack([others, times_rest(left[:, count:].T)])


def _stated_bounds(given: Any) -> Array:
    """`parameter_bounds`, which PyROS adds to the constraints, with those of any operands."""
    bounds = np.tile([-np.inf, np.inf], (given.dim, 1))
    parts = [_stated_bounds(operand) for operand in getattr(given, "all_sets", ())]
    # A factor model's follow from its constraints, and Pyomo's formula for them can fail.
    if type(given).__name__ != "FactorModelSet" and len(stated := given.parameter_bounds or ()):
        parts.append(np.array(stated, dtype=float))
    for part in parts:
        bounds = np.c_[np.fmax(bounds[:, 0], part[:, 0]), np.fmin(bounds[:, 1], part[:, 1])]
    return bounds


def _implied_bounds(name: str, model: Any) -> tuple[Array, Array]:
    try:
        with np.errstate(all="ignore"):  # its interval arithmetic meets 0·∞
            fbbt(model)
    except InfeasibleConstraintException:
        raise InputError(f"the {name} is empty: no point meets all of its constraints.") from None
    lower, upper = np.array([variable.bounds for variable in model.s.values()], dtype=float).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
