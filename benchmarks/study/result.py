"""The study that `robustnlp.run` returns."""

import html
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from robustnlp import bundled
from robustnlp.errors import InputError, listing, unknown
from robustnlp.loading import result_of
from robustnlp.records.frame import frame_of
from robustnlp.records.record import HELD, Record
from robustnlp.records.store import writing_to
from robustnlp.result import Result

from ..reuse.inputs import Target, reloaded
from . import table
from .campaign import Outcome

_HEADS = ("status", "cost", "verdict", "samples broken", "worst violation", "NLPs", "seconds")
_MOST_PRINTED, _MOST_SHOWN = 12, 200  # runs in the text, and in the table of a notebook


class Study:
    """The runs of a grid. `records` holds them as dictionaries, and `frame` as a table."""

    def __init__(self, outcome: Outcome) -> None:
        self.records = outcome.records
        self._grid = outcome.grid
        self._problems = {job.problem.label: job.problem for job in outcome.jobs}

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row for each run, as `robustnlp.load_results` gives it."""
        return frame_of(self.records)

    def best(self, problem: Any = None) -> Result:
        """The cheapest result whose design held, for a problem given by its name or as itself.

        With one problem the argument can be left out. Of a sweep over set sizes, size 1 is meant.
        """
        target = self._chosen(problem)
        runs = [record for record in self.records if record["problem"] == target.label]
        held = [run for run in runs if run["verdict"] in HELD and run["cost"] is not None]
        if not held:
            ends = (f"{r['method']}: {r['verdict' if r['design'] else 'status']}" for r in runs)
            raise InputError(f"no design for {target.label} held ({listing(ends)}).")
        sign = -1 if held[0]["about"]["sense"] == "maximize" else 1
        return result_of(min(held, key=lambda run: sign * run["cost"]), reloaded(target))

    def report(
        self, folder: str | PathLike[str], drivers: Any = None, back_test: Any = None
    ) -> Path:
        """Write the report into `folder`, and return the path of its page.

        A report on one problem can also show `drivers`, the table from `robustnlp.drivers`, and
        `back_test`, what `robustnlp.assess` returns for a table of past values.
        """
        folder = Path(folder).expanduser()
        with writing_to(folder):
            write = bundled.load("reports").write_reports
            page: Path = write(self.records, folder, drivers=drivers, back_test=back_test)[0]
        return page

    def __repr__(self) -> str:
        heading = f"Study: {_counted(len(self._grid), 'run')} on "
        heading += _counted(len({each.base for each in self._problems.values()}), "problem")
        short = len(self._grid) <= _MOST_PRINTED
        body = table.as_text(self._grid) if short else table.tally(self._grid)
        return f"{heading}\n{body}\n{table.recommendation(self._grid)}"

    def _repr_html_(self) -> str:
        rows = [_shown(record) for record in self._grid]
        runs = pd.DataFrame(rows).to_html(index=False, border=0, max_rows=_MOST_SHOWN)
        notes = [*table.caveats(self._grid), table.recommendation(self._grid)]
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        # The classes keep Jupyter from reading text between dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{runs}{paragraphs}</div>'

    def _chosen(self, problem: Any) -> Target:
        targets = list(self._problems.values())
        if isinstance(problem, str | PathLike):
            name = str(problem)
            if name in self._problems:
                return self._problems[name]
            short = Path(name).stem if name.endswith(".py") else name
            if not (targets := [each for each in targets if short in (each.base, each.name)]):
                raise unknown("problem", name, self._problems)
        elif problem is not None:
            targets = [t for t in targets if getattr(t.snapshot.spec, "original", None) is problem]
            if not targets:
                raise InputError(
                    f"that is none of the study's problems: {listing(self._problems)}."
                )
        own_size = [each for each in targets if each.options.get("set_size", 1) == 1]
        if len(targets) > 1 and (len({each.base for each in targets}) > 1 or len(own_size) != 1):
            names = [each.label for each in targets]
            raise InputError(
                f"the study has several problems: {listing(names)}. Name one, as in "
                f"best({names[0]!r})."
            )
        return (own_size or targets)[0]


def _shown(record: Record) -> dict[str, str]:
    cells = [*table.cells(record), *[""] * len(_HEADS)]
    names = {"problem": record["problem"], "method": record["method"]}
    return names | dict(zip(_HEADS, cells, strict=False))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
