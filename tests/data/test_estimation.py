"""Estimates against closed forms, SciPy's own fit, and the reactor's reference values."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo import dae
from scipy import optimize, stats

from problems import reactor
from robustnlp import InputError, LikelihoodRegion, Problem, assess, estimate, solve
from robustnlp.solvers.interface import Solvers

X = np.array([0.0, 1.0, 2.0, 3.0, 4.0, 6.0])
Y = np.array([1.1, 2.9, 5.2, 6.8, 9.1, 13.2])
DESIGN = np.c_[np.ones(6), X]
LINE = {"x": X, "y": Y}


def line():
    m = pyo.ConcreteModel()
    m.a, m.b, m.x = (pyo.Param(initialize=0.0, mutable=True) for _ in range(3))
    m.y = pyo.Var()
    m.law = pyo.Constraint(expr=m.y == m.a + m.b * m.x)
    return m


def fit_line(data=LINE, **options):
    m = line()
    return estimate(m, [m.a, m.b], data, **options)


def curve(formula, x, y, start=(1.0, 1.0), bounds=(None, None), **options):
    m = pyo.ConcreteModel()
    m.p = pyo.Var(range(len(start)), initialize=dict(enumerate(start)), bounds=bounds)
    m.x = pyo.Param(initialize=1.0, mutable=True)
    return estimate(m, m.p, {"x": x, "y": y}, outputs={"y": formula(m.x, *m.p.values())}, **options)


@pytest.mark.parametrize("sigma", [0.2, None])
def test_a_line_has_the_closed_forms(sigma):
    values, (squares,), *_ = np.linalg.lstsq(DESIGN, Y)
    noise = sigma or np.sqrt(squares / 4)
    covariance = noise**2 * np.linalg.inv(DESIGN.T @ DESIGN)
    errors = np.sqrt(np.diag(covariance))
    each = stats.norm.ppf(0.95) if sigma else stats.t.ppf(0.95, 4)
    joint = stats.chi2.ppf(0.9, 2) if sigma else 2 * stats.f.ppf(0.9, 2, 4)

    fit = fit_line(sigma=sigma)
    assert fit.names == ("a", "b")
    assert fit.values == pytest.approx(values)
    assert fit.sigma == pytest.approx([noise])
    assert fit.covariance == pytest.approx(covariance)
    assert fit.standard_errors == pytest.approx(errors)
    assert fit.box(0.9).upper == pytest.approx(values + each * errors)
    assert fit.ellipsoid(0.9).shape == pytest.approx(joint * covariance)

    region, g = LikelihoodRegion(fit, 0.9), np.array([1.0, -3.0])
    assert region.bounds()[0] == pytest.approx(values - np.sqrt(joint) * errors)
    assert region.support(g, values) == pytest.approx(np.sqrt(joint * g @ covariance @ g))

    samples = fit.resample(4000, np.random.default_rng(0))
    distances = np.einsum(
        "ki,ij,kj->k", *(samples - values, np.linalg.inv(covariance), samples - values)
    )
    assert stats.kstest(distances, stats.chi2(2).cdf).pvalue > 1e-3


def test_each_output_has_its_own_sigma_and_empty_cells_are_skipped():
    m = line()
    data = pd.DataFrame({"low": [1.0, None, 3.0, None], "high": [5.0, 7.0, np.nan, None]})
    outputs = {"low": m.a, "high": m.a}
    for sigma in ({"high": 2.0, "low": 1.0}, [1.0, 2.0]):
        fit = estimate(m, m.a, data, outputs=outputs, sigma=sigma)
        assert fit.values == pytest.approx([(1 + 3 + 12 / 4) / 2.5])
        assert fit.standard_errors == pytest.approx([2.5**-0.5])
        assert fit.degrees_of_freedom == 3


def test_a_named_index_is_a_column():
    assert fit_line(pd.DataFrame(LINE).set_index("x")).values == pytest.approx(fit_line().values)


def test_parameters_from_a_millionth_to_a_million():
    x = np.linspace(2e5, 3e6, 8)
    y = 2e6 * np.exp(-1e-6 * x) * (1 + 0.01 * np.cos(np.arange(8)))
    values, covariance = optimize.curve_fit(lambda t, a, k: a * np.exp(-k * t), x / 1e6, y / 1e6)
    fit = curve(lambda x, a, k: a * pyo.exp(-k * x), x, y, start=(1e6, 3e-6))
    assert fit.values == pytest.approx(values * [1e6, 1e-6], rel=1e-5)
    assert fit.standard_errors == pytest.approx(
        np.sqrt(np.diag(covariance)) * [1e6, 1e-6], rel=1e-3
    )
    assert fit.likelihood_region().contains(fit.values)


def test_a_design_model_serves_as_it_is_and_is_not_changed():
    m = line()
    m.del_component(m.x), m.del_component(m.law)
    m.x, m.spare, m.size = pyo.Var(initialize=2.0), pyo.Var(), pyo.Var()
    m.law = pyo.Constraint(expr=m.y == m.a + m.b * m.x)
    m.elsewhere = pyo.Constraint(expr=m.spare == 2 * m.size)
    m.limit = pyo.Constraint(expr=m.y <= m.size)
    m.cost = pyo.Objective(expr=m.size)
    fit = estimate(m, [m.a, m.b], LINE, inputs={"x": m.x})
    assert fit.values == pytest.approx(np.linalg.lstsq(DESIGN, Y)[0])
    assert (m.a.value, m.x.value, m.x.fixed, m.y.value) == (0.0, 2.0, False, None)


def test_a_discretised_differential_equation():
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 4), initialize=[1, 2])
    m.k, m.first = (pyo.Param(initialize=1.0, mutable=True) for _ in range(2))
    m.c = pyo.Var(m.t, initialize=1.0)
    m.change = dae.DerivativeVar(m.c)
    m.law = pyo.Constraint(m.t, rule=lambda m, t: m.change[t] == -m.k * m.c[t] ** 2)
    m.start = pyo.Constraint(expr=m.c[0] == m.first)
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=12, ncp=3)
    first, times = np.array([1.0, 2.0]), np.array([[1], [2], [4]])
    exact = first / (1 + 0.5 * first * times)
    data = {"first": first, "c[1]": exact[0], "c[2]": exact[1], "c[4]": exact[2]}
    fit = estimate(m, m.k, data, sigma=0.01)
    assert fit.values == pytest.approx([0.5], rel=1e-5)
    assert fit.standard_errors == pytest.approx([0.01 / np.linalg.norm(times * exact**2)], rel=1e-4)


def test_the_root_within_the_bounds_of_a_state_is_fitted():
    m = pyo.ConcreteModel()
    m.k, m.x = pyo.Param(initialize=1.0, mutable=True), pyo.Param(initialize=1.0, mutable=True)
    m.y = pyo.Var(bounds=(None, 0), initialize=0.0)
    m.law = pyo.Constraint(expr=m.y**2 == m.k * m.x)
    fit = estimate(m, m.k, {"x": [1, 4, 9], "y": [-2, -4, -6]}, sigma=0.1)
    assert fit.values == pytest.approx([4])
    assert fit.standard_errors == pytest.approx([0.1 * 4 / np.sqrt(14)])


@pytest.fixture(scope="module")
def reactor_fit():
    """The runs fitted by the balances themselves; the library's problem uses their solution."""
    m = pyo.ConcreteModel()
    m.k = pyo.Param([1, 2, 3, 4], initialize=0.5, mutable=True)
    m.residence_time = pyo.Param(initialize=1.0, mutable=True)
    m.x_a, m.x_b, m.x_c, m.x_d, m.x_e = (pyo.Var() for _ in range(5))
    k, t = m.k, m.residence_time
    m.balances = pyo.ConstraintList()
    m.balances.add(1 - m.x_a == t * (k[1] + k[3]) * m.x_a)
    m.balances.add(m.x_b == t * (k[1] * m.x_a - (k[2] + k[4]) * m.x_b))
    m.balances.add(m.x_c == t * k[2] * m.x_b)
    m.balances.add(m.x_d == t * k[3] * m.x_a)
    m.balances.add(m.x_a + m.x_b + m.x_c + m.x_d + m.x_e == 1)
    return estimate(m, m.k, reactor.RUNS, sigma=0.007)


