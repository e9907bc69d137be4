"""SPECs: a name or a `.py` path, with options after colons, as in `hen:tau=0.1|0.2`."""

import math
import os
import re
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path

from robustnlp.errors import InputError
from robustnlp.limits import MAX_SWEEP

# A colon before a slash belongs to a Windows drive.
_SEPARATOR = re.compile(r":(?![\\/])")
_MOST_MARKS = 16  # commas and colons in one path

# Options that any SPEC takes, whatever its function or class declares.
LABEL, SET_SIZE = "label", "set-size"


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
    def set_size(self) -> str | None:
        """The factor by which a problem's set is to grow, if any."""
        return next((v for k, v in self.options.items() if k.replace("_", "-") == SET_SIZE), None)

    @property
    def base(self) -> str:
        """The label without the set's size."""
        if LABEL in self.options:
            return self.options[LABEL]
        own = (f"{k}={v}" for k, v in self.options.items() if k.replace("_", "-") != SET_SIZE)
        return ":".join([self.name, *own])

    @property
    def label(self) -> str:
        """The name of its rows in the results: the option `label`, or else the SPEC itself."""
        return self.base + (f":{SET_SIZE}={self.set_size}" if self.set_size else "")


def parse_specs(text: str) -> list[Spec]:
    """Read comma-separated SPECs, expanding each `a|b|c` into one SPEC a value."""
    return [spec for part in split_specs(text) for spec in _expand(part)]


def split_specs(text: str) -> list[str]:
    """The text of each SPEC in a comma-separated list."""
    parts = [part.strip() for part in _split(text) if part.strip()]
    if not parts:
        raise InputError(f"{text!r} names no problem or method.")
    for part in parts[1:]:
        if re.fullmatch(r"[-+.\deE]*\d", part.partition(":")[0]):
            raise InputError(f"in {text!r}, a comma starts a new SPEC. To sweep values, write a|b.")
    return parts


def _split(text: str) -> list[str]:
    """Split at the commas that are not inside the path of an existing file."""
    starts = [0, *(match.end() for match in re.finditer("[,=|]", text))]
    ends = [*(match.start() for match in re.finditer("[,:|]", text)), len(text)]
    commas = {match.start() for match in re.finditer(",", text)}
    for start in starts if commas else ():
        for end in ends[bisect(ends, start) :][:_MOST_MARKS]:
            path = text[start:end]
            if "," in path and os.path.isfile(os.path.expanduser(path.strip())):
                commas -= set(range(start, end))
    cuts = [-1, *sorted(commas), len(text)]
    return [text[start + 1 : end] for start, end in pairwise(cuts)]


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
    rows = [dict(zip(choices, row, strict=True)) for row in product(*choices.values())]
    return [Spec(target, row) for row in told_apart(rows)]


def told_apart(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """The options of a sweep, with the swept values added to a label that they share."""
    if LABEL not in rows[0]:
        return rows
    fixed = {key for key in rows[0] if all(row.get(key) == rows[0][key] for row in rows)} | {LABEL}
    return [
        row | {LABEL: Spec(row[LABEL], {k: v for k, v in row.items() if k not in fixed}).base}
        for row in rows
    ]
