"""Targets counted from reference images."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from .._advice import Advice, warn
from .._checks import one_of
from .._engine.limits import MAX_LEVELS
from .._engine.runner import Progress
from .._engine.values import Histogram, count_values, merge_histograms
from .._slicing.intensity import Intensity
from .._slicing.options import Axes, Options, Values
from .._slicing.padding import padded_reference
from .._slicing.slices import Slices
from ._base import Table, Target
from ._quantiles import Quantiles

Average = Literal["histograms", "quantiles"]

_MOST_COLOURS = 4
# The scales that end early, and the value from which another reference is plainly not on them.
_BEYOND_SCALE = {"0 to 1": 8, "about 0 to 1": 512, "8-bit": 512}


def from_image(
    reference: Any,
    mask: Any = None,
    *,
    channel_axis: int | None = None,
    ignore_value: Values = None,
    progress: Progress | None = None,
) -> Target:
    """The histogram of a reference of any size. The output gets its values and its dtype.

    Parameters
    ----------
    reference : array
        NumPy, dask, zarr or any other array; a lazy one is counted in chunks.
    mask : array, optional
        True where the reference's pixels count.
    channel_axis : int, optional
        The reference's axis of channels. With it, ``color="separate"`` matches the channels one
        to one, and ``color="hue-preserving"`` matches the intensity.
    ignore_value : number or sequence of numbers, optional
        Values that do not count.
    progress : callable, optional
        As in `specify`.

    Returns
    -------
    Target
        To give to `specify`.

    Examples
    --------
    >>> import numpy as np, napari_exact_histogram as eh
    >>> eh.specify(np.array([7, 9, 8]), eh.targets.from_image(np.array([10, 30, 50])))
    array([10, 50, 30])
    """
    return tabulate([Slices(reference, Options.among(locals()), "reference")])


def mean_of(
    images: Sequence[Any],
    *,
    average: Average = "histograms",
    stack_axes: Axes = (),
    masks: Sequence[Any] | None = None,
    channel_axis: int | None = None,
    ignore_value: Values = None,
    progress: Progress | None = None,
) -> Target:
    """The mean distribution of several images. Each counts the same, whatever its size.

    Parameters
    ----------
    images : sequence of arrays
        The references.
    average : {"histograms", "quantiles"}, default "histograms"
        The mean of the histograms of a dark and a bright image has two peaks. The mean of their
        quantiles has one, halfway between, and is what `match` uses.
    stack_axes : int or sequence of int, default ()
        Axes along which each index, such as a frame, counts as an image.
    masks : sequence of arrays, optional
        One for each image, or None for one that has no mask.
    channel_axis, ignore_value, progress
        As in `from_image`.

    Returns
    -------
    Target
        To give to `specify`.
    """
    one_of("average", average, get_args(Average))
    return tabulate(sliced(images, masks, Options.among(locals())), average)


def sliced(images: Sequence[Any], masks: Sequence[Any] | None, options: Options) -> list[Slices]:
    if not len(images):
        raise ValueError("images is empty; give at least one image")
    if masks is not None and len(masks) != len(images):
        raise ValueError(
            f"there are {len(images)} images but {len(masks)} masks; use None for no mask"
        )
    return [
        Slices(image, replace(options, mask=None if masks is None else masks[number]), "images")
        for number, image in enumerate(images)
    ]


def tabulate(
    references: Sequence[Slices],
    average: Average | None = None,
    *,
    intensity: bool = True,
    where: Mapping[int, int] | None = None,
) -> Table:
    """Count each channel of the references, and their `intensity` if they may be colour.

    Slices are averaged, or else their pixels are pooled. `where` picks some, by axis and index.
    """
    by_channel = [reference.with_options(color="separate") for reference in references]
    channels = {reference.separate_channels or 1 for reference in by_channel}
    if len(channels) > 1:
        raise ValueError("the images differ in their number of channels; use ones of one kind")
    dtype = np.result_type(*(reference.array.dtype for reference in references))
    tops: dict[Slices, float] = {}
    rows = _combined(_noting_tops(by_channel, where, tops, checks_each=bool(average)), average)
    if len(rows) < max(channels) or not rows:
        raise ValueError(
            "reference has no pixel to count, in one channel at least: "
            "it is empty, or all are masked, ignored, NaN or infinite. If a channel holds only an "
            "ignored value, leave the padding out with a mask on the reference"
        )
    # Frames picked by `where` are the image's own, whose padding is pointed out anyway.
    signs = (padded_reference(by_channel, *pair) for pair in enumerate(rows))
    if where is None and not average and (advice := next(filter(None, signs), None)):
        warn(advice)
    if average and (advice := _left_out(tops, len(references)) or _on_different_scales(tops)):
        warn(advice)
    table = _table_of(rows, dtype)
    if references[0].channel_axis is None:
        table.pooled_shape = references[0].shape[1:]
    elif intensity and 1 < len(rows) <= _MOST_COLOURS:
        table.intensity = _intensity(references, average, where)
    return table


def _intensity(
    references: Sequence[Slices], average: Average | None, where: Mapping[int, int] | None
) -> Histogram | None:
    """The histogram of the mean of the channels."""
    colours = [reference.with_options(color="hue-preserving") for reference in references]
    intensities = (pair for one in colours for pair in _histograms(one, where))
    return next(iter(_combined(intensities, average)), None)


def _left_out(counted: Collection[Slices], given: int) -> Advice | None:
    message = (
        "{0} of the {1} references has no pixel to count, and is left out; "
        "check {reference_mask} and {ignore_value}"
    )
    return Advice(message, given - len(counted), given) if len(counted) < given else None


def _noting_tops(
    references: Sequence[Slices],
    where: Mapping[int, int] | None,
    tops: dict[Slices, float],
    *,
    checks_each: bool,
) -> Iterator[tuple[int, Histogram]]:
    """Their histograms. `tops` gets each reference's greatest value, hot pixels aside."""
    for reference in references:
        checked: set[int] = set()
        for channel, own in _histograms(reference, where):
            is_due = checks_each and where is None and channel not in checked
            checked.add(channel)
            if is_due and (advice := padded_reference([reference], channel, own)):
                warn(advice)  # a mean would hide it
                checks_each = False
            top = own.values[np.searchsorted(np.cumsum(own.counts), 0.999 * own.counts.sum())]
            tops[reference] = max(float(top), tops.get(reference, -np.inf))
            yield channel, own


