"""Replaying every run's worst points on every design for the same problem.

A point that breaks a design is a fact, whoever found it. The outcome depends only on the own
audits of the folder's current records, which `own_audit` keeps, so it is the same whatever the
order of the runs and whatever the folder held before.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from robustnlp.errors import InputError
from robustnlp.records.record import HELD, Record
from robustnlp.records.store import Store, read_records
from robustnlp.settings import Settings

from ..execution import review_tasks
from ..execution.pool import Pool
from ..execution.review_tasks import Point, Review, Trial
from ..execution.worker import Stopped
from ..reuse.inputs import digest
from ..reuse.job import Job
from ..terminal import progress_bar

# A second audit finds new points, which are replayed in turn. Few grids need a second round.
_MOST_ROUNDS = 5


@dataclass
class _Group:
    """The records with a design for one problem, by key, as their own audits left them."""

    job: Job  # any job of the problem
    own: dict[str, Record]
    changes: dict[str, Record] = field(default_factory=dict)
    tried: set[Point] = field(default_factory=set)
    nominal_cost: float | None = None
    complete: bool = True

    @property
    def stamp(self) -> str:
        """A hash of all that the outcome depends on."""
        return digest(
            [
                [key, each["design"], each["verdict"], each["cost"], sorted(_points([each]))]
                for key, each in self.own.items()
            ]
        )

    def latest(self) -> dict[str, Record]:
        return {key: record | self.changes.get(key, {}) for key, record in self.own.items()}

    def trial(self, key: str, points: Iterable[Point]) -> Trial:
        record = self.own[key] | self.changes.get(key, {})
        return Trial(key, record["design"], record["cost"], sorted(points))

    def doubt(self, key: str, stopped: Stopped) -> None:
        """A design that could not be tried at every point has not passed."""
        self.complete = False
        if self.latest()[key]["verdict"] in HELD:
            message = f"it could not be tried at the other runs' worst points: {stopped.reason}"
            unknown = {"verdict": "unknown", "verdict_message": message}
            self.changes[key] = self.changes.get(key, {}) | unknown


def review(jobs: Sequence[Job], store: Store, pool: Pool, verbose: bool) -> bool:
    """Replay the points and find the nominal cost where that is due. Say whether any was."""
    groups = _due(jobs, read_records(store.folder))
    if not groups:
        return False
    by_key = {job.key: job for job in jobs}
    with progress_bar("replaying", _MOST_ROUNDS + 1, verbose, logged=False) as advance:
        _find_nominal_costs(groups, by_key, pool)
        for _ in range(_MOST_ROUNDS):
            advance("")
            _replay(groups, by_key, pool)
    homes = {key: group for group in groups.values() for key in group.own}
    stamps = {content: group.stamp for content, group in groups.items()}

    def amended(record: Record) -> Record:
        group, own = homes.get(record["key"]), own_record(record)
        if group is None or own["design"] != group.own[record["key"]]["design"]:
            return record
        changes = {k: v for k, v in group.changes.get(record["key"], {}).items() if own.get(k) != v}
        return (
            own
            | changes
            | {
                "own_audit": {name: own.get(name) for name in changes} or None,
                "nominal_cost": group.nominal_cost,
                "reviewed": stamps[group.job.problem.content] if group.complete else None,
            }
        )

    store.amend(amended)
    return True


def own_record(record: Record) -> Record:
    """`record` as its own run and audit left it."""
    return record | (record["own_audit"] or {}) | {"own_audit": None}


def _due(jobs: Sequence[Job], records: Iterable[Record]) -> dict[str, _Group]:
    """The grid's problems whose records have changed since their last review, by content."""
    problems = {job.problem.content: job for job in jobs}
    members: dict[str, list[Record]] = {}
    for record in records:
        content = (record["inputs"] or {}).get("problem")
        if content in problems and record["design"] is not None:
            members.setdefault(content, []).append(record)
    due = {}
    for content, found in members.items():
        found.sort(key=lambda record: record["key"])
        group = _Group(problems[content], {each["key"]: own_record(each) for each in found})
        if {each["reviewed"] for each in found} != {group.stamp}:
            due[content] = group
    return due


def _find_nominal_costs(groups: dict[str, _Group], jobs: dict[str, Job], pool: Pool) -> None:
    """Solve for the nominal cost of the problems that have no solved run of `nominal`."""
    missing = [group for group in groups.values() if not any(map(_is_nominal, group.own.values()))]
    reviews = [Review(_job_of(group, next(iter(group.own)), jobs)) for group in missing]
    for each, cost in pool.map(review_tasks.nominal_cost, reviews):
        groups[each.job.problem.content].nominal_cost = None if isinstance(cost, Stopped) else cost


def _replay(groups: dict[str, _Group], jobs: dict[str, Job], pool: Pool) -> None:
    """Try the designs at the points that are new, and audit again those that they overturn."""
    screens = []
    for group in groups.values():
        records = group.latest()
        for record in filter(_is_nominal, records.values()):
            group.nominal_cost = record["cost"]
        new = _points(records.values()) - group.tried
        group.tried |= new
        trials = [
            group.trial(key, others)
            for key, record in records.items()
            if record["verdict"] != "violated" and (others := new - _points([record]))
        ]
        screens += [Review(group.job, trials)] if trials else []
    audits = []
    for each, keys in pool.map(review_tasks.screen, screens):
        group = groups[each.job.problem.content]
        if isinstance(keys, Stopped):
            for trial in each.trials:
                group.doubt(trial.key, keys)
        else:
            audits += [Review(_job_of(group, k, jobs), [group.trial(k, group.tried)]) for k in keys]
    for each, fields in pool.map(review_tasks.audit_again, audits):
        group, key = groups[each.job.problem.content], each.trials[0].key
        if isinstance(fields, Stopped):
            group.doubt(key, fields)
        else:
            # The run's warnings are not all the audit's: one may limit its bound on the cost.
            warnings = dict.fromkeys([*fields["warnings"], *group.own[key]["warnings"]])
            group.changes[key] = fields | {"warnings": list(warnings)}


def _job_of(group: _Group, key: str, jobs: dict[str, Job]) -> Job:
    """A job with the settings of a record, which an earlier command may have made."""
    if key not in jobs:
        with suppress(InputError, TypeError):  # such as --certify, and SCIP has gone since
            return replace(group.job, settings=Settings(**group.own[key]["settings"]))
    return jobs.get(key, group.job)


def _is_nominal(record: Record) -> bool:
    return record["method_name"] == "nominal" and record["status"] == "solved"


def _points(records: Iterable[Record]) -> set[Point]:
    found = (
        point
        for record in records
        for point in (
            record["worst_point"],
            record["worst_cost_point"],
            *(row.get("worst_point") for row in record["constraints"]),
        )
    )
    return {tuple(sorted(point.items())) for point in found if point and None not in point.values()}
