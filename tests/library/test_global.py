"""The `global` method and the bound on a cost, against closed forms and dense grids."""

import math
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import robustnlp
from problems import classic
from robustnlp import Box, InputError, Problem
from robustnlp.audit import optimality, scip_solver
from robustnlp.audit.scip_model import ScipModel
from robustnlp.settings import Settings
from tests.toys import bar, bump, cube, interval, library, model


def proved(problem, optimum, sign=1, **options):
    """Run `global`, and check that its design and its bound enclose the optimum."""
    result = robustnlp.solve(problem, "global", time_limit=600, **options)
    assert result.status == "solved", result.message
    assert sign * result.cost_bound <= sign * optimum
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert abs(result.cost - result.cost_bound) <= 1e-4 * abs(result.cost)
    return result


def two_valleys(scale=1.0, shift=0.0, bounds=(-3, 3), sense=pyo.minimize):
    """min (v² − 1)² + 0.3·v + 1 with |v + s| ≤ 1.1 for |s| ≤ 0.2, from the higher valley."""
    m = pyo.ConcreteModel()
    m.s = pyo.Param(initialize=0.0, mutable=True)
    ends = bounds and [scale * (end + shift) for end in bounds]
    m.u = pyo.Var(initialize=scale * (0.8 + shift), bounds=ends and tuple(ends))
    v = m.u / scale - shift
    m.limit = pyo.Constraint(expr=(v + m.s) ** 2 <= 1.21)
    m.cost = pyo.Objective(expr=int(sense) * scale * ((v**2 - 1) ** 2 + 0.3 * v + 1), sense=sense)
    return interval(m, -0.2, 0.2)


LOWER_VALLEY = (0.9**2 - 1) ** 2 - 0.27 + 1


def test_it_leaves_a_local_optimum_and_counts_scips_solves():
    assert robustnlp.solve(two_valleys(), "tracking").cost > LOWER_VALLEY + 0.5
    result = proved(two_valleys(), LOWER_VALLEY)
    counts = {tally["role"]: tally["count"] for tally in result.solves if tally["kind"] == "nlp"}
    assert counts["SCIP master"] >= 2
    assert counts["SCIP inner"] >= 1
    assert result.nlp_solves == sum(counts.values())
    assert (result.message, result.details["assumed_ranges"]) == ("", {})


@pytest.mark.parametrize(("scale", "shift"), [(1e-7, 0), (1e6, 0), (1e-3, 20)])
def test_units_do_not_matter(scale, shift):
    proved(two_valleys(scale, shift), scale * LOWER_VALLEY)


def test_a_maximum_gets_an_upper_bound():
    proved(two_valleys(sense=pyo.maximize), -LOWER_VALLEY, sign=-1)


@pytest.mark.parametrize("spec", ["rudnick_circle", "sipow1", "haverly", "minimax_f4"])
def test_library_optima(spec):
    proved(library(spec), library(spec).about.references[0].cost)


@pytest.mark.parametrize("spec", classic.TAGS)
def test_the_classic_references_are_proved_without_assuming_a_range(spec):
    (reference,) = library(spec).about.references
    result = robustnlp.solve(library(spec), "global", time_limit=600)
    assert (result.status, result.message, reference.proved) == ("solved", "", True)
    assert result.cost_bound == pytest.approx(reference.cost, rel=1e-4)


def test_states_and_a_worst_case_cost():
    m = bar()
    m.cost.set_value(m.u + 0.1 * m.stress)
    result = proved(interval(m, 8, 12, objective="worst-case"), 3 + 0.4)
    assert result.design == pytest.approx({"u": 3}, rel=1e-4)


def test_a_quotient_by_a_large_number_does_not_vanish():
    """SCIP takes a square of 1e-12 for zero, unless it is scaled."""
    m = model(0.0)
    m.limit = pyo.Constraint(
        expr=m.u >= (1 / ((1000 + 100 * m.s) * (1000 - 100 * m.s**3))) ** 2 * 1e12
    )
    s = np.linspace(-1, 1, 200_001)
    proved(interval(m, -1, 1), (1 / ((1 + s / 10) * (1 - s**3 / 10)) ** 2).max())


def test_a_narrow_peak_is_covered():
    problem = cube(2, lambda s: 1 + bump(s, (0.3137, -0.7219), 1e-3))
    assert robustnlp.assess(problem, proved(problem, 2.0), certify=True).verdict == "certified"


def test_a_cheaper_design_far_outside_the_first_range_is_not_cut_off():
    m = model(0.0, start=1.0, bounds=(None, None))
    m.cost.set_value((m.u + 501) ** 2)
    m.limit = pyo.Constraint(expr=(m.u + 500) * m.u >= 1 + m.s)
    proved(interval(m, -1, 1000), (math.sqrt(250**2 + 1001) - 251) ** 2)