def _on_different_scales(tops: Mapping[Slices, float]) -> Advice | None:
    """A dim and a bright reference are ordinary; one that its scale keeps dim is not."""
    highest = max(tops.values())
    for reference, top in tops.items():
        dtype = reference.array.dtype
        is_unit = dtype.kind in "fb" and top <= 1
        scale = "0 to 1" if is_unit else "8-bit" if dtype.itemsize == 1 else None
        scale = scale or ("about 0 to 1" if dtype.kind == "f" and top <= 8 else None)
        if scale and highest >= _BEYOND_SCALE[scale]:
            message = (
                "the references seem to be on different scales: one is {0}, and another reaches "
                "{1:.4g}, so their mean is like neither; convert them to one scale, or give "
                "a single {reference}"
            )
            return Advice(message, scale, highest)
    return None


def _table_of(rows: list[Histogram], dtype: np.dtype) -> Table:
    """The channels' histograms over the values that any of them has."""
    common = np.result_type(*(row.values for row in rows))
    values = merge_histograms(rows, common, MAX_LEVELS).values
    weights = np.zeros((len(rows), values.size), rows[0].counts.dtype)
    for weight, row in zip(weights, rows, strict=True):
        np.add.at(weight, np.searchsorted(values, row.values, "right") - 1, row.counts)
    return Table(weights, values.astype(dtype), keeps_dtype=True)


def _combined(
    histograms: Iterable[tuple[int, Histogram]], average: Average | None
) -> list[Histogram]:
    """From slices' channels and histograms, one histogram for each channel that has pixels."""
    sums: dict[int, Histogram] = {}
    means: dict[int, tuple[Quantiles, int]] = {}
    dtype, least, most = np.dtype(bool), np.inf, -np.inf
    for channel, own in histograms:
        dtype = np.result_type(dtype, own.values)
        least, most = min(least, float(own.values[0])), max(most, float(own.values[-1]))
        if average == "quantiles":
            quantiles = Quantiles.of(own)
            mean, count = means.get(channel, (quantiles, 0))
            means[channel] = mean.blend(quantiles, 1 / (count + 1)), count + 1
        elif average == "histograms":
            shares = Histogram(own.values, own.counts / own.counts.sum())
            sums[channel] = merge_histograms([sums.get(channel, _nothing(own)), shares], dtype)
        elif channel in sums:
            sums[channel] = merge_histograms([sums[channel], own], dtype, MAX_LEVELS)
        else:
            sums[channel] = own
    for channel, (mean, count) in means.items():
        if dtype.kind == "f":  # nothing rounds an integer's step back, so it could dip below zero
            mean = mean.flattened().clipped(least, most)
        values, weights = mean.histogram(dtype)
        used = weights > 1e-14  # less is rounding
        sums[channel] = Histogram(values[used], weights[used] * count)
    return [sums[channel] for channel in sorted(sums)]


def _nothing(like: Histogram) -> Histogram:
    return Histogram(like.values[:0], like.counts[:0])


def _histograms(slices: Slices, where: Mapping[int, int] | None) -> Iterator[tuple[int, Histogram]]:
    runner, positions = slices.runner(), list(slices.positions(where))
    for number, position in enumerate(positions):
        pixels = slices.ordered(slices.pixels(position))
        values, counts = count_values(pixels, runner.for_slice(number, len(positions)), MAX_LEVELS)
        if values.size:
            values = values * pixels.to_mean if isinstance(pixels, Intensity) else values
            yield slices.channel(position) or 0, Histogram(values, counts)
