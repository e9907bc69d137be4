"""Sets from past values, and sets made of other sets, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from robustnlp import (
    Box,
    Budget,
    Ellipsoid,
    InputError,
    NormBall,
    Polytope,
    Product,
    Scenarios,
    assess,
    solve,
)
from tests.sets.catalogue import capacity_problem

DIAMOND = np.array([[0, 1], [2, 1], [1, 3], [1, -1], [1, 1.0]])
KINDS = (Box, Ellipsoid, Polytope)


def capacity(uncertainty, weights, nominal, method="tracking"):
    result = solve(capacity_problem(uncertainty, weights, nominal), method)
    assert result.status == "solved", result.message
    return result.cost


@pytest.mark.parametrize(("kind", "cost"), [(Box, 5), (Ellipsoid, 2 + 5**0.5), (Polytope, 4)])
def test_the_three_sets_of_a_diamond(kind, cost):
    """Its covariance is diag(0.5, 2), and its corners lie √2 deviations out."""
    table = {"day": list("abcde"), "s[1]": DIAMOND[:, 1], "idle": range(5), "s[0]": DIAMOND[:, 0]}
    assert capacity(kind.from_data(table), [1, 1], [1, 1]) == pytest.approx(cost)
    assert Ellipsoid.from_data(DIAMOND).shape == pytest.approx(np.diag([1, 4]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("coverage", "held"), [(1, 200), (0.9, 180), (0.503, 101)])
def test_coverage_is_the_share_of_rows_held(kind, coverage, held):
    rng = np.random.default_rng(0)
    rows = 1e4 + rng.standard_normal((200, 3)) @ rng.standard_normal((3, 3)) * [1e-3, 1, 1e3]
    assert kind.from_data(rows, coverage).contains(rows).sum() == held


@pytest.mark.parametrize("kind", KINDS)
def test_coverage_is_judged_in_the_problems_own_columns(kind):
    table = pd.DataFrame({"a": [1, 2, 3, 4, 50], "idle": [0, 900, 1, 0, 2]})
    assert kind.from_data(table, 0.8).matched(["a"]).contains([[2], [50]]).tolist() == [True, False]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "rows", [[[0.1, 7]], [[0.1, 7], [0.1, 9], [0.1, 8]], [[1, 2], [2, 4], [4, 8]]]
)
def test_rows_without_spread_give_a_flat_set(kind, rows):
    made = kind.from_data(rows)
    assert made.contains(rows).all()
    assert made.contains(made.sample(5, np.random.default_rng(0))).all()
    assert not made.contains([0.2, 8])


@pytest.mark.parametrize("method", ["tracking", "outer-inner", "first-order", "vertex"])
def test_a_years_hull_in_twenty_dimensions(method):
    rng = np.random.default_rng(0)
    rows, weights = 5 + rng.standard_normal((365, 20)), rng.uniform(-1, 1, 20)
    problem = capacity_problem(Polytope.from_data(rows), weights, rows.mean(axis=0))
    result = solve(problem, method)
    assert result.cost == pytest.approx((rows @ weights).max(), rel=1e-6)
    if method == "vertex":
        short = {"capacity": result.cost - 0.01}
        assert assess(problem, result, samples=100).verdict == "passed"
        assert assess(problem, short, samples=100).worst_violation == pytest.approx(0.01, rel=1e-3)


def test_samples_of_a_small_hull_are_uniform():
    triangle = Polytope.from_data([[0, 0], [3, 0], [0, 3], *[[0.1, 0.1 * k] for k in range(9)]])
    points = triangle.sample(20_000, np.random.default_rng(0))
    assert (points.sum(axis=1) < 1.5).mean() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (DIAMOND, {"coverage": 95}, "at most 1, such as 0.95"),
        (DIAMOND, {"coverage": 0}, "above 0"),
        ({"a": [1, None, 3], "b": [1, 2, 3]}, {}, "row 2: a has no value.*skip_incomplete=True"),
        ({"a": [1, "high", 3]}, {}, "row 2: a is 'high'"),
        ({"a": ["x", "y"]}, {}, "no column of numbers"),
        ({"a": [1, 2]}, {"columns": ["b"]}, "unknown column 'b'"),
        ({"a": [1, None], "b": [None, 2]}, {"skip_incomplete": True}, "no complete row"),
        ([[1, np.nan]], {}, "NaN"),
    ],
)
def test_bad_tables(kind, table, options, message):
    with pytest.raises(InputError, match=message):
        kind.from_data(table, **options)


def test_only_gaps_in_the_problems_columns_cost_a_row():
    table = {"a": [1, 9, None, 3], "idle": [1, None, 1, 2]}
    for made in (
        Box.from_data(table, skip_incomplete=True),
        Scenarios(table, skip_incomplete=True),
    ):
        paired = made.matched(["a"])
        assert np.ravel(paired.bounds()).tolist() == [1, 9]
        assert paired.warnings[0].endswith("left out for an empty cell: row 3.")


def test_scenarios_gain_the_nominal_point_but_are_not_sampled_there():
    problem = capacity_problem(Scenarios([0.5, 2.5, 3.0]), [1], [2.0])
    assert solve(problem).cost == pytest.approx(3)
    for each in (problem.system.uncertainty, problem.system.uncertainty.scaled(2, [2.0])):
        assert each.contains([2.0])
        assert 2.0 not in each.sample(100, np.random.default_rng(0))
    beyond = capacity_problem(Scenarios([0.5, 2.5]), [1], [4.0])
    assert solve(beyond).cost == pytest.approx(4)
    assert "outside the range" in beyond.system.uncertainty.warnings[0]


@pytest.mark.parametrize("method", ["tracking", "outer-inner", "first-order"])
@pytest.mark.parametrize(
    ("make", "cost"),
    [
        (lambda: NormBall([0, 0]) & Box([-1, -1], [1, 0.6]), 0.8 + 2 * 0.6),
        (lambda: Budget([0, 0], 1, 1.5) & Box([-1, -1], [1, 0.75]), 0.75 + 2 * 0.75),
        (lambda: Product(Box([-1], [2]), NormBall([0], radius=3)), 8),
        (lambda: Product([Scenarios([-1, 4, 2]), Box([-1], [1])]), 6),
        (lambda: Product(Scenarios([-1, 4]), Scenarios([3, -2])), 10),
    ],
)
def test_designs_over_intersections_and_products(make, cost, method):
    assert capacity(make(), [1, 2], [0.0, 0.0], method) == pytest.approx(cost, rel=1e-6)


def test_a_set_of_size_zero_is_the_point():
    for whole in (Box([0], [4]), NormBall([1]), Polytope.from_data([0, 4]), Scenarios([0, 4])):
        assert np.ravel(whole.scaled(0, [1.5]).bounds()).tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    ("uncertainty", "variances"),
    [
        (Box([0, 0], [6, 12]), [3, 12]),
        (Ellipsoid([1, 1], [[4, 0], [0, 16]]), [1, 4]),
        (NormBall([0, 0], p=1, radius=6), [6, 6]),
        (Budget([0, 0], 6, 1), [6, 6]),
        (Product(Scenarios([0, 2]), Box([0], [6])), [1, 3]),
    ],
    ids=str,
)
def test_covariances(uncertainty, variances):
    assert uncertainty.covariance == pytest.approx(np.diag(variances), abs=0.3)


@pytest.mark.parametrize(
    "uncertainty",
    [
        Ellipsoid([1, 2], [[4, 0.19], [0.19, 0.01]]),
        NormBall([0, 0], np.diag([1, 5]), p=1),
        Budget([0, 0], [2, 3], 1.3),
        Polytope([[-1, 0], [0, -1], [1, 20]], [0, 0, 3]),
        Polytope.from_data(DIAMOND),
    ],
    ids=str,
)
def test_pulling_in_gives_the_nearest_member(uncertainty):
    """No member lies further along the way from the nearest one to the point."""
    lower, upper = uncertainty.bounds()
    points = lower + (upper - lower) * np.random.default_rng(0).uniform(-1, 2, (20, 2))
    for point, nearest in zip(points, uncertainty.pull_in(points), strict=True):
        assert uncertainty.support((point - nearest) / (upper - lower) ** 2, nearest) < 1e-9
