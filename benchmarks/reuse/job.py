"""A job: one run with all that decides its result, and the rules for reusing a record of it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from robustnlp.records.record import Record, blank_record
from robustnlp.records.store import Row
from robustnlp.settings import Settings

from ..execution.worker import Stopped
from .inputs import Target, digest
from .provenance import provenance


@dataclass(frozen=True)
class Job:
    problem: Target
    method: Target
    settings: Settings
    software: Mapping[str, str]
    timeout: float | None
    command: str

    @property
    def row(self) -> Row:
        return self.problem.label, self.method.label

    @cached_property
    def key(self) -> str:
        """A hash of the content alone: no name, path or place in the grid is part of it."""
        settings = self._recorded_settings()
        if not self.settings.certify:
            del settings["certify_seconds"]
        return digest([self.problem.content, self.method.content, settings, self.software])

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
        return record | {
            "key": self.key,
            "problem": self.problem.label,
            "method": self.method.label,
            "problem_name": self.problem.name,
            "problem_options": self.problem.options,
            "method_name": self.method.name,
            "method_options": self.method.options,
            "inputs": self.inputs,
        }

    def record_of(self, stopped: Stopped) -> Record:
        """The record of a run that gave none itself."""
        return blank_record("timeout" if stopped.timeout else "failed", stopped.reason) | {
            "provenance": provenance(self.command, self.settings),
            "settings": self._recorded_settings(),
            "about": self.problem.about,
            "timeout": stopped.timeout,
            "retry": stopped.outside,
        }

    def can_reuse(self, record: Record) -> bool:
        """Whether running again would only repeat `record`, which has this job's key."""
        if record.get("retry"):
            return False
        limit = record.get("timeout")
        return limit is None or (self.timeout is not None and self.timeout <= limit)

    def _recorded_settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self.settings).items() if name != "verbose"}
