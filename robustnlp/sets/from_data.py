"""Sets that are made from a table of past values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, TypeVar

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError
from robustnlp.sets.base import UncertaintySet, numbers
from robustnlp.sets.labels import as_frame, paired
from robustnlp.tables.history import SKIP, is_table, rows_of
from robustnlp.tables.source import TableSource
from robustnlp.tables.table import Table

S = TypeVar("S", bound=UncertaintySet)


def from_data(
    build: Callable[[Array, float], S],
    table: Any,
    coverage: float,
    columns: Sequence[str] | None,
    skip_incomplete: bool,
) -> S:
    """`build(rows, coverage)`, which is built again from the columns that a Problem needs."""
    if isinstance(coverage, bool) or not (isinstance(coverage, Real) and 0 < coverage <= 1):
        raise InputError(
            "coverage is the share of the rows that the set holds: above 0 and at most 1, such as "
            f"0.95; not {coverage!r}."
        )
    if isinstance(table, list | tuple) and (frame := as_frame("table", table)) is not None:
        table = frame
    elif hasattr(table, "to_frame"):
        table = table.to_frame()
    if not is_table(table):
        if columns is not None:
            raise InputError("columns picks from a file or a DataFrame; an array has no names.")
        rows = numbers(table, "table", 2)
        return build(rows.T if np.ndim(table) == 1 else rows, coverage)
    recipe = _Recipe(build, TableSource(table, "table"), float(coverage), skip_incomplete)
    if columns is None:
        read = recipe.source.table()
        return recipe.built(read, read.numeric_columns())
    wanted = [columns] if isinstance(columns, str) else list(map(str, columns))
    read = recipe.source.table(wanted)
    made = recipe.built(read, read.columns(wanted))
    made._rebuild, made._listed = _Listed(recipe, read, read.columns(wanted)), True
    return made


@dataclass(frozen=True)
class _Recipe(Generic[S]):
    build: Callable[[Array, float], S]
    source: TableSource
    coverage: float
    skip_incomplete: bool

    def built(self, table: Table, columns: list[int]) -> S:
        if not columns:
            raise InputError(f"{table.name} has no column of numbers.")
        advice = f"{SKIP}, or name the columns that matter in columns="
        rows = rows_of(table, columns, self.skip_incomplete, advice)
        made = self.build(rows.points, self.coverage)
        made.warnings = rows.warnings
        if table.named:
            made.labels, made._rebuild = tuple(table.header[j] for j in columns), self
        return made

    def __call__(self, names: Sequence[str]) -> S | None:
        """The set over the columns that bear `names`; None if they go by position."""
        table = self.source.table(names)
        return self.among(table, list(range(table.width)), names)

    def among(self, table: Table, columns: list[int], names: Sequence[str]) -> S | None:
        if not table.named:
            return None
        order = paired([table.header[j] for j in columns], names, table.name)
        with warnings.catch_warnings(action="ignore"):  # given when the table was first read
            return None if order is None else self.built(table, [columns[j] for j in order])


@dataclass(frozen=True)
class _Listed:
    """A recipe that keeps to the columns that the user chose."""

    recipe: _Recipe[Any]
    table: Table
    columns: list[int]

    def __call__(self, names: Sequence[str]) -> UncertaintySet | None:
        return self.recipe.among(self.table, self.columns, names)


def whitened(rows: Array) -> tuple[Array, Array, Array]:
    """The mean, axes and z with rows = mean + z·axesᵀ, where z has the covariance I."""
    mean = np.where(np.ptp(rows, axis=0) > 0, rows.mean(axis=0), rows[0])
    widths = np.abs(rows - mean).max(axis=0)
    scaled = (rows - mean) / np.where(widths > 0, widths, 1.0)
    left, values, right = np.linalg.svd(scaled, full_matrices=False)
    noise = 8 * np.finfo(float).eps * (np.abs(mean) / np.where(widths > 0, widths, np.inf)).max()
    kept = values > max(1e-11 * values[0], noise * math.sqrt(rows.size))
    root = math.sqrt(max(len(rows) - 1, 1))
    return mean, widths[:, None] * right[kept].T * values[kept] / root, left[:, kept] * root


def innermost(distances: Array, coverage: float) -> Any:
    """Which rows are among the nearest `coverage` of them. Rows that tie stay together."""
    count = max(math.ceil(coverage * len(distances) - 1e-9), 1)
    return distances <= np.sort(distances)[count - 1] * (1 + 1e-12)
