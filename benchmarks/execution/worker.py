"""A worker: a reusable child process that can be stopped at any moment, even in native code.

The standard library's pools cannot kill one task, and `multiprocessing` cannot start children
inside a Dask worker or without a `__main__` guard, so the local pool and the cluster use this
class. It needs only the standard streams, which every system has.
"""

import json
import math
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from robustnlp.errors import InputError

from . import child

A = TypeVar("A")
R = TypeVar("R")

# A task calls its clock with the seconds it may take from then on, or None for no limit.
Clock = Callable[[float | None], None]

# A child gets this process's import path, so both run the same libraries.
_LAUNCH = (
    "import importlib, json, sys; _, path, module, function, *arguments = sys.argv; "
    "sys.path[:] = json.loads(path); del sys.argv[1:]; "
    "getattr(importlib.import_module(module), function)(*arguments)"
)
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # a model that loops over a set comes out the same in every worker
    "PYTHONUNBUFFERED": "1",
}
_OUTSIDE_SIGNALS = {1: "SIGHUP", 2: "SIGINT", 9: "SIGKILL", 15: "SIGTERM"}
_WINDOWS_CRASHES = 0xC0000000  # exit statuses from here up are unhandled exceptions
_WINDOWS_KILLS = (1, 15, 0xC0000017, 0xC000013A)  # Task Manager, psutil, no memory, Ctrl-C
_POLL_SECONDS = 0.1
_LOG_TAIL = 20_000


@dataclass(frozen=True)
class Stopped:
    """What a task gives in place of its value when its process ended first."""

    reason: str
    timeout: float | None = None  # the limit, if that was the cause
    outside: bool = False  # the task was not at fault, so another try may work


class Worker:
    """Runs tasks one at a time, in a process that is started on demand and replaced if it ends."""

    def __init__(self, verbose: bool = False) -> None:
        self._verbose = verbose
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = ExitStack()
        self._replies: queue.SimpleQueue[bytes | None]
        self._log: Path

    def call(
        self, task: Callable[[A, Clock], R], argument: A, abandoned: Callable[[], bool]
    ) -> R | Stopped:
        """The value of `task` in the worker's process. An InputError there is raised here."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = self._start()
        process = self._process
        assert process.stdin is not None
        limit, deadline = None, math.inf
        with suppress(OSError):
            child.send(process.stdin, (task, argument))
        while True:
            wait = min(_POLL_SECONDS, max(deadline - time.monotonic(), 0))
            try:
                reply = self._replies.get(timeout=wait)
            except queue.Empty:
                if process.poll() is not None:
                    break
                if time.monotonic() >= deadline:
                    self.close()
                    return Stopped(f"stopped at the time limit of {limit:g} s", timeout=limit)
                if abandoned():
                    self.close()
                    return Stopped("the command was interrupted", outside=True)
                continue
            if reply is None:
                break
            kind, content = pickle.loads(reply)
            if kind == "value":
                return content
            if kind == "refusal":
                raise InputError(content)
            limit, deadline = content, time.monotonic() + (content or math.inf)
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout=5)  # the pipe closes a moment before the exit status is known
        stopped = explain(process.returncode, self._last_words())
        self.close()
        return stopped

    def close(self) -> None:
        """End the process and everything that it started."""
        self._process = None
        self._resources.close()

    def _start(self) -> subprocess.Popen[bytes]:
        at_end = self._resources.callback
        scratch = self._resources.enter_context(
            tempfile.TemporaryDirectory(prefix="robustnlp-", ignore_cleanup_errors=True)
        )
        self._log, self._replies = Path(scratch, "stderr"), queue.SimpleQueue()
        self._log.touch()
        process = _launch(
            child.serve,
            "" if self._verbose else str(self._log),
            stdout=None if self._verbose else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT | {"TMPDIR": scratch, child.MARK: scratch},
        )
        at_end(_finish, process)
        at_end(child.end, process)
        listening = (process.stderr, self._replies, self._log)
        threading.Thread(target=_listen, args=listening, daemon=True).start()
        # Closing the guard's input ends the worker, so an orderly end and a kill take one path.
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        at_end(_finish, _launch(child.guard, str(process.pid), scratch, **quiet))
        return process

    def _last_words(self) -> str:
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(max(self._log.stat().st_size - _LOG_TAIL, 0))
            return log.read().decode(errors="replace")
        return ""


def _launch(
    function: Callable[..., None], *arguments: str, **options: Any
) -> subprocess.Popen[bytes]:
    path = json.dumps([os.path.abspath(entry) for entry in sys.path])
    command = [sys.executable, "-P", "-c", _LAUNCH, path, function.__module__, function.__name__]
    return subprocess.Popen([*command, *arguments], stdin=subprocess.PIPE, **options)


def _finish(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()
    process.wait()


def _listen(pipe: IO[bytes], replies: queue.SimpleQueue[bytes | None], log: Path) -> None:
    """Queue the child's replies, then None. What it prints before it is ready goes to its log."""
    with suppress(OSError), pipe:
        for line in pipe:
            if line.endswith(child.READY):
                break
            with log.open("ab") as file:
                file.write(line)
        while (reply := child.receive(pipe)) is not None:
            replies.put(reply)
    replies.put(None)


def explain(code: int | None, log: str, windows: bool = os.name == "nt") -> Stopped:
    """Why a worker ended, from its exit status and the end of its error stream."""
    if code is None:
        return Stopped("the run closed its worker's connection")
    frame = re.search(r'Current thread .*\n\s*File "(.*)", line (\d+)', log)
    place = f" in {Path(frame[1]).name}, line {frame[2]}" if frame else ""
    if -code in _OUTSIDE_SIGNALS or (windows and code in _WINDOWS_KILLS):
        cause = f"by {_OUTSIDE_SIGNALS[-code]}" if code < 0 else f"with status {code}"
        return Stopped(f"the process was killed {cause}, perhaps for lack of memory", outside=True)
    short = lacked_memory(log)
    if code < 0:
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        return Stopped(f"the process crashed with {name}{place}", outside=short)
    if frame or code >= _WINDOWS_CRASHES:
        return Stopped(f"the process crashed with status {code:#x}{place}", outside=short)
    last_line = log.strip().rpartition("\n")[2]
    return Stopped(f"the process exited with status {code}. {last_line}".strip(), outside=short)


def lacked_memory(message: str) -> bool:
    """Whether a message tells of too little memory, in the words of Python, C++ or a solver."""
    words = r"MemoryError|bad.alloc|(insufficient|out of|not enough|cannot allocate).memory"
    return bool(re.search(words, message, re.IGNORECASE))