def test_the_reactor_estimate(reactor_fit):
    assert reactor_fit.values == pytest.approx([0.99592, 0.50594, 0.38615, 0.31332], abs=5e-6)
    errors = [0.01084, 0.00976, 0.00547, 0.00733]
    assert reactor_fit.standard_errors == pytest.approx(errors, abs=5e-6)


def test_each_resample_is_the_fit_to_its_own_experiment(reactor_fit):
    t = pd.read_csv(reactor.RUNS)["residence_time"].to_numpy()

    def fractions(k):
        a = 1 / (1 + t * (k[0] + k[2]))
        b = t * k[0] * a / (1 + t * (k[1] + k[3]))
        return np.c_[a, b, t * k[1] * b, t * k[2] * a, t * k[3] * b].ravel()

    data = fractions(reactor_fit.values) + 0.007 * np.random.default_rng(7).standard_normal((5, 50))
    for sample, measured in zip(reactor_fit.resample(5, 7), data, strict=True):
        alone = optimize.least_squares(
            lambda k, y=measured: fractions(k) - y, np.ones(4), gtol=1e-14
        )
        assert sample == pytest.approx(alone.x, abs=3e-6)


@pytest.mark.parametrize(
    ("region", "cost"), [("data-box", 6255.0), ("ellipsoid", 6092.0), ("likelihood", 6083.7)]
)
def test_the_reactor_designs(region, cost):
    assert solve(reactor.problem(region), "outer-inner").cost == pytest.approx(cost, rel=5e-5)


