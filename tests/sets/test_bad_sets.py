"""A set that cannot be meant is refused, with its cause."""

from math import inf, nan

import numpy as np
import pytest
from pyomo.contrib import pyros
from pyomo.contrib.pyros.uncertainty_sets import Geometry

from robustnlp import (
    Box,
    Budget,
    Ellipsoid,
    InputError,
    LikelihoodRegion,
    NormBall,
    Polytope,
    Scenarios,
)
from robustnlp.model.pyros_sets import from_pyros
from tests.sets.catalogue import Written, capacity_problem, intersection, product, sphere

SQUARE = [[1, 0], [-1, 0], [0, 1], [0, -1]]


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Box, ([0, 2], [1, 1]), r"empty: lower\[1\] = 2 is above upper\[1\] = 1"),
        (Box, ([0], [1, 1]), "lower has dimension 1, but upper has 2"),
        (Box, ([0, 0], [1, inf]), r"upper\[1\] is infinite: a set must be bounded"),
        (Box, ([nan], [1]), r"lower\[0\] is NaN"),
        (Box, ([], []), "not empty"),
        (Box, (["low"], [1]), "lower must be a vector of numbers"),
        (Ellipsoid, ([0, 0], [[1, 2], [2, 1]]), "not positive semidefinite: an eigenvalue is -1"),
        (Ellipsoid, ([0, 0], [[1e12, 2], [2, 1e-12]]), "not positive semidefinite"),
        (Ellipsoid, ([0, 0], [[1, 0.5], [0, 1]]), "not symmetric"),
        (Ellipsoid, ([0, 0], [[1]]), "shape must be 2 by 2"),
        (Ellipsoid, ([0], [[nan]]), r"shape\[0, 0\] is NaN"),
        (NormBall, ([0], None, 0.5), "p must lie between 1 and infinity"),
        (NormBall, ([0], None, 2, -1), "radius must be finite and not negative"),
        (NormBall, ([0], None, 2, inf), "radius must be finite"),
        (NormBall, ([0, 0], [[1]]), "matrix has 1 rows, but center has dimension 2"),
        (Polytope, (SQUARE, [1, -2, 1, 1]), "empty"),
        (Polytope, (SQUARE, [1e-12, -2e-12, 1e6, 1e6]), "empty"),
        (Polytope, ([*SQUARE, [0, 0]], [1, 1, 1, 1, -1]), "empty"),
        (Polytope, (SQUARE[:3], [1, 1, 1]), "unbounded: coordinate 1 has no lower limit"),
        (Polytope, ([[1, -1], [-1, 1]], [0, 0]), "unbounded"),
        (Polytope, ([[1, 0], [-1, 0]], [1, 1]), "unbounded: coordinate 1"),
        (Polytope, ([[0.0]], [1]), "unbounded"),
        (Polytope, (SQUARE, [1, 1, nan, 1]), r"b\[2\] is NaN"),
        (Polytope, (SQUARE, [1, 1]), "A has 4 rows, but b has 2"),
        (Budget, ([0, 0], [1, -1], 1), r"deviation\[1\] = -1 is negative"),
        (Budget, ([0, 0], [1], 1), "deviation has dimension 1, but center has 2"),
        (Budget, ([0], [inf], 1), "must be bounded"),
        (Budget, ([0], [1], -1), "budget must be a number that is not negative"),
        (Budget, ([0], [1], nan), "budget must be a number"),
        (Scenarios, ([],), "not empty"),
        (Scenarios, ([[1, 2], [3]],), "matrix of numbers"),
        (Scenarios, ([[1, nan]],), r"points\[0, 1\] is NaN"),
        (Scenarios, ([[1, 2]], ["a", "b"]), "an array has no names"),
        (Scenarios, (np.zeros((100_001, 1)),), "limit of 100,000"),
        (LikelihoodRegion, ([1, 2],), "result of robustnlp.estimate, not from a list"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        kind(*arguments)


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        (Box([0], [1]), r"dimension 1, but uncertain lists 2: s\[0\], s\[1\]"),
        (Box([0, 2], [2, 3]), r"does not contain the nominal point: s\[1\] = 1"),
        (Budget([0, 0], [1, 1], 1.5), "does not contain the nominal point"),
        (Ellipsoid([1, 0], [[4, 4], [4, 4]]), "does not contain the nominal point"),
        ([(0, 2), (0, 2)], "uncertainty must be a set .* not list"),
        (None, "not NoneType"),
        (Box, "not the class Box"),
    ],
)
def test_a_set_that_does_not_fit_the_problem(uncertainty, message):
    with pytest.raises(InputError, match=message):
        capacity_problem(uncertainty, [1, 1], [1.0, 1.0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pyros.BoxSet([(2, 1)]), "empty"),
        (pyros.PolyhedralSet([[1, 1]], [1]), "unbounded"),
        (pyros.AxisAlignedEllipsoidalSet([0], [-1]), r"half_lengths\[0\] = -1 is negative"),
        (pyros.FactorModelSet([0, 0], 2, [[1, 2], [2, 4]], 0.5), "independent columns"),
        (pyros.EllipsoidalSet([0], [[-1]]), "not positive semidefinite"),
        (intersection(sphere([0, 0], 1), sphere([3, 0], 1)), "empty"),
        (intersection(sphere([0, 0], 1), sphere([1.5, 1.5], 1)), "empty"),
        (intersection(pyros.DiscreteScenarioSet([(2, 2)]), sphere([0, 0], 1)), "empty"),
        (
            product(pyros.DiscreteScenarioSet([(2,)]), sphere([0], 1)),
            "discrete factor",
        ),
        (Written(lambda x, y: [x**2 <= y], geometry=Geometry.CONVEX_NONLINEAR), "unbounded"),
        (Written(lambda x, y: [x**2 + y**2 >= 1]), "unbounded"),
        (Written(lambda x, y: [x**2 + y**2 == 1]), "no interior"),
        (Written(lambda x, y, w: [x**2 <= w, w + y**2 <= 1], extra=1), "compute_auxiliary"),
    ],
)
def test_bad_pyros_sets(given, message):
    with pytest.raises(InputError, match=message):
        from_pyros(given)


@pytest.mark.parametrize("points", [[0.5], [0.5, 0.5, 7, 7], [[0.5, 0.5, 7, 7]], [[[0.5, 0.5]]]])
def test_points_of_the_wrong_dimension_are_not_judged(points):
    with pytest.raises(InputError, match="the set has dimension 2"):
        Box([0, 0], [1, 1]).contains(points)
