"""PyROS's sets as ours."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.contrib.pyros import uncertainty_sets as pyros

from robustnlp.arrays import Array, Mask
from robustnlp.errors import InputError
from robustnlp.model.pyros_rows import rows_of
from robustnlp.sets.base import UncertaintySet, numbers
from robustnlp.sets.box import Box
from robustnlp.sets.budget import SkewedBudget
from robustnlp.sets.constrained import set_of
from robustnlp.sets.ellipsoid import Ellipsoid
from robustnlp.sets.polytope import Polytope
from robustnlp.sets.product import Product
from robustnlp.sets.scenarios import Scenarios

_MOST_FACES = 256


def from_pyros(given: Any) -> UncertaintySet:
    """The same set. One without a counterpart here is read from its `set_as_constraint`."""
    if not isinstance(given, pyros.UncertaintySet):
        what = f"the class {given.__name__}" if isinstance(given, type) else type(given).__name__
        raise InputError(
            "uncertainty must be a set (Box, Ellipsoid, NormBall, Polytope, Budget, Scenarios, "
            f"LikelihoodRegion, or one of PyROS's), not {what}."
        )
    kind = _kind(given)
    if kind in _COUNTERPARTS:
        return _COUNTERPARTS[kind](given)
    if _is_finite(given):
        return _scenarios(given)
    return set_of(rows_of(_by_faces(given)))


def _kind(given: Any) -> str:
    """The PyROS class that writes the set's constraints; empty if the user's own does."""
    writer = next(kind for kind in type(given).__mro__ if "set_as_constraint" in vars(kind))
    return writer.__name__ if writer.__module__ == pyros.__name__ else ""


def _is_finite(given: Any) -> bool:
    return bool(given.geometry == pyros.Geometry.DISCRETE_SCENARIOS)


def _cardinality(given: Any) -> UncertaintySet:
    origin = numbers(given.origin, "origin", 1)
    up = numbers(given.positive_deviation, "positive_deviation", 1)
    down = numbers(getattr(given, "negative_deviation", 0 * up), "negative_deviation", 1)
    return SkewedBudget(origin, down, up, given.gamma)


def _aligned_ellipsoid(given: Any) -> UncertaintySet:
    lengths = numbers(given.half_lengths, "half_lengths", 1)
    for j in np.flatnonzero(lengths < 0)[:1]:
        raise InputError(f"half_lengths[{j}] = {lengths[j]:g} is negative.")
    return Ellipsoid(given.center, np.diag(lengths**2))


def _ellipsoid(given: Any) -> UncertaintySet:
    if not 0 <= given.scale < math.inf:
        raise InputError(f"scale must be finite and not negative, not {given.scale}.")
    return Ellipsoid(given.center, given.scale * np.asarray(given.shape_matrix, dtype=float))


def _product(given: Any) -> UncertaintySet:
    if _is_finite(given):
        raise InputError("a CartesianProductSet cannot have a discrete factor, as in PyROS.")
    return Product([from_pyros(factor) for factor in given._all_sets])  # it has no public name


_COUNTERPARTS: dict[str, Callable[[Any], UncertaintySet]] = {
    "BoxSet": lambda given: Box(*np.transpose(given.bounds)),
    "CardinalitySet": _cardinality,
    "BudgetSet": lambda given: Polytope(given.coefficients_mat, given.rhs_vec),
    "PolyhedralSet": lambda given: Polytope(given.coefficients_mat, given.rhs_vec),
    "AxisAlignedEllipsoidalSet": _aligned_ellipsoid,
    "EllipsoidalSet": _ellipsoid,
    "CartesianProductSet": _product,
}


def _scenarios(given: Any) -> Scenarios:
    if _kind(given) != "IntersectionSet":
        return Scenarios(given.scenarios)
    points = _scenarios(next(filter(_is_finite, given.all_sets))).points
    for operand in given.all_sets:
        points = points[_members(operand, points)]
        if not len(points):
            raise InputError("the IntersectionSet is empty: no scenario lies in all of its sets.")
    return Scenarios(points)


def _members(operand: Any, points: Array) -> Mask:
    # Our test comes first: PyROS's has one absolute tolerance, whatever the parameters' sizes.
    try:
        return np.asarray(from_pyros(operand).contains(points))
    except InputError:  # an operand may be unbounded by itself
        return np.array([operand.point_in_set(point) for point in points.tolist()], dtype=bool)


def _check_factors(psi: Array) -> None:
    """With dependent factors, PyROS's own test of membership would leave members out."""
    lengths = np.linalg.norm(psi, axis=1)
    if (
        np.linalg.matrix_rank(psi / np.where(lengths > 0, lengths, 1)[:, None], 1e-10)
        < psi.shape[1]
    ):
        raise InputError("psi_mat must have independent columns, as in PyROS.")


def _by_faces(given: Any) -> Any:
    """The set with its small CardinalitySets as polytopes, which need no auxiliary parameters."""
    if _kind(given) == "IntersectionSet":
        rewritten = copy.copy(given)
        rewritten.all_sets = [_by_faces(operand) for operand in given.all_sets]
        return rewritten
    if _kind(given) == "FactorModelSet":
        _check_factors(numbers(given.psi_mat, "psi_mat", 2))
    if _kind(given) != "CardinalitySet":
        return given
    lower, upper = _cardinality(given).bounds()
    unit = min(given.gamma, 1)
    sides = [
        [unit / step for step in steps if step] or [0.0]
        for steps in zip(lower - given.origin, upper - given.origin, strict=True)
    ]
    if math.prod(map(len, sides)) > _MOST_FACES:
        return given
    faces, identity = np.array(list(itertools.product(*sides))), np.eye(given.dim)
    faces = faces[faces.any(axis=1)]
    return pyros.PolyhedralSet(
        lhs_coefficients_mat=np.vstack([faces, identity, -identity]),
        rhs_vec=np.concatenate([given.gamma + faces @ given.origin, upper, -lower]),
    )
