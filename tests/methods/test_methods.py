import math

import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp.plugins.lookup import catalogue
from robustnlp.testing import check_method
from tests.toys import audited, bar, cost, interval, library, model, solved

CLASSIC = ["watson-2", "tfi-1", "tfi-2", "tfi-3", "oet-1", "oet-2", "leyffer", "stuber"]
CASE_STUDIES = ["truss-c1", "truss-c2", "hen-30", "reactor-box"]


def count(result, role):
    return sum(entry["count"] for entry in result.solves if entry["role"] == role)


@pytest.mark.parametrize("name", sorted(set(catalogue("methods").plugins) - {"published"}))
def test_every_method_conforms(name):
    check_method(name, exact=name in ("outer-inner", "kwak-haug", "kkt"))


@pytest.mark.parametrize("method", ["first-order", "outer-inner", "kwak-haug", "takamatsu"])
def test_the_bar(method):
    assert cost(interval(bar(), 8, 12), "nominal") == pytest.approx(2.5)
    assert cost(interval(bar(), 8, 12), method) == pytest.approx(3.0)


@pytest.mark.parametrize("spec", [*CASE_STUDIES, "reactor-cooler", "ten-bar", *CLASSIC])
def test_kwak_haug_reaches_the_exact_cost_by_lps(spec):
    result = solved(spec, "kwak-haug")
    assert result.cost == pytest.approx(solved(spec, "outer-inner").cost, rel=1e-3)
    assert audited(spec, "kwak-haug").verdict == "passed"
    assert {e["role"] for e in result.solves if e["kind"] == "nlp"} <= {"nominal", "inner"}
    assert result.lp_solves == count(result, "update") > 0


@pytest.mark.parametrize("spec", [*CASE_STUDIES, "reactor-cooler", "ten-bar"])
def test_pyros_agrees_with_outer_inner(spec):
    result = solved(spec, "pyros")
    assert result.cost == pytest.approx(solved(spec, "outer-inner").cost, rel=5e-4)
    assert count(result, "pyros") > result.details["iterations"]


def test_pyros_says_why_it_stopped():
    result = robustnlp.solve(library("oet-2"), "pyros", ipopt_options={"max_iter": 1})
    assert result.status != "solved"
    assert "in its master problem" in result.message


@pytest.mark.parametrize("options", ["drop=true", "inner=ks"])
@pytest.mark.parametrize("spec", ["truss-c1", "hen-30", "reactor-box", "tfi-2", "oet-1"])
def test_options_of_outer_inner_keep_its_optimum(spec, options):
    method = f"outer-inner:{options}"
    assert solved(spec, method).cost == pytest.approx(solved(spec, "outer-inner").cost, rel=1e-5)
    assert audited(spec, method).verdict == "passed"


def test_dropping_shrinks_the_master_and_ks_solves_fewer_inner_problems_than_rows():
    plain = solved("truss-c1", "outer-inner")
    assert solved("truss-c1", "outer-inner:drop=true").details["points"] < plain.details["points"]
    aggregated, rows = solved("truss-c1", "outer-inner:inner=ks"), library("truss-c1").system.n_rows
    assert 0 < count(aggregated, "inner") < rows * len(aggregated.history)


@pytest.mark.parametrize("method", ["outer-inner", "kwak-haug"])
def test_iteration_limit_is_a_status(method):
    result = solved("truss-c1", f"{method}:max_iterations=2")
    assert result.status == "limit"
    assert "max_iterations" in result.message
    assert robustnlp.assess(library("truss-c1"), result, samples=0).verdict == "violated"


@pytest.mark.parametrize("method", ["outer-inner", "kwak-haug", "vertex", "takamatsu", "pyros"])
def test_infeasible_problem_is_a_status(method):
    result = robustnlp.solve(interval(bar(), 8, 1000), method)
    assert (result.status, result.cost) == ("infeasible", None)
    assert "local" in result.message


@pytest.mark.parametrize("method", ["nominal", "first-order", "outer-inner", "vertex"])
def test_unbounded_problem_is_a_status(method):
    m = model(bounds=(None, None))
    m.c = pyo.Constraint(expr=m.u <= m.s)
    result = robustnlp.solve(interval(m, 0, 2), method)
    assert (result.status, result.cost) == ("failed", None)
    assert "unbounded" in result.message


