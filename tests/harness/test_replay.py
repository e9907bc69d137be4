"""One run's worst point is tried on every other design for the problem.

The bar needs an area of 3 for its largest force, 12. Here the own audit of an area under 5 is made
to miss that: it sees forces up to 11 only.
"""

from pathlib import Path

import pytest

import robustnlp
from robustnlp import bundled
from robustnlp.audit.audit import audit
from robustnlp.records.build import run_record
from tests.harness.project import timeless


@pytest.fixture
def study(inside, monkeypatch):
    """Runs designs of the given areas in this process, and returns the folder's records by area."""

    def short_sighted(problem, u, settings):
        return audit(problem.scaled(0.5) if u[0] < 5 else problem, u, settings)

    monkeypatch.setattr("robustnlp.records.build.audit", short_sighted)
    monkeypatch.setattr(bundled.load("benchmarks.study.interface"), "_can_leave", lambda *_: False)
    monkeypatch.setenv("HARNESS_TEST_FOLDER", str(inside.signals))

    def run(areas, out):
        methods = [f"fixed.py:area={area}" for area in areas]
        robustnlp.run("bar.py", methods, out=out, samples=100, report=False)
        return {record["method_options"]["area"]: record for record in inside.lines(out)}

    return run


def test_a_resumed_grid_ends_with_the_verdicts_of_a_fresh_one(study, inside):
    assert study([2.8], "resumed")[2.8]["verdict"] == "passed"
    resumed, fresh = study([4, 6], "resumed"), study([6, 4, 2.8], "fresh")
    assert timeless(resumed) == timeless(fresh)
    verdicts = {area: record["verdict"] for area, record in fresh.items()}
    assert verdicts == {2.8: "violated", 4: "passed", 6: "passed"}
    assert fresh[2.8]["own_audit"]["verdict"] == "passed"
    assert fresh[2.8]["worst_violation"] == pytest.approx(12 / 2.8 - 4)
    assert not Path("resumed/superseded.jsonl").exists()


def test_a_superseded_row_no_longer_speaks(study, inside):
    original = Path("fixed.py").read_text()
    assert study([2.8, 6], "out")[2.8]["verdict"] == "violated"
    inside.edit("fixed.py", "chatter", "talk")
    study([2.8], "out")
    Path("fixed.py").write_text(original)
    assert timeless(study([2.8], "out")) == timeless(study([2.8], "fresh"))
    assert len(inside.calls()) == 4  # the overturned record was reused, with its own audit


def test_a_replayed_point_raises_a_worst_case_cost(study, inside):
    inside.edit("bar.py", "expr=m.area)", "expr=m.area + m.force)")
    inside.edit("bar.py", "=loads)", "=loads, objective='worst-case')")
    inside.edit("fixed.py", "[self.area]", "[self.area, 100]")  # the last control bounds the cost
    assert study([4], "out")[4]["cost"] == pytest.approx(4 + 11)
    record = study([6], "out")[4]
    assert (record["verdict"], record["cost"]) == ("passed", pytest.approx(4 + 12))
    assert record["own_audit"]["cost"] == pytest.approx(4 + 11)
    assert record["nominal_cost"] == pytest.approx(2.5 + 12)


def test_a_grid_that_is_wholly_reused_replays_nothing(study, monkeypatch):
    first = study([2.8, 6], "out")
    tasks = bundled.load("benchmarks.execution.review_tasks")
    monkeypatch.setattr(tasks, "_on_problem", lambda *_: pytest.fail("it replayed again"))
    assert study([2.8, 6], "out") == first


def test_a_design_that_could_not_be_tried_has_not_passed(study, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr("robustnlp.audit.replay.overturned", lambda *_: 1 / 0)
        assert study([4, 6], "out")[4]["verdict"] == "unknown"
    assert study([4, 6], "out")[4]["verdict"] == "passed"


def test_a_second_audit_keeps_the_warnings_of_the_run(study, monkeypatch):
    caveat = "Some variables have no bounds, so the proof covers only area in [0, 40]."
    monkeypatch.setattr(
        "robustnlp.records.build.run_record",
        lambda *arguments: run_record(*arguments) | {"warnings": [caveat]},
    )
    record = study([2.8, 6], "out")[2.8]
    assert (record["verdict"], record["warnings"]) == ("violated", [caveat])
