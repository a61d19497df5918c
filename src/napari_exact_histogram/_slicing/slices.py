"""Divides an image into the slices that each get a histogram of their own."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._advice import Advice
from .._checks import as_tuple
from .._engine.arrays import Array
from .._engine.grid import Shape
from .._engine.limits import MAX_DIMENSIONS, MAX_SPATIAL_DIMENSIONS
from .._engine.ordering import Ordering, OrderingOptions
from .._engine.pixels import ImagePixels, Pixels, View, WholeColours
from .._engine.runner import Runner, active_client
from .._orderings import ORDERINGS
from .intensity import Intensity
from .options import Options

Position = tuple[int, ...]


class Slices:
    def __init__(self, image: Any, options: Options, argument: str = "image") -> None:
        self.array, self.options, self._argument = Array(image, argument), options, argument
        shape = self.array.shape
        if not 1 <= len(shape) <= MAX_DIMENSIONS:
            raise ValueError(
                f"{argument} must have 1 to {MAX_DIMENSIONS} dimensions, not {len(shape)}"
            )
        self.channel_axis, self.stack_axes, self.spatial_axes = _roles(options, len(shape))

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
        self._mask = None if options.mask is None else Array(options.mask, "mask")
        self.mask_axes = [] if self._mask is None else self._match_mask(self._mask.shape, argument)

    def __getstate__(self) -> dict[str, Any]:
        # A worker reports no progress, and has the mask in a form that is cheap to send.
        mask = None if self._mask is None else True
        return vars(self) | {"options": replace(self.options, progress=None, mask=mask)}

    def with_options(self, **changes: Any) -> "Slices":
        """The same image, divided another way."""
        return Slices(self.array.data, replace(self.options, **changes), self._argument)

    @property
    def inputs(self) -> list[Any]:
        """The arrays that are read: the image, and its mask if it has one."""
        return [array.data for array in (self.array, self._mask) if array is not None]

    @property
    def channel_count(self) -> int:
        return 1 if self.channel_axis is None else self.array.shape[self.channel_axis]

    @property
    def full_mask(self) -> Any:
        """The mask with all of the image's axes, some of length 1."""
        if self._mask is None:
            return None
        axes = range(len(self.array.shape))
        index = tuple(slice(None) if axis in self.mask_axes else None for axis in axes)
        return sliceable(self._mask.data, "mask")[index]

    def positions(self, where: Mapping[int, Any] | None = None) -> Iterator[Position]:
        """Each slice's position on the looped axes. `where` picks one or several on some."""
        fixed = {axis: as_tuple(index) for axis, index in (where or {}).items()}
        return itertools.product(*(fixed.get(a, range(self.array.shape[a])) for a in self.looped))

    def position_of(self, coarse: "Slices", position: Position) -> Position:
        """The slice in the middle of one of a coarser level's."""
        return tuple(
            (2 * at + 1) * self.array.shape[axis] // (2 * coarse.array.shape[axis])
            for axis, at in zip(self.looped, position, strict=True)
        )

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
        mask = None if self._mask is None else view(self._mask, self.mask_axes)
        pixels = ImagePixels(image, mask, self._ignored)
        return WholeColours(pixels) if self.by_intensity else pixels

    def ordered(self, pixels: Pixels) -> Pixels:
        """What is ordered of a slice: its values, or its intensity if the hue is kept."""
        return Intensity(pixels) if self.by_intensity else pixels

    def runner(self) -> Runner:
        # An image in this process's memory is done sooner than it could be sent to a cluster.
        client = active_client() if self.array.lazy else None
        return Runner(self.options.workers, self.options.progress, client)

    def orderings(self) -> Callable[[], Ordering]:
        """Makes a fresh ordering for each slice."""
        options = self.options
        count = len(self.spatial_axes)
        if sum(n > 1 for n in self.shape[1:]) > MAX_SPATIAL_DIMENSIONS:
            message = "image has more than {0} spatial axes; name the others in {stack_axes}"
            raise ValueError(Advice(message, MAX_SPATIAL_DIMENSIONS))
        spacing = (1.0,) * count if options.spacing is None else as_tuple(options.spacing)
        if len(spacing) != count:
            message = (
                "{spacing} has {0} entries; give one for each of the {1} spatial axes, "
                "leaving out {channel_axis} and {stack_axes}"
            )
            raise ValueError(Advice(message, len(spacing), count))
        # An axis of length 1 has no neighbours, so its step must not be taken for the finest.
        pairs = list(zip(spacing, self.shape[1:], strict=True))
        finest = min((step for step, length in pairs if length > 1), default=1)
        steps = tuple(float(step if length > 1 else finest) for step, length in pairs)
        kind = ORDERINGS[options.method]
        settings = OrderingOptions(
            float(options.sigma or kind.default_sigma), steps, int(options.seed)
        )
        shape = tuple(
            max(n, 1) for n in (1 if self.by_intensity else self.shape[0], *self.shape[1:])
        )
        return partial(kind, shape, settings)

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
        message = (
            "{mask} has shape {0}, which does not fit the {1}'s {2}; "
            "give it that shape, with or without the channel and stack axes"
        )
        raise ValueError(Advice(message, shape, argument, full))


def _roles(options: Options, ndim: int) -> tuple[int | None, list[int], list[int]]:
    """The channel axis, the stack axes and the spatial axes, counted from 0."""
    channel = options.channel_axis
    channel = None if channel is None else axis_within("channel_axis", channel, ndim)
    stack = [axis_within("stack_axes", axis, ndim) for axis in as_tuple(options.stack_axes)]
    if len({channel, *stack}) <= len(stack):
        raise ValueError(Advice("{stack_axes} must not repeat an axis or name the {channel_axis}"))
    spatial = [axis for axis in range(ndim) if axis not in (channel, *stack)]
    if not spatial:
        raise ValueError(Advice("{channel_axis} and {stack_axes} leave no axis to be spatial"))
    return channel, stack, spatial


def axis_within(name: str, axis: int, ndim: int) -> int:
    """`axis` counted from 0."""
    if not -ndim <= axis < ndim:
        message = f"{{{name}}} names axis {axis}, but the image has only {ndim} dimensions"
        raise ValueError(Advice(message))
    return int(axis) % ndim


def sliceable(data: Any, argument: str) -> Any:
    """Return `data` in a form whose slices are not read into memory."""
    array = Array(data, argument)
    return array.to_dask() if array.lazy else array.data
