"""The commands as a user meets them: output, bad input and quick starts."""

import importlib.util
import re
import shutil
import socket
import sys
from pathlib import Path

import pytest

from benchmarks import cli
from benchmarks.execution import cluster, tasks
from benchmarks.study import outputs
from benchmarks.study.table import print_results
from robustnlp import InputError
from robustnlp.plugins.spec import parse_spec
from robustnlp.records.store import Store, read_records
from robustnlp.settings import Settings
from tests.harness.project import ROBUSTNLP, ROOT, RUN

FORMAT_1 = Path(__file__).with_name("format-1")
TRACED = (sys.executable, "-X", "importtime", *ROBUSTNLP[1:])


def imported(ended):
    return set(re.findall(r"^import time:.*\| +(\S+)$", ended.stderr, re.MULTILINE))


def test_a_run_ends_in_a_report_with_provenance(project):
    flags = ("--problems", "bar.py", "--methods", "first-order", "--repeats", "3", "--jobs", "1")
    ended = project.command(*ROBUSTNLP, "run", *flags, "--ipopt-option", "max_iter=99")
    assert re.search(r"first-order +solved +3(\.0+\d?)? passed +0\.00%", ended.stdout)
    assert re.search(r"20.0% more than the 2.50* of the nom", " ".join(ended.stdout.split()[-40:]))
    out = project.folder / "results"
    [record] = project.lines()
    assert record["nominal_cost"] == pytest.approx(2.5)
    assert record["seconds_spread"] >= 0
    assert 0.1 < record["about"]["cost_scale"] < 10
    assert record["settings"]["ipopt_options"] == {"max_iter": 99}
    assert record["provenance"]["command"].startswith("robustnlp run --problems bar.py")
    assert {"robustnlp", "casadi", "ipopt", "highspy"} <= record["provenance"]["versions"].keys()
    for name in ("report.html", "report.md", "results.csv"):
        assert "first-order" in (out / name).read_text("utf-8")

    (out / "notes.md").write_text("mine")
    outputs.withdraw(out)
    left = {path.name for path in out.rglob("[!.]*") if path.is_file()}
    assert left == {"results.jsonl", "notes.md"}


def test_report_solves_nothing(project):
    shutil.copytree(FORMAT_1, project.folder / "old")
    ended = project.command(*TRACED, "report", "old")
    assert imported(ended).isdisjoint({"casadi", "pyomo", "highspy"})
    assert "outer-inner" in (project.folder / "old/report.html").read_text("utf-8")


def test_help_imports_no_heavy_library(project):
    ended = project.command(*TRACED, "--help")
    assert "typer" in imported(ended)
    assert imported(ended).isdisjoint({"pyomo.environ", "casadi", "seaborn"})


def test_new_and_broken_files_in_the_library(project, tmp_path):
    copy = tmp_path / "checkout"
    for package in ("robustnlp", "problems", "reports", "benchmarks"):
        shutil.copytree(ROOT / package, copy / package)
    (copy / "methods").mkdir()
    for file in (
        ROOT / "methods/__init__.py",
        ROOT / "methods/nominal.py",
        project.folder / "lies.py",
    ):
        shutil.copy(file, copy / "methods")
    (copy / "methods/unfinished.py").write_text("x = 1\ndef solve(:\n")
    shutil.copy(copy / "methods/nominal.py", copy / "methods/copied.py")
    project.environment["PYTHONPATH"] = str(copy)

    listed = project.command(*TRACED, "list")
    assert "seaborn" not in imported(listed)
    for text in ("hen-30", "tau=", "Claims to have solved", "about=cost", "scaling"):
        assert text in listed.stdout
    ended = project.run("--suite", "all", "--problems", "bar.py", "--jobs", "1")
    assert [record["method"] for record in project.lines()] == ["lies", "nominal"]
    for errors in (listed.stderr, ended.stderr):
        assert "unfinished.py, line 2: SyntaxError" in errors
        assert "copied.py: the name 'nominal' is taken by nominal.py" in errors


def test_bad_input_exits_2_with_one_message_and_leaves_the_results_alone(project):
    out = shutil.copytree(FORMAT_1, project.folder / "results")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    project.edit("load.txt", "10", "ten")
    ended = project.run("--problems", "bar.py", "--methods", "fixed.py", "--jobs", "1", status=2)
    [message] = ended.stderr.splitlines()
    assert message.startswith("error: bar.py, line 12: ValueError")
    assert project.calls() == []
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suite clasic", "Did you mean 'classic'"),
        ("--samples 1000000000000", "limit of 100,000,000"),
        ("--starts 0", "starts must be"),
        ("--jobs 0", "jobs must be"),
        ("--timeout nan", "timeout must be a positive number"),
        ("--set-size 1|big", "a set size must be a number"),
        ("--nlp-solver knitro", "unknown NLP solver"),
        ("--ipopt-option tol", "KEY=VALUE"),
        ("--problems hen:tau", "not of the form name=value"),
        ("--scheduler nonsense://", "cannot reach a Dask scheduler"),
    ],
)
def test_bad_flags_are_refused_before_a_folder_is_made(inside, flags, message):
    with pytest.raises(InputError, match=message):
        cli.app(["run", *flags.split()], standalone_mode=False)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("kind", "spec", "settings", "message"),
    [
        ("problems", "hen-31", {}, "Did you mean 'hen-30'"),
        ("problems", "bar.py:sprad=1", {}, "Did you mean 'spread'"),
        ("problems", "missing.py", {}, "there is no file missing.py"),
        ("problems", "steel.py", {}, "no function `problem`"),
        ("problems", "bar.py", {"distribution": "norml"}, "bar: .*Did you mean 'normal'"),
        ("methods", "frist-order", {}, "Did you mean 'first-order'"),
        ("methods", "fixed.py:area=big", {}, "must be a number"),
        ("methods", "nominal", {"ipopt_options": {"no_such": 1}}, "no_such"),
    ],
)
def test_the_check_finds_bad_problems_and_methods(inside, kind, spec, settings, message):
    with pytest.raises(InputError, match=message):
        tasks.check(tasks.Check(kind, parse_spec(spec), Settings(**settings), None), lambda _: None)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("takamatsu:base=improved", "hen-30: .*Did you mean 'improved-nominal'"),
        ("published:file=missing.csv", "cannot read the design missing.csv"),
    ],
)
def test_the_check_finds_options_that_do_not_fit_the_problem(inside, method, message):
    check = tasks.Check("problems", parse_spec("hen-30"), Settings(), None, (parse_spec(method),))
    with pytest.raises(InputError, match=message):
        tasks.check(check, lambda _: None)


