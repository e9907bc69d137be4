"""The report on one problem, and the recommendation in words."""

import re
from types import SimpleNamespace

import pandas as pd
import pytest

from reports import write_reports
from reports.runs import Grid
from reports.studies import Studies
from reports.summary import recommendation
from robustnlp import InputError

ABOUT = {"title": "A tank", "cost_unit": "kEUR"}
ROWS = [
    {"name": "roomy", "worst_violation": -0.001, "binding": False},
    {"name": "spill", "worst_violation": -0.01, "binding": True, "worst_point": {"rain": 12}},
]


@pytest.fixture(scope="module")
def records(record):
    def run(size, method, cost, verdict="passed", **fields):
        fields |= {"set_size": size, "problem_base": "tank", "about": ABOUT, "nominal_cost": 10}
        return record(f"tank:set-size={size}", method, cost, verdict, **fields)

    return [
        run(0.5, "exact", 11),
        run(1, "cheap", 11.5, "unknown"),
        run(1, "exact", 12, constraints=ROWS),
        run(3, "exact", None, status="infeasible"),
    ]


@pytest.fixture(scope="module")
def text(records, tmp_path_factory):
    drivers = pd.DataFrame({"saving": [0.25, float("nan"), 1.5]}, index=["wind", "sun", "rain"])
    drivers.attrs["how"] = "one solve was made for each parameter"
    failure = {
        "label": "2025-03-04",
        "constraint": "spill",
        "violation": 0.7,
        "point": {"rain": 14},
    }
    back_test = SimpleNamespace(cost=12, samples=200, failed_rows=[failure])
    folder = tmp_path_factory.mktemp("single")
    write_reports(records, folder, drivers=drivers, back_test=back_test)
    return (folder / "report.md").read_text("utf-8")


def test_the_design_comes_first_and_the_methods_last(text):
    assert re.findall(r"^##? (.*)", text, re.M) == [
        "Robust design: A tank",
        "The design to build",
        "What limits it",
        "Back-test",
        "What drives the price",
        "Cost curve",
        "Methods compared",
        "Evidence",
    ]
    assert "profile" not in text


@pytest.mark.parametrize(
    "words",
    [
        "from exact. Its cost is 12.000 kEUR, which is 20.0% more than the 10.000 kEUR",
        "Of 2 constraints, 1 binds",
        "| spill | rain = 12.00 |",
        "The design was tried on every row of a table of past values. It failed on 1 of the 200",
        "| 2025-03-04 | spill | 0.700 | rain = 14.00 |",
        "The uncertainty in rain costs most",
        "better by 1.5000 kEUR. One solve was made for each parameter.",
        "| sun | – |",
        "| 0.5 | exact | 11.000 | +10.0% |",
        "No design that holds was found at size 3.",
    ],
)
def test_what_it_says(text, words):
    assert words in text


def test_a_constraint_with_room_is_not_said_to_bind(text):
    assert "roomy" not in text


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cost_bound": 99.999}, "within 0.01% of the best possible"),
        ({"cost_bound": 98}, "within 2.05% of the best possible"),  # 2.0408, rounded up
        ({"cost_bound": 125, "about": {"sense": "maximize"}}, "within 20% of the best possible"),
        ({"cost_bound": 110}, "with caution"),
        ({"nominal_cost": 125, "about": {"sense": "maximize"}}, "20.0% less than the 125.00"),
        ({"nominal_cost": 0}, "100.00 more than the 0 of the nominal"),
        ({"nominal_cost": 100}, "robustness costs nothing"),
        ({"verdict": "unknown"}, "none can be recommended"),
        ({"set_size": 2}, "for a set of size 2"),
        (
            {"about": {"references": [{"label": "exact", "origin": "computed", "cost": 80}]}},
            "A better design is known, at 80.000, and this one is 25.0% worse",
        ),
    ],
)
def test_the_recommendation(record, fields, words):
    assert words in recommendation([record("p", "m", 100) | fields])


def test_the_back_test_of_another_design_is_not_credited_to_the_recommended_one(record):
    other = SimpleNamespace(cost=2, samples=5, failed_rows=[])
    studies = Studies.of(Grid([record("p", "m", 1)]), back_test=other)
    assert studies.back_test.subject == "A design that is not the recommended one"


def test_studies_that_do_not_fit_are_refused(record, tmp_path):
    one, drivers = [record("p", "m", 1)], pd.DataFrame({"saving": [1]})
    with pytest.raises(InputError, match="on one problem"):
        write_reports([*one, record("q", "m", 1)], tmp_path, drivers=drivers)
    with pytest.raises(InputError, match="drivers must be"):
        write_reports(one, tmp_path, drivers={"a": 1})
    with pytest.raises(InputError, match="distribution is a table"):
        write_reports(one, tmp_path, back_test=SimpleNamespace(failed_rows=None))
