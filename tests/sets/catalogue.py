"""Sets of every kind, each with a test of membership written from its definition."""

from functools import cache

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib import pyros
from pyomo.contrib.pyros.uncertainty_sets import Geometry, UncertaintyQuantification
from pyomo.version import version_info as PYOMO
from scipy import optimize, stats

from robustnlp import (
    Box,
    Budget,
    Ellipsoid,
    NormBall,
    Polytope,
    Problem,
    Product,
    Scenarios,
    estimate,
)
from robustnlp.model.pyros_sets import from_pyros

ROOM = 1e-7
CENTER = np.array([3e-6, -2.0, 5e6])
UNITS = np.array([1e-6, 1.0, 1e6])
MIXING = np.array([[1.0, 0.3, 0.0], [-0.4, 0.8, 0.2], [0.1, 0.0, 0.6]])
TIMES = np.array([0.5, 1.0, 2.0, 3.0, 5.0])
DECAY = np.array([1.62, 1.15, 0.80, 0.38, 0.22])


class Written(pyros.UncertaintySet):
    """A user's own PyROS set, from a function that gives its constraints."""

    def __init__(self, rows, dim=2, bounds=(), geometry=Geometry.GENERAL_NONLINEAR, extra=0):
        self.rows, self._dim, self.bounds, self._geometry = rows, dim, list(bounds), geometry
        self.extra = extra

    dim = property(lambda self: self._dim)
    geometry = property(lambda self: self._geometry)
    parameter_bounds = property(lambda self: self.bounds)

    def set_as_constraint(self, uncertain_params=None, block=None):
        block.extra = pyo.Var(range(self.extra))
        block.rows = pyo.ConstraintList()
        for row in self.rows(*uncertain_params, *block.extra.values()):
            block.rows.add(row)
        return UncertaintyQuantification(
            block=block,
            uncertainty_cons=list(block.rows.values()),
            uncertain_param_vars=uncertain_params,
            auxiliary_vars=list(block.extra.values()),
        )


def plain(point):
    return (point - CENTER) / UNITS


def ball(p):
    def member(point):
        return np.linalg.norm(np.linalg.solve(MIXING, plain(point)), p) <= 0.5 + ROOM

    return NormBall(CENTER, UNITS[:, None] * MIXING, p, 0.5), member


def tall_ball(p):
    def member(point):
        delta = np.linalg.lstsq(MIXING[:, :2], plain(point))[0]
        fits = np.allclose(MIXING[:, :2] @ delta, plain(point), atol=ROOM)
        return fits and np.linalg.norm(delta, p) <= 1 + ROOM

    return NormBall(CENTER, UNITS[:, None] * MIXING[:, :2], p), member


def wide_ball(p):
    matrix = MIXING[:2]
    null = np.cross(*matrix)

    def member(point):
        delta = np.linalg.lstsq(matrix, point)[0]
        least = optimize.minimize_scalar(lambda t: np.linalg.norm(delta + t * null, p), tol=1e-12)
        return least.fun <= 1 + ROOM

    return NormBall([0, 0], matrix, p), member


def polytope(rows, limits):
    rows, limits = np.array(rows, dtype=float), np.array(limits, dtype=float)
    built = Polytope(rows / UNITS, limits + rows @ (CENTER / UNITS))
    return built, lambda point: (rows @ plain(point) <= limits + ROOM).all()


def simplex(size):
    rows, limits = np.vstack([-np.eye(size), np.ones(size)]), np.eye(size + 1)[-1]
    return Polytope(rows, limits), lambda point: (rows @ point <= limits + ROOM).all()


def cut_cube(size):
    """Too many vertices to list, and too small a share of its box for rejection."""
    rows = np.vstack([np.eye(size), -np.eye(size), np.ones(size)])
    limits = np.r_[np.ones(size), np.zeros(size), 3.0]
    return Polytope(rows, limits), lambda point: (rows @ point <= limits + ROOM).all()


def budget(deviation, total):
    deviation = np.array(deviation, dtype=float)
    center = CENTER if deviation.size == 3 else np.arange(deviation.size)

    def member(point):
        delta = np.abs(point - center) / np.where(deviation > 0, deviation, 1e-300)
        return delta.max() <= 1 + ROOM and delta.sum() <= total + ROOM

    return Budget(center, deviation, total), member


def scenarios():
    points = CENTER + UNITS * np.random.default_rng(1).standard_normal((40, 3))
    return Scenarios(points), lambda point: (points == point).all(axis=1).any()


def likelihood(implicit):
    m = pyo.ConcreteModel()
    m.a, m.k = pyo.Param(initialize=1.0, mutable=True), pyo.Param(initialize=1.0, mutable=True)
    m.t, m.y = pyo.Param(initialize=1.0, mutable=True), pyo.Var(initialize=1.0)
    m.law = pyo.Constraint(expr=pyo.log(m.y / m.a) == -m.k * m.t)
    output = m.y if implicit else m.a * pyo.exp(-m.k * m.t)
    fit = estimate(m, [m.a, m.k], {"t": TIMES, "y": DECAY}, outputs={"y": output}, sigma=0.15)

    def squares(point):
        return ((point[0] * np.exp(-point[1] * TIMES) - DECAY) ** 2).sum() / 0.15**2

    level = optimize.minimize(squares, [2, 0.5], tol=1e-12).fun + stats.chi2.ppf(0.95, 2)
    return fit.likelihood_region(), lambda point: squares(point) <= level + 1e-6


