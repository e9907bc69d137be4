"""Users' files as they were when the command began.

A run uses the real files where they are still the same. On another machine, or after an edit in
mid-campaign, it uses a copy, so its record always belongs to the content that its key names.
"""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from robustnlp.plugins.spec import Spec

MAX_CARRIED_BYTES = 50_000_000  # a larger file must be at the same path on every machine


@dataclass(frozen=True)
class Snapshot:
    """A SPEC with the files that it needs."""

    spec: Spec
    folder: Path  # the working folder, which relative paths start from
    files: Mapping[Path, bytes]

    @classmethod
    def take(cls, spec: Spec, paths: Iterable[Path]) -> "Snapshot":
        small = [path for path in paths if path.stat().st_size <= MAX_CARRIED_BYTES]
        return cls(spec, Path.cwd(), {path: path.read_bytes() for path in small})

    def is_intact(self) -> bool:
        """Whether this machine has the files, unchanged."""
        try:
            return all(path.read_bytes() == content for path, content in self.files.items())
        except OSError:
            return False


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def restored(snapshots: Sequence[Snapshot]) -> Iterator[list[Spec]]:
    """Work among the files of `snapshots`, with their SPECs pointing at those files."""
    folder = snapshots[0].folder
    if folder.is_dir() and all(snapshot.is_intact() for snapshot in snapshots):
        with chdir(folder):
            yield [snapshot.spec for snapshot in snapshots]
        return
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        _under(root, folder).mkdir(parents=True, exist_ok=True)
        for snapshot in snapshots:
            for path, content in snapshot.files.items():
                _under(root, path).parent.mkdir(parents=True, exist_ok=True)
                _under(root, path).write_bytes(content)
        with chdir(_under(root, folder)):
            yield [_moved(snapshot, root) for snapshot in snapshots]


def _under(root: Path, path: Path) -> Path:
    return root / path.drive.strip("\\/").replace(":", "") / path.relative_to(path.anchor)


def _moved(snapshot: Snapshot, root: Path) -> Spec:
    """The SPEC with its absolute paths led into the copy; relative ones already lead there."""

    def move(text: str) -> str:
        return str(_under(root, Path(text))) if Path(text) in snapshot.files else text

    spec = snapshot.spec
    options = {key: move(value) for key, value in spec.options.items()}
    return replace(spec, target=move(spec.target), options=options)
