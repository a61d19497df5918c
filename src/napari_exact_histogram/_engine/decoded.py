"""Decodes a lazy slice once for all its passes, where memory allows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .grid import Box
from .limits import free_memory
from .pixels import Patch, Pixels, sample_count
from .runner import Runner
from .values import regions_of

_LARGEST_DECODED_BYTES = 3 * 2**27


class _Decoded:
    """Still counts as lazy, so that the engine keeps nothing more for each sample."""

    def __init__(self, pixels: Pixels, runner: Runner) -> None:
        self.shape, self.dtype, self.chunks = pixels.shape, pixels.dtype, pixels.chunks
        self.lazy, self._pixels = True, pixels
        # Pages that are never written take no memory, so with nothing excluded this is free.
        values, excluded = np.empty(self.shape, self.dtype), np.zeros(self.shape, bool)

        def decode(box: Box) -> bool:
            values[box], included = pixels.read(box)
            if included is not None:
                excluded[box] = ~included
            return included is None

        is_complete = list(runner.map("Reading", decode, regions_of(pixels)))
        self.held: tuple[np.ndarray, np.ndarray | None] | None
        self.held = values, None if all(is_complete) else excluded

    def read(self, box: Box) -> Patch:
        if self.held is None:
            return self._pixels.read(box)
        values, excluded = self.held
        is_complete = excluded is None or not excluded[box].any()
        return Patch(values[box], None if excluded is None or is_complete else ~excluded[box])


@contextmanager
def decoded(pixels: Pixels, runner: Runner, sharers: int = 1) -> Iterator[Pixels]:
    """Pixels that are read from memory within the block, and from their source again after it.

    `sharers` is how many slices may be held at once.
    """
    nbytes = sample_count(pixels) * (pixels.dtype.itemsize + 1) * sharers
    if runner.client or nbytes > min(_LARGEST_DECODED_BYTES, free_memory() // 4):
        yield pixels
        return
    in_memory = _Decoded(pixels, runner)
    try:
        yield in_memory
    finally:
        in_memory.held = None
