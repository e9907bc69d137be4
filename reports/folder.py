"""Writes our files into a folder that may also hold the user's, and removes only our own.

A file is ours if the manifest lists it and it has not changed since. Any other file is left
alone, as is one that another program holds open, and ours is then written beside it.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path, PurePosixPath

Say = Callable[[str], None]

CSV = re.compile(r"results(-\d+)?\.csv")
REPORT = re.compile(
    r"report(-\d+)?\.(html|md)|(figures(-\d+)?/[a-z0-9-]+\.(svg|pdf)|tables(-\d+)?/[a-z0-9-]+\.tex)"
)

_MANIFEST = ".report-files"
_DRAFT = ".report-draft"
# The first release listed the report's files without checksums, and did not list its CSV at all.
_UNLISTED_CSV_HEADER = (
    b"problem,method,status,verdict,cost,violation_rate,violation_rate_low,violation_rate_high,"
    b"worst_violation,worst_constraint,flexibility_index,nlp_solves,lp_solves,seconds,"
    b"seconds_spread,audit_seconds,samples,unsolved_samples,distribution,message,verdict_message,"
    b"design\r\n"
)


def warn(message: str) -> None:
    """How a caller that gives no `say` hears of a file that was written under another name."""
    warnings.warn(message, stacklevel=2)


def remove_outputs(folder: Path | str) -> None:
    """Remove the CSV and the report that we wrote into `folder`, if there are any."""
    outputs = OutputFolder(Path(folder))
    outputs.remove(CSV)
    outputs.remove(REPORT)


def remove_report(folder: Path) -> None:
    """Remove the files of the last report, and leave the CSV."""
    OutputFolder(folder).remove(REPORT)


class OutputFolder:
    """The folder's manifest, and the only two ways in which its files are changed."""

    def __init__(self, folder: Path, say: Say = warn) -> None:
        self.folder, self._say = folder, say
        self._manifest = folder / _MANIFEST
        lines = []
        if self._manifest.is_file():
            lines = self._manifest.read_text("utf-8", "replace").splitlines()
        self._listed = [line.partition("\t")[::2] for line in lines]
        self._said: set[str] = set()

    def remove(self, kind: re.Pattern[str]) -> None:
        """Remove our files whose names match. One that is held open stays, and stays ours."""
        listed = [*self._listed, *self._unlisted_csv()]
        self._listed = [entry for entry in listed if not kind.fullmatch(entry[0])]
        for name, checksum in listed:
            path = self.folder / name
            if kind.fullmatch(name) and path.is_file() and not path.is_symlink():
                try:
                    if checksum in ("", _checksum(path.read_bytes())):
                        path.unlink()
                except PermissionError:
                    self._listed.append((name, checksum))
        if self._manifest.is_file():
            self._manifest.write_text("".join(map(_line, self._listed)), "utf-8")

    def write(self, name: str, content: bytes) -> str:
        """Write a new file under `name`, or under the first free name like it. Return that name."""
        free = next(other for other in self._names_like(name) if not _exists(self.folder / other))
        path, draft = self.folder / free, self.folder / _DRAFT
        path.parent.mkdir(parents=True, exist_ok=True)
        # In this order, a kill at any moment leaves no file of ours that is unlisted or cut short.
        entry = (free, _checksum(content))
        with self._manifest.open("a", encoding="utf-8") as manifest:
            manifest.write(_line(entry))
        draft.write_bytes(content)
        draft.replace(path)
        self._listed.append(entry)
        if free != name:
            self._explain(name, free)
        return free

    def _names_like(self, name: str) -> Iterator[str]:
        """`name`, then the same with a number. A file in the way of its folder numbers that."""
        path = PurePosixPath(name)
        if path.parent.name:
            folders = (self.folder / other for other in _numbered(path.parent))
            path = next(f for f in folders if f.is_dir() or not _exists(f)).name / (
                PurePosixPath(path.name)
            )
        return _numbered(path)

    def _explain(self, name: str, free: str) -> None:
        if not _exists(self.folder / name):
            name, free = name.partition("/")[0], free.partition("/")[0]
        if name not in self._said:
            self._said.add(name)
            held_open = name in dict(self._listed)
            why = "is open in another program" if held_open else "is not a file that we wrote"
            why += "" if held_open else ", or has been edited since"
            self._say(f"{self.folder / name} {why}. It was left alone, and ours is {free}.")

    def _unlisted_csv(self) -> Iterator[tuple[str, str]]:
        with suppress(OSError), (self.folder / "results.csv").open("rb") as file:
            header = file.read(len(_UNLISTED_CSV_HEADER))
            if header == _UNLISTED_CSV_HEADER and (self.folder / "results.jsonl").is_file():
                yield "results.csv", ""


def _numbered(path: PurePosixPath) -> Iterator[str]:
    yield str(path)
    for copy in count(2):
        yield str(path.with_stem(f"{path.stem}-{copy}"))


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _checksum(content: bytes) -> str:
    return sha256(content).hexdigest()


def _line(entry: tuple[str, str]) -> str:
    return "\t".join(filter(None, entry)) + "\n"
