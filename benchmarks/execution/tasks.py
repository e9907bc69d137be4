"""The tasks that workers run. Only these import the solvers or run users' code."""

import signal
from dataclasses import dataclass, replace
from typing import Any

from robustnlp.errors import InputError
from robustnlp.plugins.lookup import Kind, catalogue, distinct, tagged_problems
from robustnlp.plugins.spec import Spec
from robustnlp.records.record import Record, blank_record
from robustnlp.settings import Settings

from ..reuse.given import Given
from ..reuse.inputs import Target, load, seed_globals
from ..reuse.job import Job
from ..reuse.provenance import provenance, software
from ..reuse.reads import digests_of, files_read
from .worker import Clock, Stopped, lacked_memory

# Loading may import large libraries, which a limit meant for short runs must not cut off.
_LEAST_LOAD_SECONDS = 30.0

_warmed: list[Settings] = []


@dataclass(frozen=True)
class Check:
    """A problem or method to try out before any run starts."""

    kind: Kind
    spec: Spec
    settings: Settings
    timeout: float | None
    methods: tuple[Spec, ...] = ()  # a problem's methods that have options, which must fit it
    table: Given | None = None


def survey(kind: Kind, clock: Clock) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """All that can be run with its tags, and the fault of each file that does not load."""
    found = catalogue(kind)
    untagged: dict[str, tuple[str, ...]] = dict.fromkeys(distinct(found), ())
    return tagged_problems() if kind == "problems" else untagged, list(found.broken.values())


def arrives(given: Given, clock: Clock) -> bool:
    """Whether an object from the user's own process can be rebuilt in this one."""
    try:
        given.value()
    except Exception:
        return False
    return True


def conformance(
    request: tuple[Spec, bool], clock: Clock
) -> list[tuple[str, bool, tuple[str, ...]]]:
    """The conformance test of a method, as exact or not: each check's name, outcome and faults."""
    from robustnlp import testing

    spec, exact = request
    checks = testing.conformance(load("methods", spec)[0], exact=exact)
    return [(each.name, each.passed, each.faults) for each in checks]


def check(request: Check, clock: Clock) -> Target:
    """Load a problem or method and describe it. Bad input raises InputError."""
    from robustnlp.records.build import check_run, describe

    prepare(request.settings, request.timeout, clock)
    loaded, target = load(request.kind, request.spec)
    if request.kind == "methods":
        return target
    methods = [load("methods", spec)[0] for spec in request.methods]
    try:
        check_run(with_table(loaded, request.table), request.settings)
        for method in methods:
            method.check(loaded.system)
    except InputError as error:
        raise InputError(f"{target.label}: {error}") from None
    return replace(target, about=describe(loaded))


def run(job: Job, clock: Clock) -> Record:
    """Run and audit one method on one problem.

    Both are loaded afresh, so a run neither gains from an earlier one's caches nor suffers from
    what it changed.
    """
    with job.among_its_files() as (problem_spec, method_spec, settings):
        try:
            prepare(settings, job.timeout, clock)
            with files_read() as read:
                problem, problem_here = load("problems", problem_spec)
                method, method_here = load("methods", method_spec)
                seed_globals(settings.seed)
                clock(job.timeout)
                record = _attempt(job, problem, method, settings)
        except InputError as error:
            reason = f"it loaded at the start of the command, but not in the worker: {error}"
            return stopped_record(job, Stopped(reason, outside=True))
        clock(None)
        files = digests_of(read)
    same = {
        "problem": problem_here.content == job.problem.content,
        "method": method_here.content == job.method.content,
        "software": software(job.settings) == job.software,
    }
    doubts = [
        f"the {name} in the worker differed from the one at the start of the command, so this "
        "record will not be reused"
        for name, agrees in same.items()
        if not agrees
    ]
    return record | {
        "provenance": provenance(job.command, job.settings),
        "warnings": [*record["warnings"], *doubts],
        "settings": job.recorded_settings(),
        "files_read": {"origin": job.origin, "digests": files} if files else None,
        "timeout": None,
        "retry": bool(doubts) or lacked_memory(f"{record['message']} {record['verdict_message']}"),
    }


def stopped_record(job: Job, stopped: Stopped) -> Record:
    """The record of a run that gave none itself."""
    return blank_record("timeout" if stopped.timeout else "failed", stopped.reason) | {
        "provenance": provenance(job.command, job.settings),
        "settings": job.recorded_settings(),
        "about": job.problem.about,
        "timeout": stopped.timeout,
        "retry": stopped.outside,
    }


def _attempt(job: Job, problem: Any, method: Any, settings: Settings) -> Record:
    from robustnlp.records.build import run_record

    try:
        return run_record(with_table(problem, job.table), method, settings)
    except KeyboardInterrupt:
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # this is the user's own process
            raise
        return stopped_record(job, Stopped("the method raised KeyboardInterrupt"))
    except BaseException as error:  # a method may raise even SystemExit
        return stopped_record(job, Stopped(f"{type(error).__name__}: {error}"))


def with_table(problem: Any, table: Given | None) -> Any:
    return problem if table is None else problem.with_table(table.value())


def prepare(settings: Settings, timeout: float | None, clock: Clock) -> None:
    """Load the solvers, then start the clock for loading a problem or method."""
    from robustnlp.warmup import warm_up

    shared = replace(settings, starts=1)
    if shared not in _warmed:
        software(settings)  # read now, while the files are the ones that were just imported
        warm_up(settings)
        _warmed.append(shared)
    clock(timeout and max(timeout, _LEAST_LOAD_SECONDS))
