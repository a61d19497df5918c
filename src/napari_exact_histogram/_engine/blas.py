"""Holds BLAS to one thread while any task runs.

Its rounding depends on its thread count, and its threads slow ours several times over.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Keeper:
    """Keeps a process-wide limit from the first of overlapping tasks to the last.

    threadpoolctl must lift a limit on the thread that set it, so a thread of its own does both.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                held, self._finished = threading.Event(), threading.Event()
                self._thread = threading.Thread(
                    target=_hold,
                    args=(_libraries(), held, self._finished),
                    name="exact-histogram-blas",
                    daemon=True,
                )
                self._thread.start()
                held.wait()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._finished.set()
                self._thread.join()


def _hold(libraries: Any, held: threading.Event, finished: threading.Event) -> None:
    try:
        with libraries.limit(limits=1):
            held.set()
            finished.wait()
    finally:
        held.set()


_KEEPER: AbstractContextManager[None] = _Keeper()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    # The second limit is for libraries built on OpenMP, where each thread has its own.
    with _KEEPER, _libraries().limit(limits=1):
        yield
