"""What happens when a file cannot be read or written."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from zarr.core.sync import sync

_ONE_WAITER = threading.Lock()  # two would wait for each other


class UnreadableError(ValueError):
    """A file is refused, and the message says why. A decoder's own errors seldom do."""


@contextmanager
def decoding() -> Iterator[None]:
    """Report a decoder's failure as a damaged file."""
    try:
        with zarr_at_rest_on_failure():
            yield
    except (PermissionError, FileNotFoundError, MemoryError, UnreadableError):
        raise
    except Exception as error:  # every decoder has errors of its own
        raise UnreadableError(f"it is truncated or damaged ({error}).") from error


@contextmanager
def zarr_at_rest_on_failure() -> Iterator[None]:
    """Hold back an error until zarr has stopped.

    When one chunk fails, zarr raises and goes on with the others. They would re-create an output
    that was cleaned up, or print tracebacks when Python exits.
    """
    try:
        yield
    except BaseException:
        with _ONE_WAITER:
            sync(_other_tasks())
        raise


async def _other_tasks() -> None:
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.gather(*others, return_exceptions=True)