def profile():
    """The rates k for which some amplitude fits."""
    m = pyo.ConcreteModel()
    m.a, m.k, m.t = (pyo.Param(initialize=1.0, mutable=True) for _ in range(3))
    output = m.a * pyo.exp(-m.k * m.t)
    fit = estimate(m, [m.a, m.k], {"t": TIMES, "y": DECAY}, outputs={"y": output}, sigma=0.15)

    def squares(k):
        shape = np.exp(-k * TIMES)
        return (DECAY @ DECAY - (DECAY @ shape) ** 2 / (shape @ shape)) / 0.15**2

    level = optimize.minimize_scalar(squares, (0.3, 0.6)).fun + stats.chi2.ppf(0.95, 1)
    return fit.likelihood_region(0.95, [m.k]), lambda point: squares(point[0]) <= level + 1e-6


def hull(count, size, flat=False):
    rows = np.random.default_rng(2).standard_normal((count, size))
    rows[:, -1] = rows[:, 0] - 2 * rows[:, 1] if flat else rows[:, -1]
    centre, units = np.resize(CENTER, size), np.resize(UNITS, size)

    def member(point):
        goal, mixtures = np.append((point - centre) / units, 1), np.c_[rows, np.ones(count)].T
        within = np.r_[goal, -goal] + ROOM
        return optimize.linprog(np.zeros(count), np.r_[mixtures, -mixtures], within).success

    return Polytope.from_data(centre + units * rows), member


def both(first, second):
    (a, in_a), (b, in_b) = built(first), built(second)
    return a & b, lambda point: in_a(point) and in_b(point)


def side_by_side(first, second):
    (a, in_a), (b, in_b) = built(first), built(second)
    return Product(a, b), lambda point: in_a(point[: a.dimension]) and in_b(point[a.dimension :])


def grown(name, factor):
    whole, member = built(name)
    about = whole.sample(1, np.random.default_rng(3))[0]
    return whole.scaled(factor, about), lambda point: member(about + (point - about) / factor)


def theirs(given, member=None):
    return from_pyros(given), member or (lambda point: given.point_in_set(point.tolist()))


def cardinality_member(point):
    shares = np.maximum(point / [1, 2, 3], -point / [0.5, 1e-300, 1])
    return shares.max() <= 1 + ROOM and shares.sum() <= 1.5 + ROOM


def factor_member(point):
    factors = np.linalg.lstsq(MIXING[:, :2], point - 1)[0]
    fits = np.allclose(MIXING[:, :2] @ factors, point - 1, atol=ROOM)
    return fits and np.abs(factors).max() <= 1 + ROOM and abs(factors.sum()) <= 1 + ROOM


def cardinality():
    return pyros.CardinalitySet(
        origin=[0, 0, 0], positive_deviation=[1, 2, 3], negative_deviation=[0.5, 0, 1], gamma=1.5
    )


def factors():
    return pyros.FactorModelSet(
        origin=[1, 1, 1], number_of_factors=2, psi_mat=MIXING[:, :2], beta=0.5
    )


def sphere(center, radius):
    return pyros.AxisAlignedEllipsoidalSet(center=center, half_lengths=[radius] * len(center))


def intersection(*sets):
    """PyROS's constructors differ between Pyomo 6.10 and 6.11."""
    if PYOMO < (6, 11):
        return pyros.IntersectionSet(**{f"set_{j}": given for j, given in enumerate(sets)})
    return pyros.IntersectionSet(*sets)


def product(*sets):
    return pyros.CartesianProductSet(*([sets] if PYOMO < (6, 11) else sets))


def crescent(x, y):
    return [x**2 + y**2 <= 1, (x - 0.6) ** 2 + y**2 >= 0.5]


def islands(x, y):
    return [(x**2 - 4) ** 2 + y**2 <= 1]


class Lifted(Written):
    def compute_auxiliary_uncertain_param_vals(self, point, solver=None):
        return np.array([point[0] ** 2])


