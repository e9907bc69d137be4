"""Each set's operations agree with one another, and with its definition."""

import casadi as ca
import numpy as np
import pytest
from scipy import sparse

from robustnlp.errors import NotApplicable
from robustnlp.solvers import ipopt
from robustnlp.solvers.interface import Solvers
from robustnlp.solvers.program import Program
from tests.sets.catalogue import BUILDERS, built

NO_SUPPORT = {"likelihood", "implicit likelihood", "crescent", "islands", "lifted"}
NO_SUPPORT |= {"profile likelihood", "cut crescent"}
pytestmark = pytest.mark.parametrize("name", BUILDERS)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def widths(uncertainty):
    lower, upper = uncertainty.bounds()
    return np.where(upper > lower, upper - lower, 1.0)


def directions(uncertainty, rng, count):
    return rng.standard_normal((count, uncertainty.dimension)) / widths(uncertainty)


def test_every_point_that_it_gives_is_a_member_within_its_bounds(name, rng):
    uncertainty, member = built(name)
    lower, upper = uncertainty.bounds()
    around = lower + widths(uncertainty) * rng.uniform(-0.5, 1.5, (20, lower.size))
    samples = uncertainty.sample(30, rng)
    extremes = [uncertainty.extreme_point(g) for g in directions(uncertainty, rng, 5)]
    still = uncertainty.extreme_point(np.zeros(lower.size))
    points = np.vstack(
        [samples, uncertainty.spread(32, rng), uncertainty.pull_in(around), *extremes, still]
    )
    assert samples.shape == (30, uncertainty.dimension)
    assert uncertainty.sample(0, rng).shape == (0, uncertainty.dimension)
    assert all(member(point) for point in points)
    assert uncertainty.contains(points).all()
    room = 1e-8 * widths(uncertainty)
    assert ((points >= lower - room) & (points <= upper + room)).all()


def test_membership_is_the_definition(name, rng):
    uncertainty, member = built(name)
    inner = uncertainty.sample(60, rng)
    stretched = inner.mean(axis=0) + rng.uniform(0.5, 2.5, (60, 1)) * (inner - inner.mean(axis=0))
    stretched[:, np.ptp(inner, axis=0) == 0] = inner[0, np.ptp(inner, axis=0) == 0]
    shaken = inner[:20] + 0.05 * widths(uncertainty) * rng.standard_normal(inner[:20].shape)
    points = np.vstack([inner[:5], stretched, shaken])
    answers = uncertainty.contains(points)
    assert answers.tolist() == [bool(member(point)) for point in points]
    assert 0 < answers.sum() < len(points)
    assert not uncertainty.contains(np.full(uncertainty.dimension, np.nan))


def test_pulling_in_leaves_members_where_they_are(name, rng):
    uncertainty, _ = built(name)
    points = uncertainty.spread(16, rng)
    assert np.abs((uncertainty.pull_in(points) - points) / widths(uncertainty)).max() < 1e-7


def test_extreme_points_are_found_alike_one_by_one_and_together(name, rng):
    uncertainty, member = built(name)
    given = directions(uncertainty, rng, 3)
    each = [uncertainty.extreme_point(g) for g in given]
    assert np.abs((uncertainty.extreme_points(given) - each) / widths(uncertainty)).max() < 1e-9
    assert uncertainty.extreme_points(given[:0]).shape == (0, uncertainty.dimension)
    assert member(uncertainty.center)


def test_the_bounds_are_the_support_along_the_axes(name):
    uncertainty, _ = built(name)
    lower, upper = uncertainty.bounds()
    for j in range(min(uncertainty.dimension, 4)):
        axis = (np.arange(uncertainty.dimension) == j) / widths(uncertainty)
        assert uncertainty.support(axis, upper) == pytest.approx(0, abs=1e-7)
        assert uncertainty.support(-axis, lower) == pytest.approx(0, abs=1e-7)


def test_no_member_beats_the_support_and_the_screen_comes_near_it(name, rng):
    uncertainty, _ = built(name)
    spread, nominal = uncertainty.spread(512, rng), uncertainty.sample(1, rng)[0]
    points = np.vstack([spread, uncertainty.sample(300, rng)])
    shortfall = 1e-9 if uncertainty.convex else 0.05
    for g in directions(uncertainty, rng, 3):
        support, span = uncertainty.support(g, nominal), np.ptp(points @ g)
        assert ((points - nominal) @ g).max() <= support + 1e-7
        assert (uncertainty.extreme_point(g) - nominal) @ g >= support - shortfall * span
        if uncertainty.dimension <= 3:
            assert ((spread - nominal) @ g).max() >= support - 0.15 * span


def test_the_best_vertex_gives_the_support(name, rng):
    uncertainty, member = built(name)
    count = uncertainty.vertex_count()
    if count is None:
        with pytest.raises(NotApplicable, match="no vertices"):
            uncertainty.vertices()
    elif count < 1000:
        vertices = uncertainty.vertices()
        assert len(vertices) == count
        assert all(member(vertex) for vertex in vertices)
        for g in directions(uncertainty, rng, 10):
            best = ((vertices - vertices[0]) @ g).max()
            assert best == pytest.approx(uncertainty.support(g, vertices[0]), abs=1e-8)


def test_the_region_holds_the_members_and_reaches_no_further(name, rng):
    uncertainty, _ = built(name)
    region = uncertainty.region()
    if region is None:
        assert np.array_equal(uncertainty.spread(1, rng), uncertainty.vertices())
        return
    assert np.isfinite([region.lower, region.upper]).all()
    for member in uncertainty.spread(8, rng):
        z = region.coordinates(member)
        point, inequalities, equalities = (np.array(x).ravel() for x in region.function(z))
        assert np.abs((point - member) / widths(uncertainty)).max() < 1e-7
        assert (
            np.r_[inequalities, abs(equalities), region.lower - z, z - region.upper] < 1e-7
        ).all()

    g = directions(uncertainty, rng, 1)[0]
    start, program = uncertainty.extreme_point(g), Program()
    point, inequalities, equalities = region.function(
        program.variable(region.coordinates(start), region.lower, region.upper)
    )
    program.constrain(inequalities)
    program.equal(equalities)
    program.minimize(-ca.dot(g, point - start))
    reached = -Solvers().nlp(program, "test", options=ipopt.NEAR).require().objective
    assert reached == pytest.approx(uncertainty.support(g, start), abs=1e-5)


def test_the_support_terms_solve_to_the_support(name, rng):
    uncertainty, _ = built(name)
    nominal, values = uncertainty.sample(1, rng)[0], directions(uncertainty, rng, 4)
    values[1], values[2, 0] = 0, 0
    start, program = sparse.csr_array(values), Program()
    program.equal(program.variable([1.0]) - 1)
    gradients = ca.SX(ca.sparsify(ca.DM(values)))
    if name in NO_SUPPORT:
        with pytest.raises(NotApplicable, match="convex"):
            uncertainty.support_terms(program, gradients, start, nominal, False)
        return
    terms = uncertainty.support_terms(program, gradients, start, nominal, False)
    program.equal(program.variable(np.zeros(4), name="terms") - ca.densify(terms))
    program.minimize(ca.sum1(terms))
    solved = Solvers().nlp_with_retries(program, "test").require()["terms"]
    assert solved == pytest.approx([uncertainty.support(g, nominal) for g in values], abs=1e-5)
