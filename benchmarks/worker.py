"""A worker: a reusable child process that can be stopped at any moment, even in native code.

The standard library's pools cannot kill one task, and `multiprocessing` cannot start children
inside a Dask worker, so both the local pool and the cluster use this class.
"""

import faulthandler
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any, TypeVar

from robustnlp.errors import InputError

A = TypeVar("A")
R = TypeVar("R")

# A task calls its clock with the seconds it may take from then on, or None for no limit.
Clock = Callable[[float | None], None]

_ROOT = Path(__file__).resolve().parents[1]
_SERVE = "import sys; sys.path.insert(0, sys.argv[1]); from benchmarks.worker import serve; serve()"
# The read ends when the harness dies, however it dies. A thread in the worker could not do
# this job, since native code may hold the interpreter's lock for ever.
_GUARD = 'read _; kill -s KILL -- "-$0"; rm -rf -- "$1"'
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # a model that loops over a set comes out the same in every worker
    "PYTHONUNBUFFERED": "1",
}
_OUTSIDE_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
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
        self._pipe: Connection
        self._log: IO[bytes]

    def call(
        self, task: Callable[[A, Clock], R], argument: A, abandoned: Callable[[], bool]
    ) -> R | Stopped:
        """The value of `task` in the worker's process. An InputError there is raised here."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = self._start()
        process = self._process
        self._log.truncate(0)
        limit, deadline = None, math.inf
        with suppress(EOFError, OSError):
            self._pipe.send((task, argument))
            while True:
                if self._pipe.poll(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0))):
                    kind, content = self._pipe.recv()
                    if kind == "value":
                        return content
                    if kind == "refusal":
                        raise InputError(content)
                    limit, deadline = content, time.monotonic() + (content or math.inf)
                elif process.poll() is not None:
                    break
                elif time.monotonic() >= deadline:
                    self.close()
                    return Stopped(f"stopped at the time limit of {limit:g} s", timeout=limit)
                elif abandoned():
                    self.close()
                    return Stopped("the command was interrupted", outside=True)
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout=5)  # the pipe closes a moment before the exit status is known
        stopped = _explain(process.returncode, self._last_words())
        self.close()
        return stopped

    def close(self) -> None:
        """End the process and everything that it started."""
        self._process = None
        self._resources.close()

    def _start(self) -> subprocess.Popen[bytes]:
        keep = self._resources.enter_context
        scratch = keep(tempfile.TemporaryDirectory(prefix="robustnlp-", ignore_cleanup_errors=True))
        self._log = keep(Path(scratch, "stderr").open("a+b", buffering=0))  # noqa: SIM115
        self._pipe, far_end = Pipe()
        keep(self._pipe)
        with far_end:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE, str(_ROOT), str(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=None if self._verbose else subprocess.DEVNULL,
                stderr=None if self._verbose else self._log,
                env=os.environ | _ENVIRONMENT | {"TMPDIR": scratch},
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )
        keep(process)
        # Leaving this context closes the guard's input, so an orderly end takes the same path.
        keep(
            subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, str(process.pid), scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        )
        self._resources.callback(process.kill)
        return process

    def _last_words(self) -> str:
        self._log.seek(max(os.fstat(self._log.fileno()).st_size - _LOG_TAIL, 0))
        return self._log.read().decode(errors="replace")


def _explain(code: int | None, log: str) -> Stopped:
    if code is None:
        return Stopped("the run closed its worker's connection")
    if code >= 0:
        last_line = log.strip().rpartition("\n")[2]
        return Stopped(f"the process exited with status {code}. {last_line}".strip())
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    if -code in _OUTSIDE_SIGNALS:
        return Stopped(
            f"the process was killed by {name}, perhaps for lack of memory", outside=True
        )
    frame = re.search(r'Current thread .*\n\s*File "(.*)", line (\d+)', log)
    place = f" in {Path(frame[1]).name}, line {frame[2]}" if frame else ""
    return Stopped(f"the process crashed with {name}{place}")


def serve() -> None:
    """The child's side: answer tasks until the pipe closes."""
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    pipe = Connection(int(sys.argv.pop()))
    os.set_inheritable(pipe.fileno(), False)
    del sys.argv[1:]
    while True:
        try:
            task, argument = pipe.recv()
        except EOFError:
            return
        reply: tuple[str, Any]
        try:
            reply = ("value", task(argument, lambda seconds: pipe.send(("clock", seconds))))
        except InputError as error:
            reply = ("refusal", str(error))
        pipe.send(reply)
