"""Runs the tasks of a pass, on local threads or on the user's dask cluster."""

import contextvars
import operator
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from .cluster import active_client, freeing_the_worker, in_worker_task

__all__ = ["Progress", "Runner", "active_client"]

Progress = Callable[[str, int, int], object]
Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a region and its tables, and all share the interpreter lock.
_MOST_DEFAULT_THREADS = 8
_POLL_SECONDS = 0.2
_SPAN = 2**17
_NOT_WORTH_THREADS = 2**18


class Runner:
    def __init__(
        self, workers: int | None = None, progress: Progress | None = None, client: Any = None
    ) -> None:
        self.workers = workers
        self.client = client
        self._progress = progress

    @property
    def threads(self) -> int:
        if self.workers is not None:
            return self.workers
        from dask.system import CPU_COUNT  # which respects a container's share

        # A worker's other threads have tasks of their own.
        return 1 if in_worker_task() else min(CPU_COUNT, _MOST_DEFAULT_THREADS)

    @property
    def width(self) -> int:
        """How many tasks run at once."""
        return max(sum(self.client.nthreads().values()), 1) if self.client else self.threads

    def local(self) -> "Runner":
        return Runner(self.workers, self._progress)

    def quiet(self) -> "Runner":
        return Runner(self.workers, None, self.client)

    def for_slice(self, number: int, count: int) -> "Runner":
        """A runner that reports its passes as work on one of several slices."""

        def progress(stage: str, done: int, total: int) -> None:
            self.report(f"Slice {number + 1} of {count}", number, count)

        return self if count == 1 else Runner(self.workers, progress, self.client)

    def report(self, stage: str, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(stage, done, total)

    def map(
        self, stage: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """The results in order. Few tasks run ahead, so few results are in memory."""
        self.report(stage, 0, len(items))
        if not self.client and (len(items) <= 1 or self.threads == 1):
            for done, item in enumerate(items, 1):
                yield task(item)
                self.report(stage, done, len(items))
            return
        ahead = 2 * self.width
        running: deque[Future[Result]] = deque()
        with self._cluster(task) if self.client else self._threads(task) as submit:
            try:
                running.extend(submit(item) for item in items[:ahead])
                for done in range(len(items)):
                    yield self._wait(running[0], partial(self.report, stage, done, len(items)))
                    running.popleft()
                    self.report(stage, done + 1, len(items))
                    running.extend(submit(item) for item in items[done + ahead : done + ahead + 1])
            finally:
                for future in running:
                    future.cancel()

    def over_spans(self, stage: str, task: Callable[[slice], Result], length: int) -> list[Result]:
        """Run `task` on cache-sized spans of arrays in this process."""
        spans = [slice(at, min(at + _SPAN, length)) for at in range(0, length, _SPAN)]
        if length <= _NOT_WORTH_THREADS:
            return [task(span) for span in spans]
        return list(self.local().map(stage, task, spans))

    @staticmethod
    def _wait(future: "Future[Result]", report: Callable[[], None]) -> Result:
        # A timeout on a cluster's `result` would cancel a transfer in flight.
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        if not finished.wait(_POLL_SECONDS):
            with freeing_the_worker():
                while not finished.wait(_POLL_SECONDS):
                    report()  # lets the user cancel during a slow task
        return future.result()

    @contextmanager
    def _threads(self, task: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        with ThreadPoolExecutor(self.threads, "exact-histogram") as pool:
            yield lambda item: pool.submit(contextvars.copy_context().run, task, item)

    @contextmanager
    def _cluster(self, task: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        import cloudpickle
        import dask

        # Sent once, and as a task: scattered data would be lost with the worker that holds it.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
            shared = self.client.submit(cloudpickle.loads, cloudpickle.dumps(task), pure=False)
        yield partial(self.client.submit, operator.call, shared, pure=False)
