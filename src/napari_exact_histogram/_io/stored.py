"""Arrays that stay in their files and are read a box at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from .._engine.grid import Box, Shape, block_shape, whole
from .errors import decoding

_BLOCK_SAMPLES = 2**22


class Stored:
    """A `source` that reads boxes, with the shape of the blocks that are best asked for.

    The engine takes it as it is, and so reads only the boxes that it needs; through dask it
    would read every block that they touch.
    """

    def __init__(self, source: Any, letters: str, pieces: Shape | None = None) -> None:
        """`pieces` are the units that `source` is compressed in, if it is."""
        self._source = source
        self.shape: Shape = tuple(source.shape)
        self.dtype, self.ndim = source.dtype, len(self.shape)
        self.nbytes = math.prod(self.shape) * self.dtype.itemsize
        unit = tuple(
            length if letter == "S" else min(piece, length)
            for letter, length, piece in zip(
                letters, self.shape, pieces or (1,) * self.ndim, strict=True
            )
        )
        plane = tuple(
            n if a in "YX" else u for a, n, u in zip(letters, self.shape, unit, strict=True)
        )
        # Uncompressed rows take a system call each, so there blocks are wide.
        proportions = [16 if letter == "X" and pieces is None else 1 for letter in letters]
        self.chunks = block_shape(plane, _BLOCK_SAMPLES, proportions, unit)

    def __getitem__(self, box: Box) -> np.ndarray:
        with decoding():
            return self._source[box]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[whole(self.shape)], dtype)

    def to_dask(self) -> da.Array:
        meta = np.empty((0,) * self.ndim, self.dtype)
        # With a getter of our own, dask asks for boxes only, and fuses no other index into them.
        return da.from_array(self, self.chunks, name=False, getitem=Stored.__getitem__, meta=meta)


@dataclass(frozen=True)
class RawArray:
    """An uncompressed C-ordered array inside a file.

    A memory map would do the same, but it counts towards the process's memory, and kills the
    process when the disk fills up or the file shrinks.
    """

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def __getitem__(self, box: Box) -> np.ndarray:
        block = np.empty([len(span) for span in self._spans(box)], self.dtype)
        with self.path.open("rb") as file:
            for position, run in self._runs(box, block):
                file.seek(position)
                if file.readinto(run) != len(run):
                    raise EOFError("the file ends before its pixels do")
        return block

    def __setitem__(self, box: Box, block: np.ndarray) -> None:
        with self.path.open("r+b") as file:
            for position, run in self._runs(box, np.ascontiguousarray(block, self.dtype)):
                file.seek(position)
                file.write(run)

    def _spans(self, box: Box) -> list[range]:
        return [range(length)[part] for part, length in zip(box, self.shape, strict=True)]

    def _runs(self, box: Box, block: np.ndarray) -> Iterator[tuple[int, Any]]:
        """Pair each stretch of `block` that is contiguous in the file with its position there."""
        starts = [span.start for span in self._spans(box)]
        last_cut = max((i for i, n in enumerate(block.shape) if n != self.shape[i]), default=0)
        strides = [math.prod(self.shape[i + 1 :]) * self.dtype.itemsize for i in range(block.ndim)]
        corner = self.offset + sum(map(math.prod, zip(starts, strides, strict=True)))
        for index in np.ndindex(block.shape[:last_cut]):
            step = sum(map(math.prod, zip(index, strides, strict=False)))
            yield corner + step, block[index].reshape(-1).view(np.uint8)