def test_the_implicit_region_gives_the_same_design(reactor_fit):
    m = reactor.problem("ellipsoid").model
    with Solvers().in_charge() as solvers:
        region = reactor_fit.likelihood_region()
        surveyed = solvers.count("nlp")
        region.extreme_point(np.ones(4))
    assert list(solvers.tallies) == [("nlp", "set")]
    assert solvers.count("nlp") == surveyed
    problem = Problem(m, [m.V, m.delta, m.beta, m.F_max], [m.k], region)
    result = solve(problem, "outer-inner")
    assert result.cost == pytest.approx(6083.7, rel=5e-5)
    assert assess(problem, result, samples=100).verdict == "passed"
    assert "ellipsoid" in solve(problem, "first-order").message


def test_the_likelihood_region_of_one_measurement_is_the_image_of_its_interval():
    fit = curve(lambda x, k: pyo.exp(-k * x), [1.0], [0.3], start=(1.0,), sigma=0.1)
    reach = 0.1 * stats.norm.ppf(0.975)
    assert np.ravel(fit.likelihood_region().bounds()) == pytest.approx(
        -np.log([0.3 + reach, 0.3 - reach])
    )


@pytest.fixture
def weak():
    """exp(−k) = 0.1 ± 0.1, so that any large k fits."""
    return lambda **more: curve(lambda x, k: pyo.exp(-k * x), [1], [0.1], (1.0,), sigma=0.1, **more)


def test_weak_data_give_no_region_and_no_samples(weak):
    with pytest.raises(InputError, match=r"unbounded: .* p\[0\]"):
        weak().likelihood_region()
    with pytest.raises(InputError, match="simulated experiments did not converge"):
        weak().resample(100, 0)


def test_bounds_cut_the_regions_and_hold_the_samples(weak):
    fit = weak(bounds=(0, 4))
    assert fit.box().upper == pytest.approx([4])
    assert fit.likelihood_region().bounds()[1] == pytest.approx([4])
    measured = 0.1 + 0.1 * np.random.default_rng(0).standard_normal(100)
    expected = -np.log(np.maximum(measured, np.exp(-4)))
    assert fit.resample(100, 0)[:, 0] == pytest.approx(expected, abs=1e-3)


def test_a_region_that_is_open_along_a_bent_valley_is_refused():
    x = np.array([0.1, 0.2, 0.3, 0.4])
    fit = curve(lambda x, v, k: v * x / (k + x), x, x / (2 + x), sigma=0.005)
    with pytest.raises(InputError, match="unbounded"):
        fit.likelihood_region()


