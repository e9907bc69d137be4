"""Sets keep their members on the way from PyROS and to it."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib import pyros

from robustnlp import Box, Budget, Ellipsoid, NormBall, Polytope, Scenarios, solve
from robustnlp.errors import NotApplicable
from robustnlp.model.pyros_sets import from_pyros
from robustnlp.sets.to_pyros import to_pyros
from tests.sets.catalogue import (
    BUILDERS,
    MIXING,
    Written,
    built,
    capacity_problem,
    intersection,
    product,
    sphere,
)

LISTED = {"scenarios", "cut scenarios", "levels", "mixed product", "finite product"}
THEIRS = [
    pyros.BoxSet(bounds=[(0, 1), (-2, 5)]),
    pyros.CardinalitySet(origin=[1, 2], positive_deviation=[1, 2], gamma=1.5),
    pyros.CardinalitySet(
        origin=[1, 2], gamma=0.7, positive_deviation=[1, 2], negative_deviation=[4, 0.5]
    ),
    pyros.BudgetSet([[1, 1, 0], [0, 1, 1]], rhs_vec=[1, 2], origin=[1, -1, 0]),
    pyros.PolyhedralSet([[-1, 0], [0, -1], [1, 2]], [0, 0, 3]),
    pyros.FactorModelSet(origin=[0, 1, 2], number_of_factors=3, psi_mat=MIXING, beta=0.4),
    pyros.AxisAlignedEllipsoidalSet(center=[0, 1], half_lengths=[2, 0.5]),
    pyros.EllipsoidalSet(center=[0, 1], shape_matrix=[[2, 1], [1, 3]], scale=2.5),
    pyros.EllipsoidalSet([0, 1], [[2, 1], [1, 3]], scale=None, gaussian_conf_lvl=0.9),
    intersection(sphere([0, 0], 1), sphere([1, 0], 1)),
    product(sphere([0, 0], 1), pyros.BoxSet([(1, 2)])),
]


@pytest.mark.parametrize("given", THEIRS, ids=lambda given: type(given).__name__)
def test_membership_and_bounds_are_pyros_own(given):
    ours = from_pyros(given)
    lower, upper = ours.bounds()
    points = lower + (upper - lower) * np.random.default_rng(0).uniform(-0.1, 1.1, (80, given.dim))
    answers = ours.contains(points)
    assert answers.tolist() == [given.point_in_set(point) for point in points.tolist()]
    assert 0 < answers.sum() < len(points)
    if given.parameter_bounds:
        assert np.c_[lower, upper] == pytest.approx(np.array(given.parameter_bounds))


def test_a_large_cardinality_set_in_an_intersection_keeps_its_auxiliary_variables():
    size = 9
    budget = pyros.CardinalitySet(
        origin=[0] * size, gamma=6, positive_deviation=[1] * size, negative_deviation=[1] * size
    )
    ours = from_pyros(intersection(budget, pyros.BoxSet([(-1, 0.9)] * size)))
    assert ours.support(np.ones(size), np.zeros(size)) == pytest.approx(6, rel=1e-7)
    assert ours.support(np.eye(size)[0], np.zeros(size)) == pytest.approx(0.9, rel=1e-7)


@pytest.mark.parametrize("name", [name for name in BUILDERS if name not in LISTED])
def test_the_constraints_written_for_pyros_hold_at_members(name):
    ours, _ = built(name)
    points = ours.spread(4, np.random.default_rng(0))[:6]
    theirs = to_pyros(ours, points[0])
    written = theirs.set_as_constraint(block=pyo.ConcreteModel())
    assert pytest.approx(np.array(ours.bounds())) == np.array(theirs.parameter_bounds).T

    def misfit(point, member):
        variables = [*written.uncertain_param_vars, *written.auxiliary_vars]
        values = [*point, *theirs.compute_auxiliary_uncertain_param_vals(member)]
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(float(value))
        return max(-min(row.lslack(), row.uslack()) for row in written.uncertainty_cons)

    assert max(misfit(point, point) for point in points) < 1e-6
    assert misfit(2 * ours.bounds()[1] - ours.bounds()[0], points[0]) > 1e-3


@pytest.mark.parametrize(
    ("uncertainty", "capacity"),
    [
        (Box([0, 1], [2, 1.5]), 5),
        (Ellipsoid([1, 1], [[4, 2], [2, 6]]), 9),
        (Ellipsoid([1, 1], [[1, 1], [1, 1]]), 6),
        (NormBall([1, 1], p=1), 5),
        (NormBall([1, 1], p=3), 3 + (1 + 2**1.5) ** (2 / 3)),
        (Budget([1, 1], [3, 1], 1.5), 7),
        (Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 3]), 6),
        (Scenarios([[4, 0], [1, 1], [0, 2.5]]), 5),
    ],
    ids=str,
)
def test_pyros_solves_over_our_sets(uncertainty, capacity):
    result = solve(capacity_problem(uncertainty, [1, 2], [1.0, 1.0]), "pyros")
    assert result.status == "solved", result.message
    assert result.cost == pytest.approx(capacity, rel=1e-4)


def test_a_set_that_cannot_be_written_for_pyros_says_why():
    def rows(x, y):
        return [x**2 + pyo.Expr_if(y >= 0, y**2, 4 * y**2) <= 1]

    ours = from_pyros(Written(rows, bounds=[(-1, 1), (-1, 1)]))
    with pytest.raises(NotApplicable, match="condition"):
        to_pyros(ours, np.zeros(2))
