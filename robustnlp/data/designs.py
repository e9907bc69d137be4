"""A design from a file: a column of names beside one of values, or names over one row."""

from os import PathLike

from robustnlp.errors import InputError, listing, unknown
from robustnlp.model.designs import design_names
from robustnlp.model.system import System
from robustnlp.tables.cells import Cell
from robustnlp.tables.grids import Grid
from robustnlp.tables.names import key, keys_of, meanings
from robustnlp.tables.source import TableSource
from robustnlp.tables.table import Table

Entry = tuple[str, Cell]  # a name as written, and the cell of its value


def read_design(path: str | PathLike[str], system: System) -> dict[str, float]:
    """The values in a CSV or xlsx file, under the controls' own names."""
    names = design_names(system)
    keys = {key(name) for name in names}
    source = TableSource(path, "design")
    grid = source.grid(lambda rows: (len(_named(rows, keys)), True))
    named = _named(grid.rows, keys)
    if not named:
        raise InputError(
            f"{source.name} names none of the controls ({listing(names)}). Write a name and its "
            "value on each line, or the names over one row of values."
        )
    lines = {row for row, _ in named}
    if len(lines) > 1 or any(cell.readings for cell in grid.rows[min(lines)]):
        table, entries = _beside(source.name, grid, named)
    else:
        table, entries = _under(source.table(names), keys)

    design: dict[str, float] = {}
    for written, cell in entries:
        found = [names[i] for i in meanings(written, names)]
        if not found:
            raise table.fault(cell, str(unknown("control", written, names)).rstrip("."))
        if len(found) > 1:
            raise table.fault(cell, f"{written!r} could be {' or '.join(found)}: spell it exactly")
        if found[0] in design:
            raise table.fault(cell, f"{found[0]} is given twice: keep one")
        design[found[0]] = table.number(cell, found[0])
    return design


def _named(rows: list[list[Cell]], keys: set[str]) -> list[tuple[int, int]]:
    """The row and column of each cell that names a control."""
    return [
        (i, j)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if keys_of(cell.text) & keys
    ]


def _under(table: Table, keys: set[str]) -> tuple[Table, list[Entry]]:
    if len(table.rows) != 1:
        raise InputError(
            f"{table.name} has {len(table.rows)} rows of values under its names; a design is one."
        )
    pairs = zip(table.header, table.rows[0], strict=True)
    # Text under a name that is no control's is a label, such as the design's title.
    return table, [(n, cell) for n, cell in pairs if n and (cell.readings or keys_of(n) & keys)]


def _beside(name: str, grid: Grid, named: list[tuple[int, int]]) -> tuple[Table, list[Entry]]:
    first, column = next(
        ((i, j) for i, j in named if any(cell.readings for cell in grid.rows[i])), named[0]
    )
    # A misspelled name is still an entry, wherever it stands; a title has no number beside it.
    controls = {i for i, j in named if j == column}
    rows = [
        row
        for i, row in enumerate(grid.rows)
        if i in controls
        or (len(row) > column and row[column].text[:1] != "#" and any(c.readings for c in row))
    ]
    # pandas heads a Series that has no name with 0.
    top = grid.rows[first - 1] if first else []
    if top in rows and [cell.readings.get(".") for cell in top[column + 1 :]] == [0]:
        rows.remove(top)
    table = Table(name, grid._replace(rows=rows), [])
    above = [row for row in grid.rows[:first] if row not in rows]
    titles = {j: key(cell.text) for j, cell in enumerate(above[-1])} if above else {}
    numeric = [j for j in table.numeric_columns() if j != column]
    choices = (
        [j for j, title in titles.items() if title == "value" and j < table.width]
        or [j for j in numeric if titles.get(j) != ""]
        or numeric
        or [j for j in range(table.width) if j != column][:1]
    )
    for row in rows:
        spilled = [cell for cell in row[max(titles, default=table.width) + 1 :] if cell.readings]
        if len(choices) != 1 or (len(titles) > 1 and spilled):
            raise table.fault(
                row[0],
                f"{row[column].text} needs one value beside it. Head its column `value`, and put a "
                "number with a comma in quotes",
            )
    return table, [(row[column].text, row[choices[0]]) for row in table.rows]
