"""Targets given level by level: from weights, from a reference image, or from several."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.options import Options
from .._arrays.slices import Slices
from .._engine.limits import MAX_LEVELS
from .._engine.runner import Progress
from .._engine.values import Histogram, count_values, merge_histograms
from ._base import Table, Target, checked_weights, number_list


def from_weights(weights: ArrayLike, values: ArrayLike | None = None) -> Target:
    """Non-negative weights, for the output levels in turn or for the increasing `values`.

    With `values`, the output has the image's dtype if that holds them all, and otherwise theirs.
    """
    row = checked_weights(weights, "weights")
    return Table(row[None], None if values is None else checked_values(values, row.size), False)


def from_image(
    reference: Any,
    mask: Any = None,
    *,
    channel_axis: int | None = None,
    ignore_value: float | Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Target:
    """The histogram of a reference of any size. The output gets its values and its dtype.

    With `channel_axis`, ``color="separate"`` matches the channels one to one.
    """
    options = Options(
        channel_axis=channel_axis,
        color="separate",
        mask=mask,
        ignore_value=ignore_value,
        progress=progress,
    )
    slices = Slices(reference, options, "reference")
    return _table([histogram for _, histogram in _histograms(slices, options)], slices.array.dtype)


def mean_of(
    images: Sequence[Any],
    *,
    stack_axes: int | Sequence[int] = (),
    masks: Sequence[Any] | None = None,
    channel_axis: int | None = None,
    ignore_value: float | Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Target:
    """The mean distribution of several images, each divided along `stack_axes`.

    Every image or slice counts the same, whatever its size. The rest is as in `from_image`.
    """
    if not len(images):
        raise ValueError("images is empty; give at least one image")
    if masks is not None and len(masks) != len(images):
        raise ValueError(
            f"there are {len(images)} images but {len(masks)} masks; use None for no mask"
        )
    options = [
        Options(
            channel_axis=channel_axis,
            color="separate",
            stack_axes=stack_axes,
            mask=None if masks is None else masks[number],
            ignore_value=ignore_value,
            progress=progress,
        )
        for number in range(len(images))
    ]
    stacks = [Slices(image, own, "images") for image, own in zip(images, options, strict=True)]
    if len({stack.separate_channels for stack in stacks}) > 1:
        raise ValueError(
            "images differ in their number of channels; leave out channel_axis to pool them"
        )
    dtype = np.result_type(*(stack.array.dtype for stack in stacks))
    sums: dict[int, Histogram] = {}
    for stack, own in zip(stacks, options, strict=True):
        for channel, (values, counts) in _histograms(stack, own):
            shares = Histogram(values, counts / max(counts.sum(), 1))
            parts = [sums[channel], shares] if channel in sums else [shares]
            sums[channel] = merge_histograms(parts, values.dtype)
    return _table(list(sums.values()), dtype)


def checked_values(given: Any, count: int) -> np.ndarray:
    values = number_list(given, "values")
    if values.size != count:
        raise ValueError(f"there are {count} weights but {values.size} values")
    if not (values[1:] > values[:-1]).all():
        raise ValueError("values must be strictly increasing")
    return values


def _histograms(slices: Slices, options: Options) -> Iterator[tuple[int, Histogram]]:
    runner = slices.runner(options)
    for number, position in enumerate(slices.positions()):
        histogram = count_values(
            slices.pixels(position), runner.for_slice(number, slices.count), MAX_LEVELS
        )
        yield slices.channel(position) or 0, histogram


def _table(channels: list[Histogram], dtype: np.dtype) -> Table:
    if not channels or not all(channel.values.size for channel in channels):
        raise ValueError(
            "reference has no pixel to count, in one channel at least: "
            "it is empty, or all are masked, ignored, NaN or infinite"
        )
    values = merge_histograms(channels, channels[0].values.dtype, MAX_LEVELS).values
    rows = np.zeros((len(channels), values.size), channels[0].counts.dtype)
    for row, channel in zip(rows, channels, strict=True):
        np.add.at(row, np.searchsorted(values, channel.values, "right") - 1, channel.counts)
    return Table(rows, values.astype(dtype), keeps_dtype=True)
