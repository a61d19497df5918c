"""What the command prints while it works."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from .._advice import Spelling, worded
from .._engine.runner import Progress
from .._io.errors import SeveralImagesError
from .._slicing.options import as_flag

_DELAY_SECONDS = 0.5


def say(message: str) -> None:
    """Print a line on standard error, clear of the progress bars."""
    tqdm.write(message, file=sys.stderr)


def explain(error: BaseException | str, spelling: Spelling = as_flag) -> str:
    """Return an error or a warning in the command's own terms."""
    if isinstance(error, MemoryError):
        return "it does not fit in memory. Convert it to zarr or TIFF, which are streamed."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    if isinstance(error, SeveralImagesError):
        return f"{worded(error, spelling)[:-1]}, or name a folder as OUTPUT to process them all."
    if isinstance(error, ValueError | TypeError | OSError | Warning | str):
        return worded(error, spelling)
    return f"{type(error).__name__}: {error}"


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress]:
    """Yield a progress callback. Its bar appears once a job has run for half a second."""
    if quiet:
        yield lambda stage, done, total: None
        return
    form = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    # In a log file every redraw stays, so there they are fewer.
    interval = 0.1 if sys.stderr.isatty() else 2
    with tqdm(
        leave=False,
        delay=_DELAY_SECONDS,
        bar_format=form,
        mininterval=interval,
        miniters=0,
    ) as bar:

        def progress(stage: str, done: int, total: int) -> None:
            bar.set_description_str(stage, refresh=False)
            if total != bar.total or done < bar.n:  # the next pass
                bar.total, bar.n, bar.last_print_n = total, 0, 0
            bar.update(done - bar.n)

        yield progress
