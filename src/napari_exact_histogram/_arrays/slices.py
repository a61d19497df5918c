"""Divides an image into the slices that each get a histogram of their own."""

import math
import numbers
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._engine.arrays import Array
from .._engine.grid import Shape
from .._engine.limits import MAX_DIMENSIONS, MAX_SPATIAL_DIMENSIONS
from .._engine.ordering import Ordering, OrderingOptions
from .._engine.pixels import ImagePixels, Pixels, View, WholeColours
from .._engine.runner import Runner, active_client
from .._orderings import ORDERINGS
from .options import Options, as_tuple, positive, whole_number

Position = tuple[int, ...]


class Slices:
    def __init__(self, image: Any, options: Options, argument: str = "image") -> None:
        self.array = Array(image, argument)
        shape = self.array.shape
        if not 1 <= len(shape) <= MAX_DIMENSIONS:
            raise ValueError(
                f"{argument} must have 1 to {MAX_DIMENSIONS} dimensions, not {len(shape)}"
            )
        self.channel_axis = None
        if options.channel_axis is not None:
            self.channel_axis = _axis("channel_axis", options.channel_axis, len(shape))
        self.stack_axes = [
            _axis("stack_axes", axis, len(shape)) for axis in as_tuple(options.stack_axes)
        ]
        if len({self.channel_axis, *self.stack_axes}) <= len(self.stack_axes):
            raise ValueError("stack_axes must not repeat an axis or name the channel_axis")
        self.spatial_axes = [
            a for a in range(len(shape)) if a not in (self.channel_axis, *self.stack_axes)
        ]
        if not self.spatial_axes:
            raise ValueError("channel_axis and stack_axes name every axis; leave one to be spatial")

        self.by_intensity = options.color == "hue-preserving" and self.channel_axis is not None
        self.separate_channels = None
        if options.color == "separate" and self.channel_axis is not None:
            self.separate_channels = shape[self.channel_axis]
        separate = self.separate_channels is not None
        self.looped = sorted([*self.stack_axes, *as_tuple(self.channel_axis if separate else None)])
        # The image's axis for each of a slice's axes.
        self.axes = (None if separate else self.channel_axis, *self.spatial_axes)
        self.shape: Shape = tuple(1 if axis is None else shape[axis] for axis in self.axes)
        self.count = math.prod(shape[axis] for axis in self.looped)

        self._ignored = as_tuple(options.ignore_value)
        if not all(isinstance(value, numbers.Real) for value in self._ignored):
            raise TypeError(
                f"ignore_value must be a number or several, not {options.ignore_value!r}"
            )
        self._mask = None if options.mask is None else Array(options.mask, "mask")
        self._mask_axes = [] if self._mask is None else self._match_mask(self._mask.shape, argument)

    def positions(self) -> Iterator[Position]:
        """Each slice's position on the looped axes."""
        return np.ndindex(*(self.array.shape[axis] for axis in self.looped))

    def channel(self, position: Position) -> int | None:
        """Which channel a slice is, if channels are separate."""
        if self.channel_axis is None or self.separate_channels is None:
            return None
        return position[self.looped.index(self.channel_axis)]

    def pixels(self, position: Position) -> Pixels:
        def view(array: Array, image_axes: list[int]) -> View:
            own: dict[int | None, int] = {axis: i for i, axis in enumerate(image_axes)}
            fixed = {own[a]: at for a, at in zip(self.looped, position, strict=True) if a in own}
            return View(array, tuple(own.get(axis) for axis in self.axes), fixed)

        image = view(self.array, list(range(len(self.array.shape))))
        mask = None if self._mask is None else view(self._mask, self._mask_axes)
        pixels = ImagePixels(image, mask, self._ignored)
        return WholeColours(pixels) if self.by_intensity else pixels

    def runner(self, options: Options) -> Runner:
        # An image in this process's memory is done sooner than it could be sent to a cluster.
        return Runner(
            options.workers, options.progress, active_client() if self.array.lazy else None
        )

    def orderings(self, options: Options) -> Callable[[], Ordering]:
        """Makes a fresh ordering for each slice."""
        count = len(self.spatial_axes)
        if sum(n > 1 for n in self.shape[1:]) > MAX_SPATIAL_DIMENSIONS:
            raise ValueError(
                f"image has more than {MAX_SPATIAL_DIMENSIONS} spatial axes; "
                "name the others in stack_axes or channel_axis"
            )
        spacing = (1.0,) * count if options.spacing is None else as_tuple(options.spacing)
        if len(spacing) != count:
            raise ValueError(
                f"spacing has {len(spacing)} entries; give one for each of the {count} spatial "
                "axes, leaving out channel_axis and stack_axes"
            )
        steps = tuple(positive("spacing", step) for step in spacing)
        settings = OrderingOptions(float(options.sigma), steps, int(options.seed))
        shape = tuple(
            max(n, 1) for n in (1 if self.by_intensity else self.shape[0], *self.shape[1:])
        )
        return partial(ORDERINGS[options.method], shape, settings)

    def tile_for(self, ordering: Ordering) -> Shape:
        """The ordering's tile, with all channels if it sees only their intensity."""
        tile = ordering.tile
        return (self.shape[0], *tile[1:]) if self.by_intensity else tile

    def _match_mask(self, shape: Shape, argument: str) -> list[int]:
        """The image's axis for each of the mask's."""
        full = self.array.shape
        everything = list(range(len(full)))
        readings = (
            everything,
            self.spatial_axes,
            [axis for axis in everything if axis != self.channel_axis],
            [axis for axis in everything if axis not in self.stack_axes],
            everything[len(full) - len(shape) :],
        )
        for axes in readings:
            if len(axes) == len(shape) and all(
                n in (1, full[a]) for n, a in zip(shape, axes, strict=True)
            ):
                return axes
        raise ValueError(
            f"mask has shape {shape}, which does not fit the {argument}'s {full}; "
            "give it that shape, with or without the channel and stack axes"
        )


def _axis(name: str, axis: Any, ndim: int) -> int:
    if not -ndim <= whole_number(name, axis) < ndim:
        raise ValueError(f"{name} names axis {axis}, but the image has only {ndim} dimensions")
    return int(axis) % ndim
