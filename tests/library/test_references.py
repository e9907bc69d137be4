"""The command that checks the reference costs: a quick sample, and references that are wrong."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.references.checks import check, outcome, score_table
from robustnlp.records.record import blank_record


def record(cost, verdict="passed", reference=10.0, sense="minimize", status="solved", **fields):
    references = [
        {"label": "nominal", "origin": "computed", "cost": 1.0},
        {"label": "exact", "origin": "published", "cost": 77.0},
        {"label": "exact", "origin": "computed", "cost": reference},
    ]
    about = {"sense": sense, "references": references}
    own = {"problem": "p", "method": "m", "cost": cost, "verdict": verdict, "about": about}
    return blank_record(status) | own | fields


@pytest.mark.parametrize(
    ("records", "finding"),
    [
        ([record(10.001), record(12), record(9, "violated")], "confirmed"),
        ([record(10), record(9.9)], "beaten"),
        ([record(10), record(10.1, sense="maximize")], "beaten"),
        ([record(10, cost_bound=10.002)], "cut off"),
        ([record(10, cost_bound=10.002, sense="maximize")], "confirmed"),
        ([record(10.1), record(10, "unknown"), record(10, "violated")], "not reached"),
        ([record(None, None, status="timeout")], "not reached"),
        ([record(1e-8, reference=0.0)], "confirmed"),
        ([record(1e-4, reference=0.0)], "not reached"),
        ([record(10, about={"references": []})], "no reference"),
    ],
)
def test_findings(records, finding):
    assert check("p", records).finding == finding


def test_only_a_design_that_holds_scores():
    assert outcome(record(10, "violated")) == "unsafe, called solved"
    assert outcome(record(10, "violated", status="limit")) == "no usable design"
    assert outcome(record(10, "unknown")) == "no usable design"
    claim = {"cost_bound": 10.0, "details": {"proved_feasible": True}}
    runs = [record(10, **claim), record(11), record(10, "violated", **claim)]
    assert list(score_table(runs))[2] == "| `m` | 1 | 1 | 1 | 0 | 0 | 1 |"


def test_a_sample_of_the_library(tmp_path):
    sample = "seidel_kufer,rudnick_circle,sellar,centre_disc"
    options = ["--problems", sample, "--methods", "nominal,global", "--out", str(tmp_path)]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.references", *options],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| `global` | 4 | 0 | 0 | 0 | 0 | 4 |" in done.stdout
    assert "| `nominal` | 0 | 0 | 4 | 0 | 0 |  |" in done.stdout
    assert "References confirmed: 4 of 4." in done.stdout
