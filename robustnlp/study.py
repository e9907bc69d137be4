"""`robustnlp.run`: the command `run`, from a script or a notebook."""

from os import PathLike
from typing import Any

from robustnlp import bundled


def run(
    problems: Any, methods: Any = None, *, out: str | PathLike[str] | None = None, **settings: Any
) -> Any:
    """Run every method on every problem, audit each design, and return the study.

    Args:
        problems: a Problem, a SPEC, a list of them, or a mapping from names to them.
        methods: a Method, a SPEC, a list or a mapping; by default those of the default suite.
        out: a results folder, which gets the records and the report, and lets a later call
            reuse the runs. Without one, nothing is left on disk.
        settings: the command's flags, such as `samples=1000`, `set_size=[0.5, 1, 2]`,
            `distribution="history.xlsx"`, `jobs=2`, `timeout=60` or `report=False`.

    The study has `frame`, a table of the runs; `best(problem=None)`, the cheapest result that
    held; and `report(folder)`, which writes the report and returns the page's path.
    """
    return bundled.load("benchmarks.study.interface").run(problems, methods, out, settings)
