"""Options of a problem function or a method class, checked against its signature."""

import inspect
import math
import numbers
import typing
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal

from robustnlp.errors import InputError, unknown

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number", NoneType: "none"}


def defaults(factory: Callable[..., Any]) -> dict[str, Any]:
    """Each option of `factory` with its default."""
    return {
        parameter.name: parameter.default
        for parameter in inspect.signature(factory).parameters.values()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def typed_options(
    factory: Callable[..., Any], given: Mapping[str, Any], owner: str
) -> dict[str, Any]:
    """Convert `given`, text or values, to the types that `factory` declares."""
    known = defaults(factory)
    try:
        hints = typing.get_type_hints(factory)
    except NameError:  # annotations that only a type checker can resolve
        hints = {}
    options = {}
    for written, value in given.items():
        key = written.replace("-", "_")
        if key not in known:
            raise unknown(f"option of {owner}", written, known)
        hint = hints.get(key, Any if known[key] is None else type(known[key]))
        try:
            options[key] = _convert(value, hint)
        except (ValueError, KeyError, TypeError, OverflowError):
            raise InputError(
                f"option {key} of {owner} must be {_expected(hint)}, not {value!r}."
            ) from None
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in options:
            raise InputError(f"option {key} of {owner} has no default: give it one, or set it.")
    return options


def size_factor(value: Any) -> float:
    """The size of a set relative to the problem's own, from a number or its text."""
    with suppress(ValueError, TypeError):
        if 0 <= (factor := _number(value, float)) < math.inf:
            return factor
    raise InputError(f"a set size must be a number that is zero or more, not {value!r}.")


def _convert(value: Any, hint: Any) -> Any:
    text = str(value).lower()
    if typing.get_origin(hint) is Literal:
        return {str(choice).lower(): choice for choice in typing.get_args(hint)}[text]
    if typing.get_origin(hint) in (typing.Union, UnionType):
        # Text fits any value, so it is tried last.
        return _first_fit(value, sorted(typing.get_args(hint), key=lambda a: a in (str, Path)))
    if hint is NoneType:
        return {"none": None}[text]
    if hint is bool:
        return _TRUTH[text]
    if hint in (int, float):
        return _number(value, hint)
    if hint in (str, Path):
        return hint(value)
    return _first_fit(value, [int, float, bool, str]) if isinstance(value, str) else value


def _first_fit(value: Any, hints: list[Any]) -> Any:
    for hint in hints[:-1]:
        try:
            return _convert(value, hint)
        except (ValueError, KeyError, TypeError, OverflowError):
            continue
    return _convert(value, hints[-1])


def _number(value: Any, kind: type) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise TypeError(value)
    if kind is int and str(value).isdecimal():
        return int(str(value))  # a float would round a long seed
    number = float(value)
    if math.isnan(number) or (kind is int and number != int(number)):
        raise ValueError(value)
    return kind(number)


def _expected(hint: Any) -> str:
    if typing.get_origin(hint) is Literal:
        return "one of " + ", ".join(map(str, typing.get_args(hint)))
    if typing.get_origin(hint) in (typing.Union, UnionType):
        return " or ".join(map(_expected, typing.get_args(hint)))
    return _EXPECTED.get(hint, "text")
