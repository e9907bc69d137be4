"""The errors that users and methods meet, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal

Status = Literal["solved", "infeasible", "limit", "timeout", "failed", "not-applicable"]


class InputError(ValueError):
    """The user's input is at fault. The command line prints the message and exits with 2."""


class NoDesign(Exception):
    """Ends a method without a design. The run gets this status and message."""

    def __init__(self, message: str, status: Status = "failed") -> None:
        super().__init__(message)
        self.status: Status = status


class NotApplicable(NoDesign):
    """The method cannot treat this kind of problem; the message says why."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "not-applicable")


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest that do."""
    choices = sorted(valid)
    if not choices:
        return InputError(f"unknown {kind} {name!r}: there are none.")
    nearest = get_close_matches(name, choices, n=3, cutoff=0.5)
    hint = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Valid: {listing(choices, 30)}.")


def how_to_install(extra: str, package: str) -> str:
    return f"run `pip install {package}`, or in a clone `pip install -e '.[{extra}]'`."
