"""A good guest: beside a user's own packages and files, and on a system without POSIX."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from robustnlp.bundled import FOLDERS
from tests.harness.project import QUICK, ROBUSTNLP, RUN, family, living, wait_for

# Run by every Python process that has it on PYTHONPATH.
WITHOUT_POSIX = """
import os, signal, subprocess, sys

import psutil, filelock, multiprocessing.connection, tempfile  # these choose by the system's name

for name in ("SIGKILL", "SIGHUP", "SIGALRM", "SIGPIPE", "SIGUSR1", "alarm", "setitimer"):
    delattr(signal, name)
for name in ("fork", "setsid", "setpgid", "killpg", "getpgid", "sched_getaffinity", "mkfifo"):
    delattr(os, name)
sys.modules.update(dict.fromkeys(["resource", "fcntl", "pwd", "grp", "termios"]))
start = subprocess.Popen.__init__

def checked(self, command, *more, **options):
    posix = ("pass_fds", "start_new_session", "process_group", "preexec_fn")
    assert not any(map(options.get, posix)) and "/bin/sh" not in str(command)
    start(self, command, *more, **options)

subprocess.Popen.__init__ = checked
print("noise from the start of the interpreter", file=sys.stderr)
"""


def own_packages(folder, kind):
    for name in FOLDERS:
        if kind == "module":
            (folder / f"{name}.py").write_text("class reactor:\n    SHARE = 1\n")
            continue
        (folder / name).mkdir()
        for module in ("reactor", "nominal", "folder", "terminal"):  # all are names of ours too
            (folder / name / f"{module}.py").write_text("SHARE = 1\n")
        if kind == "package":
            (folder / name / "__init__.py").touch()


@pytest.mark.parametrize("kind", ["folder", "package", "module"])
def test_users_files_import_their_own_packages_and_ours_work_beside_them(project, kind):
    own_packages(project.folder, kind)
    imports = "".join(f"from {name} import reactor as {name}\n" for name in FOLDERS)
    project.edit("bar.py", "from steel", f"{imports}from steel")
    project.edit("bar.py", "<= STRENGTH", "<= " + " + ".join(f"{name}.SHARE" for name in FOLDERS))
    grid = ("run", "--problems", "bar.py,watson-2", "--methods", "nominal", "--jobs", "1", *QUICK)
    project.command(*ROBUSTNLP, *grid)
    assert project.lines()[0]["cost"] == pytest.approx(10 / 4)
    assert project.lines()[1]["status"] == "solved"
    assert (project.folder / "results/results.csv").is_file()
    if kind == "folder":
        project.edit("reports/reactor.py", "1", "2")
        assert "1 run, 1 reused" in project.command(*RUN, *grid[1:]).stdout
        assert project.lines()[0]["cost"] == pytest.approx(10 / 5)


def test_being_installed_hides_no_folder_of_the_users(project):
    own_packages(project.folder, "folder")
    script = "import methods.reactor, reports.folder as f; from problems import reactor as r\n"
    script += "print(methods.reactor.SHARE + f.SHARE + r.SHARE)\n"
    script += "from reports import write_reports; import benchmarks.run"
    assert project.command(sys.executable, "-c", script).stdout == "3\n"


def test_a_file_inside_the_users_problems_gets_its_siblings_after_ours_were_imported(inside):
    from robustnlp.plugins.files import load_file

    Path("site/problems").mkdir(parents=True)
    Path("site/problems/reactor.py").write_text("SHARE = 1\n")
    Path("site/problems/big.py").write_text("from problems import hen, reactor\n")
    Path("plain.py").write_text("from problems import reactor\n")
    assert hasattr(load_file(Path("plain.py")).reactor, "PRESETS")
    big = load_file(Path("site/problems/big.py"))
    assert (big.reactor.SHARE, "hen-30" in big.hen.PRESETS) == (1, True)


def test_workers_take_libraries_from_pythonpath(project, tmp_path):
    (tmp_path / "first/openpyxl").mkdir(parents=True)
    (tmp_path / "first/openpyxl/__init__.py").write_text("STRENGTH = 5\n")
    project.environment["PYTHONPATH"] += f"{os.pathsep}{tmp_path / 'first'}"
    project.edit("bar.py", "from steel", "from openpyxl")
    project.run("--problems", "bar.py", "--methods", "nominal", "--jobs", "1")
    assert project.lines()[0]["cost"] == pytest.approx(10 / 5)


def test_the_command_needs_nothing_of_posix_and_spares_the_users_files(project, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WITHOUT_POSIX)
    project.environment["PYTHONPATH"] += f"{os.pathsep}{tmp_path / 'site'}"
    model = shutil.copytree(project.folder, tmp_path / "Plant, unit 2") / "bar.py"
    (out := project.folder / "results").mkdir()
    for name in ("results.csv", "report.md"):
        (out / name).write_text("mine")
    flags = ("--problems", str(model), "--methods", "sleeps.py,aborts.py,tracking")
    harness = project.start(*ROBUSTNLP, "run", *flags, "--timeout", "4", "--jobs", "1")
    worker = project.called("sleeps")
    started = wait_for(lambda: family(worker.pid))
    _, errors = harness.communicate(timeout=120)
    assert harness.returncode == 0, errors
    assert "sitecustomize" not in errors
    assert [record["status"] for record in project.lines()] == ["timeout", "failed", "solved"]
    assert not living(started)
    assert [(out / name).read_text() for name in ("results.csv", "report.md")] == ["mine"] * 2
    assert "results.csv is not a file that we wrote" in errors
    assert (out / "results-2.csv").read_bytes().startswith(b"\xef\xbb\xbfproblem,")