CUT = [[1, 1, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1], [1, -2, 0], [0, 1, 0]], [2, 1, 1, 1, 2, 1.5]
SINGULAR = (UNITS[:, None] * MIXING[:, :2]) @ (UNITS[:, None] * MIXING[:, :2]).T
BUILDERS = {
    "box": lambda: (
        Box(CENTER - UNITS * [1, 0, 2], CENTER + UNITS * [1, 0, 2]),
        lambda point: (np.abs(plain(point)) <= np.array([1, 0, 2]) + ROOM).all(),
    ),
    "ellipsoid": lambda: (
        Ellipsoid(CENTER, np.outer(UNITS, UNITS) * (MIXING @ MIXING.T) / 4),
        ball(2)[1],
    ),
    "singular ellipsoid": lambda: (Ellipsoid(CENTER, SINGULAR), tall_ball(2)[1]),
    **{f"ball {p}": lambda p=p: ball(p) for p in (1, 1.5, 2, 3, np.inf)},
    **{f"tall ball {p}": lambda p=p: tall_ball(p) for p in (1.5, np.inf)},
    **{f"wide ball {p}": lambda p=p: wide_ball(p) for p in (1, 2, 3, np.inf)},
    "polytope": lambda: polytope(*CUT),
    "flat polytope": lambda: polytope([*CUT[0], [1, 2, -1], [-3, -6, 3]], [*CUT[1], 0.1, -0.3]),
    "segment": lambda: polytope(
        [*CUT[0], [0, 1, 0], [0, -1, 0], [1, 0, -1], [-1, 0, 1]], [*CUT[1], 0, 0, 0, 0]
    ),
    "thin polytope": lambda: polytope([*CUT[0], [1, 2, -1], [-1, -2, 1]], [*CUT[1], 1e-4, 0]),
    "simplex": lambda: simplex(12),
    "cut cube": lambda: cut_cube(16),
    "budget": lambda: budget(UNITS, 1.5),
    "small budget": lambda: budget(UNITS * [1, 0, 2], 0.4),
    "whole budget": lambda: budget(UNITS, 7),
    "long budget": lambda: budget(np.linspace(0, 2, 300), 17.5),
    "scenarios": scenarios,
    "likelihood": lambda: likelihood(False),
    "implicit likelihood": lambda: likelihood(True),
    "profile likelihood": profile,
    "hull": lambda: hull(30, 3),
    "flat hull": lambda: hull(30, 3, flat=True),
    "long hull": lambda: hull(40, 8),
    "ball and budget": lambda: both("ball 2", "small budget"),
    "cut ball": lambda: both("ball 3", "thin polytope"),
    "cut hull": lambda: both("hull", "polytope"),
    "cut scenarios": lambda: both("scenarios", "polytope"),
    "cut crescent": lambda: both("crescent", "wide ball 2"),
    "levels": lambda: (Scenarios([1.0, 2.0, 5.0]), lambda point: point[0] in (1, 2, 5)),
    "mixed product": lambda: side_by_side("levels", "wide ball 2"),
    "finite product": lambda: side_by_side("levels", "scenarios"),
    "grown ellipsoid": lambda: grown("singular ellipsoid", 2.5),
    "grown budget": lambda: grown("cardinality", 2.5),
    "shrunk polytope": lambda: grown("polytope", 0.3),
    "cardinality": lambda: theirs(cardinality(), cardinality_member),
    "factors": lambda: theirs(factors(), factor_member),
    "cut sphere": lambda: theirs(
        intersection(sphere([0, 0, 0], 1), pyros.PolyhedralSet([[1, 1, 1]], [0.5]))
    ),
    "flat intersection": lambda: theirs(
        intersection(factors(), sphere([1, 1, 1], 0.9)),
        lambda point: factor_member(point) and np.linalg.norm(point - 1) <= 0.9 + ROOM,
    ),
    "rounded cardinality": lambda: theirs(
        intersection(cardinality(), sphere([0, 0, 0], 1.5)),
        lambda point: cardinality_member(point) and np.linalg.norm(point) <= 1.5 + ROOM,
    ),
    "product": lambda: theirs(
        product(sphere([0, 1], 2), pyros.BoxSet([(1, 1)]), pyros.BoxSet([(0, 3)]))
    ),
    "crescent": lambda: theirs(
        Written(crescent),
        lambda s: s @ s <= 1 + ROOM and (s[0] - 0.6) ** 2 + s[1] ** 2 >= 0.5 - ROOM,
    ),
    "islands": lambda: theirs(
        Written(islands, bounds=[(-3, 3), (-2, 2)]),
        lambda s: (s[0] ** 2 - 4) ** 2 + s[1] ** 2 <= 1 + ROOM,
    ),
    "lifted": lambda: theirs(
        Lifted(lambda x, y, w: [x**2 <= w, w + y**2 <= 1], extra=1),
        lambda s: s @ s <= 1 + ROOM,
    ),
}


@cache
def built(name):
    return BUILDERS[name]()


def capacity_problem(uncertainty, weights, nominal):
    """The least capacity that covers weights·s, through a state."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(len(nominal)), initialize=dict(enumerate(nominal)), mutable=True)
    m.capacity, m.demand = pyo.Var(initialize=1.0), pyo.Var(initialize=1.0)
    m.balance = pyo.Constraint(expr=m.demand == sum(w * m.s[j] for j, w in enumerate(weights)))
    m.covered = pyo.Constraint(expr=m.demand <= m.capacity)
    m.cost = pyo.Objective(expr=m.capacity)
    return Problem(m, [m.capacity], [m.s], uncertainty)
