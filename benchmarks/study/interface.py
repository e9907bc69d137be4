"""From the arguments of `robustnlp.run` to a request, and from its outcome to a study."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from robustnlp.api import as_method
from robustnlp.errors import InputError, listing, unknown
from robustnlp.model.problem import TABLE, Problem
from robustnlp.plugins.spec import LABEL, Spec, parse_specs, told_apart
from robustnlp.settings import Settings

from ..execution import tasks
from ..execution.pool import OwnProcess, Pool, usable_cores
from ..reuse.given import Given, given_method, given_problem, given_table
from .campaign import run_campaign
from .outputs import publish
from .plan import Request, set_sizes
from .result import Study

_FLAGS = ("suite", "set_size", "jobs", "timeout", "scheduler", "force", "report", "no_report")


def run(problems: Any, methods: Any, out: Any, given: dict[str, Any]) -> Study:
    """The work of `robustnlp.run`, which documents the arguments."""
    with ExitStack() as stack:
        if out is not None and not isinstance(out, str | PathLike):
            raise InputError(f"out must be the path of a folder, not {type(out).__name__}.")
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        request = _request(_problems(problems), _methods(methods), Path(folder), given)
        request = replace(request, temporary=out is None)
        pool = stack.enter_context(Pool(request.jobs, request.settings.verbose))
        outcome = run_campaign(request, pool if _can_leave(request, pool) else OwnProcess())
    if out is not None:
        publish(request.out, request.report, quiet=True)
    return Study(outcome)


def _request(
    problems: list[str | Spec], methods: list[str | Spec], out: Path, given: dict[str, Any]
) -> Request:
    names = [each.name for each in fields(Settings)]
    if strange := [name for name in given if name not in (*names, *_FLAGS)]:
        raise unknown("setting", strange[0], [*names, *_FLAGS])
    given = {name: value for name, value in given.items() if value is not None}
    chosen, table = {name: given[name] for name in names if name in given}, None
    if isinstance(distribution := chosen.get("distribution"), PathLike):
        chosen["distribution"] = str(distribution)
    elif not isinstance(distribution, str | None):
        chosen["distribution"], table = TABLE, given_table(distribution)
    return Request(
        command="robustnlp.run",
        suite=given.get("suite", "default"),
        problems=problems,
        methods=methods,
        settings=Settings(**chosen),
        starts=given.get("starts"),
        out=out.expanduser(),
        jobs=given.get("jobs", usable_cores()),
        timeout=given.get("timeout"),
        scheduler=given.get("scheduler"),
        force=bool(given.get("force")),
        report=bool(given.get("report", not given.get("no_report"))),
        set_sizes=set_sizes(given.get("set_size")),
        table=table,
    )


def _problems(problems: Any) -> list[str | Spec]:
    specs: list[str | Spec] = []
    for name, problem in _members("problems", problems):
        if isinstance(problem, str | PathLike):
            specs += _named(problem, name)
        elif isinstance(problem, Problem):
            taken = {spec.name for spec in specs if isinstance(spec, Spec)}
            specs.append(given_problem(problem, name or _free_name(problem, taken)))
        else:
            raise InputError(
                f"a problem must be a robustnlp.Problem or a SPEC, not {type(problem).__name__}."
            )
    return specs


def _methods(methods: Any) -> list[str | Spec]:
    specs: list[str | Spec] = []
    for name, method in _members("methods", methods):
        if isinstance(method, str | PathLike):
            specs += _named(method, name)
        else:
            specs.append(given_method(as_method(method, {}), {LABEL: name} if name else {}))
    return specs


def _members(kind: str, given: Any) -> Iterator[tuple[str | None, Any]]:
    """Each problem or method, with the name that the caller gave it."""
    if isinstance(given, Mapping | list | tuple | set) and not given:
        raise InputError(f"{kind} is empty: there is nothing to run.")
    if isinstance(given, Mapping):
        yield from ((str(name), each) for name, each in given.items())
    elif isinstance(given, list | tuple | set | Iterator):
        yield from ((None, each) for each in given)
    elif given is not None:
        yield None, given


def _named(spec: str | PathLike[str], name: str | None) -> Iterable[str | Spec]:
    if name is None and isinstance(spec, str):
        return [spec]
    specs = parse_specs(spec) if isinstance(spec, str) else [Spec(str(spec))]
    rows = [{**each.options, **({LABEL: name} if name else {})} for each in specs]
    return [replace(each, options=row) for each, row in zip(specs, told_apart(rows), strict=True)]


def _free_name(problem: Problem, taken: set[str]) -> str:
    """The problem's title or its model's name, numbered if another problem has it."""
    model = problem.model.local_name
    name = problem.about.title or ("problem" if model == "unknown" else model)
    numbered = [name, *(f"{name}-{number}" for number in range(2, len(taken) + 2))]
    return next(each for each in numbered if each not in taken)


def _can_leave(request: Request, pool: Pool) -> bool:
    """Whether workers can rebuild every object. If not, the runs take place in this process."""
    objects = [each for each in (*request.problems, *request.methods) if isinstance(each, Given)]
    staying = [each.label for each, ok in pool.map(tasks.arrives, objects) if ok is not True]
    if staying and (request.timeout is not None or request.scheduler is not None):
        raise InputError(
            f"a timeout or a scheduler needs worker processes, and {listing(staying)} cannot be "
            "pickled for them. Put it in a file and give the file's path, or leave those out."
        )
    return not staying
