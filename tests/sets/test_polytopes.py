"""Random polytopes and budgets in awkward units, against SciPy's LP in plain ones."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize

from robustnlp import Budget, Polytope
from robustnlp.solvers.interface import Solvers

SEEDS = st.integers(0, 2**32 - 1)
REPEATABLE = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@REPEATABLE
@example(seed=1099, size=5, flat=5, far=True)  # one point, where badly conditioned rows meet
@given(seed=SEEDS, size=st.integers(1, 5), flat=st.integers(0, 5), far=st.booleans())
def test_a_polytope_is_the_same_in_any_units(seed, size, flat, far):
    rng = np.random.default_rng(seed)
    cuts = rng.standard_normal((size + 2, size)) * (rng.random((size + 2, size)) < 0.7)
    equal = rng.standard_normal((min(flat, size), size)) * (
        rng.random((min(flat, size), size)) < 0.7
    )
    rows = np.vstack([cuts, -np.eye(size), np.ones(size), equal, -equal])
    limits = np.r_[rng.uniform(0.1, 2, 2 * size + 3), np.zeros(2 * len(equal))]
    units = 10.0 ** rng.integers(-6, 7, size)
    offset = rng.standard_normal(size) * (1e4 if far else 1)
    weights = 10.0 ** rng.uniform(-6, 6, len(rows))
    polytope = Polytope(weights[:, None] * rows / units, weights * (limits + rows @ offset))

    assert polytope.contains(offset * units)
    for g in [*np.eye(size), *rng.standard_normal((2, size))]:
        best = -optimize.linprog(-g, rows, limits, bounds=(None, None)).fun
        assert polytope.support(g / units, offset * units) == pytest.approx(best, abs=1e-6)
    points = np.vstack([polytope.sample(20, rng), polytope.spread(8, rng), polytope.vertices()])
    assert ((points / units - offset) @ rows.T <= limits + 1e-6).all()
    assert polytope.contains(points).all()


@REPEATABLE
@given(seed=SEEDS, size=st.integers(1, 4), total=st.sampled_from([0, 0.3, 1, 1.5, 2, 3.7, 9]))
def test_a_budget_is_the_polytope_of_its_faces(seed, size, total):
    rng = np.random.default_rng(seed)
    center, deviation = rng.standard_normal(size), 10.0 ** rng.uniform(-3, 3, size)
    faces = np.vstack([list(itertools.product((-1, 1), repeat=size)), np.eye(size), -np.eye(size)])
    limits = np.r_[np.full(2**size, total), np.ones(2 * size)]
    budget = Budget(center, deviation, total)
    polytope = Polytope(faces / deviation, limits + faces @ (center / deviation))

    def corners(uncertainty):
        return sorted((((uncertainty.vertices() - center) / deviation).round(6) + 0.0).tolist())

    assert corners(budget) == corners(polytope)
    assert budget.vertex_count() == polytope.vertex_count()


def test_rows_that_meet_only_in_a_point_up_to_rounding():
    point = Polytope([[-1, 0], [0, -1], [1, 1]], [-0.1, -0.2, 0.3])
    assert np.array_equal(point.bounds(), [[0.1, 0.2], [0.1, 0.2]])
    assert point.region() is None
    assert point.sample(2, np.random.default_rng(0)).tolist() == [[0.1, 0.2]] * 2


def test_a_stated_bound_is_kept_exactly_so_that_a_root_stays_defined():
    corner = Polytope([[-3, 0], [0, -1], [0.7, 0.3]], [0, 0, 1e-6])
    assert corner.bounds()[0].tolist() == [0, 0]
    assert corner.vertices().min() == 0


def test_slack_rows_of_huge_size_change_nothing():
    interval = Polytope([[1], [-1], [1], [1], [-1]], [2e-6, -1e-6, 1e30, 1e20, 1e20])
    assert np.ravel(interval.bounds()).tolist() == [1e-6, 2e-6]


def test_programs_are_counted_and_none_is_solved_where_the_vertices_are_known():
    with Solvers().in_charge() as solvers:
        triangle = Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
        made = solvers.count("lp")
        assert triangle.extreme_point(np.array([1.0, 2.0])) == pytest.approx([0, 1])
    assert list(solvers.tallies) == [("lp", "set")]
    assert solvers.count("lp") == made > 0
