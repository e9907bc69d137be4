"""What a key covers, what it does not, and which rows give way."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.execution.tasks import stopped_record
from benchmarks.execution.worker import Stopped
from benchmarks.reuse import provenance
from benchmarks.reuse.inputs import load
from benchmarks.reuse.job import Job
from benchmarks.reuse.resume import Layout, reusable
from benchmarks.reuse.snapshot import restored
from benchmarks.reuse.sources import code_files
from robustnlp.plugins.spec import parse_spec
from robustnlp.records.record import blank_record
from robustnlp.records.store import Store, row_of
from robustnlp.settings import Settings
from tests.harness.project import ROOT

pytestmark = pytest.mark.usefixtures("inside")


def job(problem="bar.py", method="fixed.py", timeout=None, **settings):
    _, problem = load("problems", parse_spec(problem))
    _, method = load("methods", parse_spec(method))
    return Job(problem, method, Settings(**settings), {"casadi": "1"}, timeout, "test")


def done(job):
    return job.labelled(blank_record("solved"))


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("bar.py", "0.1, 50", "0.1, 60", [True, True, True]),
        ("load.txt", "10", "11", [True, True, True]),
        ("steel.py", "4", "5", [True, True, True]),
        ("fixed.py", "[self.area]", "[2 * self.area]", [True, False, False]),
        ("tracking.py", "0.02", "0.03", [True, False, False]),
        ("design.txt", "3.5", "3.6", [False, True, False]),
        ("lies.py", "99.0", "98.0", [False, False, False]),
    ],
)
def test_an_edit_changes_just_the_keys_that_depend_on_it(inside, file, old, new, changed):
    methods = ("fixed.py", "tabled.py", "nominal")
    before = [job(method=method).key for method in methods]
    inside.edit(file, old, new)
    assert [job(method=m).key != key for m, key in zip(methods, before, strict=True)] == changed


def test_options_settings_and_versions_are_in_the_key():
    base = job()
    others = [
        job("bar.py:spread=0.1"),
        job(method="fixed.py:area=inf"),
        job(method="fixed.py:area=-inf"),
        job(seed=1),
        job(samples=5),
        job(starts=2),
        job(repeats=2),
        job(certify=True),
        job(certify=True, certify_seconds=1),
        job(distribution="normal"),
        job(ipopt_options={"tol": 1e-9}),
        replace(base, software={"casadi": "2"}),
    ]
    assert len({each.key for each in [base, *others]}) == len(others) + 1


def test_names_paths_and_idle_settings_are_not_in_the_key(tmp_path):
    moved = shutil.copytree(Path.cwd(), tmp_path / "moved")
    (moved / "bar.py").rename(moved / "rod.py")
    renamed = job(f"{moved}/rod.py:spread=0.20", f"{moved}/tabled.py:file={moved}/design.txt")
    assert renamed.key == job(method="tabled.py", timeout=5, verbose=True, certify_seconds=1).key


def test_the_packages_own_source_is_in_the_versions(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "robustnlp", tmp_path / "robustnlp")
    monkeypatch.setattr(provenance, "_PACKAGE", copy)
    uncached = provenance._software.__wrapped__
    before = uncached("ipopt", False)
    with (copy / "limits.py").open("a") as file:
        file.write("MORE = 1\n")
    after = uncached("ipopt", False)
    assert [name for name in before if before[name] != after[name]] == ["source"]
    assert before["ipopt"].startswith("3.")


def test_imports_are_followed_into_functions_packages_and_the_library(inside):
    Path("kit").mkdir()
    Path("kit/__init__.py").write_text("from . import deep\n")
    Path("kit/deep.py").write_text("import numpy\nfrom methods import nominal\n")
    Path("kit/unused.py").touch()
    inside.edit("tabled.py", "        return", "        import kit\n        return")
    job(method="tabled.py")
    found = {path.name for path in code_files(Path("tabled.py"))}
    assert found == {"tabled.py", "__init__.py", "deep.py", "nominal.py"}


def test_a_snapshot_stands_in_for_files_that_are_gone(inside):
    planned = job(method=f"tabled.py:file={inside.folder}/design.txt")
    for name in ("bar.py", "steel.py", "load.txt", "tabled.py", "design.txt"):
        Path(name).unlink()
    with restored([planned.problem.snapshot, planned.method.snapshot]) as (problem, method):
        assert load("problems", problem)[1].content == planned.problem.content
        assert load("methods", method)[0].solve(None, None).controls == [3.5]


@pytest.mark.parametrize(
    ("stopped", "timeout", "reused"),
    [
        (Stopped("slow", timeout=5), 5, True),
        (Stopped("slow", timeout=5), 2, True),
        (Stopped("slow", timeout=5), 6, False),
        (Stopped("slow", timeout=5), None, False),
        (Stopped("crashed"), None, True),
        (Stopped("killed", outside=True), None, False),
    ],
)
def test_a_stopped_run_is_reused_only_if_it_would_stop_again(tmp_path, stopped, timeout, reused):
    store, now = Store(tmp_path / "out"), job(timeout=timeout)
    store.append(now.labelled(stopped_record(now, stopped)))
    assert bool(reusable(store, [now])) == reused


def test_a_renamed_file_reuses_its_record_under_the_new_name(tmp_path):
    store = Store(tmp_path / "out")
    store.append(done(job()) | {"cost": 3.0})
    Path("bar.py").rename("rod.py")
    [record] = reusable(store, [job("rod.py")]).values()
    assert (record["problem"], record["cost"]) == ("rod", 3.0)


@pytest.mark.parametrize(
    ("file", "old", "new", "left"),
    [
        ("load.txt", "10", "11", [("watson-2", "fixed:area=4")]),
        ("bar.py", "0.1, 50", "0.1, 60", [("watson-2", "fixed:area=4")]),
        ("fixed.py", "chatter", "talk", [("bar", "nominal"), ("bar:spread=0.1", "nominal")]),
    ],
)
def test_an_edit_also_supersedes_rows_outside_the_grid(inside, file, old, new, left):
    cells = [("bar.py", "fixed.py"), ("bar.py", "nominal"), ("bar.py:spread=0.1", "nominal")]
    current = [done(job(*cell)) for cell in [*cells, ("watson-2", "fixed.py:area=4")]]
    inside.edit(file, old, new)
    assert [row_of(record) for record in Layout([job()]).begin(current, {})] == left


def test_an_edited_data_file_spares_the_rows_that_read_another(inside):
    shutil.copy("design.txt", "other.txt")
    specs = ["tabled.py", "tabled.py:file=design.txt", "tabled.py:file=other.txt"]
    current = [done(job(method=spec)) for spec in specs]
    inside.edit("design.txt", "3.5", "3.6")
    assert Layout([job(method="tabled.py")]).begin(current, {}) == current[2:]


def test_a_row_that_needs_no_run_still_outdates_the_report():
    a, b = job(), job(method="fixed.py:area=3.0")
    for current, changed in (([done(a)], True), ([done(a), done(b)], False)):
        layout = Layout([a, b])
        layout.begin(current, {a.row: done(a), b.row: done(b)})
        assert layout.changed == changed


def test_rows_follow_the_grid_and_others_keep_their_places():
    a, b, c, d = (job(method=f"fixed.py:area={area}") for area in (1, 2, 3, 4))
    layout = Layout([d, c, a])
    current = layout.begin([done(a), done(b), done(c)], {})
    assert layout.arrange([*current, done(d)]) == [done(d), done(b), done(c), done(a)]