def test_lipschitz_backoff_finds_the_papers_alpha():
    assert solved("hen-30", "lipschitz-backoff").details["alpha"] == pytest.approx(1.388, abs=0.02)
    assert audited("hen-30", "lipschitz-backoff").verdict == "passed"


def test_lipschitz_backoff_is_exact_for_a_parabola():
    m = model()
    m.c = pyo.Constraint(expr=m.u >= m.s**2)  # slope 2·0.5, violation 0.25
    result = robustnlp.solve(interval(m, 0.5, 1.5), "lipschitz-backoff")
    assert (result.details["alpha"], result.cost) == pytest.approx((1.25, 2.25))


def test_calibrated_first_order():
    result = solved("hen-30", "calibrated-first-order")
    assert result.cost < 91_400
    assert count(result, "nominal") + count(result, "first-order") <= 6
    assert audited("hen-30", "calibrated-first-order").verdict == "passed"
    assert solved("truss-c1", "calibrated-first-order").cost < 1.05 * 320.45
    assert audited("truss-c1", "calibrated-first-order").verdict == "passed"


@pytest.mark.parametrize("spec", ["tfi-2", "leyffer"])
def test_vertex_misses_an_inner_worst_case(spec):
    assert audited(spec, "vertex").verdict == "violated"


def test_vertex_is_exact_for_monotone_constraints_and_knows_its_limits():
    assert solved("hen-30", "vertex").cost == pytest.approx(91_185, rel=5e-4)
    assert "512 vertices" in solved("hen-30", "vertex:max_vertices=100").message
    assert "2^100" in solved("cooling-rod:sources=100:set=box", "vertex").message
    assert solved("ten-bar", "vertex").status == "not-applicable"


@pytest.mark.parametrize("spec", ["truss-c1", "reactor-box", "ten-bar", "leyffer"])
def test_kkt_reaches_the_exact_cost_where_worst_cases_are_unique(spec):
    assert solved(spec, "kkt").cost == pytest.approx(solved(spec, "outer-inner").cost, rel=1e-5)


def test_overdesign():
    problem = interval(bar(), 8, 12)
    assert cost(problem, "overdesign", factor=1.1) == pytest.approx(2.75)
    assert cost(problem, "overdesign", factor=100) == 50  # the bound
    assert robustnlp.solve(problem, "overdesign").details["factor"] == pytest.approx(1.2, rel=1e-5)
    scaled = solved("hen-30", "overdesign:base=takamatsu-nominal:factor=1.137")
    assert scaled.cost == pytest.approx(93_875, rel=1e-5)
    assert solved("hen-10", "overdesign").status == "limit"  # the upper limits break


def test_takamatsu_reports_overdesign_factors():
    result = robustnlp.solve(interval(bar(), 8, 12), "takamatsu", deviation=0.4)
    assert result.details["overdesign_factors"] == pytest.approx({"u": 1.4})
    assert result.lp_solves == 1


def test_scenario_meets_its_bound():
    problem = interval(bar(), 8, 12)
    result = robustnlp.solve(
        problem, "scenario", risk=0.1, confidence=0.99, bound="calafiore-campi"
    )
    n = result.details["scenarios"]
    assert math.comb(n, 1) * 0.9 ** (n - 1) <= 0.01 < math.comb(n - 1, 1) * 0.9 ** (n - 2)
    system = problem.system
    assert result.cost == pytest.approx(
        system.uncertainty.sample(n, system.random("scenarios")).max() / 4
    )
    assert robustnlp.assess(problem, result).violation_rate < 0.1
    assert "convex" in result.message


def test_published_design_from_a_file(tmp_path):
    (tmp_path / "design.csv").write_text("control,value\nu,3.5\n")
    assert cost(interval(bar(), 8, 12), "published", file=tmp_path / "design.csv") == 3.5
    assert "takamatsu-30" in solved("hen-30", "published").message
    assert solved("truss-c1", "published:design=takamatsu-30").status == "not-applicable"


def test_extra_starts_escape_a_local_optimum():
    m = model(start=1.0, bounds=(-3, 3))
    m.cost.set_value((m.u**2 - 1) ** 2 + 0.5 * m.u)
    m.c = pyo.Constraint(expr=m.u**2 >= m.s)
    problem = interval(m, 1, 1.44)
    assert cost(problem) == pytest.approx(0.44**2 + 0.6)
    assert cost(problem, starts=8) == pytest.approx(0.44**2 - 0.6)
