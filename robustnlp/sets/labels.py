"""pandas labels and the keys of mappings: among a set's arguments, and against `uncertain`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from robustnlp.errors import InputError, listing
from robustnlp.tables.names import candidates, label_of


class Labels:
    """Puts the arguments of one set in one order: that of the first which has labels."""

    def __init__(self) -> None:
        self.labels: tuple[str, ...] = ()
        self.warnings: tuple[str, ...] = ()
        self.unlabelled: tuple[str, ...] = ()  # the arguments whose order can only be assumed
        self._first = ""

    def vector(self, name: str, given: Any) -> Any:
        if isinstance(given, Mapping):
            labels, values = tuple(map(label_of, given)), list(given.values())
        elif hasattr(given, "keys") and np.ndim(given) == 1:
            labels, values = _axis(given.index), given.tolist()
        else:
            labels, values = (), given
        order = self._order(name, labels, values)
        return values if order is None else [values[j] for j in order]

    def matrix(self, name: str, given: Any, axes: Sequence[int]) -> Any:
        """`axes` are those that run over the set's coordinates."""
        frame = as_frame(name, given)
        if frame is None:
            self._order(name, (), given)
            return given
        values = frame.to_numpy()
        own = [_axis(frame.axes[axis]) for axis in axes]
        for axis, labels in zip(axes, own, strict=True):
            # A square matrix that is labelled on one side only is in that order on both.
            if (order := self._order(name, labels or max(own), values)) is not None:
                values = values.take(order, axis) if max(order) < values.shape[axis] else values
        return values

    def _order(self, name: str, labels: tuple[str, ...], values: Any) -> list[int] | None:
        if not labels:
            scalar = values is None or isinstance(values, int | float)
            self.unlabelled += () if scalar or name in self.unlabelled else (name,)
            return None
        if not self.labels:
            self.labels, self._first = labels, name
        if labels == self.labels:
            return None
        order = paired(labels, self.labels, name, self._first)
        if order is None:
            self.warnings += (warned(by_position(labels, self.labels, name, self._first)),)
        return order


def as_frame(name: str, given: Any) -> Any:
    """A DataFrame, a mapping of columns or a list of labelled rows as a DataFrame; else None."""
    if hasattr(given, "columns"):
        return given if hasattr(given, "axes") else None
    rows = isinstance(given, list | tuple) and given and all(hasattr(r, "keys") for r in given)
    if not (rows or (isinstance(given, Mapping) and not hasattr(given, "nnz"))):
        return None
    import pandas as pd  # slow to import, and arrays do not need it

    def relabelled(mapping: Any) -> dict[str, Any]:
        return {label_of(key): value for key, value in mapping.items()}

    try:
        return pd.DataFrame([relabelled(row) for row in given] if rows else relabelled(given))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be columns of equal length ({error}).") from None


def paired(
    labels: Sequence[str], names: Sequence[str], owner: str = "the set", other: str = "uncertain"
) -> list[int] | None:
    """The place among `labels` of each name; None if they can only go by position.

    They can if no label is a name, or if those that are stand in their name's place.
    """
    found = candidates(names, labels)
    for name, places in zip(names, found, strict=True):
        if len(places) > 1:
            raise InputError(f"{owner} has {len(places)} labels for {name}: keep one.")
    order = [places[0] for places in found if places]
    if len(set(order)) == len(names):
        return order
    numbered = all(label.lstrip("-").isdigit() for label in labels)  # perhaps just row numbers
    in_place = all(places in ([], [j]) for j, places in enumerate(found))
    if not order or ((numbered or in_place) and len(labels) == len(names)):
        return None
    missing = [name for name, places in zip(names, found, strict=True) if not places]
    raise InputError(
        f"{owner} is labelled {listing(labels)}, but {other} lists {listing(names)}, so "
        f"{listing(missing) or 'one of them'} has no label of its own. Use the same names in both."
    )


def by_position(
    labels: Sequence[str], names: Sequence[str], owner: str = "the set", other: str = "uncertain"
) -> str:
    pairs = [f"{a} as {b}" for a, b in zip(labels, names, strict=False) if a != b]
    return (
        f"The labels of {owner} are not the names in {other}, so they are paired by position: "
        f"{listing(pairs)}. Use the same names in both to pair them by name."
    )


def warned(message: str) -> str:
    warnings.warn(message, stacklevel=3)
    return message


def _axis(index: Any) -> tuple[str, ...]:
    """pandas counts from 0 where there are no labels."""
    labels = tuple(map(label_of, index))
    return () if labels == tuple(map(str, range(len(labels)))) else labels
