"""Inputs that are not in the model itself: after an edit to one, no old row is reused."""

from pathlib import Path

import pytest

from benchmarks.execution import tasks
from benchmarks.execution.worker import explain
from benchmarks.reuse.inputs import load, setting_files
from benchmarks.reuse.job import Job
from benchmarks.reuse.provenance import software
from benchmarks.reuse.resume import Layout
from robustnlp.plugins.spec import parse_spec
from robustnlp.settings import Settings

pytestmark = pytest.mark.usefixtures("inside")

METHOD = """
from dataclasses import dataclass
from pathlib import Path
from robustnlp import Design, Method
{top}

@dataclass(frozen=True)
class Own(Method):
    name = "own"

    def solve(self, system, solvers):
        return Design([{area}])
"""


def job(problem="bar.py", method="nominal", **given):
    settings = Settings(**{"samples": 200} | given)
    problem, method = (
        load(kind, parse_spec(spec))[1]
        for kind, spec in (("problems", problem), ("methods", method))
    )
    return Job(problem, method, settings, software(settings), None, "", setting_files(settings))


def run(job):
    return job.labelled(tasks.run(job, lambda _: None))


def reused(job, record):
    return job.key == record["key"] and job.can_reuse(record)


@pytest.fixture
def distant(tmp_path_factory):
    file = tmp_path_factory.mktemp("far") / ".store" / "area.txt"
    file.parent.mkdir()
    file.write_text("3.5")
    return file


def test_one_changed_value_in_the_data_of_a_sampler(inside):
    Path("days.txt").write_text("10\n" * 100_000)
    sampler = "lambda n, rng: rng.choice(DAYS, n)"
    inside.edit("bar.py", "=loads)", f"=loads, distributions={{'days': {sampler}}})")
    inside.edit(
        "bar.py", "\n\ndef", "DAYS = list(map(float, Path('days.txt').read_text().split()))\ndef"
    )
    before = job(distribution="days").key
    Path("days.txt").write_text("10\n" * 99_999 + "12\n")
    assert job(distribution="days").key != before


def test_data_that_a_sampler_gets_without_opening_a_file(inside, monkeypatch):
    sampler = "lambda n, rng: 10 + 2 * (rng.random(n) < float(__import__('os').environ['SHARE']))"
    inside.edit("bar.py", "=loads)", f"=loads, distributions={{'days': {sampler}}})")
    keys = set()
    for share in ("0", "0.005"):
        monkeypatch.setenv("SHARE", share)
        keys.add(job(distribution="days").key)
    assert len(keys) == 2


@pytest.mark.parametrize("when", ["load", "solve", "cached import"])
def test_a_file_that_a_method_reads_from_a_distant_folder(distant, when, monkeypatch):
    read = f"float(Path({str(distant)!r}).read_text())"
    (distant.parent / "far_area.py").write_text(f"from pathlib import Path\nAREA = {read}\n")
    monkeypatch.syspath_prepend(distant.parent)
    top, area = {
        "load": (f"AREA = {read}", "AREA"),
        "solve": ("", read),
        "cached import": ("from far_area import AREA", "AREA"),
    }[when]
    Path("own.py").write_text(METHOD.format(top=top, area=area))
    record = run(job(method="own.py"))
    assert (record["cost"], list(record["files_read"]["digests"])) == (3.5, [str(distant)])
    assert reused(job(method="own.py"), record)
    distant.write_text("2.75")
    assert not reused(job(method="own.py"), record)
    assert Layout([job()]).begin([record], {}) == []
    distant.write_text("3.5")
    assert reused(job(method="own.py"), record)


def test_ipopts_option_file_is_in_the_key_and_travels_with_the_job(distant):
    options = {"ipopt_options": {"option_file_name": str(distant)}}
    distant.write_text("max_iter 500\n")
    first = job(**options)
    distant.write_text("max_iter 0\n")
    assert job(**options).key != first.key
    record = run(first)
    assert record["status"] == "solved"
    assert record["settings"]["ipopt_options"] == options["ipopt_options"]


def test_a_back_test_goes_by_the_content_of_its_table():
    Path("days.csv").write_text("day,force\nMon,9\nTue,11\nWed,10\nThu,8\n")
    first = job(distribution="days.csv")
    record = run(first)
    assert (record["samples"], record["violation_rate"]) == (4, 0.25)
    assert [row["label"] for row in record["failed_rows"]] == ["Tue"]
    Path("days.csv").rename("week.csv")
    assert job(distribution="week.csv").key == first.key
    Path("days.csv").write_text("day,force\nMon,9\nTue,11\nWed,12\nThu,8\n")
    assert job(distribution="days.csv").key != first.key


@pytest.mark.parametrize(("area", "again"), [("bytes(2**62)", True), ("1 / 0", False)])
def test_a_run_that_lacked_memory_is_tried_again(area, again):
    Path("own.py").write_text(METHOD.format(top="", area=area))
    planned = job(method="own.py")
    record = run(planned)
    assert record["status"] == "failed"
    assert reused(planned, record) != again


@pytest.mark.parametrize(
    ("code", "log", "words", "again"),
    [
        (
            0xC0000005,
            'Current thread 1\n  File "a.py", line 3',
            "0xc0000005 in a.py, line 3",
            False,
        ),
        (1, "", "killed with status 1", True),
        (3, "terminate called after throwing std::bad_alloc", "exited with status 3", True),
        (4, "gave up", "exited with status 4. gave up", False),
    ],
)
def test_the_exit_statuses_of_windows(code, log, words, again):
    stopped = explain(code, log, windows=True)
    assert words in stopped.reason
    assert stopped.outside == again
