"""Bringing a results folder in line with a grid: what is reused, what is stale, and the order."""

from collections.abc import Iterator, Sequence

from robustnlp.records.record import Record
from robustnlp.records.store import Row, Store, row_of

from .job import Job
from .reads import read_files_changed


def reusable(store: Store, jobs: Sequence[Job]) -> dict[Row, Record]:
    """The record that the folder already holds for each job that needs no run."""
    by_key: dict[str, list[Record]] = {}
    for record in store.find({job.key for job in jobs}):
        by_key.setdefault(record["key"], []).append(record)
    found = {}
    for job in jobs:
        if fitting := [record for record in by_key.get(job.key, []) if job.can_reuse(record)]:
            # A finished run beats a timeout, and the row's own record beats a twin's.
            best = max(
                reversed(fitting), key=lambda r: (not r.get("timeout"), row_of(r) == job.row)
            )
            found[job.row] = job.labelled(best)
    return found


class Layout:
    """The rows that a grid claims in a folder, which may hold other commands' rows as well."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._keys = {job.row: job.key for job in jobs}
        self._order = list(self._keys)
        self._inputs = dict(each for job in jobs for each in _inputs_of(job.labelled({})))
        self.superseded = 0
        self.changed = False  # whether `begin` found the folder out of line with the grid

    def begin(self, current: list[Record], reused: dict[Row, Record]) -> list[Record]:
        """`current` without its stale records, and with the `reused` ones in their rows."""
        # The grid's rows share out the places that they hold, so a rerun of one does not move it.
        places = dict.fromkeys([*map(row_of, current), *self._keys])
        claims = iter(self._keys)
        self._order = [next(claims) if row in self._keys else row for row in places]
        rows = {row_of(record): record for record in current if not self._is_stale(record)}
        self.superseded = len(current) - len(rows)
        rows |= {row: record for row, record in reused.items() if rows.get(row) != record}
        arranged = self.arrange(list(rows.values()))
        self.changed = arranged != current
        return arranged

    def arrange(self, current: list[Record]) -> list[Record]:
        """`current` in the grid's order; rows that another command has added since come last."""
        rank = {row: place for place, row in enumerate(self._order)}
        return sorted(current, key=lambda record: rank.get(row_of(record), len(rank)))

    def _is_stale(self, record: Record) -> bool:
        if read_files_changed(record):
            return True
        if row_of(record) in self._keys:
            return record["key"] != self._keys[row_of(record)]
        # Outside the grid, a row is stale if the grid shows that its problem or method changed.
        return any(self._inputs.get(part, was) != was for part, was in _inputs_of(record))


def _inputs_of(record: Record) -> Iterator[tuple[tuple[str, str], str]]:
    """Each digest, under its part and owner. Code and files are shared by all options of a name."""
    for part, digest in (record["inputs"] or {}).items():
        side, shared, _ = part.partition("_")
        yield (part, record[f"{side}_name" if shared else side]), digest
