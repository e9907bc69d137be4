"""The workers of this machine."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import LifoQueue
from typing import Self

import psutil

from ..reuse.inputs import own_randomness
from .worker import A, Clock, R, Stopped, Worker


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system may have narrowed."""
    with suppress(AttributeError):  # macOS has no such notion
        return len(psutil.Process().cpu_affinity())
    return os.cpu_count() or 1


class Pool:
    """Up to `size` workers. Leaving the context ends them, busy or not."""

    def __init__(self, size: int, verbose: bool = False) -> None:
        self._workers = [Worker(verbose) for _ in range(size)]
        # Last in, first out: a worker that has started is preferred to one that has not.
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(size)
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        self.rest()

    def rest(self) -> None:
        """End the idle pool's processes. They start again when there is work."""
        for worker in self._workers:
            worker.close()

    def map(
        self, task: Callable[[A, Clock], R], arguments: Sequence[A]
    ) -> Iterator[tuple[A, R | Stopped]]:
        """Each argument with the outcome of its task, as they end."""
        futures = {self._threads.submit(self._call, task, each): each for each in arguments}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()

    def _call(self, task: Callable[[A, Clock], R], argument: A) -> R | Stopped:
        worker = self._idle.get()
        try:
            return worker.call(task, argument, self._closing.is_set)
        finally:
            self._idle.put(worker)


class OwnProcess(Pool):
    """Runs tasks in this process, for objects that cannot be sent to a worker. No limit holds."""

    def __init__(self) -> None:
        super().__init__(1)

    def map(
        self, task: Callable[[A, Clock], R], arguments: Sequence[A]
    ) -> Iterator[tuple[A, R | Stopped]]:
        for argument in arguments:
            with own_randomness():
                outcome = task(argument, lambda seconds: None)
            yield argument, outcome
