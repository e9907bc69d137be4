"""From what the command asks for to jobs. All bad input is found here, before any run starts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from robustnlp.errors import InputError
from robustnlp.limits import check_count
from robustnlp.plugins.lookup import Kind
from robustnlp.plugins.options import size_factor
from robustnlp.plugins.spec import Spec
from robustnlp.settings import Settings

from ..execution import tasks
from ..execution.pool import Pool
from ..execution.worker import Stopped
from ..planning.grid import expand
from ..planning.suites import Members, suite_blocks
from ..reuse.given import Given
from ..reuse.inputs import Target, setting_files
from ..reuse.job import Job
from ..reuse.provenance import software
from ..terminal import progress_bar, warn

MAX_JOBS = 1_024


@dataclass(frozen=True)
class Request:
    """The flags of one `run` command, or the arguments of `robustnlp.run`."""

    command: str
    suite: str
    problems: Sequence[str | Spec]
    methods: Sequence[str | Spec]
    settings: Settings
    starts: int | None  # None leaves it to the suite
    out: Path
    jobs: int
    timeout: float | None
    scheduler: str | None
    force: bool
    report: bool
    set_sizes: Sequence[str] = ()
    table: Given | None = None  # a DataFrame to back-test on
    temporary: bool = False  # whether `out` is deleted afterwards

    def __post_init__(self) -> None:
        check_count("jobs", self.jobs, 1, MAX_JOBS)
        timeout = 1 if self.timeout is None else self.timeout
        if not isinstance(timeout, Real) or not 0 < timeout < math.inf:
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout}.")


def set_sizes(given: Any) -> list[str]:
    """The sizes in a number, a list of them or text such as `0.5|1|2`, as a SPEC writes them."""
    if given is None:
        return []
    if isinstance(given, str):
        given = given.split("|")
    factors = [size_factor(each) for each in (given if isinstance(given, Iterable) else [given])]
    if not factors:
        raise InputError("the list of set sizes is empty.")
    return list(dict.fromkeys(f"{factor:.12g}" for factor in factors))


def plan(request: Request, pool: Pool) -> list[Job]:
    """The jobs of the grid, in its order."""
    blocks = suite_blocks(
        request.suite,
        request.problems,
        request.methods,
        cache(lambda kind: _everything(kind, pool)),
    )
    cells = expand(blocks, request.starts, request.set_sizes)
    # Methods first: they load at once, so a mistyped one is reported without a wait.
    specs: dict[tuple[Kind, str], Spec] = {("methods", c.method.label): c.method for c in cells}
    specs |= {("problems", cell.problem.label): cell.problem for cell in cells}
    partners: dict[tuple[Kind, str], tuple[Spec, ...]] = defaultdict(tuple)
    for cell in cells:
        if cell.method.options:
            partners["problems", cell.problem.label] += (cell.method,)
    checks = [
        tasks.Check(
            kind, spec, request.settings, request.timeout, partners[kind, label], request.table
        )
        for (kind, label), spec in specs.items()
    ]
    targets: dict[tuple[Kind, str], Target] = {}
    with progress_bar("checking", len(checks), request.settings.verbose, logged=False) as advance:
        for check, outcome in pool.map(tasks.check, checks):
            if isinstance(outcome, Stopped):
                raise InputError(f"{check.spec.target} did not load: {outcome.reason}")
            if isinstance(check.spec, Given):  # the worker's copy lacks the user's own object
                outcome = replace(outcome, snapshot=replace(outcome.snapshot, spec=check.spec))
            targets[check.kind, check.spec.label] = outcome
            advance(check.spec.label)
    versions, files = software(request.settings), setting_files(request.settings)
    settings = {n: replace(request.settings, starts=n) for n in {cell.starts for cell in cells}}
    return [
        Job(
            targets["problems", cell.problem.label],
            targets["methods", cell.method.label],
            settings[cell.starts],
            versions,
            request.timeout or cell.timeout,
            request.command,
            files,
            request.table,
        )
        for cell in cells
    ]


def _everything(kind: Kind, pool: Pool) -> Members:
    [(_, outcome)] = pool.map(tasks.survey, [kind])
    if isinstance(outcome, Stopped):
        raise InputError(f"the {kind} did not load: {outcome.reason}")
    members, faults = outcome
    for fault in faults:
        warn(f"left out of the suite: {fault}")
    return members