def test_an_assumed_range_is_named():
    """The cost falls for ever, from one valley to the next."""
    m = model(0.0, start=3.0, bounds=(None, None))
    m.cost.set_value(pyo.cos(m.u) + 3 + pyo.exp(-(m.u**2) / 1e6))
    m.limit = pyo.Constraint(expr=m.u >= m.s)
    result = robustnlp.solve(interval(m, -1, 1), "global", time_limit=3)
    ranges = result.details["assumed_ranges"]
    reach = ranges["u"][1] if ranges else 1e4
    u = np.linspace(1, min(reach, 1e4), 1_000_000)
    assert (result.cost_bound or 0) <= (np.cos(u) + 3 + np.exp(-(u**2) / 1e6)).min()
    assert ("the proof covers only u in [" in result.message) == bool(ranges)


def test_no_design_exists():
    m = model(0.0, bounds=(-2, 2))
    m.limit = pyo.Constraint(expr=(m.u - m.s) ** 2 <= 0.5)
    result = robustnlp.solve(interval(m, -1, 1), "global")
    assert (result.status, result.design) == ("infeasible", None)
    assert "SCIP proved" in result.message


def test_out_of_time_it_keeps_its_design_and_claims_nothing():
    result = robustnlp.solve(two_valleys(), "global", time_limit=1e-3)
    assert (result.status, result.cost_bound) == ("limit", None)
    assert result.design is not None
    assert "not proved" in result.message
    assert "raise time_limit" in result.message


def test_a_design_that_scip_cannot_prove_is_not_solved():
    m = model(0.5)
    m.limit = pyo.Constraint(expr=m.u >= pyo.Expr_if(m.s > 0.7, 2 * m.s, m.s))
    result = robustnlp.solve(interval(m, 0, 1), "global")
    assert (result.status, result.cost) == ("limit", pytest.approx(2))
    assert "not proved to hold" in result.message


def test_without_scip_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(optimality, "find_spec", lambda name: None)
    result = robustnlp.solve(two_valleys(), "global")
    assert result.status == "not-applicable"
    assert "pip install" in result.message


@pytest.mark.parametrize("options", [{"gap": 0}, {"gap": 2}, {"time_limit": 0}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        robustnlp.solve(two_valleys(), "global", **options)


def bound_of(problem, u):
    assessment = robustnlp.assess(problem, {"u": u}, samples=0)
    return optimality.cost_bound(problem, np.array([u]), assessment, Settings(certify_seconds=600))


def test_any_design_that_holds_gets_a_bound_on_the_best():
    for u in (0.9, 0.0, -0.9):
        bound, warnings = bound_of(two_valleys(), u)
        assert LOWER_VALLEY * (1 - 1e-3) <= bound <= LOWER_VALLEY
        assert not warnings
    assert bound_of(two_valleys(), -1.0) == (None, [])


@pytest.mark.parametrize("seed", range(4))
def test_random_polynomials_against_a_grid(seed):
    rng = np.random.default_rng(seed)
    c, d = rng.normal(size=6).tolist(), rng.normal(size=3).tolist()

    def cost(u):
        return 20 + sum(c[k] * u**k for k in range(6))

    def row(u, s):
        return d[0] * (u + s) ** 3 + d[1] * u * s**2 + d[2] * u - abs(d[0]) * 0.2 - 0.1

    m = model(0.0, start=0.0, bounds=(-1.5, 1.5))
    m.cost.set_value(cost(m.u))
    m.limit = pyo.Constraint(expr=row(m.u, m.s) <= 0)
    u, s = np.linspace(-1.5, 1.5, 30_001), np.linspace(-0.5, 0.5, 101)
    holds = row(u[:, None], s).max(axis=1) <= 0
    proved(Problem(m, [m.u], [m.s], Box(-0.5, 0.5)), cost(u[holds]).min())


def endless_model():
    """A market split problem, which branch and bound does not finish."""
    built, weights = ScipModel(), np.random.default_rng(0).integers(0, 100, (7, 60))
    x = [built.model.addVar(vtype="B") for _ in range(60)]
    for row in weights.tolist():
        built.model.addCons(sum(w * v for w, v in zip(row, x, strict=True)) == sum(row) // 2)
    return built.model


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a thread")
def test_ctrl_c_stops_a_proof_and_the_next_one_runs(monkeypatch):
    endless, optimise, statuses = endless_model(), scip_solver._optimise, []

    def interrupted(*arguments):
        threading.Timer(
            0.2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)
        ).start()
        statuses.append(optimise(*arguments).status)

    with monkeypatch.context() as patch:
        patch.setattr(scip_solver, "_optimise", interrupted)
        with pytest.raises(KeyboardInterrupt):
            scip_solver.solve(endless, "test", [], 120)
    assert statuses == ["userinterrupt"]
    assert robustnlp.assess(two_valleys(), {"u": 0.5}, certify=True).verdict == "certified"


def test_threads_certify_at_once(capfd):
    def verdict(u):
        return robustnlp.assess(two_valleys(), {"u": u}, samples=10, certify=True).verdict

    with ThreadPoolExecutor(3) as threads:
        verdicts = list(threads.map(verdict, [0.5, -0.9, 1.0] * 2))
    assert verdicts == ["certified", "certified", "violated"] * 2
    os.write(1, b"still heard")
    assert capfd.readouterr().out == "still heard"
