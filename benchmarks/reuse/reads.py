"""The data files that users' code opens, as Python's audit hook reports them.

A read counts if the user's code asked for it, directly or through a library's function. What a
library reads as it is imported does not count.
"""

import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from robustnlp import bundled
from robustnlp.records.record import Record

from .snapshot import file_digest
from .sources import is_library

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share/zoneinfo")
_HARNESS = str(Path(__file__).parents[1]) + os.sep

# A module that stays imported may keep what it read for a later run, which then reads nothing.
_read_by: WeakKeyDictionary[ModuleType, set[Path]] = WeakKeyDictionary()


@dataclass
class _Watch:
    read: set[Path] = field(default_factory=set)
    ignored: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """Collect the user's files that are read in this context. The set is filled on exit."""
    watch, files = _Watch(), set[Path]()
    _watches().append(watch)
    try:
        yield files
    finally:
        _watches().pop()
        files |= set(filter(_is_data, watch.read - watch.ignored))


def note_reads(paths: Iterable[Path], known: Iterable[Path]) -> None:
    """Add `paths` to the enclosing `files_read`, which is to leave the `known` ones out."""
    for watch in _watches()[-1:]:
        watch.read.update(paths)
        watch.ignored.update(known)


def read_earlier_by(sources: Collection[Path]) -> set[Path]:
    """The files that the imported modules with these source files have read so far."""
    return {
        path
        for module, paths in list(_read_by.items())
        if sys.modules.get(module.__name__) is module
        and Path(getattr(module, "__file__", None) or "").resolve() in sources
        for path in paths
    }


def is_near(path: Path, source: Path) -> bool:
    """Whether `path` is in plain sight under the working folder or the parent of the source's."""
    folder = source.resolve().parent
    return any(
        path.is_relative_to(base)
        and not any(p.startswith(".") for p in path.relative_to(base).parts)
        for base in (Path.cwd(), folder, folder.parent)
    )


def digests_of(paths: Iterable[Path]) -> dict[str, str | None]:
    return {str(path): _present_digest(path) for path in sorted(paths)}


def read_files_changed(record: Record) -> bool:
    """Whether a file that the record's run read, beyond those in its key, is different now."""
    digests = (record.get("files_read") or {}).get("digests", {})
    return digests != digests_of(map(Path, digests))


def _present_digest(path: Path) -> str | None:
    try:
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=1024)
def _digest(path: Path, *version: int) -> str:
    return file_digest(path)[:32]


@cache
def _watches() -> list[_Watch]:
    """The open contexts, innermost last. An audit hook can never be removed."""
    watches: list[_Watch] = []

    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if not watches or event != "open" or isinstance(arguments[0], int):
            return
        path = Path(os.path.abspath(os.fsdecode(arguments[0])))
        if arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            watches[-1].written.add(path)
        elif path not in watches[-1].written and (asker := _asker(sys._getframe().f_back)):
            with suppress(ValueError):
                path = Path(source_from_cache(str(path)))
            watches[-1].read.add(path)
            if module := sys.modules.get(asker.f_globals.get("__name__", "")):
                _read_by.setdefault(module, set()).add(path)

    sys.addaudithook(listen)
    return watches


def _asker(frame: FrameType | None) -> FrameType | None:
    """The innermost frame of the user's code, unless a library is being imported inside it."""
    while frame and not frame.f_code.co_filename.startswith(_HARNESS):
        if _is_users_code(frame.f_code.co_filename):
            return frame
        if frame.f_code.co_name == "<module>":
            return None
        frame = frame.f_back
    return None


@cache
def _is_users_code(filename: str) -> bool:
    return not filename.startswith("<frozen") and not is_library(Path(filename))


def _is_data(path: Path) -> bool:
    # The data of the library's own problems is all in their fingerprints.
    elsewhere = (*_SYSTEM, bundled.ROOT / "problems")
    return (
        os.path.isfile(path)
        and not is_library(path)
        and not any(path.is_relative_to(folder) for folder in elsewhere)
        and not (path.suffix == ".py" and path.is_relative_to(bundled.ROOT / "methods"))
        and not path.parent.name.endswith((".egg-info", ".dist-info"))
    )
