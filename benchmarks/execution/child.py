"""The two processes behind a worker: one that serves tasks, and a guard that ends it."""

import faulthandler
import os
import pickle
import shutil
import signal
import sys
from contextlib import suppress
from typing import IO, Any

from robustnlp.errors import InputError

READY = b"robustnlp worker ready\n"
MARK = "ROBUSTNLP_WORKER"  # in the environment of a worker, and so of whatever it starts

_HEADER_BYTES = 8
_EXIT_SECONDS = 2.0


def send(pipe: IO[bytes], value: Any) -> None:
    message = pickle.dumps(value)
    pipe.write(len(message).to_bytes(_HEADER_BYTES) + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, still pickled, or None once the other side has gone."""
    size = int.from_bytes(header := pipe.read(_HEADER_BYTES))
    message = pipe.read(size) if len(header) == _HEADER_BYTES else b""
    return message if message and len(message) == size else None


def end(process: Any) -> None:
    """End a process of `subprocess` or psutil by the hardest means that the system has."""
    if hasattr(signal, "SIGKILL"):
        process.kill()
    else:
        process.terminate()


def serve(log: str) -> None:
    """Answer the tasks that come by standard input until it closes.

    Replies leave by the pipe that began as standard error. Tasks get other streams in place of
    both, and their errors go to the file `log`, or without one to standard output.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, but is the command's
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(2), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND) if log else 1, 2)
    faulthandler.enable()
    replies.write(READY)
    while (request := receive(requests)) is not None:
        if log:
            os.ftruncate(2, 0)
        task, argument = pickle.loads(request)
        reply: tuple[str, Any]
        try:
            reply = ("value", task(argument, lambda seconds: send(replies, ("clock", seconds))))
        except InputError as error:
            reply = ("refusal", str(error))
        send(replies, reply)


def guard(pid: str, scratch: str) -> None:
    """When standard input closes, end the worker and all that it started, and delete `scratch`.

    The input closes however the command dies. A thread in the worker could not do this job,
    since native code may hold the interpreter's lock for ever.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    import psutil

    try:
        family = [psutil.Process(int(pid))]
        born = family[0].create_time()
    except psutil.Error:
        family, born = [], psutil.Process().create_time()
    sys.stdin.buffer.read()
    with suppress(psutil.Error):
        family += [child for worker in family for child in worker.children(recursive=True)]
    # The children of a worker that crashed have another parent by now, but still bear its mark.
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.create_time() >= born and process.environ().get(MARK) == scratch:
                family.append(process)
    for process in family:
        with suppress(psutil.Error):
            end(process)
    shutil.rmtree(scratch, ignore_errors=True)
    if os.path.exists(scratch):  # Windows keeps the files that a process has open
        psutil.wait_procs(family, timeout=_EXIT_SECONDS)
        shutil.rmtree(scratch, ignore_errors=True)