def test_a_bad_model_exits_2_and_names_the_component(project):
    project.edit("bar.py", "m.area = pyo.Var(", "m.area = pyo.Var(domain=pyo.Integers, ")
    ended = project.run("--problems", "bar.py", "--methods", "nominal", "--jobs", "1", status=2)
    [message] = ended.stderr.splitlines()
    assert "area is an integer variable" in message


def test_a_file_that_crashes_as_it_loads_is_bad_input(project):
    (project.folder / "fatal.py").write_text("import os\nos.abort()\n")
    flags = ("--problems", "bar.py", "--methods", "fatal.py", "--jobs", "1")
    assert "SIGABRT in fatal.py, line 2" in project.command(*RUN, *flags, status=2).stderr


@pytest.mark.parametrize("out", ["load.txt", "load.txt/results"])
def test_a_folder_that_cannot_be_written_is_bad_input(inside, out):
    with pytest.raises(InputError, match=f"cannot write results to {out}"):
        Store(Path(out))


def test_a_scheduler_that_does_not_answer_is_bad_input(project):
    program = "from benchmarks import cli; from benchmarks.execution import cluster; "
    program += "cluster._CONNECT_SECONDS = 0.2; cli.main()"
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        ended = project.command(
            sys.executable, "-c", program, "run", "--scheduler", address, status=2
        )
    [message] = ended.stderr.splitlines()
    assert f"cannot reach a Dask scheduler at {address}" in message


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert importlib.util.find_spec("distributed") is None
    with pytest.raises(InputError, match=r"\[cluster\]"):
        cluster.Cluster("unused", Settings())


def test_the_table_fits_80_columns_whatever_the_names(capsys):
    nominal, *others = read_records(FORMAT_1)
    wild = nominal | {
        "problem": "[red]" + "p" * 150,
        "method": ":smile:\x1b[2J" + "m" * 150,
        "status": "not-applicable",
        "message": "word " * 200,
        "cost": -1.23456789e-100,
        "worst_violation": -1.2345e-10,
        "worst_point": {f"s[{index}]": 1 / 3 for index in range(50)},
    }
    print_results([wild, nominal, *others])
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert "[red]ppp" in text
    assert ":smile:" in text
    assert "\x1b[2J" not in text
    assert re.search(r"not-applicable +-1.23e-100 violated .* -1.23e-10 ", text)
    assert "violated at 0.00%" not in text
    print_results([nominal | {"violation_rate": 0.0}])
    assert "violated at 0.00%: no sample broke the design" in capsys.readouterr().out


def test_every_flag_is_documented(project):
    manual = (ROOT / "docs/command-line.md").read_text("utf-8")
    for command in ("run", "compare", "check", "report"):
        flags = set(re.findall(r"--[a-z-]+", project.command(*ROBUSTNLP, command, "--help").stdout))
        assert flags - set(re.findall(r"--[a-z-]+", manual)) <= {"--help"}


def test_check_says_what_passed_and_exits_1_on_a_fault(project):
    good = project.command(*ROBUSTNLP, "check", "nominal").stdout
    assert re.search(r"nominal: (\d+) of \1 checks passed", good)
    assert "failed  " in project.command(*ROBUSTNLP, "check", "lies.py", status=1).stdout


def test_list_and_report_select_by_tag(inside, capsys):
    cli.app(["list", "--tag", "large"], standalone_mode=False)
    listed = capsys.readouterr().out
    assert "power-grid:buses=300" in listed
    assert "hen-30" not in listed
    store = Store(Path("out"))
    record = read_records(FORMAT_1)[0]
    for name, tags in (("round", ["ellipsoid"]), ("square", ["box"])):
        store.append(record | {"problem": name, "about": record["about"] | {"tags": tags}})
    cli.app(["report", "out", "--tag", "box"], standalone_mode=False)
    for text in (capsys.readouterr().out, Path("out/report.md").read_text("utf-8")):
        assert re.findall(r"\bround\b|\bsquare\b", text)
        assert not re.search(r"\bround\b", text)
