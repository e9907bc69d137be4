"""One run's worst point is tried on every other design for the problem."""

from pathlib import Path

import pytest

import robustnlp
from robustnlp import bundled
from tests.harness.project import timeless

# The limit is 1, but for a needle of height 2 that no search finds by chance. A design above 5
# meets a second constraint, whose broad peak lies exactly on the needle.
NEEDLE = """
import pyomo.environ as pyo
from robustnlp import Box, Problem

def problem(objective: str = "nominal"):
    m = pyo.ConcreteModel()
    m.s = pyo.Param(range(3), initialize=0.0, mutable=True)
    m.u = pyo.Var(bounds=(0, 10), initialize=1.0)
    away = sum((m.s[i] - centre) ** 2 for i, centre in enumerate([0.31, -0.57, 0.73]))
    needle = pyo.exp(-away / 1e-6)
    tilt = 1 - 0.01 * sum(m.s[i] ** 2 for i in range(3))
    in_cost = objective == "worst-case"
    m.limit = pyo.Constraint(expr=tilt + (0 if in_cost else 2 * needle) <= m.u)
    m.beacon = pyo.Constraint(expr=(m.u - 5) * (3 - away / 10) <= 1)
    m.cost = pyo.Objective(expr=m.u + (tilt + 2 * needle if in_cost else 0))
    box = Box([-1] * 3, [1] * 3)
    return Problem(m, controls=[m.u], uncertain=[m.s], uncertainty=box, objective=objective)
"""


@pytest.fixture
def study(inside, monkeypatch):
    """Runs designs of the given sizes in this process, and counts the tasks."""
    Path("needle.py").write_text(NEEDLE)
    monkeypatch.setenv("HARNESS_TEST_FOLDER", str(inside.signals))
    monkeypatch.setattr(bundled.load("benchmarks.study.interface"), "_can_leave", lambda *_: False)

    def run(sizes, out, problem="needle.py"):
        methods = [f"fixed.py:area={size}" for size in sizes]
        robustnlp.run(problem, methods, out=out, samples=100, report=False)
        return {record["method_options"]["area"]: record for record in inside.lines(out)}

    return run


def test_a_resumed_grid_ends_with_the_verdicts_of_a_fresh_one(study, inside):
    alone = study([1.5], "resumed")
    assert alone[1.5]["verdict"] == "passed"
    resumed, fresh = study([4, 6], "resumed"), study([6, 4, 1.5], "fresh")
    assert timeless(resumed) == timeless(fresh)
    assert {size: record["verdict"] for size, record in fresh.items()} == {
        1.5: "violated",
        4: "passed",
        6: "violated",
    }
    assert fresh[1.5]["own_audit"]["verdict"] == "passed"
    assert fresh[1.5]["worst_violation"] == pytest.approx(3 - 0.01 * 0.9539 - 1.5, abs=1e-3)
    assert not Path("resumed/superseded.jsonl").exists()

    # Once the row that showed the way has gone, the folder is as a fresh one would be.
    inside.edit("fixed.py", "chatter", "talk")
    assert timeless(study([1.5], "resumed")) == timeless(study([1.5], "again"))


def test_a_replayed_point_raises_a_worst_case_cost(study):
    problem = "needle.py:objective=worst-case"
    assert study([1.5], "out", problem)[1.5]["cost"] == pytest.approx(2.5, abs=1e-3)
    record = study([6], "out", problem)[1.5]
    assert (record["verdict"], record["cost"]) == ("passed", pytest.approx(4.49, abs=0.01))
    assert record["own_audit"]["cost"] == pytest.approx(2.5, abs=1e-3)


def test_a_grid_that_is_wholly_reused_replays_nothing(study, monkeypatch):
    first = study([1.5, 6], "out")
    tasks = bundled.load("benchmarks.execution.review_tasks")
    monkeypatch.setattr(tasks, "_on_problem", lambda *_: pytest.fail("it replayed again"))
    assert study([1.5, 6], "out") == first


def test_a_design_that_could_not_be_tried_has_not_passed(study, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr("robustnlp.audit.replay.overturned", lambda *_: 1 / 0)
        assert study([4, 6], "out")[4]["verdict"] == "unknown"
    assert study([4, 6], "out")[4]["verdict"] == "passed"
