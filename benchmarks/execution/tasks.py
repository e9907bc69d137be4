"""The tasks that workers run. Only these import the solvers or run users' code."""

from dataclasses import dataclass, replace

from robustnlp.errors import InputError
from robustnlp.plugins.lookup import Kind, catalogue, load_method
from robustnlp.plugins.spec import Spec
from robustnlp.records.record import Record, strict
from robustnlp.settings import Settings

from ..reuse.inputs import Target, load, seed_globals
from ..reuse.job import Job
from ..reuse.provenance import provenance, software
from ..reuse.snapshot import restored
from .worker import Clock, Stopped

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


def survey(kind: Kind, clock: Clock) -> tuple[list[str], list[str]]:
    """The names of all that can be run, and the fault of each file that does not load."""
    found = catalogue(kind)
    # An entry point may give a method a second name; the first is kept.
    names = {
        (plugin.factory, repr(plugin.preset)): name
        for name, plugin in reversed(found.plugins.items())
        if not plugin.family
    }
    return list(reversed(names.values())), list(found.broken.values())


def check(request: Check, clock: Clock) -> Target:
    """Load a problem or method and describe it. Bad input raises InputError."""
    from robustnlp.records.build import check_run, describe

    _warm_up(request.settings)
    clock(_load_limit(request.timeout))
    loaded, target = load(request.kind, request.spec)
    if request.kind == "methods":
        return target
    methods = [load_method(spec) for spec in request.methods]
    try:
        check_run(loaded, request.settings)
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
    from robustnlp.records.build import run_record

    with restored([job.problem.snapshot, job.method.snapshot]) as (problem_spec, method_spec):
        try:
            _warm_up(job.settings)
            clock(_load_limit(job.timeout))
            problem, problem_here = load("problems", problem_spec)
            method, method_here = load("methods", method_spec)
        except InputError as error:
            reason = f"it loaded at the start of the command, but not in the worker: {error}"
            return job.record_of(Stopped(reason, outside=True))
        seed_globals(job.settings.seed)
        clock(job.timeout)
        try:
            record = strict(run_record(problem, method, job.settings))
        except BaseException as error:  # a method may raise even SystemExit
            return job.record_of(Stopped(f"{type(error).__name__}: {error}"))
        clock(None)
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
        "timeout": None,
        "retry": bool(doubts),
    }


def _load_limit(timeout: float | None) -> float | None:
    return timeout and max(timeout, _LEAST_LOAD_SECONDS)


def _warm_up(settings: Settings) -> None:
    from robustnlp.warmup import warm_up

    shared = replace(settings, starts=1)
    if shared not in _warmed:
        software(settings)  # read now, while the files are the ones that were just imported
        warm_up(settings)
        _warmed.append(shared)
