"""One grid from start to end."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass

from robustnlp.records.record import Record
from robustnlp.records.store import Row, Store, read_records, row_of

from ..execution import tasks
from ..execution.cluster import Cluster
from ..execution.pool import Pool
from ..execution.worker import Stopped
from ..reuse.job import Job
from ..reuse.resume import Layout, reusable
from ..terminal import progress_bar, warn
from . import outputs
from .plan import Request, plan
from .replay import review


@dataclass(frozen=True)
class Outcome:
    """What a finished grid leaves: its jobs, the folder's current records, and how they came."""

    jobs: list[Job]
    records: list[Record]
    reused: int
    superseded: int

    @property
    def grid(self) -> list[Record]:
        """The records of the jobs alone, in their order."""
        rows = {row_of(record): record for record in self.records}
        return [rows[job.row] for job in self.jobs if job.row in rows]

    @property
    def summary(self) -> str:
        counts = f"{len(self.jobs) - self.reused} run, {self.reused} reused"
        return counts + (f", {self.superseded} superseded." if self.superseded else ".")


def run_campaign(request: Request, pool: Pool) -> Outcome:
    """Run what the folder lacks of the grid, then try each design at the others' worst points."""
    verbose = request.settings.verbose
    with ExitStack() as stack:
        cluster = None
        if request.scheduler is not None:
            cluster = stack.enter_context(Cluster(request.scheduler, request.settings))
        jobs = plan(request, pool)
        store = Store(request.out)
        records = {} if request.force else reusable(store, jobs)
        reused = len(records)
        layout = Layout(jobs)
        store.revise(lambda current: layout.begin(current, records))
        stack.callback(store.revise, layout.arrange)
        twins = _by_key(job for job in jobs if job.row not in records)
        if twins or layout.changed:
            outputs.withdraw(request.out)
        waiting = [group[0] for group in twins.values()]
        if cluster:
            pool.rest()
        outcomes = cluster.run(waiting) if cluster else pool.map(tasks.run, waiting)
        try:
            with progress_bar("running", len(waiting), verbose) as advance:
                for job, outcome in outcomes:
                    if isinstance(outcome, Stopped):
                        outcome = tasks.stopped_record(job, outcome)
                    records |= _save(outcome, twins[job.key], store)
                    advance(" by ".join(job.row))
            if review(jobs, store, pool, verbose):
                outputs.withdraw(request.out)
        except KeyboardInterrupt:
            saved = f"{len(records)} of {len(jobs)} runs are saved in {request.out}"
            if not request.temporary:
                warn(f"interrupted: {saved}. The same command resumes.")
            raise
    return Outcome(jobs, read_records(request.out), reused, layout.superseded)


def _by_key(jobs: Iterable[Job]) -> dict[str, list[Job]]:
    """Jobs that differ only in name share one run."""
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        groups.setdefault(job.key, []).append(job)
    return groups


def _save(record: Record, jobs: list[Job], store: Store) -> dict[Row, Record]:
    rows = {job.row: job.labelled(record) for job in jobs}
    for labelled in rows.values():
        store.append(labelled)
    return rows
