"""`robustnlp.run` on objects of the user's own process. The bar needs an area of force / 4."""

import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import robustnlp
from robustnlp import Box, Design, InputError, Method, Problem

SCRIPT = """
from dataclasses import dataclass
import robustnlp
from bar import problem

AREA = {area}

@dataclass(frozen=True)
class Guess(robustnlp.Method):
    name = "guess"
    extra: float = 0.0

    def solve(self, system, solvers):
        print("called")
        return robustnlp.Design([AREA + self.extra])

study = robustnlp.run(
    {{"bar": problem()}}, [Guess(extra=1.0)], out="results", samples=50, jobs=1, timeout=60,
    report=False, verbose=True,
)
print(study)
"""


def bar(largest=50):
    m = pyo.ConcreteModel()
    m.force = pyo.Param(initialize=10.0, mutable=True)
    m.area = pyo.Var(bounds=(0.1, largest), initialize=1.0)
    m.stress = pyo.Var(initialize=10.0)
    m.balance = pyo.Constraint(rule=lambda m: m.stress * m.area == m.force)
    m.strength = pyo.Constraint(expr=m.stress <= 4)
    m.weight = pyo.Objective(expr=m.area)
    return Problem(m, controls=[m.area], uncertain=[m.force], uncertainty=Box([8], [12]))


def locked(area):
    """A method that cannot be pickled, so that the runs take place in this process."""
    lock = threading.Lock()

    @dataclass(frozen=True)
    class Locked(Method):
        name = "locked"

        def solve(self, system, solvers):
            with lock:
                return Design([area])

    return Locked()


def test_a_sweep_of_the_sets_size_from_the_model_to_the_report(inside):
    problem, before = bar(largest=3.6), set(Path().iterdir())
    methods = {"<Exact>": "tracking", "Nominal": "nominal"}
    study = robustnlp.run(problem, methods, set_size=[0.5, 1, 2, 4], samples=50, jobs=1)
    assert set(Path().iterdir()) == before
    exact = study.frame[study.frame["method"] == "<Exact>"].set_index("set_size")
    assert list(exact["cost"][[0.5, 1, 2]]) == pytest.approx([2.75, 3, 3.5])
    assert exact["status"][4] == "infeasible"
    assert "no design that holds was found at set size 4" in " ".join(str(study).split())
    assert max(map(len, str(study).splitlines())) <= 80
    assert "&lt;Exact&gt;" in study._repr_html_()

    study.best().load_into(problem.model)
    assert (problem.model.area.value, problem.model.stress.value) == pytest.approx((3, 10 / 3))
    assert study.best(problem).cost == study.best().cost
    assert study.best("problem:set-size=2").cost == pytest.approx(3.5)
    with pytest.raises(InputError, match=r"no design for .* held .*infeasible"):
        study.best("problem:set-size=4")
    assert "&lt;Exact&gt;" in study.report("page").read_text("utf-8")


def test_a_script_needs_no_main_guard_and_reuses_runs_until_its_method_changes(project):
    calls = []
    for area in (2.5, 2.5, 3.0):
        (project.folder / "script.py").write_text(SCRIPT.format(area=area))
        printed = project.command(sys.executable, "script.py").stdout
        calls.append(printed.count("called"))
        assert [(r["method"], r["cost"]) for r in project.lines()] == [
            ("guess:extra=1.0", area + 1)
        ]
    assert calls == [1, 0, 1]
    assert printed.count("Study: 1 run on 1 problem") == 1


def test_objects_that_cannot_be_pickled_run_in_this_process(inside):
    days = pd.DataFrame({"force": [9.0, 13.0, 12.5, 17.0]}, index=list("abcd"))
    problems = [bar(), bar(), Path("bar.py")]
    study = robustnlp.run(problems, locked(3.2), distribution=days, out="out", report=False)
    assert list(study.frame["problem"]) == ["problem", "problem-2", "bar"]
    assert list(study.frame["violation_rate"]) == [0.5] * 3
    assert list(study.frame["nominal_cost"]) == pytest.approx([2.5] * 3)
    assert [row["label"] for row in study.records[0]["failed_rows"]] == ["b", "d"]
    pd.testing.assert_frame_equal(study.frame, robustnlp.load_results("out"))
    assert study.best("bar").design == {"area": 3.2}
    with pytest.raises(InputError, match="several problems"):
        study.best()


def test_a_design_that_holds_gets_a_bound_on_the_optimum_when_it_is_certified():
    methods = {"roomy": locked(3.5), "weak": locked(2.5)}
    roomy, weak = robustnlp.run(bar(), methods, certify=True, samples=0).records
    assert (roomy["verdict"], weak["cost_bound"]) == ("certified", None)
    assert 2.99 <= roomy["cost_bound"] <= 3 + 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problems": pyo.ConcreteModel()}, "must be a robustnlp.Problem"),
        ({"problems": []}, "problems is empty"),
        ({"methods": [3]}, "must be a Method"),
        ({"sampels": 5}, "Did you mean 'samples'"),
        ({"set_size": [1, -1]}, "a set size must be"),
        ({"timeout": "long"}, "timeout must be"),
        ({"distribution": [1, 2]}, "a name, a file or a DataFrame"),
        ({"methods": locked(3), "timeout": 5}, "locked cannot be pickled"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        robustnlp.run(**{"problems": "watson-2", **arguments})
