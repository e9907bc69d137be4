"""Faulty methods beside good ones, on this machine and on a real Dask scheduler."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.harness.project import QUICK, ROOT, RUN, Project, family, living, timeless, wait_for

GOOD = ("nominal", "outer-inner", "fixed.py", "tabled.py:file=design.txt")
FAULTY = (
    "sleeps.py",
    "aborts.py",
    "raises.py:exit=false|true",
    "lies.py:about=cost|nan|shape|bounds",
)
SHARED = ("--problems", "bar.py", "--seed", "7", "--starts", "2", "--timeout", "4")
GRID = (*SHARED, "--methods", ",".join(FAULTY + GOOD))


def by_method(records):
    return {record["method"]: record for record in records}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("local")) as project:
        ended = project.run(*GRID, "--jobs", "2")
        yield project, ended


def test_each_fault_gives_a_row_with_its_reason_and_the_others_go_on(local):
    project, _ = local
    rows = by_method(project.lines())
    faults = {
        "sleeps": ("timeout", "time limit of 4 s"),
        "aborts": ("failed", "SIGABRT in aborts.py, line 14"),
        "raises:exit=false": ("failed", "half finished"),
        "raises:exit=true": ("failed", "half finished"),
        "lies:about=cost": ("failed", "cost"),
        "lies:about=nan": ("failed", "NaN"),
        "lies:about=shape": ("failed", "shape"),
        "lies:about=bounds": ("failed", "area"),
    }
    costs = {"nominal": 2.5, "outer-inner": 3, "fixed": 3, "tabled:file=design.txt": 3.5}
    assert [record["method"] for record in project.lines()] == [*faults, *costs]
    for method, (status, reason) in faults.items():
        assert (rows[method]["status"], rows[method]["design"]) == (status, None)
        assert reason in rows[method]["message"]
        assert rows[method]["about"] == rows["nominal"]["about"]
        assert rows[method]["settings"] == rows["nominal"]["settings"]
        assert rows[method].keys() == rows["nominal"].keys()
    assert {method: rows[method]["cost"] for method in costs} == pytest.approx(costs, rel=1e-5)


def test_the_terminal_shows_reasons_and_witnesses_but_no_logs(local):
    _, ended = local
    assert "[/bold] half finished" in " ".join(ended.stdout.split())
    assert "breaks strength at force=12" in ended.stdout
    assert max(map(len, ended.stdout.splitlines())) <= 80
    for noise in ("chatter", "Ipopt", "Traceback"):
        assert noise not in ended.stdout + ended.stderr


def test_a_second_run_solves_nothing(local):
    project, _ = local
    records, calls = project.lines(), project.calls()
    assert "0 run, 12 reused" in project.run(*GRID, "--jobs", "1").stdout
    assert (project.lines(), project.calls()) == (records, calls)


def test_one_worker_and_another_order_give_the_same_records(local):
    project, _ = local
    project.run(*SHARED, "--methods", ",".join(reversed(GOOD)), "--jobs", "1", "--out", "other")
    assert timeless(project.lines("other")[::-1]) == timeless(project.lines()[-len(GOOD) :])
    assert project.lines("other")[-1]["violation_rate"] == pytest.approx(0.5, abs=0.15)


@pytest.fixture
def cluster(project, tmp_path):
    """The address of a scheduler on loopback, and a function that starts a worker process."""
    dask, file = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    common += ("--scheduler-file", str(file))
    quiet = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    project.start(*dask, "scheduler", "--port", "0", *common, **quiet)
    text = wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
    worker = (*dask, "worker", "--no-nanny", "--nthreads", "1", *common)
    return json.loads(text)["address"], lambda: project.start(*worker, **quiet)


def test_dask_gives_the_same_records_though_a_worker_is_killed(local, project, cluster):
    address, start_worker = cluster
    project.hold("3")
    flags = (*SHARED, "--scheduler", address, "--jobs", "1")
    methods = ",".join(("fixed.py", *FAULTY, *GOOD))
    harness = project.start(*RUN, *QUICK, *flags, "--methods", methods)
    wait_for((project.folder / "results").exists)
    # As on another machine, the workers have only the files that are sent to them.
    for file in [*project.folder.glob("*.py"), *project.folder.glob("*.txt")]:
        file.unlink()
    workers = {start_worker().pid for _ in range(2)}
    victim = project.called("3").parent
    [survivor] = workers - {victim}
    orphans = family(victim)
    os.kill(victim, signal.SIGKILL)
    project.release("3")
    _, errors = harness.communicate(timeout=120)

    assert harness.returncode == 0, errors
    assert len(project.lines()) == 12
    assert timeless(by_method(project.lines())) == timeless(by_method(local[0].lines()))
    assert [call.parent for call in project.calls() if call.name == "3"][-1] == survivor
    assert not living([*orphans, *family(survivor)])


def test_a_dask_campaign_can_be_interrupted_and_refuses_other_software(project, cluster, tmp_path):
    address, start_worker = cluster
    start_worker()
    flags = ("--problems", "bar.py", "--methods", "sleeps.py", "--scheduler", address)
    harness = project.start(*RUN, *flags, "--jobs", "1")
    processes = family(project.called("sleeps").parent)
    harness.send_signal(signal.SIGINT)
    _, errors = harness.communicate(timeout=120)
    assert harness.returncode == 130
    assert "Traceback" not in errors
    wait_for(lambda: not living(processes))

    edited = shutil.copytree(ROOT / "robustnlp", tmp_path / "edited/robustnlp")
    (edited / "more.py").touch()
    project.environment["PYTHONPATH"] = f"{edited.parent}{os.pathsep}{ROOT}"
    assert "Install the same versions" in project.run(*flags, status=2).stderr


def test_a_dask_worker_with_other_software_is_refused_though_it_joins_late(
    project, cluster, tmp_path
):
    address, start_worker = cluster
    flags = ("--problems", "bar.py", "--methods", "fixed.py", "--scheduler", address)
    harness = project.start(*RUN, *QUICK, *flags, "--jobs", "1")
    wait_for((project.folder / "results").exists)
    (tmp_path / "other/pyomo-0.1.dist-info").mkdir(parents=True)
    (tmp_path / "other/pyomo-0.1.dist-info/METADATA").write_text("Name: pyomo\nVersion: 0.1\n")
    project.environment["PYTHONPATH"] += f"{os.pathsep}{tmp_path / 'other'}"
    start_worker()
    _, errors = harness.communicate(timeout=120)
    assert harness.returncode == 2
    assert "has pyomo 0.1, not" in errors
    assert project.calls() == project.lines() == []
