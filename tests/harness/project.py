"""A user's folder of problem and method files, and real commands run in it."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[2]
FILES = Path(__file__).with_name("files")
RUN = (sys.executable, "-m", "benchmarks.run")
ROBUSTNLP = (sys.executable, "-m", "robustnlp")
QUICK = ("--samples", "200", "--no-report")
PATIENCE = 120


class Call(NamedTuple):
    name: str
    pid: int
    parent: int


class Project:
    def __init__(self, base):
        self.folder = Path(shutil.copytree(FILES, base / "project"))
        self.signals = base / "signals"
        self.signals.mkdir()
        (self.signals / "calls").touch()
        self.environment = os.environ | {
            "HARNESS_TEST_FOLDER": str(self.signals),
            "PYTHONPATH": str(ROOT),
            "TMPDIR": str(self.signals),
        }
        self._cleanup = ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def start(self, *command, **options):
        defaults = {"cwd": self.folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen(command, env=self.environment, text=True, **defaults | options)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def command(self, *command, status=0):
        process = self.start(*command)
        output, errors = process.communicate(timeout=PATIENCE)
        assert process.returncode == status, errors
        return subprocess.CompletedProcess(command, status, output, errors)

    def run(self, *flags, status=0):
        return self.command(*RUN, *QUICK, *flags, status=status)

    def lines(self, out="results"):
        """Every line of results.jsonl, read without the package's own reader."""
        path = self.folder / out / "results.jsonl"
        whole = path.read_text().split("\n")[:-1] if path.exists() else []
        return [json.loads(line) for line in whole]

    def calls(self):
        lines = (self.signals / "calls").read_text().splitlines()
        return [Call(name, int(pid), int(parent)) for name, pid, parent in map(str.split, lines)]

    def called(self, name):
        """The first run of this name, once it has begun."""
        return wait_for(lambda: next((call for call in self.calls() if call.name == name), None))

    def hold(self, name):
        (self.signals / f"hold-{name}").touch()

    def release(self, name):
        (self.signals / f"hold-{name}").unlink()

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        # Python trusts cached bytecode if the size and the second are the same.
        shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def family(pid):
    return psutil.Process(pid).children(recursive=True)


def living(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def timeless(value):
    """Records without the fields that hold times or the command."""
    if isinstance(value, list):
        return [timeless(item) for item in value]
    if isinstance(value, dict):
        kept = (key for key in value if "seconds" not in str(key) and key != "provenance")
        return {key: timeless(value[key]) for key in kept}
    return value
