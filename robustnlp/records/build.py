"""One run from start to end: the method, the audit, and their record."""

import statistics
from dataclasses import asdict
from time import perf_counter
from typing import Any

from robustnlp.audit.audit import audit
from robustnlp.errors import InputError
from robustnlp.method import Method
from robustnlp.model.designs import control_vector, design_names
from robustnlp.model.problem import Problem
from robustnlp.programs.scaling import Scales
from robustnlp.records.record import Record, blank_record, strict
from robustnlp.runner import Result, run_method
from robustnlp.settings import Settings


def check_run(problem: Problem, settings: Settings) -> None:
    """Raise InputError if the settings do not fit the problem."""
    problem.distribution(settings.distribution or problem.simulate)


def describe(problem: Problem) -> dict[str, Any]:
    """A record's `about`."""
    system = problem.system
    about: dict[str, Any] = strict(
        asdict(problem.about)
        | problem.recourse_summary()
        | {
            "sense": "minimize" if system.sign > 0 else "maximize",
            "objective": "worst-case" if system.epigraph else "nominal",
            "set": system.uncertainty.describe(),
            "controls": len(design_names(system)),
            "states": system.n_y,
            "parameters": system.n_s,
            "constraints": system.n_rows - system.epigraph,
            "cost_scale": Scales.at(system, system.y_start, system.u_start).f,
        }
    )
    return about


def run_record(problem: Problem, method: Method, settings: Settings) -> Record:
    """Every field of a record but those that say which run it is."""
    try:
        results = [run_method(problem, method, settings) for _ in range(settings.repeats)]
    except InputError as error:  # in a grid, an option that does not fit one problem is one row
        results = [Result("failed", str(error))]
    result, times = results[0], [result.seconds for result in results]
    record = blank_record(result.status) | vars(result)
    record |= {
        "settings": {name: value for name, value in asdict(settings).items() if name != "verbose"},
        "about": describe(problem),
        "seconds": statistics.median(times),
        "seconds_spread": max(times) - min(times) if len(times) > 1 else None,
    }
    if result.design is not None:
        began = perf_counter()
        u = control_vector(problem.system, result.design)
        assessment = audit(problem, u, settings)
        record |= asdict(assessment) | {
            "cost": result.cost if assessment.cost is None else assessment.cost,
            "audit_seconds": perf_counter() - began,
        }
        if settings.certify and result.cost_bound is None:
            from robustnlp.audit.optimality import cost_bound

            record["cost_bound"], notes = cost_bound(problem, u, assessment, settings)
            record["warnings"] += notes
    finished: Record = strict(record)
    return finished
