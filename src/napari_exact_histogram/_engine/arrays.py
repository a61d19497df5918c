"""One wrapper that hides which kind of array came in."""

import mmap
import os
import sys
from typing import Any

import dask.array as da
import numpy as np

from .grid import Shape

_MAPPED_CHUNK = 1024


class Array:
    """A NumPy, masked, memory-mapped, dask, zarr or xarray array, read a box at a time."""

    def __init__(self, data: Any, argument: str) -> None:
        if hasattr(data, "dims") and hasattr(data, "variable"):
            data = data.data
        if hasattr(data, "shapes"):  # NumPy would silently take its coarsest level
            raise TypeError(f"{argument} is multiscale; pass one level, or use `layers`")
        chunked = hasattr(data, "chunks") or hasattr(data, "chunk_layout")
        mapped = isinstance(data, np.memmap) and data.filename is not None
        self.lazy = chunked or mapped
        if not self.lazy and not isinstance(data, np.ma.MaskedArray):
            data = np.asarray(data)
        self.data = data
        self.dtype: np.dtype = np.dtype(getattr(data.dtype, "numpy_dtype", data.dtype))
        if self.dtype.kind not in "biuf":
            raise TypeError(
                f"{argument} must be an array of real numbers, not of {self.dtype}; "
                "for a napari layer pass its data, or use the functions in `layers`"
            )
        if any(n != n for n in data.shape):
            raise ValueError(f"{argument} has an unknown shape; call compute_chunk_sizes() first")
        self.dtype = self.dtype.newbyteorder("=")
        self.shape: Shape = tuple(int(n) for n in data.shape)
        self._on_cluster = isinstance(data, da.Array) and _holds_futures(data)

    @property
    def chunks(self) -> Shape:
        """The shape of the pieces that are cheapest to read."""
        chunks = getattr(self.data, "chunksize", None) or getattr(self.data, "chunks", None)
        if chunks:
            return tuple(max(int(np.max(n)), 1) for n in chunks)
        long_axes = [axis for axis, n in enumerate(self.shape) if n > 4][-2:]
        return tuple(_MAPPED_CHUNK if axis in long_axes else 1 for axis in range(len(self.shape)))

    def read(self, index: tuple[slice, ...]) -> np.ndarray:
        part = self.data[index]
        if self._on_cluster:
            # Unlike Client.compute, this frees the worker's thread while it waits.
            part = part.compute(scheduler=sys.modules["distributed"].get_client())
        elif isinstance(part, da.Array):
            # Reads already run side by side; callbacks belong to the user's outer computation.
            part = part.compute(scheduler="synchronous", callbacks=())
        elif self.lazy and isinstance(part, np.memmap):
            part = np.array(part)
            _release_pages(self.data)
        return np.asanyarray(part)

    def to_dask(self) -> da.Array:
        """The same data as a dask array. `da.from_array` alone would load a memory map whole."""
        if isinstance(self.data, da.Array):
            return self.data
        meta = np.empty((0,) * len(self.shape), self.data.dtype)
        return da.from_array(_Boxes(self), self.chunks, name=False, fancy=False, meta=meta)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Pickling a memory map copies it whole, so a worker opens the file itself.
        data = self.data
        if not (self.lazy and isinstance(data, np.memmap) and _is_shared(data)):
            return super().__reduce_ex__(protocol)
        root = _root(data)
        offset = root.offset + data.ctypes.data - root.ctypes.data
        return _reopen, (data.filename, data.shape, data.dtype, offset, data.strides)


class _Boxes:
    def __init__(self, array: Array) -> None:
        self.shape, self.dtype, self.ndim = array.shape, array.data.dtype, len(array.shape)
        self._array = array

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return self._array.read(index)


def _holds_futures(data: da.Array) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and bool(distributed.futures_of(data))


def _root(data: np.memmap) -> np.memmap:
    while isinstance(data.base, np.memmap):
        data = data.base
    return data


def _is_shared(data: np.memmap) -> bool:
    return data.mode != "c" and os.path.exists(str(data.filename))


def _release_pages(data: np.memmap) -> None:
    """Keep resident memory from growing to the size of the file."""
    pages = _root(data).base
    if isinstance(pages, mmap.mmap) and data.mode != "c" and sys.platform == "linux":
        pages.madvise(mmap.MADV_DONTNEED)


def _reopen(filename: str, shape: Shape, dtype: np.dtype, offset: int, strides: Shape) -> Array:
    file = np.memmap(filename, mode="r")
    array = Array(np.ndarray(shape, dtype, file, offset, strides), "image")
    array.lazy = True
    return array
