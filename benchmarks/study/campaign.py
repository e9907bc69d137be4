"""One `run` command from start to end."""

from collections.abc import Iterable
from contextlib import ExitStack

from robustnlp.records.record import Record
from robustnlp.records.store import Row, Store

from ..execution import tasks
from ..execution.cluster import Cluster
from ..execution.pool import Pool
from ..execution.worker import Stopped
from ..reuse.job import Job
from ..reuse.resume import Layout, reusable
from ..terminal import progress_bar, say, warn
from . import outputs
from .plan import Request, plan
from .table import print_results


def run_campaign(request: Request) -> None:
    """Run what the folder lacks of the grid, then print the table and write the report."""
    verbose = request.settings.verbose
    with ExitStack() as stack:
        cluster = None
        if request.scheduler is not None:
            cluster = stack.enter_context(Cluster(request.scheduler, request.settings))
        pool = stack.enter_context(Pool(request.jobs, verbose))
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
            pool.close()
        outcomes = cluster.run(waiting) if cluster else pool.map(tasks.run, waiting)
        try:
            with progress_bar("running", len(waiting), verbose) as advance:
                for job, outcome in outcomes:
                    record = job.record_of(outcome) if isinstance(outcome, Stopped) else outcome
                    records |= _save(record, twins[job.key], store)
                    advance(" by ".join(job.row))
        except KeyboardInterrupt:
            warn(
                f"interrupted: {len(records)} of {len(jobs)} runs are saved in {request.out}. "
                "The same command resumes."
            )
            raise
    print_results([records[job.row] for job in jobs])
    summary = f"{len(jobs) - reused} run, {reused} reused"
    say(summary + (f", {layout.superseded} superseded." if layout.superseded else "."))
    outputs.publish(request.out, report=request.report)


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
