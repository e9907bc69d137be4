"""Past values of the uncertain parameters, one row for each day, batch or case."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from robustnlp.arrays import Array
from robustnlp.errors import InputError, listing
from robustnlp.tables.source import TableSource
from robustnlp.tables.table import Table

SKIP = "pass skip_incomplete=True to leave such rows out"
RENAME = "Name the columns after the uncertain components."


class History(NamedTuple):
    points: Array
    labels: tuple[str, ...]  # each row's date or name, or else its place, such as "line 7"
    warnings: tuple[str, ...]  # about rows that were left out


def is_table(given: Any) -> bool:
    """Whether this is a path, a DataFrame or a mapping of columns."""
    return isinstance(given, str | PathLike | Mapping) or hasattr(given, "columns")


def read_history(
    source: Any, names: Sequence[str], skip_incomplete: bool = False, advice: str = SKIP
) -> History:
    """A table's rows, with one column for each of `names`. A table with no header goes by position.

    `advice` ends the error for an empty cell, after "fill it in, or".
    """
    table = TableSource(source, "table of past values").table(names)
    if table.named:
        return rows_of(table, table.columns(names, RENAME), skip_incomplete, advice)
    columns = table.numeric_columns()
    if len(columns) != len(names):
        raise InputError(
            f"{table.name} has no header row and {len(columns)} columns of numbers, but uncertain "
            f"lists {len(names)}: {listing(names)}. {RENAME}"
        )
    return rows_of(table, columns, skip_incomplete, advice)


def rows_of(
    table: Table, columns: Sequence[int], skip_incomplete: bool = False, advice: str = SKIP
) -> History:
    """The rows of data in these columns, without summaries."""
    table = table.without_summaries(columns)
    points = table.numbers(columns, skip_incomplete, advice)
    whole = ~np.isnan(points).any(axis=1)
    if not whole.any():
        raise InputError(f"{table.name} has no {'complete ' * bool(len(points))}row of numbers.")
    notes = table.warnings
    if not whole.all():
        places = [table.place(table.rows[row][0]) for row in np.flatnonzero(~whole)]
        notes += (f"{table.name}: left out for an empty cell: {listing(places)}.",)
    labels = [
        text or table.place(row[0]) for text, row in zip(table.labels(), table.rows, strict=True)
    ]
    return History(points[whole], tuple(labels[row] for row in np.flatnonzero(whole)), notes)
