"""Samples follow the laws that the sets' definitions give."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from robustnlp import Box, Budget, Ellipsoid, NormBall, Polytope, Scenarios
from robustnlp.sets.distributions import STANDARD
from tests.sets.catalogue import built

COUNT = 4000
UNLIKELY = 1e-3


def samples(uncertainty, count=COUNT):
    return uncertainty.sample(count, np.random.default_rng(2))


def cube_volume(size, total):
    """The volume of {0 ≤ x ≤ 1, Σx ≤ total}: Irwin and Hall's formula, in exact fractions."""
    total = Fraction(total)
    terms = ((-1) ** k * math.comb(size, k) * (total - k) ** size for k in range(int(total) + 1))
    return sum(terms) / math.factorial(size)


def assert_shares(values, limits, expected):
    for limit, share in zip(limits, expected, strict=True):
        assert stats.binomtest(int((values <= limit).sum()), len(values), share).pvalue > UNLIKELY


@pytest.mark.parametrize(
    "name",
    [
        *("box", "ellipsoid", "ball 1", "ball 1.5", "ball 3", "ball inf", "polytope", "budget"),
        *("cardinality", "likelihood", "cut sphere", "crescent", "islands"),
    ],
)
def test_samples_match_rejection_by_the_definition(name):
    uncertainty, member = built(name)
    if name == "cut sphere":  # PyROS builds a model for each point that it tests

        def member(point):
            return point @ point <= 1 and point.sum() <= 0.5

    lower, upper = uncertainty.bounds()
    draws = np.random.default_rng(3).uniform(lower, upper, (6000, lower.size))
    moving = upper > lower
    ours, plain = (
        ((points - lower)[:, moving] / (upper - lower)[moving]) - 0.5
        for points in (samples(uncertainty), draws[[member(point) for point in draws]])
    )
    for statistic in (lambda x: x[:, 0], lambda x: x.sum(axis=1), lambda x: (x**2).sum(axis=1)):
        assert stats.ks_2samp(statistic(ours), statistic(plain)).pvalue > UNLIKELY


@pytest.mark.parametrize(("size", "total"), [(5, 3.5), (40, 2.5), (40, 16), (300, 17.5), (300, 90)])
def test_a_budget_is_spent_as_its_volume_says(size, total):
    points = samples(Budget(np.zeros(size), 1.0, total), 1500)
    whole = cube_volume(size, total)
    limits = [total * (1 - shift / size) for shift in (0.5, 2)]
    shares = [float(cube_volume(size, limit) / whole) for limit in limits]
    assert_shares(np.abs(points).sum(axis=1), limits, shares)
    assert_shares(points[:, 0], [0], [0.5])


def test_a_simplex_has_beta_marginals():
    points = samples(built("simplex")[0])
    assert stats.kstest(points[:, 3], stats.beta(1, 12).cdf).pvalue > UNLIKELY


def test_a_thin_wedge_is_cut_into_simplices_by_volume():
    wedge = Polytope([[1, -1], [-1.001, 1], [1, 0], [-1, 0]], [0, 0, 2, -1])  # width 0.001·x
    assert stats.kstest(samples(wedge)[:, 0], lambda x: (x**2 - 1) / 3).pvalue > UNLIKELY


def test_a_flat_polytope_is_uniform_in_its_plane():
    triangle = Polytope(np.vstack([-np.eye(3), [[1, 1, 1], [-1, -1, -1]]]), [0, 0, 0, 1, -1])
    points = samples(triangle)
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert all(stats.kstest(x, stats.beta(1, 2).cdf).pvalue > UNLIKELY for x in points.T)


def test_hit_and_run_is_near_uniform():
    spent = samples(built("cut cube")[0], 2000).sum(axis=1)
    shares = [float(cube_volume(16, limit) / cube_volume(16, 3)) for limit in (2.6, 2.9)]
    assert_shares(spent, [2.6, 2.9], shares)


def test_the_walk_in_a_curved_set_is_near_uniform():
    points = built("lifted")[0]._walk(400, np.random.default_rng(0))
    assert stats.kstest((points**2).sum(axis=1), "uniform").pvalue > UNLIKELY


def test_a_scenario_listed_twice_is_twice_as_likely():
    assert_shares(samples(Scenarios([1, 1, 2]))[:, 0], [1], [2 / 3])


def draw(name, uncertainty, nominal):
    return STANDARD[name](uncertainty, np.array(nominal))(COUNT, np.random.default_rng(4))


def test_uniform_and_lower_half():
    box = Box([0, 10], [4, 30])
    for name, upper in (("uniform", [4, 30]), ("lower-half", [1, 20])):
        for x, low, high in zip(draw(name, box, [1.0, 20.0]).T, [0, 10], upper, strict=True):
            assert stats.kstest(x, stats.uniform(low, high - low).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize("shape", [[[4, 1], [1, 1]], [[4, 2], [2, 1]]])
def test_normal_puts_95_percent_in_an_ellipsoid(shape):
    ellipsoid = Ellipsoid([1, 2], shape)
    assert_shares(~ellipsoid.contains(draw("normal", ellipsoid, [1.0, 2.0])), [0], [0.95])


@pytest.mark.parametrize(
    "uncertainty", [Box([-1, -3], [1, 3]), NormBall([0, 0], np.diag([1, 3]), 1)]
)
def test_normal_puts_95_percent_in_each_interval_of_another_set(uncertainty):
    for x in np.abs(draw("normal", uncertainty, [0.0, 0.0]) / [1, 3]).T:
        assert_shares(x, [1], [0.95])
