"""Results and assessments: their summaries, and the values that they write into a model."""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from robustnlp import Box, InputError, Problem, assess, solve
from robustnlp.audit.assessment import Assessment
from robustnlp.loading import link, result_of
from robustnlp.result import Result
from tests.toys import bar, interval, model


def chain(length=60):
    """x[i] = (i + 1)·s/u, with the last at most 240: u = 3 for s up to 12."""
    m = model(10.0, bounds=(0.1, 50))
    m.x = pyo.Var(range(length), initialize=1.0)
    m.link = pyo.Constraint(range(length), rule=lambda m, i: m.x[i] * m.u == (i + 1) * m.s)
    m.top = pyo.Constraint(expr=m.x[length - 1] <= 4 * length)
    m.floor = pyo.Constraint(expr=(1, m.x[0], 100))
    return m


def test_result_and_worst_case_are_written_by_name():
    m = chain()
    problem = interval(m, 8, 12)
    result = solve(problem)
    for target in (m, chain()):
        assess(problem, {"u": 2}, samples=0).load_into(target)
        assert (target.s.value, target.u.value, target.x[59].value) == pytest.approx((12, 2, 360))
        result.load_into(target)
        assert (target.s.value, target.u.value, target.x[59].value) == pytest.approx((10, 3, 200))
    result_of(json.loads(json.dumps(vars(result))), problem).load_into(copy := chain())
    assert copy.x[59].value == pytest.approx(200)


def test_recourse_controls_follow_their_rule():
    m = bar()
    audit = assess(interval(m, 8, 12, recourse=[m.u]), {"u": 2, "d(u)/d(s)": 0.1}, samples=0)
    audit.load_into(m)
    assert (m.s.value, m.u.value, m.stress.value) == pytest.approx((12, 2.2, 12 / 2.2))
    point = audit.operating_point({"s": 5})
    assert (point.controls["u"], point.states["stress"]) == pytest.approx((1.5, 5 / 1.5))
    assert (point.holds, point.cost, audit.operating_point().holds) == (True, 1.5, False)
    with pytest.raises(InputError, match="unknown parameter 't'"):
        audit.operating_point({"t": 1})


def test_worst_case_of_one_constraint():
    m = chain(3)
    rows = [
        {"name": name, "worst_violation": value, "violated": value > 0, "worst_point": {"s": s}}
        for name, value, s in (("top", 6, 12), ("floor (lower)", -3, 8), ("floor (upper)", -94, 12))
    ]
    audit = link(Assessment("violated", "", constraints=rows), interval(m, 8, 12), np.array([2.0]))
    for constraint, first in (("top", 6), (m.floor, 4), ("floor (upper)", 6)):
        audit.load_into(m, constraint)
        assert m.x[0].value == pytest.approx(first)


def test_nothing_is_written_into_a_model_that_does_not_fit():
    audit = assess(interval(chain(3), 8, 12), {"u": 2}, samples=0)
    short = chain(2)
    with pytest.raises(InputError, match=r"named x\[2\]"):
        audit.load_into(short)
    assert (short.s.value, short.u.value) == (10, 1)
    with pytest.raises(InputError, match="Did you mean 'top'"):
        audit.load_into(chain(3), "tops")
    with pytest.raises(InputError, match="ConcreteModel"):
        audit.load_into("model")
    with pytest.raises(InputError, match="no design"):
        Result("infeasible").load_into(short)


def test_worst_case_without_states():
    m = model()
    m.y = pyo.Var(initialize=1.0)
    m.root = pyo.Constraint(expr=m.y**2 == m.s)
    with pytest.warns(UserWarning, match="only the parameters and controls"):
        assess(interval(m, -1, 2), {"u": 3}, samples=50).load_into(m)
    assert (m.s.value <= 0, m.u.value, m.y.value) == (True, 3, 1)


def test_the_link_is_no_part_of_the_data():
    problem = interval(bar(), 8, 12)
    result = solve(problem)
    audit = assess(problem, result, samples=0)
    assert vars(result).keys() == asdict(result).keys()
    assert json.loads(json.dumps(asdict(audit)))["verdict"] == "passed"
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    with pytest.raises(InputError, match="not linked"):
        copy.load_into(bar())


def test_summaries_are_short_and_escaped():
    name = "<b>x</b>"
    many = {name: 1.0} | {f"control[{i}]": i / 7 for i in range(500)}
    result = Result("solved", "word " * 500, 2.5, many)
    audit = Assessment("violated", f"{name} is exceeded", 2.5, 1.0, name, many, 0.25, None, 400)
    for outcome in (result, audit):
        lines = str(outcome).splitlines()
        assert len(lines) < 15
        assert max(map(len, lines)) <= 80
        assert "2.5" in repr(outcome)
        assert "<b>" not in outcome._repr_html_()
        assert "&lt;b&gt;x" in outcome._repr_html_()
    assert "100 of 400" in str(audit)


def test_free_controls_are_chosen_for_the_point():
    m = bar()
    problem = interval(m, 8, 12, recourse=[m.u], rule="free")
    audit = link(Assessment("passed", "", worst_point={"s": 12}), problem, problem.system.u_start)
    audit.load_into(m)
    assert (m.s.value, m.u.value, m.stress.value) == pytest.approx((12, 3, 4))
    assert audit.operating_point({"s": 9}).cost == pytest.approx(2.25)


def test_back_test_lists_the_rows_that_fail(tmp_path):
    problem = interval(bar(), 8, 12)
    days = pd.DataFrame({"s": [9.0, 14.0, None, 11.0]}, index=["Mon", "Tue", "Wed", "Thu"])
    days.to_csv(tmp_path / "days.csv")
    for table in (days, tmp_path / "days.csv", str(tmp_path / "days.csv")):
        audit = assess(problem, {"u": 3}, distribution=table, skip_incomplete=True)
        assert (audit.verdict, audit.samples) == ("passed", 3)
        assert [(row["label"], row["constraint"]) for row in audit.failed_rows] == [
            ("Tue", "strength")
        ]
        assert "1 of 3 rows fail" in str(audit)
    with pytest.raises(InputError, match="skip_incomplete"):
        assess(problem, {"u": 3}, distribution=days)
    with pytest.raises(InputError, match="not list"):
        assess(problem, {"u": 3}, distribution=[9, 10])


def test_plant_without_objective_or_controls():
    m = bar()
    m.cost.deactivate()
    m.u.fix(3.5)
    audit = assess(Problem(m, [], [m.s], Box([8], [12])), samples=10)
    assert (audit.verdict, audit.cost) == ("passed", None)
    assert audit.flexibility_index == pytest.approx(2, 1e-3)
