"""Runs the tasks of a pass, on local threads or on the user's dask cluster."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import cloudpickle
import dask
from dask.system import CPU_COUNT

from .blas import single_threaded_blas

Progress = Callable[[str, int, int], object]
Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a region and its tables, and all share the interpreter lock.
_DEFAULT_THREADS = min(CPU_COUNT, 8)
_POLL_SECONDS = 0.2
_SPAN = 2**17


def run_task(task: Callable[[Item], Result], item: Item) -> Result:
    with single_threaded_blas():
        return task(item)


def active_client() -> Any:
    """The user's distributed Client, or None."""
    distributed = sys.modules.get("distributed")
    try:
        return distributed and distributed.default_client()
    except ValueError:
        return None


class Runner:
    def __init__(
        self, workers: int | None = None, progress: Progress | None = None, client: Any = None
    ) -> None:
        self.threads = workers or _DEFAULT_THREADS
        self._progress = progress
        self._client = client

    @property
    def width(self) -> int:
        """How many tasks run at once."""
        return max(sum(self._client.nthreads().values()), 1) if self._client else self.threads

    def local(self) -> "Runner":
        return Runner(self.threads, self._progress)

    def quiet(self) -> "Runner":
        return Runner(self.threads, None, self._client)

    def for_slice(self, number: int, count: int) -> "Runner":
        """A runner that reports its passes as work on one of several slices."""

        def progress(stage: str, done: int, total: int) -> None:
            self.report(f"Slice {number + 1} of {count}", number, count)

        return self if count == 1 else Runner(self.threads, progress, self._client)

    def report(self, stage: str, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(stage, done, total)

    def map(
        self, stage: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """The results in order. Few tasks run ahead, so few results are in memory."""
        self.report(stage, 0, len(items))
        if not self._client and min(self.threads, len(items)) <= 1:
            for done, item in enumerate(items, 1):
                yield run_task(task, item)
                self.report(stage, done, len(items))
            return
        ahead = 2 * self.width
        running: deque[Future[Result]] = deque()
        with self._cluster(task) if self._client else self._threads(task) as submit:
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
        return list(self.local().map(stage, task, spans))

    @staticmethod
    def _wait(future: "Future[Result]", report: Callable[[], None]) -> Result:
        while not future.done():
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                report()  # lets the user cancel during a slow task
        return future.result()

    @contextmanager
    def _threads(self, task: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        with ThreadPoolExecutor(self.threads, "exact-histogram") as pool:
            yield lambda item: pool.submit(run_task, task, item)

    @contextmanager
    def _cluster(self, task: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        # Sent once, and as a task: scattered data would be lost with the worker that holds it.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
            shared = self._client.submit(cloudpickle.loads, cloudpickle.dumps(task), pure=False)
        yield partial(self._client.submit, run_task, shared, pure=False)
