"""The tasks that judge a problem's designs together, once all of its runs have ended."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from time import perf_counter
from typing import Any, TypeVar

from robustnlp.plugins.lookup import load_method
from robustnlp.plugins.spec import Spec
from robustnlp.records.record import Record, strict
from robustnlp.settings import Settings

from ..reuse.inputs import load, seed_globals
from ..reuse.job import Job
from .tasks import prepare, with_table
from .worker import Clock, Stopped

T = TypeVar("T")

Point = tuple[tuple[str, float], ...]  # parameter values by name


@dataclass(frozen=True)
class Trial:
    """A design, and the points at which to try it."""

    key: str
    design: Mapping[str, float]
    cost: float | None
    points: Sequence[Point]


@dataclass(frozen=True)
class Review:
    """Work on the problem of `job`, under its settings."""

    job: Job
    trials: Sequence[Trial] = ()


def nominal_cost(review: Review, clock: Clock) -> float | Stopped | None:
    """What a run of the `nominal` method would cost."""
    from robustnlp.runner import run_method

    def work(problem: Any, settings: Settings) -> float | None:
        result = run_method(problem, load_method(Spec("nominal")), settings)
        return result.cost if result.status == "solved" else None

    return _on_problem(review.job, clock, work)


def screen(review: Review, clock: Clock) -> list[str] | Stopped:
    """The keys of the designs that their points break, or whose worst-case cost they raise."""
    from robustnlp.audit.replay import overturned

    def work(problem: Any, settings: Settings) -> list[str]:
        keys = []
        for trial in review.trials:
            clock(review.job.timeout)
            if overturned(problem, *_arrays(problem, trial), trial.cost):
                keys.append(trial.key)
        return keys

    return _on_problem(review.job, clock, work)


def audit_again(review: Review, clock: Clock) -> Record | Stopped:
    """The audit's fields for one design, when the search also starts from its points."""
    from robustnlp.audit.audit import audit

    def work(problem: Any, settings: Settings) -> Record:
        [trial], began = review.trials, perf_counter()
        u, points = _arrays(problem, trial)
        found = asdict(audit(problem, u, settings, leads=points))
        cost = trial.cost if found["cost"] is None else found["cost"]
        fields: Record = strict(found | {"cost": cost, "audit_seconds": perf_counter() - began})
        return fields

    return _on_problem(review.job, clock, work)


def _on_problem(job: Job, clock: Clock, work: Callable[[Any, Settings], T]) -> T | Stopped:
    try:
        with job.among_its_files() as (spec, _, settings):
            prepare(settings, job.timeout, clock)
            problem, here = load("problems", spec)
            if here.content != job.problem.content:
                return Stopped("the problem changed while the command ran", outside=True)
            seed_globals(settings.seed)
            clock(job.timeout)
            return work(with_table(problem, job.table), settings)
    except Exception as error:
        return Stopped(f"{type(error).__name__}: {error}")


def _arrays(problem: Any, trial: Trial) -> tuple[Any, Any]:
    import numpy as np

    from robustnlp.model.designs import control_vector

    names = problem.system.parameters
    points = [[values[name] for name in names] for values in map(dict, trial.points)]
    return control_vector(problem.system, trial.design), np.array(points, dtype=float)
