"""A job: one run with all that decides its result, and the rules for reusing a record of it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from robustnlp.plugins.spec import Spec
from robustnlp.records.record import Record
from robustnlp.records.store import Row
from robustnlp.settings import Settings

from .given import Given
from .inputs import Target, digest
from .reads import read_files_changed
from .snapshot import restored


@dataclass(frozen=True)
class Job:
    problem: Target
    method: Target
    settings: Settings
    software: Mapping[str, str]
    timeout: float | None
    command: str
    files: Target | None = None  # the files that the settings name
    table: Given | None = None  # a DataFrame to back-test on

    @property
    def row(self) -> Row:
        return self.problem.label, self.method.label

    @cached_property
    def key(self) -> str:
        """A hash of the content alone: no name, path or place in the grid is part of it."""
        settings = self.recorded_settings()
        if not self.settings.certify:
            del settings["certify_seconds"]
        contents = self.files.data if self.files else {}
        settings |= _with_files(self.settings, contents)
        if self.table:
            settings["distribution"] = self.table.code
        return digest([self.problem.content, self.method.content, settings, self.software])

    @property
    def origin(self) -> str:
        """A hash of the places that decide which file a path in the user's code leads to."""
        problem, method = self.problem.snapshot, self.method.snapshot
        return digest([str(problem.folder), problem.spec.target, method.spec.target])

    @contextmanager
    def among_its_files(self) -> Iterator[tuple[Spec, Spec, Settings]]:
        """The problem, the method and the settings, with their files as the command found them."""
        targets = filter(None, [self.problem, self.method, self.files])
        with restored([target.snapshot for target in targets]) as (problem, method, *files):
            paths = files[0].options if files else {}
            yield problem, method, replace(self.settings, **_with_files(self.settings, paths))

    @property
    def inputs(self) -> dict[str, str]:
        """The digests by which a later grid can tell that this job's row is stale."""
        digests: dict[str, str] = {}
        for side, target in (("problem", self.problem), ("method", self.method)):
            digests |= {side: target.content, f"{side}_code": target.code}
            digests |= {f"{side}_file:{path}": each for path, each in target.data.items()}
        return digests

    def labelled(self, record: Record) -> Record:
        """`record` as the row of this job, whichever names it was first run under."""
        sized = self.problem.label != self.problem.base
        return record | {
            "key": self.key,
            "problem": self.problem.label,
            "method": self.method.label,
            "problem_name": self.problem.name,
            "problem_options": self.problem.options,
            "method_name": self.method.name,
            "method_options": self.method.options,
            "problem_label": self.problem.shown,
            "method_label": self.method.shown,
            "problem_base": self.problem.base,
            "set_size": self.problem.options["set_size"] if sized else None,
            "inputs": self.inputs,
        }

    def can_reuse(self, record: Record) -> bool:
        """Whether running again would only repeat `record`, which has this job's key."""
        if record.get("retry"):
            return False
        read = record.get("files_read")
        if read and (read["origin"] != self.origin or read_files_changed(record)):
            return False
        limit = record.get("timeout")
        return limit is None or (self.timeout is not None and self.timeout <= limit)

    def recorded_settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self.settings).items() if name != "verbose"}


def _with_files(settings: Settings, instead: Mapping[str, str]) -> dict[str, Any]:
    """The settings that may name files, with each such name replaced as `instead` says."""
    return {
        "distribution": instead.get(settings.distribution or "", settings.distribution),
        "ipopt_options": {k: instead.get(str(v), v) for k, v in settings.ipopt_options.items()},
    }
