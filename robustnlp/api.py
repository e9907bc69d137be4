"""The two calls of the Python interface."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from robustnlp.audit.assessment import Assessment
from robustnlp.audit.audit import audit
from robustnlp.errors import InputError
from robustnlp.interrupts import interruptible
from robustnlp.loading import link, loadable
from robustnlp.method import Method
from robustnlp.model.designs import control_vector
from robustnlp.model.problem import TABLE, Problem
from robustnlp.plugins.lookup import load_method, load_problem
from robustnlp.plugins.options import typed_options
from robustnlp.plugins.spec import parse_spec
from robustnlp.runner import Result, run_method
from robustnlp.settings import Settings
from robustnlp.solvers.check import check_ipopt_options
from robustnlp.tables.history import is_table

DEFAULT_METHOD = "tracking"


@interruptible()
def solve(
    problem: Problem | str | PathLike[str],
    method: Method | str | PathLike[str] = DEFAULT_METHOD,
    *,
    starts: int = 1,
    seed: int = 0,
    nlp_solver: str = "ipopt",
    ipopt_options: Mapping[str, str | int | float] | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Run a method on a problem; either may be given as a SPEC. `options` go to the method.

    The result has `status`, `cost` and `design`. Pass it to `assess` to learn whether it holds.
    """
    settings, options = method_settings(starts, seed, nlp_solver, ipopt_options, verbose, **options)
    built = as_problem(problem)
    return loadable(run_method(built, as_method(method, options), settings), built, settings)


@interruptible()
def assess(
    problem: Problem | str | PathLike[str],
    design: Mapping[str, float] | Result | str | PathLike[str] | None = None,
    *,
    samples: int = Settings.samples,
    seed: int = 0,
    distribution: Any = None,
    certify: bool = False,
    certify_seconds: float = Settings.certify_seconds,
    skip_incomplete: bool = False,
) -> Assessment:
    """Audit a design: control values by name, a result of `solve`, or a CSV or xlsx file.

    `distribution` names the one to simulate from. A file or a DataFrame there is a back-test: each
    row is run once, and `failed_rows` lists those that fail. `skip_incomplete` leaves out the rows
    that have an empty cell.
    """
    built, name = with_distribution(as_problem(problem), distribution, skip_incomplete)
    settings = Settings(
        samples=samples,
        seed=seed,
        distribution=name,
        certify=certify,
        certify_seconds=certify_seconds,
    )
    if isinstance(design, Result):
        if design.design is None:
            raise InputError(f"the result has no design: it is {design.status} ({design.message}).")
        design = design.design
    elif isinstance(design, str | PathLike):
        from robustnlp.data.designs import read_design

        design = read_design(design, built.system)
    u = control_vector(built.system, {} if design is None else design)
    return link(audit(built, u, settings), built, u, settings)


def method_settings(
    starts: int = 1,
    seed: int = 0,
    nlp_solver: str = "ipopt",
    ipopt_options: Mapping[str, str | int | float] | None = None,
    verbose: bool = False,
    **options: Any,
) -> tuple[Settings, dict[str, Any]]:
    """The keywords of `solve` as checked settings, and the rest, which are the method's options."""
    settings = Settings(
        starts=starts,
        seed=seed,
        nlp_solver=nlp_solver,
        ipopt_options=ipopt_options or {},
        verbose=verbose,
    )
    check_ipopt_options(settings)
    return settings, options


def with_distribution(
    problem: Problem, distribution: Any, skip_incomplete: bool = False
) -> tuple[Problem, str | None]:
    """The problem with any table read into it, and the name of the distribution there."""
    if distribution is None or (
        isinstance(distribution, str) and not problem.is_file(distribution)
    ):
        return problem, distribution
    if not is_table(distribution):
        raise InputError(
            "distribution must be a name, a CSV or xlsx file, or a DataFrame, not "
            f"{type(distribution).__name__}."
        )
    name = str(distribution) if isinstance(distribution, str | PathLike) else TABLE
    return problem.with_table(distribution, name, skip_incomplete), name


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, str | PathLike):
        return load_problem(parse_spec(str(problem)))
    if not isinstance(problem, Problem):
        raise InputError(f"the problem must be a Problem or a SPEC, not {type(problem).__name__}.")
    return problem


def as_method(method: Any, options: dict[str, Any]) -> Method:
    if isinstance(method, str | PathLike):
        return load_method(parse_spec(str(method)), **options)
    if isinstance(method, type) and issubclass(method, Method):
        return method(**typed_options(method, options, method.name))
    if not isinstance(method, Method):
        raise InputError(f"the method must be a Method or a SPEC, not {type(method).__name__}.")
    return (
        replace(method, **typed_options(type(method), options, method.name)) if options else method
    )
