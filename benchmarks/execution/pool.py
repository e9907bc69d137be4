"""The workers of this machine."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import LifoQueue
from typing import Self

from .worker import A, Clock, R, Stopped, Worker


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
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
