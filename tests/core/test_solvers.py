import casadi as ca
import highspy
import pytest

import robustnlp
from robustnlp import InputError, settings
from robustnlp.toolkit import Program, Solvers
from tests.toys import bar, interval, library, needs_cyipopt, solved

PAPER_METHODS = ["nominal", "first-order", "outer-inner", "kwak-haug", "takamatsu"]
OTHER_METHODS = [
    "overdesign",
    "lipschitz-backoff",
    "vertex",
    "kkt",
    "scenario",
    "calibrated-first-order",
    "pyros",
]


@pytest.fixture
def real_calls(monkeypatch):
    """Counts taken at the solver libraries themselves."""
    calls = {"nlp": 0, "lp": 0}
    nlpsol, run = ca.nlpsol, highspy.Highs.run

    class Counted:
        def __init__(self, *arguments):
            self.solver = nlpsol(*arguments)
            self.stats = self.solver.stats

        def __call__(self, **inputs):
            calls["nlp"] += 1
            return self.solver(**inputs)

    def counted_run(highs):
        calls["lp"] += 1
        return run(highs)

    monkeypatch.setattr(ca, "nlpsol", Counted)
    monkeypatch.setattr(highspy.Highs, "run", counted_run)
    return calls


@pytest.mark.parametrize("method", PAPER_METHODS + OTHER_METHODS)
@pytest.mark.parametrize(("spec", "starts"), [("truss-c2", 1), ("leyffer", 3)])
def test_recorded_counts_are_the_real_calls(real_calls, spec, starts, method):
    result = robustnlp.solve(library(spec), method, starts=starts)
    assert real_calls == {"nlp": result.nlp_solves, "lp": result.lp_solves}
    assert sum(entry["count"] for entry in result.solves) == sum(real_calls.values()) > 0


def test_other_solvers_are_counted_by_those_in_charge():
    with Solvers().in_charge() as solvers:
        Solvers().lp([1.0], [[1.0]], [1.0], lower=0.0, role="aside")
    assert solvers.count("lp") == 1


def test_lp_statuses():
    solvers = Solvers()
    assert solvers.lp([-1, -1], [[1, 2], [3, 1]], [4, 7], role="test").x == pytest.approx([2, 1])
    assert solvers.lp([1], [[1]], [-1], lower=0, role="test").status == "infeasible"
    assert solvers.lp([1], [[1]], [1], role="test").unbounded
    assert solvers.lp([1], [[float("nan")]], [1], role="test").status == "failed"


BACK_ENDS = ["ipopt", pytest.param("cyipopt", marks=needs_cyipopt)]


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_program_is_scaled_and_solved_again(back_end):
    program = Program()
    x = program.variable([1e6, 1e-6], lower=0, scale=[1e6, 1e-6], name="x")
    program.constrain(x[0] * x[1] - program.parameter("area"), lower=0, upper=float("inf"))
    program.minimize(1e-6 * x[0] + 1e6 * x[1])
    solvers = Solvers(settings.Settings(nlp_solver=back_end))
    for area in (4, 9):
        solution = solvers.nlp(program, "test", parameters={"area": area})
        assert solution["x"] == pytest.approx([area**0.5 * 1e6, area**0.5 * 1e-6], rel=1e-6)
    assert len(program.compiled) == 1


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_ipopt_options_reach_the_solver(back_end, capfd):
    problem = interval(bar(), 8, 12)
    result = robustnlp.solve(problem, "nominal", nlp_solver=back_end, ipopt_options={"max_iter": 1})
    assert result.status == "limit"
    assert "max_iter" in result.message
    whole_number = {"max_cpu_time": 100}
    assert robustnlp.solve(problem, "nominal", nlp_solver=back_end, ipopt_options=whole_number).cost
    with pytest.raises(InputError, match="max_itr"):
        robustnlp.solve(problem, "nominal", nlp_solver=back_end, ipopt_options={"max_itr": 1})
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_solvers_are_silent_unless_asked(back_end, capfd):
    robustnlp.solve(library("truss-c2"), "kwak-haug", nlp_solver=back_end)
    assert capfd.readouterr() == ("", "")
    robustnlp.solve(library("truss-c2"), "nominal", nlp_solver=back_end, verbose=True)
    assert "EXIT: Optimal Solution Found" in capfd.readouterr().out


@needs_cyipopt
@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize(
    "spec", ["truss-c1", "truss-c2", "hen-10", "hen-30", "hen-50", "reactor-box"]
)
def test_both_back_ends_give_the_same_costs(real_calls, spec, method):
    result = robustnlp.solve(library(spec), method, nlp_solver="cyipopt")
    assert real_calls["nlp"] == 0 < result.nlp_solves
    expected = solved(spec, method)
    assert (result.status, result.cost) == (
        expected.status,
        expected.cost and pytest.approx(expected.cost, rel=5e-4),
    )


def test_missing_extras_say_how_to_install_them(monkeypatch):
    monkeypatch.setattr(settings, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"coinor-libipopt-dev.*\[cyipopt\]"):
        settings.Settings(nlp_solver="cyipopt")
    with pytest.raises(InputError, match=r"\[certify\]"):
        settings.Settings(certify=True)


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_multipliers_are_in_the_models_units_and_start_a_solve_warm(back_end):
    def program(scale):
        built = Program()
        x = built.variable([1, 1, 1], lower=[-9, -9, 0.5], scale=[scale, 3, 0.2], name="x")
        built.constrain(x[0] ** 2, upper=4, scale=7 * scale, name="rows")
        built.equal(x[1] - 2, scale=0.1, name="fixing")
        built.constrain(x[0], lower=-5, upper=5, name="rows")
        built.minimize(-8 * x[0] + x[1] ** 2 + 3 * x[2], scale=10 * scale)
        return built

    solvers = Solvers(settings.Settings(nlp_solver=back_end))
    cold = solvers.nlp(program(1), "test")
    warm = solvers.nlp(program(5), "test", start={"x": cold["x"]}, warm=cold)
    for solution in (cold, warm):
        assert solution.multipliers["rows"] == pytest.approx([2, 0], abs=1e-6)
        assert solution.multipliers["fixing"] == pytest.approx([-4])
        assert solution.bound_multipliers["x"] == pytest.approx([0, 0, -3], abs=1e-6)
    assert warm.iterations <= 2 < cold.iterations
