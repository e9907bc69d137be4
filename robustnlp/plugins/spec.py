"""SPECs: a name or a `.py` path, with options after colons, as in `hen:tau=0.1|0.2`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from robustnlp.errors import InputError
from robustnlp.limits import MAX_SWEEP

# A colon before a slash belongs to a Windows drive.
_SEPARATOR = re.compile(r":(?![\\/])")


@dataclass(frozen=True)
class Spec:
    """One problem or method with its options, still as text."""

    target: str
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def path(self) -> Path | None:
        """The file, unless the target is a name."""
        return Path(self.target).expanduser() if self.target.endswith(".py") else None

    @property
    def name(self) -> str:
        """The target as records show it: a file goes by its stem."""
        return self.path.stem if self.path else self.target

    @property
    def label(self) -> str:
        return ":".join([self.name, *(f"{key}={value}" for key, value in self.options.items())])


def parse_specs(text: str) -> list[Spec]:
    """Read comma-separated SPECs, expanding each `a|b|c` into one SPEC a value."""
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if not parts:
        raise InputError(f"{text!r} names no problem or method.")
    for part in parts[1:]:
        if re.fullmatch(r"[-+.\deE]*\d", part.partition(":")[0]):
            raise InputError(f"in {text!r}, a comma starts a new SPEC. To sweep values, write a|b.")
    return [spec for part in parts for spec in _expand(part)]


def parse_spec(text: str) -> Spec:
    """Read one SPEC without a sweep."""
    specs = _expand(text)
    if len(specs) > 1:
        raise InputError(f"{text!r} is a sweep, but only one run is possible here.")
    return specs[0]


def _expand(text: str) -> list[Spec]:
    target, *settings = (piece.strip() for piece in _SEPARATOR.split(text))
    choices: dict[str, list[str]] = {}
    for setting in settings:
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        values = [choice.strip() for choice in value.split("|")]
        if not (key and equals and all(values)):
            raise InputError(f"in {text!r}, the option {setting!r} is not of the form name=value.")
        if key in choices:
            raise InputError(f"in {text!r}, the option {key!r} is given twice.")
        choices[key] = list(dict.fromkeys(values))
    count = math.prod(len(values) for values in choices.values())
    if count > MAX_SWEEP:
        raise InputError(f"the sweep of {target} has {count:,} runs; the limit is {MAX_SWEEP:,}.")
    return [
        Spec(target, dict(zip(choices, row, strict=True))) for row in product(*choices.values())
    ]
