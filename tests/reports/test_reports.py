"""Reports of unusual grids, and the files that a report leaves."""

import subprocess
import sys

import pytest

from reports import wording, write_reports
from reports.palette import Palette
from reports.runs import Grid
from reports.sweeps import find_sweeps


@pytest.fixture
def markdown(tmp_path):
    def write(records):
        write_reports(records, tmp_path)
        return (tmp_path / "report.md").read_text("utf-8")

    return write


def test_no_runs(markdown):
    assert "There are no runs" in markdown([])


def test_a_single_run(markdown, record):
    text = markdown([record("beam", "first-order", 3.0)])
    assert "The recommended design is the one from first-order. Its cost is 3.0000." in text
    assert "Leaderboard" not in text


def test_none_solved(markdown, record):
    statuses = ("infeasible", "timeout", "failed", "not-applicable")
    text = markdown([record("p", f"m{s}", status=s, message=f"why {s}") for s in statuses])
    assert "No run gave a design" in text
    assert all(f"| {status} | why {status} |" in text for status in statuses)


def test_none_held(markdown, record):
    text = markdown([record(name, "nominal", 1.0, "violated") for name in ("beam", "rod")])
    assert "no method can be recommended" in text
    assert "| beam | none held |" in text


def test_limits_of_the_evidence_are_shown(markdown, record):
    fields = {"distribution": "normal", "unsolved_samples": 3, "warnings": ["a kink"]}
    fields |= {"about": {"notes": "Stand-in data."}, "provenance": {"versions": {"ipopt": "3.14"}}}
    text = markdown([record("beam", "kkt", 1.0, **fields)])
    for words in ("outside the set", "at 3 samples", "a kink", "beam: Stand-in", "ipopt 3.14"):
        assert words in text


def test_a_violated_design_is_not_rounded_up_to_full_flexibility(markdown, record):
    fields = {"flexibility_index": 0.998, "flexibility_constraint": "g"}
    assert "| 0.99 |" in markdown([record("beam", "kkt", 1.0, "violated", **fields)])


def test_labels_reach_the_figures_and_stay_distinct(tmp_path, record, audit):
    runs = [record("p", f"m:k={k}", k, method_label="Mine", **audit("g", 0)) for k in (1, 2)]
    write_reports([*runs, record("p", "file", 3, method_label="Own", **audit("g", 0))], tmp_path)
    for name in ("cost-vs-violation", "convergence", "simulation"):
        svg = (tmp_path / f"figures/{name}-p.svg").read_text("utf-8")
        assert all(f">{label}<" in svg for label in ("Own", "Mine (m:k=1)", "Mine (m:k=2)"))


def test_the_heading_names_the_tags_that_were_selected(tmp_path, record):
    write_reports([record(name, "m", 1.0) for name in "pq"], tmp_path, tags=["box", "convex"])
    assert "2 problems tagged box and convex" in (tmp_path / "report.md").read_text("utf-8")


def test_problems_with_like_names_get_their_own_files(tmp_path, record):
    write_reports([record(name, "kkt", 1.0) for name in ("a_b", "A-b", "梁")], tmp_path)
    assert len(list(tmp_path.glob("tables/runs-*.tex"))) == 3


def test_sweeps_vary_one_option_at_a_time(record):
    def rod(cells, sources):
        options = {"cells": cells, "sources": sources}
        return record(f"rod:cells={cells}:sources={sources}", "kkt", 1.0, problem_options=options)

    scaled = [
        record("beam", f"overdesign:factor={f}", f, method_options={"factor": f}) for f in (2, 1.5)
    ]
    sweeps = find_sweeps(Grid([rod(100, 4), rod(10, 4), rod(10, 8), rod(7, 7), *scaled]))
    assert {sweep.subject: (sweep.option, sweep.values) for sweep in sweeps} == {
        "rod:sources=4": ("cells", [10, 100]),
        "rod:cells=10": ("sources", [4, 8]),
        "overdesign on beam": ("factor", [1.5, 2]),
    }


def test_a_swept_option_may_be_written_with_dashes(record):
    runs = [record(f"rod:a-b={n}", "kkt", 1.0, problem_options={"a_b": n}) for n in (1, 2)]
    assert [sweep.subject for sweep in find_sweeps(Grid(runs))] == ["rod"]


@pytest.mark.parametrize("values", [(2, 20, 200), ("box", "ball", None)])
def test_a_sweep_says_where_a_method_gives_out(markdown, record, tmp_path, values):
    records = [record(f"rod:n={n}", "vertex", 1.0, problem_options={"n": n}) for n in values]
    records[-1] |= {"cost": None, "design": None, "status": "not-applicable", "verdict": "unknown"}
    assert f"vertex gave no design at n = {values[-1]}, where its status was not-app" in markdown(
        records
    )
    assert ">time (s)<" in (tmp_path / "figures/sweep-n-rod.svg").read_text("utf-8")


def test_a_method_keeps_its_colour_and_variants_differ():
    crowded = Palette(["mine", "first-order:norm=smooth", "first-order", "yours"])
    plain, smooth = crowded["first-order"], crowded["first-order:norm=smooth"]
    assert plain == Palette(["first-order"])["first-order"]
    assert (smooth.colour, smooth.marker != plain.marker) == (plain.colour, True)
    assert len({crowded[name].colour for name in ("mine", "yours", "first-order")}) == 3


@pytest.mark.parametrize(
    ("rate", "text"),
    [(0, "0%"), (1e-4, "0.010%"), (0.155, "15.5%"), (0.9999, "99.9%"), (1, "100%")],
)
def test_rounding_never_turns_some_into_none_or_all(rate, text):
    assert wording.share(rate) == text


def test_importing_draws_nothing():
    code = (
        "import sys, reports.csv_export, reports.paper.specs, reports.summary; print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "seaborn"} & set(done.stdout.split())
