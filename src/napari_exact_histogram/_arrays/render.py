"""Turns solved slices into an output: a NumPy array, or a dask array computed a tile at a time."""

import itertools
import math
import threading
import uuid
import weakref
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._engine.arrays import box_around, is_dask
from .._engine.cluster import keep_while_needed
from .._engine.grid import Box, Shape, cells, covering, grown, overlap, shape_of, whole, within
from .._engine.limits import require_memory
from .._engine.pixels import Pixels, Window
from .._engine.runner import Runner
from .slices import Position, Slices

_LARGEST_CHUNK = 2**24
_SMALL_SLICE = 2**22
_SLICES_KEPT = 8


class Painter(Protocol):
    """The outcome of the passes over one slice."""

    @property
    def halo(self) -> Shape: ...

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        """The output on a tile; excluded samples are used only with `paints_excluded`."""
        ...


@dataclass(frozen=True)
class Rendering:
    # Gives None for a slice that passes through.
    solve: Callable[[Pixels, Position, Runner], Painter | None]
    tile: Shape
    dtype: np.dtype
    keeps_values: bool = True  # of excluded samples, if the dtype is the image's
    paints_excluded: bool = False  # all but the missing ones: masked entries, NaN and infinities


def render(slices: Slices, rendering: Rendering, runner: Runner) -> Any:
    array = slices.array
    result: Any = (_render_lazily if array.lazy else _render_now)(slices, rendering, runner)
    if is_dask(array.data):
        from dask.array.utils import meta_from_array

        sample = meta_from_array(array.data)
    else:
        sample = array.data
    if not isinstance(sample, np.ma.MaskedArray):
        return result
    if array.lazy:
        source = array.to_dask().rechunk(result.chunks)
        meta = np.ma.empty((0,) * result.ndim, result.dtype)
        return result.map_blocks(_masked_like, source, rendering.keeps_values, meta=meta)
    return _masked_like(result, array.data, rendering.keeps_values)


def _masked_like(result: np.ndarray, image: np.ndarray, keeps_values: bool) -> np.ndarray:
    """`result` with the image's mask and, if it has the image's type, what lies under that."""
    mask = np.ma.getmaskarray(image).copy()
    if not keeps_values or result.dtype != image.dtype.newbyteorder("="):
        return np.ma.MaskedArray(np.where(mask, _blank(result.dtype), result), mask)
    fill_value = getattr(image, "fill_value", None)
    return np.ma.MaskedArray(
        np.where(mask, np.ma.getdata(image), result), mask, fill_value=fill_value
    )


def _blank(dtype: np.dtype) -> np.generic:
    return dtype.type(np.nan if dtype.kind == "f" else 0)


def _render_now(slices: Slices, rendering: Rendering, runner: Runner) -> np.ndarray:
    shape = slices.array.shape
    # The engine keeps four bytes for each sample of the slice that it works on.
    needed = math.prod(shape) * rendering.dtype.itemsize + 4 * math.prod(slices.shape)
    require_memory(needed, "The result", "pass a dask or zarr array to work in chunks")
    result = np.empty(shape, rendering.dtype)
    if not result.size:
        return result
    bands = list(cells(whole(slices.shape), _band(slices.shape, rendering.tile), slices.shape))
    for number, position in enumerate(slices.positions()):
        pixels, slice_runner = slices.pixels(position), runner.for_slice(number, slices.count)
        painter = rendering.solve(pixels, position, slice_runner)
        out = _slice_of(result, slices, position)
        task = partial(_paint, slices, rendering, pixels, painter, out, whole(slices.shape))
        list(slice_runner.map("Writing", task, bands))
    return result


def _band(shape: Shape, tile: Shape) -> Shape:
    """Whole rows of tiles, so that threads do not write to the same lines of memory."""
    return covering((shape[0], *tile[1:-1], shape[-1]), tile, shape, 2**21)


def _slice_of(array: np.ndarray, slices: Slices, position: Position) -> np.ndarray:
    """A view of one slice of an array laid out like the image."""
    view = array.transpose([*slices.looped, *(a for a in slices.axes if a is not None)])[position]
    return view[None] if slices.axes[0] is None else view


