"""The results folder: records appended one by one, safe against kills and rival writers.

`results.jsonl` holds the current record of each problem and method. A record that gives way
moves to `superseded.jsonl`, where no report sees it and a later command can still reuse it.
Writers hold a lock. Readers need none, since a file only grows or is replaced whole.
"""

import json
import os
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from filelock import FileLock

from robustnlp.errors import InputError
from robustnlp.records.record import FORMAT, Record, blank_record, strict

CURRENT = "results.jsonl"
SUPERSEDED = "superseded.jsonl"

_OPENING = b'{"format": '  # how every line that we write begins
_TRIES, _PAUSE_SECONDS = 20, 0.1

Row = tuple[str, str]


def row_of(record: Record) -> Row:
    """The place of a record in a table. Each place has one current record."""
    return record["problem"], record["method"]


def read_records(folder: Path) -> list[Record]:
    """The current records in `folder`, in the order of the grid."""
    if folder.is_file():
        raise InputError(f"{folder} is a file: give the results folder that holds it.")
    if not folder.is_dir():
        raise InputError(f"there is no results folder {folder}.")
    if not (folder / CURRENT).is_file():
        raise InputError(f"{folder} is not a results folder: it has no {CURRENT}.")
    try:
        return _latest(_read(folder / CURRENT))
    except OSError as error:
        raise InputError(f"cannot read {folder / CURRENT}: {error.strerror}.") from None


class Store:
    """Write access to a results folder, which is made if it is missing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder / ".results.lock")
        with writing_to(folder):
            for name in (CURRENT, SUPERSEDED):
                next(_read(folder / name), None)  # refuses a file that is not ours
            folder.mkdir(parents=True, exist_ok=True)
            with self._lock:
                (folder / CURRENT).open("ab").close()

    def append(self, record: Record) -> None:
        """Put `record` on disk, in place of any earlier one in its row."""
        with writing_to(self.folder), self._lock:
            _append(self.folder / CURRENT, [record])

    def find(self, keys: Container[str]) -> list[Record]:
        """Every record with one of `keys`: the superseded ones, then the current, oldest first."""
        with writing_to(self.folder), self._lock:
            records = chain(_read(self.folder / SUPERSEDED), _read(self.folder / CURRENT))
            return [record for record in records if record["key"] in keys]

    def revise(self, choose: Callable[[list[Record]], list[Record]]) -> None:
        """Replace the current records by `choose` of them. Those it leaves out are superseded."""
        path = self.folder / CURRENT
        with writing_to(self.folder), self._lock:
            before = list(_read(path))
            after = choose(_latest(before))
            kept = {id(record) for record in after}
            # In this order, a kill between the two steps loses nothing.
            if dropped := [record for record in before if id(record) not in kept]:
                _append(self.folder / SUPERSEDED, dropped)
            if after != before:
                self._replace(after)

    def amend(self, change: Callable[[Record], Record]) -> None:
        """Replace each current record by `change` of it, without superseding it."""
        with writing_to(self.folder), self._lock:
            before = list(_read(self.folder / CURRENT))
            if (after := [change(record) for record in before]) != before:
                self._replace(after)

    def _replace(self, records: list[Record]) -> None:
        draft = self.folder / ".results.draft"
        draft.unlink(missing_ok=True)
        _append(draft, records)
        for _ in range(_TRIES - 1):
            with suppress(PermissionError):  # Windows refuses while a reader has the file open
                draft.replace(self.folder / CURRENT)
                return
            time.sleep(_PAUSE_SECONDS)
        draft.replace(self.folder / CURRENT)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Report a folder that cannot be written as bad input."""
    try:
        yield
    except FileExistsError:
        raise InputError(f"cannot write results to {folder}: it is not a folder.") from None
    except PermissionError as error:
        raise InputError(
            f"cannot write results to {folder}: {error.strerror}. If "
            f"{error.filename2 or error.filename} is open in another program, close it."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}.") from None


def _latest(records: Iterable[Record]) -> list[Record]:
    return list({row_of(record): record for record in records}.values())


def _read(path: Path) -> Iterator[Record]:
    if not path.exists():
        return
    torn, first = None, True
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if not line.strip():
                continue
            if torn is not None:
                raise InputError(f"{path}, line {torn} is damaged: delete that line.")
            try:
                value = json.loads(line)
            except ValueError:
                if first and not _OPENING.startswith(line.strip(b"\0")[: len(_OPENING)]):
                    raise _foreign(f"{path}, line {number}") from None
                torn = number  # a killed writer leaves this, but only at the end
            else:
                yield _checked(value, f"{path}, line {number}")
            first = False


def _foreign(place: str) -> InputError:
    return InputError(
        f"{place} is not a robustnlp record. The file was left as it is: move it, or choose "
        "another results folder."
    )


def _checked(value: object, place: str) -> Record:
    if not isinstance(value, dict) or not isinstance(value.get("format"), int):
        raise _foreign(place)
    if value["format"] > FORMAT:
        raise InputError(
            f"{place} has format {value['format']}, and this robustnlp reads up to format "
            f"{FORMAT}: upgrade robustnlp."
        )
    if not all(isinstance(value.get(name), str) for name in ("problem", "method", "status")):
        raise _foreign(place)
    # Fields may be added within a format, so an older record can lack some.
    return blank_record(value["status"]) | value


def _append(path: Path, records: Iterable[Record]) -> None:
    _mend_end(path)
    with path.open("ab") as file:
        for record in records:
            file.write(json.dumps(strict(record), allow_nan=False).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _mend_end(path: Path) -> None:
    """Finish or cut an unfinished last line, which would swallow the next record."""
    if not path.exists() or path.stat().st_size == 0:
        return
    with path.open("r+b") as file:
        file.seek(-1, os.SEEK_END)
        if file.read(1) == b"\n":
            return
        file.seek(0)
        whole, newline, tail = file.read().rpartition(b"\n")
        try:
            json.loads(tail)
        except ValueError:
            file.truncate(len(whole) + len(newline))
        else:
            file.write(b"\n")
