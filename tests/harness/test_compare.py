"""`robustnlp compare`: which changes are regressions."""

import pytest

from benchmarks.cli.compare import Thresholds, compare_records
from robustnlp import InputError
from robustnlp.records.record import blank_record
from robustnlp.records.store import Store
from tests.harness.project import ROBUSTNLP

BASE = blank_record("solved") | {
    "problem": "p",
    "method": "m[/x]",
    "verdict": "passed",
    "cost": 100.0,
    "nlp_solves": 20,
    "lp_solves": 0,
    "seconds": 1.0,
    "seconds_spread": 0.2,
}
MAXIMISED = {"about": {"sense": "maximize"}}
TINY = {"about": {"cost_scale": 1e-9}}
CERTIFYING = {"settings": {"certify": True}}
WORSE, BETTER, OTHER = "regression", "improvement", "change"


def judged(old, new, **thresholds):
    changes = compare_records([BASE | old], [BASE | new], Thresholds(**thresholds))
    return {change.field: change.judgement for change in changes}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({}, {"cost": 100.009}, {}),
        ({}, {"cost": 100.02}, {"cost": WORSE}),
        ({}, {"cost": 99.0}, {"cost": BETTER}),
        ({"cost": -100.0}, {"cost": -99.0}, {"cost": WORSE}),
        ({"cost": 0.0}, {"cost": 1e-12}, {}),
        (TINY | {"cost": 2e-9}, TINY | {"cost": 2.5e-9}, {"cost": WORSE}),
        (MAXIMISED, MAXIMISED | {"cost": 99.0}, {"cost": WORSE}),
        ({}, {"nlp_solves": 22}, {"nlp_solves": OTHER}),
        ({}, {"nlp_solves": 23, "lp_solves": 1}, {"nlp_solves": WORSE, "lp_solves": WORSE}),
        ({}, {"verdict": "violated", "cost": 90.0}, {"verdict": WORSE, "cost": OTHER}),
        ({"verdict": "violated", "cost": 90.0}, {}, {"verdict": BETTER, "cost": OTHER}),
        (CERTIFYING | {"verdict": "certified"}, CERTIFYING, {"verdict": WORSE}),
        (CERTIFYING | {"verdict": "certified"}, {}, {"verdict": OTHER}),
        ({}, {"status": "limit"}, {"status": WORSE}),
        ({"status": "not-applicable"}, {"status": "failed"}, {"status": WORSE}),
        ({"status": "timeout", "cost": None, "nlp_solves": None}, {}, {"status": BETTER}),
        ({}, {"seconds": 9.0}, {"seconds": OTHER}),
    ],
)
def test_changes_are_judged(old, new, expected):
    assert judged(old, new) == expected


def test_thresholds_widen_what_is_allowed():
    assert judged({}, {"cost": 100.5, "nlp_solves": 30}, cost=0.01, solves=0.5) == {
        "nlp_solves": OTHER
    }
    with pytest.raises(InputError, match="cost-tolerance must be zero or more"):
        Thresholds(cost=-1)


def test_time_is_judged_on_request_against_its_spread():
    assert judged({}, {"seconds": 1.45}, time=0.1) == {}
    assert judged({}, {"seconds": 1.55}, time=0.1) == {"seconds": WORSE}
    assert judged({}, {"seconds": 1.55, "seconds_spread": 0.5}, time=0.1) == {}
    with pytest.raises(InputError, match="--repeats"):
        judged({}, {"seconds_spread": None}, time=0.1)


def test_a_lost_run_is_a_regression_unless_allowed():
    both = [BASE, BASE | {"method": "other"}]
    assert [c.judgement for c in compare_records(both, [BASE], Thresholds())] == [WORSE]
    assert [c.judgement for c in compare_records([BASE], both, Thresholds())] == [OTHER]
    allowing = Thresholds(allow_missing=True)
    assert [c.judgement for c in compare_records(both, [BASE], allowing)] == [OTHER]
    with pytest.raises(InputError, match="no problem and method in common"):
        compare_records(both[:1], both[1:], Thresholds())


def test_the_command_exits_1_on_a_regression(project):
    Store(project.folder / "old").append(BASE)
    Store(project.folder / "new").append(BASE | {"cost": 101.0})
    table = project.command(*ROBUSTNLP, "compare", "old", "new", status=1).stdout
    assert table.splitlines()[1].split() == ["p", "m[/x]", "cost", "100", "101", "regression"]
    project.command(*ROBUSTNLP, "compare", "old", "new", "--cost-tolerance", "0.02")
    project.command(*ROBUSTNLP, "compare", "old", "missing", status=2)