def _paint(
    slices: Slices,
    rendering: Rendering,
    pixels: Pixels,
    painter: Painter | None,
    out: np.ndarray,
    out_box: Box,
    box: Box,
) -> None:
    """Write the output on `box` into `out`, which covers `out_box`."""
    tiles = list(cells(box, rendering.tile, pixels.shape))
    covered = tuple(slice(a.start, b.stop) for a, b in zip(tiles[0], tiles[-1], strict=True))
    window = Window(pixels, grown(covered, painter.halo, pixels.shape) if painter else covered)
    keeps_values = rendering.keeps_values and rendering.dtype == slices.array.dtype
    for tile in tiles:
        shown = overlap(tile, box)
        target = out[within(shown, out_box)]
        values, included = window.read(shown)
        if painter is None or included is not None:
            target[...] = values if keeps_values else _blank(rendering.dtype)
        if painter is not None:
            if included is not None and rendering.paints_excluded:
                included = np.isfinite(values)
                included = included.all(axis=0) if slices.by_intensity else included
            painted = painter.paint(window, tile)[within(shown, tile)]
            np.copyto(target, painted, "unsafe", True if included is None else included)


def _render_lazily(slices: Slices, rendering: Rendering, runner: Runner) -> Any:
    import dask.array as da

    shape = slices.array.shape
    if not math.prod(shape):
        return da.empty(shape, dtype=rendering.dtype, chunks=tuple(max(n, 1) for n in shape))
    result = _LazyResult(slices, rendering, runner.workers)
    is_stack = any(shape[axis] > 1 for axis in slices.stack_axes)
    if is_stack and math.prod(slices.shape) <= _SMALL_SLICE:
        block = slices.shape  # one task a frame, so that no frame is solved twice
    else:
        first = slices.pixels(next(slices.positions()))
        block = covering(
            (slices.shape[0], *first.chunks[1:]), rendering.tile, slices.shape, _LARGEST_CHUNK
        )
    if not is_stack:
        result.solve_all(runner)
    name = f"exact-histogram-{uuid.uuid4().hex}"
    weakref.finalize(result, keep_while_needed, f"original-{name}", vars(result)).atexit = False
    lengths = dict(zip(slices.axes, block, strict=True))
    return da.from_array(
        result,
        chunks=tuple(lengths.get(axis, 1) for axis in range(len(shape))),
        name=name,
        fancy=False,
        meta=np.empty((0,) * len(shape), rendering.dtype),
    )


class _Solved:
    """One slice, solved by the first thread that asks."""

    def __init__(self, pixels: Pixels) -> None:
        self.pixels, self.lock, self.ready = pixels, threading.Lock(), False
        self.painter: Painter | None = None


class _LazyResult:
    """The array that dask reads the output from."""

    def __init__(self, slices: Slices, rendering: Rendering, workers: int | None) -> None:
        self.shape, self.dtype, self.ndim = (
            slices.array.shape,
            rendering.dtype,
            len(slices.array.shape),
        )
        self._slices, self._rendering, self._workers = slices, rendering, workers
        self._painters: dict[Position, Painter | None] = {}
        self._recent: OrderedDict[Position, _Solved] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            _LazyResult,
            (self._slices, self._rendering, self._workers),
            {"_painters": self._painters},
        )

    def solve_all(self, runner: Runner) -> None:
        slices = self._slices
        for number, position in enumerate(slices.positions()):
            pixels, slice_runner = slices.pixels(position), runner.for_slice(number, slices.count)
            if runner.client and is_dask(slices.array.data):
                # Any reduction in the input's graph is then done once, and sent to the workers.
                pixels.read(whole((1,) * len(pixels.shape)))
            self._painters[position] = self._rendering.solve(pixels, position, slice_runner)

    def __getitem__(self, index: tuple[int | slice, ...]) -> np.ndarray:
        box, steps = box_around(index, self.shape)
        return self._compute(box)[steps]

    def _compute(self, box: Box) -> np.ndarray:
        slices = self._slices
        result = np.empty(shape_of(box), self.dtype)
        if not result.size:
            return result
        inner = tuple(slice(0, 1) if axis is None else box[axis] for axis in slices.axes)
        looped = [box[axis] for axis in slices.looped]
        for position in itertools.product(*(range(s.start, s.stop) for s in looped)):
            out = _slice_of(
                result, slices, tuple(p - s.start for p, s in zip(position, looped, strict=True))
            )
            _paint(slices, self._rendering, *self._solved(position), out, inner, inner)
        return result

    def _solved(self, position: Position) -> tuple[Pixels, Painter | None]:
        pixels = self._slices.pixels(position)
        if position in self._painters:
            return pixels, self._painters[position]
        with self._lock:
            solved = self._recent.setdefault(position, _Solved(pixels))
            self._recent.move_to_end(position)
            if len(self._recent) > _SLICES_KEPT:
                self._recent.popitem(last=False)
        with solved.lock:
            if not solved.ready:
                if math.prod(pixels.shape) <= _SMALL_SLICE:
                    solved.pixels = Window(pixels, whole(pixels.shape)).loaded()
                solved.painter = self._rendering.solve(
                    solved.pixels, position, Runner(self._workers)
                )
                solved.ready = True
        return solved.pixels, solved.painter
