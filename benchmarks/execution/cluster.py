"""Running jobs on Dask distributed.

Each thread of a Dask worker hands its jobs to a `Worker` process of its own. Time limits and
crashes then behave as they do locally, and never take the Dask worker down.
"""

import logging
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Self

from robustnlp.errors import InputError, how_to_install
from robustnlp.plugins.spec import Spec
from robustnlp.records.record import Record
from robustnlp.settings import Settings

from ..reuse.inputs import Target
from ..reuse.job import Job
from ..reuse.provenance import software
from ..terminal import warn
from . import tasks
from .worker import Stopped, Worker

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60.0  # after this, a process whose command was killed ends by itself

# On a Dask worker: the processes between two jobs, each with its command and its idle timer.
_idle: dict[Worker, tuple[str, threading.Timer]] = {}
_idle_lock = threading.Lock()


class Cluster:
    """A connection to a Dask scheduler. Leaving the context cancels whatever still runs."""

    def __init__(self, address: str, settings: Settings) -> None:
        if find_spec("distributed") is None:
            raise InputError(f"--scheduler needs Dask: {how_to_install('cluster', 'distributed')}")
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
        from distributed import Client

        if not settings.verbose:
            for name in ("distributed", "distributed.client"):  # Dask gives each its own level
                logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address, self._settings, self._campaign = address, settings, uuid.uuid4().hex
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def __enter__(self) -> Self:
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with suppress(OSError, CancelledError):
                self._client.run(_release, self._campaign, on_error="ignore")
        self._client.close()

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record | Stopped]]:
        """Each job with its outcome, as they end. Dask reruns the job of a worker that dies."""
        from distributed import KilledWorker, as_completed

        client = self._client
        # A target's files are sent once. Unlike scattered data, a task's value outlives a worker.
        targets = {id(each): each for job in jobs for each in (job.problem, job.method, job.files)}
        sent = {key: client.submit(_identity, each, pure=False) for key, each in targets.items()}
        futures = {
            client.submit(
                _run,
                self._campaign,
                _without_files(job),
                sent[id(job.problem)],
                sent[id(job.method)],
                sent[id(job.files)],
                pure=False,
            ): job
            for job in jobs
        }
        for future in as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Stopped("each Dask worker that took the run died", outside=True)
            except CancelledError:
                raise InputError(
                    f"lost the Dask scheduler at {self._address}. Finished runs are saved, and "
                    "the same command resumes."
                ) from None
            except InputError:
                raise
            except Exception as error:
                outcome = Stopped(f"the Dask worker could not run it: {error!r}", outside=True)
            future.release()
            yield job, outcome

    def _check_workers(self) -> None:
        """Keys name this machine's software, so the workers' must be the same."""
        here = software(self._settings)
        try:
            self._client.run_on_scheduler(_identity, None)
            reports = self._client.run(software, self._settings)
        except Exception as error:
            raise InputError(
                f"the Dask scheduler and workers need robustnlp installed as it is here: {error}"
            ) from None
        if not reports:
            warn(
                f"the Dask scheduler at {self._address} has no worker yet; runs will wait for one."
            )
        for address, there in reports.items():
            _refuse_other_software(address, there, here)


def _refuse_other_software(address: str, there: Mapping[str, str], here: Mapping[str, str]) -> None:
    if odd := [f"{n} {there.get(n)}, not {here[n]}" for n in here if there.get(n) != here[n]]:
        raise InputError(
            f"the Dask worker {address} has {'; '.join(odd)}. Install the same versions on every "
            "machine and restart the workers. Finished runs are saved."
        )


def _identity(value: Any) -> Any:
    return value


def _without_files(job: Job) -> Job:
    def bare(target: Target) -> Target:
        return replace(target, snapshot=replace(target.snapshot, spec=Spec(""), files={}))

    return replace(job, problem=bare(job.problem), method=bare(job.method), files=None)


def _run(
    campaign: str, job: Job, problem: Target, method: Target, files: Target | None
) -> Record | Stopped:
    """Run `job`, on a thread of a Dask worker."""
    from distributed import Reschedule, Status, get_worker

    host = get_worker()
    _refuse_other_software(host.address, software(job.settings), job.software)  # it may be new
    task = host.state.tasks[host.get_current_task()]
    worker = _take(campaign) or Worker(job.settings.verbose)

    def abandoned() -> bool:
        # Dask cannot stop a running task: it only marks it, and a closing worker waits for it.
        return task.state == "cancelled" or host.status in (Status.closing, Status.closed)

    try:
        outcome = worker.call(
            tasks.run, replace(job, problem=problem, method=method, files=files), abandoned
        )
        if isinstance(outcome, Stopped) and abandoned():
            raise Reschedule  # not the run's own outcome: if it is still wanted, it starts again
        return outcome
    finally:
        timer = threading.Timer(_IDLE_SECONDS, _expire, [worker])
        timer.daemon = True
        with _idle_lock:
            _idle[worker] = (campaign, timer)
        timer.start()


def _take(campaign: str) -> Worker | None:
    """An idle process of this command; another command's may have imported older code."""
    with _idle_lock:
        for worker, (owner, timer) in _idle.items():
            if owner == campaign:
                timer.cancel()
                del _idle[worker]
                return worker
    return None


def _expire(worker: Worker) -> None:
    with _idle_lock:
        if _idle.pop(worker, None):
            worker.close()


def _release(campaign: str) -> None:
    while worker := _take(campaign):
        worker.close()