def test_a_bent_region_has_the_bounds_of_its_profile():
    x = np.array([0.1, 0.2, 0.4, 0.8])
    y = x / (2 + x)
    region = curve(lambda x, v, k: v * x / (k + x), x, y, sigma=0.004).likelihood_region()

    def excess(k):
        squares = np.linalg.lstsq((x / (k + x))[:, None], y)[1][0]
        return squares / 0.004**2 - stats.chi2.ppf(0.95, 2)

    ends = optimize.brentq(excess, 0.1, 2), optimize.brentq(excess, 2, 100)
    assert np.array(region.bounds())[:, 1] == pytest.approx(ends, rel=1e-6)


def test_a_region_is_not_paired_with_parameters_in_another_order():
    m = line()
    m.size = pyo.Var()
    m.limit, m.cost = pyo.Constraint(expr=m.y <= m.size), pyo.Objective(expr=m.size)
    with pytest.raises(InputError, match="coordinates are a, b, but uncertain lists b, a"):
        Problem(m, [m.size], [m.b, m.a], fit_line().ellipsoid())


def test_a_sigma_far_below_the_residuals_is_pointed_out():
    with pytest.warns(UserWarning, match="times sigma, so the confidence regions are too small"):
        fit_line(sigma=0.001)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_line({"x": [1], "y": [2]}, sigma=1), "too few data: 1 measured value cannot"),
        (lambda: fit_line({"x": [1, 2], "y": [2, 3]}), "cannot determine a, b and sigma"),
        (lambda: fit_line({"x": [2, 2, 2], "y": [1, 2, 3]}), "a, b are not identifiable"),
        (lambda: fit_line({"x": [0, 0, 0], "y": [1, 2, 3]}), "b is not identifiable"),
        (lambda: curve(lambda x, a, b: a * b * x, X, Y), r"p\[0\], p\[1\] are not identifiable"),
        (lambda: fit_line({"x": X, "y": 1 + 2 * X}), "fits the data exactly"),
        (lambda: fit_line({"xx": X, "y": Y}), "the column 'xx' names no single"),
        (lambda: fit_line({"x": X}), "no measured output"),
        (lambda: fit_line({"x": [1, None, 3], "y": [1, 2, 3]}), "row 2: x has no value"),
        (lambda: fit_line({"x": [1, 2], "y": [1, 2, 3]}), "columns of equal length"),
        (lambda: fit_line([1, 2]), "path of a CSV or xlsx file, .* not list"),
        (lambda: fit_line(sigma=0), "sigma must be positive"),
        (lambda: fit_line(sigma=[1, 2]), r"one for each output \(y\)"),
        (lambda: fit_line(sigma={"z": 1}), "sigma names z, but the outputs are y"),
        (lambda: fit_line(outputs={"y": 3.0}), "must be one Var or one Pyomo expression"),
        (lambda: fit_line(outputs=["y"]), "outputs must map column names"),
        (lambda: fit_line(inputs={"x": line().x}), "x belongs to another model"),
        (lambda: fit_line().box(95), "confidence must lie between 0 and 1"),
        (lambda: fit_line().resample(-1, 0), "count must be a whole number"),
        (
            lambda: curve(lambda x, a, b: a + b * x, X, Y, bounds=(0, 1.5)),
            r"bound of p\[0\], p\[1\]",
        ),
        (lambda: curve(lambda x, k: pyo.log(-k * x), X, Y, (1.0,)), "cannot be computed"),
        (lambda: curve(lambda x, k: x / k, X, -Y, (1.0,), (0, None)), "did not converge"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.law.deactivate(), "The states y appear in no equation.*`inputs`"),
        (
            lambda m: m.add_component("tie", pyo.Constraint(expr=m.a == m.b)),
            "tie holds the estimated",
        ),
    ],
)
def test_bad_models(change, message):
    m = line()
    change(m)
    with pytest.raises(InputError, match=message):
        estimate(m, [m.a, m.b], LINE)
