"""Move arrays between files and dask a block at a time."""

import math
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks, slices_from_chunks
from dask.system import CPU_COUNT

from .._engine.runner import Progress, active_client
from .._limits import format_bytes
from .picture import SPATIAL_LETTERS

Region = tuple[slice, ...]

_BLOCK_SAMPLES = 2**22
_BATCH_SAMPLES = 2**26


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
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def __getitem__(self, region: Region) -> np.ndarray:
        block = np.empty([len(span) for span in self._spans(region)], self.dtype)
        with self.path.open("rb") as file:
            for position, run in self._runs(region, block):
                file.seek(position)
                if file.readinto(run) != len(run):
                    raise OSError(f"{self.path} ends before its pixels do: it is truncated.")
        return block

    def __setitem__(self, region: Region, block: np.ndarray) -> None:
        with self.path.open("r+b") as file:
            for position, run in self._runs(region, np.ascontiguousarray(block, self.dtype)):
                file.seek(position)
                file.write(run)

    def _spans(self, region: Region) -> list[range]:
        return [range(length)[part] for part, length in zip(region, self.shape, strict=True)]

    def _runs(self, region: Region, block: np.ndarray) -> Iterator[tuple[int, Any]]:
        """Pair each stretch of `block` that is contiguous in the file with its position there."""
        starts = [span.start for span in self._spans(region)]
        last_cut = max((i for i, n in enumerate(block.shape) if n != self.shape[i]), default=0)
        strides = [math.prod(self.shape[i + 1 :]) * self.dtype.itemsize for i in range(self.ndim)]
        corner = self.offset + sum(map(math.prod, zip(starts, strides, strict=True)))
        for index in np.ndindex(block.shape[:last_cut]):
            step = sum(map(math.prod, zip(index, strides, strict=False)))
            yield corner + step, block[index].reshape(-1).view(np.uint8)


def as_dask(source: Any, letters: str, pieces: tuple[int, ...] | None = None) -> da.Array:
    """Return `source` in blocks made of whole `pieces`, the units in which it is stored."""
    pieces = pieces or (1,) * source.ndim
    wanted = [
        "auto" if letter in SPATIAL_LETTERS else -1 if letter == "S" else piece
        for letter, piece in zip(letters, pieces, strict=True)
    ]
    chunks = normalize_chunks(
        tuple(wanted),
        source.shape,
        limit=_BLOCK_SAMPLES,
        dtype=np.uint8,
        previous_chunks=None if math.prod(pieces) == 1 else pieces,
    )
    meta = np.empty((0,) * source.ndim, source.dtype)
    # With a getter of our own, dask asks for whole blocks only and fuses no slices into it.
    return da.from_array(source, chunks, name=False, getitem=_read_block, meta=meta)


def _read_block(source: Any, region: Region) -> np.ndarray:
    return source[region]


def store(
    data: Any, sink: Any, progress: Progress, stage: str = "Writing", *, on_workers: bool = False
) -> None:
    """Copy `data` into `sink`. `on_workers` says that blocks may be written side by side."""
    if isinstance(data, np.ndarray):
        sink[(slice(None),) * data.ndim] = data
        return
    blocks = list(zip(slices_from_chunks(data.chunks), data.to_delayed().flat, strict=True))
    # One slice after another, whatever the order of the axes: few solved slices are kept.
    looped = [axis for axis, length in enumerate(data.chunksize) if length == 1]
    blocks.sort(key=lambda block: [block[0][axis].start for axis in looped])
    per_batch = max(CPU_COUNT, _BATCH_SAMPLES // math.prod(data.chunksize))
    per_batch = min(per_batch, 256) * (16 if on_workers and active_client() else 1)
    # Leaving the pool waits for its threads, so that none writes on after a failure.
    with ThreadPoolExecutor(CPU_COUNT) as pool, dask.config.set(pool=pool):
        for start in range(0, len(blocks), per_batch):
            progress(stage, start, len(blocks))
            batch = blocks[start : start + per_batch]
            if on_workers:
                write = dask.delayed(sink.__setitem__, pure=False)
                dask.compute([write(region, block) for region, block in batch])
            else:
                for region, block in dask.compute(*batch):
                    sink[region] = block
    progress(stage, len(blocks), len(blocks))


def require_disk(path: Path, nbytes: int) -> None:
    """Refuse at once to write `nbytes` where they cannot fit."""
    free = shutil.disk_usage(path.parent).free
    if nbytes > free:
        raise OSError(
            f"the output needs {format_bytes(nbytes)} and its disk has {format_bytes(free)} free. "
            "Make room, or write zarr, which is compressed."
        )
