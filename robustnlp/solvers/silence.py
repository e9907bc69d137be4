"""Silencing native libraries that print whatever their log level."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_lock = threading.Lock()
_holders: set[object] = set()
_redirection = ExitStack()


@contextmanager
def silenced() -> Iterator[None]:
    """Drop whatever is written to standard output and error, by Python or by C.

    The streams belong to the whole process, so the first thread in redirects them, and the last
    one out restores them.
    """
    holder = object()
    try:
        with _lock:
            _holders.add(holder)
            if len(_holders) == 1:
                _redirect(_redirection)
        yield
    finally:
        with _lock:
            _holders.discard(holder)
            if not _holders:
                _redirection.close()


def _redirect(undo: ExitStack) -> None:
    _flush()
    nowhere = undo.enter_context(open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    undo.enter_context(redirect_stdout(nowhere))
    for stream in (1, 2):
        with suppress(OSError):  # a program without a console has no such stream
            copy = os.dup(stream)
            undo.callback(os.close, copy)
            undo.callback(os.dup2, copy, stream)
            os.dup2(nowhere.fileno(), stream)
    undo.callback(_flush)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            stream.flush()
    with suppress(OSError, TypeError, AttributeError):  # where the C library cannot be reached
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
