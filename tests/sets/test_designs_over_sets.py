"""From a set to an audited design. The least capacity is the largest s₀ + 2·s₁ over the set."""

from math import sqrt

import pytest
from pyomo.contrib import pyros
from pyomo.contrib.pyros.uncertainty_sets import Geometry

from robustnlp import Budget, Polytope, Scenarios, assess, solve
from tests.sets.catalogue import Written, capacity_problem, intersection, islands, product, sphere

TRIANGLE = [[-1, 0], [0, -1], [1, 1]], [0, 0, 3]
CASES = {
    "polytope": (Polytope(*TRIANGLE), 6),
    "flat polytope": (Polytope([[-1, 0], [0, -1], [1, 1], [-1, -1]], [0, 0, 2, -2]), 4),
    "one point": (Polytope([[-1, 0], [0, -1], [1, 1]], [-1, -1, 2]), 3),
    "budget": (Budget([1, 1], [3, 1], 1.5), 3 + 3 + 0.5 * 2),
    "budget off centre": (Budget([1.5, 1], [1, 0], 0.5), 2 + 2),
    "no budget": (Budget([1, 1], [1, 1], 0), 3),
    "scenarios": (Scenarios([[1, 1], [4, 0], [0, 2.5], [2, 1]]), 5),
    "BoxSet": (pyros.BoxSet(bounds=[(0, 2), (1, 1.5)]), 5),
    "CardinalitySet": (
        pyros.CardinalitySet(origin=[1, 1], positive_deviation=[1, 2], gamma=1.25),
        3 + 4 + 0.25,
    ),
    "BudgetSet": (
        pyros.BudgetSet(budget_membership_mat=[[1, 1], [0, 1]], rhs_vec=[2, 0.5], origin=[1, 1]),
        3 + 1.5 + 1,
    ),
    "PolyhedralSet": (pyros.PolyhedralSet(*TRIANGLE), 6),
    "FactorModelSet": (  # s₀ + 2·s₁ = 3 + 3·ξ₀ + 2·ξ₁, and ξ₀ + ξ₁ ≤ 0.5
        pyros.FactorModelSet([1, 1], number_of_factors=2, psi_mat=[[1, 0], [1, 1]], beta=0.25),
        3 + 3 - 1,
    ),
    "AxisAlignedEllipsoidalSet": (pyros.AxisAlignedEllipsoidalSet([1, 1], [3, 2]), 3 + 5),
    "EllipsoidalSet": (pyros.EllipsoidalSet([1, 1], [[1, 0.5], [0.5, 1.5]], scale=4), 3 + 2 * 3),
    "DiscreteScenarioSet": (pyros.DiscreteScenarioSet([(1, 1), (0, 3)]), 6),
    "linear intersection": (
        intersection(pyros.PolyhedralSet(*TRIANGLE), pyros.BoxSet([(0, 5), (0, 2)])),
        5,
    ),
    "curved intersection": (  # the corner (1 + 4, 1 + 3)
        intersection(sphere([1, 1], 5), pyros.PolyhedralSet([[0, 1]], [4])),
        13,
    ),
    "finite intersection": (
        intersection(
            pyros.DiscreteScenarioSet([(1, 1), (0, 2), (9, 0), (0, 3)]),
            sphere([1, 1], 3),
            pyros.PolyhedralSet([[0, 1]], [2]),
        ),
        4,
    ),
    "CartesianProductSet": (product(sphere([1], 2), pyros.BoxSet([(0, 3)])), 9),
    "own convex set": (  # by Hölder, the 4/3-norm of (1, 2)
        Written(
            lambda x, y: [(x - 1) ** 4 + (y - 1) ** 4 <= 1], geometry=Geometry.CONVEX_NONLINEAR
        ),
        3 + (1 + 2 ** (4 / 3)) ** 0.75,
    ),
}


def check_design(problem, method, capacity):
    result = solve(problem, method)
    assert result.status == "solved", result.message
    assert result.cost == pytest.approx(capacity, rel=1e-5)


def check_audit(problem, capacity):
    assert assess(problem, {"capacity": capacity}, samples=200).verdict == "passed"
    short = assess(problem, {"capacity": capacity - 0.01}, samples=200)
    assert short.verdict == "violated"
    assert short.worst_violation == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_methods_and_audit_find_the_value_worked_by_hand(name):
    uncertainty, capacity = CASES[name]
    problem = capacity_problem(uncertainty, [1, 2], [1.0, 1.0])
    check_design(problem, "first-order", capacity)
    check_design(problem, "outer-inner", capacity)
    check_audit(problem, capacity)


def test_the_worst_case_lies_in_another_piece_than_the_nominal_point():
    problem = capacity_problem(Written(islands, bounds=[(-9, 9), (-9, 9)]), [1, 0], [-2.0, 0.0])
    assert solve(problem, "first-order").status == "not-applicable"
    check_design(problem, "outer-inner", sqrt(5))
    check_audit(problem, sqrt(5))


def test_an_own_set_with_a_kink():
    diamond = Written(lambda x, y: [abs(x - 1) + abs(y - 1) <= 1], bounds=[(0, 2), (0, 2)])
    problem = capacity_problem(diamond, [1, 2], [1.0, 1.0])
    check_design(problem, "outer-inner", 5)
    check_audit(problem, 5)


def test_a_subclass_is_read_from_its_own_constraints():
    class Halved(pyros.BoxSet):
        def set_as_constraint(self, uncertain_params=None, block=None):
            written = super().set_as_constraint(uncertain_params=uncertain_params, block=block)
            block.uncertainty_set_conlist.add(uncertain_params[1] <= 1.5)
            return written

    check_design(capacity_problem(Halved([(0, 2), (0, 3)]), [1, 2], [1.0, 1.0]), "first-order", 5)


def test_a_budget_over_hundreds_of_parameters():
    weights = [1 + j / 100 for j in range(300)]
    problem = capacity_problem(Budget([0.0] * 300, 1.0, 2.5), weights, [0.0] * 300)
    for method in ("first-order", "outer-inner"):
        check_design(problem, method, 3.99 + 3.98 + 3.97 / 2)
