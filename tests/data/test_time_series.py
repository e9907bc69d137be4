"""Fits to trajectories, and regions for some of the parameters."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae
from scipy import optimize, stats

from robustnlp import Box, InputError, Scenarios, estimate

TIMES = np.array([1.0, 2.0, 4.0])


def batch():
    """A → B at the rate k·heat·A."""
    m = pyo.ConcreteModel()
    m.k, m.heat = (pyo.Param(initialize=1.0, mutable=True) for _ in range(2))
    m.t = dae.ContinuousSet(initialize=[0, 1, 2, 3, 4])
    m.c = pyo.Var(m.t, ["A", "B"], initialize=0.5)
    m.dc = dae.DerivativeVar(m.c, wrt=m.t)
    signs = {"A": -1, "B": 1}
    m.law = pyo.Constraint(
        m.t, ["A", "B"], rule=lambda m, t, j: m.dc[t, j] == signs[j] * m.k * m.heat * m.c[t, "A"]
    )
    m.c[0, "A"].fix(1)
    m.c[0, "B"].fix(0)
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=4, ncp=4)
    return m


LEFT = np.exp(-0.5 * TIMES)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({"t (s)": TIMES, "c[A]": LEFT}, lambda m: {}),
        (
            {"t": TIMES, "c[A]": [LEFT[0], None, None], "c[B]": [None, *(1 - LEFT[1:])]},
            lambda m: {},
        ),
        ({f"c[{t},A]": [c] for t, c in zip(TIMES, LEFT, strict=True)}, lambda m: {}),
        (
            {"min": TIMES, "x": LEFT},
            lambda m: {"inputs": {"min": m.t}, "outputs": {"x": m.c[:, "A"]}},
        ),
        ({"t": TIMES, "x": LEFT}, lambda m: {"outputs": {"x": m.c[:, "A"]}}),
    ],
)
def test_a_decay_has_its_closed_form(table, options):
    m = batch()
    fit = estimate(m, [m.k], table, sigma=0.01, **options(m))
    assert fit.values == pytest.approx([0.5], rel=1e-5)
    assert fit.standard_errors == pytest.approx([0.01 / np.linalg.norm(TIMES * LEFT)], rel=1e-4)


def test_other_settings_and_repeated_times_are_further_runs():
    times, heats = np.array([1, 2, 1, 1, 3]), np.array([1, 1, 2, 1, 2])
    left = np.exp(-0.25 * times * heats)
    m = batch()
    table = {"t": times, "heat": heats, "c[A]": left, "c[B]": 1 - left}
    fit = estimate(m, [m.k], table, sigma={"c[B]": 0.02, "c[A]": 0.01})
    slopes = np.linalg.norm(times * heats * left) * np.hypot(100, 50)
    assert (fit.values[0], fit.standard_errors[0]) == pytest.approx((0.25, 1 / slopes), rel=1e-4)
    assert (fit.sigma.tolist(), fit.degrees_of_freedom) == ([0.01, 0.02], 9)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"t": [1, 1.5], "c[A]": [0.6, 0.5]}, lambda m: {}, "row 2: t = 1.5 is not a point of t"),
        ({"c[A]": [0.6, 0.5]}, lambda m: {}, "varies with t, so the table needs a column"),
        ({"t": [1], "x": [0.6]}, lambda m: {"outputs": {"x": m.c}}, "with a slice"),
    ],
)
def test_bad_series(table, options, message):
    m = batch()
    with pytest.raises(InputError, match=message):
        estimate(m, [m.k], table, sigma=0.01, **options(m))


T = np.array([300, 310, 320, 330, 340, 350.0])
K = 2e9 * np.exp(-6.5e4 / 8.314 / T) * (1 + np.array([0.02, -0.01, 0.015, -0.02, 0.01, -0.005]))


def arrhenius(bounds=((None, None),) * 2):
    m = pyo.ConcreteModel()
    m.A, m.E = pyo.Var(initialize=1e9, bounds=bounds[0]), pyo.Var(initialize=6e4, bounds=bounds[1])
    m.T = pyo.Param(initialize=300.0, mutable=True)
    m.k = pyo.Expression(expr=m.A * pyo.exp(-m.E / 8.314 / m.T))
    return m, estimate(m, [m.A, m.E], {"T": T, "k": K})


def energies(size):
    """The ends of E, with A eliminated in closed form."""

    def squares(energy):
        shape = np.exp(-energy / 8.314 / T)
        return ((K - shape * (K @ shape) / (shape @ shape)) ** 2).sum()

    best = optimize.minimize_scalar(squares, (6e4, 7e4))
    level = best.fun * (1 + size * stats.f.ppf(0.95, size, 4) / 4)
    return [optimize.brentq(lambda e: squares(e) - level, best.x, far) for far in (5e4, 8e4)]


@pytest.mark.parametrize("bounds", [((None, None),) * 2, ((1e8, 1e10), (5e4, 8e4))])
def test_the_thin_bent_region_of_an_arrhenius_fit(bounds):
    ends = np.array(arrhenius(bounds)[1].likelihood_region().bounds())
    assert ends[:, 0] == pytest.approx([9.344e8, 3.570e9], rel=1e-4)
    assert ends[:, 1] == pytest.approx(energies(2), rel=1e-7)


def test_a_region_for_some_parameters_allows_for_the_others():
    m, fit = arrhenius()
    half = stats.t.ppf(0.975, 4) * fit.standard_errors[1]
    interval = fit.values[1] + np.array([-half, half])
    for make, ends in [
        (fit.box, interval),
        (fit.ellipsoid, interval),
        (fit.likelihood_region, energies(1)),
    ]:
        for region in (make(0.95, [m.E]), make(parameters="E"), make().matched(["E"])):
            assert np.ravel(region.bounds()) == pytest.approx(ends, rel=1e-7)
    with pytest.raises(InputError, match="unknown estimated parameter 'T'"):
        fit.box(parameters=[m.T])


def test_sets_that_remember_their_data_can_be_saved(tmp_path):
    (tmp_path / "past.csv").write_text("A,E\n1,2\n3,5\n")
    fit = arrhenius()[1]
    from_files = Scenarios(tmp_path / "past.csv"), Box.from_data(tmp_path / "past.csv")
    for made in (fit.box(), fit.ellipsoid(), *from_files):
        copy = pickle.loads(pickle.dumps(made))
        assert np.array_equal(copy.matched(["E"]).bounds(), made.matched(["E"]).bounds())
