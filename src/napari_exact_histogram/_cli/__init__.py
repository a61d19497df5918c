"""The exact-histogram command."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import dask

from .arguments import make_parser
from .batch import run_batch
from .report import explain


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if all went well, 1 if an input failed, 2 if nothing could start."""
    args = make_parser().parse_args(argv)
    threads = dask.config.set(num_workers=args.workers)  # for writing; counting is told directly
    try:
        with threads, _terminate_as_interrupt(), _cluster(args.scheduler):
            return run_batch(args)
    except (ValueError, TypeError, OSError, MemoryError) as error:
        print(f"exact-histogram: error: {explain(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("exact-histogram: stopped. Add --skip-existing to go on from here.", file=sys.stderr)
        return 130


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Let a job scheduler's SIGTERM unwind as Ctrl+C does, which removes the unfinished output."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client  # optional, and slow to import
    except ImportError:
        raise ValueError("--scheduler needs dask's cluster: pip install distributed") from None
    try:
        return Client(address)
    except OSError as error:
        raise OSError(f"no dask scheduler answers at {address} ({error}).") from error
