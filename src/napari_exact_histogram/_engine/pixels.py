"""One slice of an image as the engine sees it: values, and which of them take part."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array
from .grid import Box, Shape, overlap, size_of, whole, within

_LARGEST_WINDOW = 2**27


class Patch(NamedTuple):
    values: np.ndarray
    included: np.ndarray | None  # None when all are


class Pixels(Protocol):
    """Axes are (channel, *spatial); a grey image has one channel."""

    shape: Shape
    dtype: np.dtype
    chunks: Shape
    lazy: bool

    def read(self, box: Box) -> Patch: ...


def working_dtype(dtype: np.dtype) -> np.dtype:
    """The dtype, among those that NumPy is fast with, that holds the same values."""
    if dtype.kind == "b":
        return np.dtype(np.uint8)
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return dtype


@dataclass(frozen=True)
class View:
    """Where a slice lies in an array. Axes that the array lacks, or has once, are repeated."""

    array: Array
    axes: tuple[int | None, ...]  # the array's axis for each of the slice's
    fixed: dict[int, int]  # the position on each of its other axes

    def read(self, box: Box) -> np.ndarray:
        wanted = {axis: slice(at, at + 1) for axis, at in self.fixed.items()}
        wanted |= {axis: s for axis, s in zip(self.axes, box, strict=True) if axis is not None}
        shape = self.array.shape
        index = tuple(wanted[a] if n > 1 else slice(0, 1) for a, n in enumerate(shape))
        part = self.array.read_frame(index, self.fixed)
        present = [axis for axis in self.axes if axis is not None]
        part = part.transpose([*self.fixed, *present])[(0,) * len(self.fixed)]
        return part[tuple(None if axis is None else slice(None) for axis in self.axes)]


class ImagePixels:
    def __init__(self, image: View, mask: View | None, ignored: tuple[float, ...]) -> None:
        array = image.array
        self.shape: Shape = tuple(1 if a is None else array.shape[a] for a in image.axes)
        self.chunks: Shape = tuple(1 if a is None else array.chunks[a] for a in image.axes)
        self.dtype = working_dtype(array.dtype)
        self.lazy = array.lazy
        self._image, self._mask, self._ignored = image, mask, ignored

    def read(self, box: Box) -> Patch:
        part = self._image.read(box)
        stored = np.ma.getdata(part, subok=False)
        with np.errstate(over="ignore"):
            conditions = [stored != value for value in self._ignored]
            values = stored.astype(self.dtype, copy=False)
        if np.ma.is_masked(part):
            conditions.append(~np.ma.getmaskarray(part))
        if self._mask is not None:
            conditions.append(np.ma.filled(self._mask.read(box), 0) != 0)
        if stored.dtype.kind == "f":
            conditions.append(np.isfinite(stored))
        if stored.itemsize > 8 and not np.array_equal(values, stored, equal_nan=True):
            raise ValueError(
                f"image has {stored.dtype} values that float64 cannot hold; "
                "convert it with astype('float64')"
            )
        conditions = [condition for condition in conditions if not condition.all()]
        if not conditions:
            return Patch(values, None)
        included = np.ones(values.shape, bool)
        for condition in conditions:
            included &= condition
        return Patch(values, included)


class WholeColours:
    """Pixels of which all channels are excluded if one is."""

    def __init__(self, pixels: Pixels) -> None:
        self.shape, self.dtype, self.chunks = pixels.shape, pixels.dtype, pixels.chunks
        self.lazy = pixels.lazy
        self._pixels = pixels

    def read(self, box: Box) -> Patch:
        values, included = self._pixels.read((slice(0, self.shape[0]), *box[1:]))
        values = values[box[0]]
        if included is None:
            return Patch(values, None)
        return Patch(values, np.broadcast_to(included.all(axis=0), values.shape))


class Window:
    """Pixels with one box kept in memory from the first read on."""

    def __init__(self, pixels: Pixels, box: Box) -> None:
        self.shape, self.dtype, self.chunks = pixels.shape, pixels.dtype, pixels.chunks
        self.lazy = pixels.lazy and box != whole(pixels.shape)
        self._pixels, self._box = pixels, box
        self._fits = size_of(box) * pixels.dtype.itemsize <= _LARGEST_WINDOW
        self._patch: Patch | None = None

    def loaded(self) -> "Window":
        """Read the box now, as is needed before threads share the window."""
        self.read(self._box)
        return self

    def read(self, box: Box) -> Patch:
        if box == self._box and self._patch is not None:
            return self._patch
        if not self._fits or overlap(box, self._box) != box:
            return self._pixels.read(box)
        if self._patch is None:
            self._patch = self._pixels.read(self._box)
        values, included = self._patch
        index = within(box, self._box)
        return Patch(values[index], None if included is None else included[index])


def sample_count(pixels: Pixels) -> int:
    return math.prod(pixels.shape)


def included_values(patch: Patch) -> np.ndarray:
    return patch.values.ravel() if patch.included is None else patch.values[patch.included]
