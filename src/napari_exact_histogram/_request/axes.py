"""An array with what its axes are: how Python, a layer and a file each describe an image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._engine.arrays import Array
from .._slicing.slices import sliceable
from .units import UNITS, unit_named

# Axes are told apart by tifffile's letters: T time, C channel, S the colours of an RGB image,
# ZYX space, Q unknown. Any other letter (R position, A angle, ...) separates images as T does.
SPATIAL_LETTERS = "ZYXQ"


@dataclass(frozen=True)
class Axis:
    """What one axis is, and the step along it if the file gives one."""

    letter: str
    size: float | None = None
    unit: str | None = None
    origin: float = 0.0
    name: str | None = None  # a zarr's own name for it

    @property
    def symbol(self) -> str | None:
        """The unit's symbol, if it is a known unit."""
        return UNITS[self.unit].symbol if self.unit in UNITS else None

    @property
    def is_length(self) -> bool:
        return self.unit in UNITS and not UNITS[self.unit].is_time

    def sound(self) -> Self:
        """The axis without a step that it cannot have, such as a time in micrometres."""
        is_time = self.unit in UNITS and not self.is_length
        misfits = {"T": self.is_length, "C": True, "S": True}
        if misfits.get(self.letter, is_time and self.letter in SPATIAL_LETTERS):
            return replace(self, size=None, unit=None, origin=0.0)
        return self

    def size_in(self, unit: str | None) -> float | None:
        """The step in `unit`; unconverted if either unit is unknown."""
        if self.size is None or self.unit == unit or self.unit not in UNITS or unit not in UNITS:
            return self.size
        return self.size * UNITS[self.unit].size / UNITS[unit].size


@dataclass(frozen=True)
class LabelledArray:
    data: Any
    axes: tuple[Axis, ...]
    alpha: bool = False  # whether the last entry of the S axis is alpha

    @classmethod
    def unlabelled(cls, data: Any, argument: str) -> Self:
        """An array from Python, which says nothing of its axes."""
        array = Array(data, argument)
        return cls(array.data, unlabelled_axes(len(array.shape)))

    @classmethod
    def of_shape(cls, shape: tuple[int, ...], letters: str) -> Self:
        return cls(np.broadcast_to(np.uint8(0), shape), tuple(map(Axis, letters)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, length in enumerate(self.shape) if length > 1]

    @property
    def is_plane(self) -> bool:
        """Whether it is a single picture, with or without channels."""
        return all(self.letters[axis] in "CYXS" for axis in self.long_axes)

    @property
    def colour_axis(self) -> int | None:
        """The axis of RGB samples or, failing that, of several channels."""
        found = (self.letters.find(letter) for letter in "SC")
        return next((axis for axis in found if axis in self.long_axes), None)

    @property
    def array(self) -> Any:
        """The data in a form that can be sliced and computed with."""
        return sliceable(self.data, "image")

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    def axis(self, letter: str) -> Axis:
        """The axis with this letter, or a blank one."""
        return next((axis for axis in self.axes if axis.letter == letter), Axis(letter))

    def transposed(self, order: Sequence[int]) -> Self:
        axes = tuple(self.axes[index] for index in order)
        return replace(self, data=self.array.transpose(tuple(order)), axes=axes)

    def channel(self, index: int) -> Self:
        """One of its channels, without the axis of those."""
        axis = self.letters.index("C")
        data = self.array[*(slice(None),) * axis, index]
        return replace(self, data=data, axes=self.axes[:axis] + self.axes[axis + 1 :])

    def with_channels(self, channels: Sequence[Self], picks: Sequence[int]) -> Self:
        """Join what became of its channels `picks` again. One alone gets no axis."""
        if len(channels) == 1:
            return channels[0]
        axis = self.letters.index("C")
        data = stacked([one.array for one in channels], axis)
        return replace(channels[0], data=data, axes=self.axes)

    def squeezed(self, keep: str = "YX") -> Self:
        """Without its axes of length 1, but for those whose letter is in `keep`."""
        kept = [n > 1 or a.letter in keep for a, n in zip(self.axes, self.data.shape, strict=True)]
        axes = tuple(axis for axis, stays in zip(self.axes, kept, strict=True) if stays)
        data = self.array[tuple(slice(None) if stays else 0 for stays in kept)]
        return replace(self, data=data, axes=axes)


def stacked(arrays: Sequence[Any], axis: int) -> Any:
    """Return the arrays along a new axis, lazily if any is lazy."""
    if not all(isinstance(array, np.ndarray) for array in arrays):
        import dask.array as da  # slow to import

        return da.stack([Array(array, "image").to_dask() for array in arrays], axis)
    return (np.ma if any(map(np.ma.isMaskedArray, arrays)) else np).stack(arrays, axis)


def is_shuffled(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether these are the same distinct names, of channels or of scenes, in another order."""
    are_distinct = len(set(names)) == len(names)
    return are_distinct and list(names) != list(others) and sorted(names) == sorted(others)


def measured_axis(letter: str, size: Any, unit: Any, **more: Any) -> Axis:
    """Return an axis from a file's metadata, where a size may be missing, zero or nonsense."""
    try:
        step = abs(float(size))
    except (TypeError, ValueError):
        step = 0.0
    if not 0 < step < math.inf:
        return Axis(letter, **more)
    known = unit and isinstance(unit, str) and unit not in ("pixel", "pixels")
    return Axis(letter, step, unit_named(unit) if known else None, **more)


def unlabelled_axes(ndim: int) -> tuple[Axis, ...]:
    """Return the axes of an array that says nothing about them."""
    return tuple(Axis(letter) for letter in ("Q" * ndim + "YX")[2:][-ndim:]) if ndim else ()
