"""Signs that an exact result is not the picture that was meant. Each gives its remedy, or None."""

import itertools
from collections.abc import Iterable

import numpy as np

from .._engine.pixels import Pixels
from .._engine.scan import Scan
from .._engine.values import Histogram, is_narrow
from .advice import Advice
from .checks import as_tuple
from .counts import SliceCounts
from .slices import Slices

_PADDED_SHARE = 0.01
_PILE_UP = 50  # times the pixels on the next value, where that is near
_FAR = 0.002  # of the range
_BLOCK_SIDE = 6
_VISIBLE_SHIFT = 0.2  # of the result's range


def colour_without_channels(slices: Slices) -> Advice | None:
    if slices.options.color == "pooled" or slices.channel_axis is not None:
        return None
    message = "{color:{0}} has no effect, as no axis is said to hold channels; give {channel_axis}"
    return Advice(message, slices.options.color)


def counted_padding(scan: Scan, source: SliceCounts) -> Advice | None:
    """An extreme value that fills a block, and is too common to be the tail of the others."""
    pixels, survey = scan.pixels, scan.survey
    is_counted = is_narrow(pixels.dtype) or source.counted is not None
    if pixels.lazy and not is_counted:
        return None
    for end, value in ((1, survey.low), (-1, survey.high)):
        # Whichever test costs no pass comes first.
        if survey.shift == 0 and survey.counts[::end][0] < _PADDED_SHARE * survey.count:
            continue
        if is_counted and not _piles_up(source.histogram, end):
            continue
        if _fills_a_block(pixels, value) and _piles_up(source.histogram, end):
            return _padding("the pixels", source.in_image_units, end)
    return None


def padded_reference(references: Iterable[Slices], histogram: Histogram) -> Advice | None:
    """The same, for references that have been counted together."""
    for end in (1, -1):
        if _piles_up(histogram, end):
            firsts = (one.pixels(next(one.positions())) for one in references if one.count)
            if any(_fills_a_block(pixels, histogram.values[::end][0]) for pixels in firsts):
                return _padding("the reference's pixels", histogram, end)
    return None


def nothing_in_mask(slices: Slices) -> Advice | None:
    """Of a slice with no included pixel, as when a mask was drawn on one frame of a movie."""
    if slices.options.mask is None:
        return None
    if slices.count == 1:
        return Advice("{mask} holds no pixel to count, so nothing is corrected")
    return Advice(
        "{mask} holds no pixel to count in some frames or channels, which are not corrected; "
        "give a mask of one frame to use it on all"
    )


def _padding(whose: str, histogram: Histogram, end: int) -> Advice:
    message = (
        "{0:.0%} of {1} have the value {2}, which looks like {3} and is being counted; "
        "leave it out with {ignore_value:{2}}"
    )
    value, count = (part[::end][0] for part in histogram)
    kind = "padding" if end > 0 else "padding or saturation"
    return Advice(message, count / histogram.counts.sum(), whose, f"{value.item():.10g}", kind)


def _piles_up(histogram: Histogram, end: int) -> bool:
    values, counts = (part[::end] for part in histogram)
    if counts.size < 8 or counts[0] < _PADDED_SHARE * counts.sum():  # few values: a drawing
        return False
    first, second, third, last = (float(value) / 2 for value in values[[0, 1, 2, -1]])
    gap = abs(second - first)
    is_apart = gap > max(4 * abs(third - second), _FAR * abs(last - first))
    return bool(is_apart or counts[0] > _PILE_UP * counts[1:4].max())


def _fills_a_block(pixels: Pixels, value: np.generic) -> bool:
    """At a corner, at the middle of an edge, or at the centre."""
    long_axes = [axis for axis, n in enumerate(pixels.shape) if axis and n > _BLOCK_SIDE][-3:]
    spans = [
        [slice(at, at + _BLOCK_SIDE) for at in (0, (n - _BLOCK_SIDE) // 2, n - _BLOCK_SIDE)]
        if axis in long_axes[-2:]
        else [slice(at, at + 1) for at in sorted({0, n - 1})]
        if axis in long_axes
        else [slice(0, 1)]
        for axis, n in enumerate(pixels.shape)
    ]
    patches = (pixels.read(box) for box in itertools.product(*spans) if long_axes)
    return any(
        (patch.values == value).all() and (patch.included is None or patch.included.all())
        for patch in patches
    )


def kept_values_clash(
    slices: Slices, scan: Scan, source: SliceCounts, wanted: Histogram, dtype: np.dtype
) -> Advice | None:
    """Whether excluded pixels that keep their value will look wrong beside the others."""
    survey, options = scan.survey, slices.options
    if survey.complete:
        return None
    is_kept = dtype == slices.array.dtype
    remedy = "; use {excluded:follow}"
    low, high = (end.item() * (source.to_mean or 1) for end in (survey.low, survey.high))
    darkest, brightest = (end.item() for end in wanted.values[wanted.counts > 0][[0, -1]])
    margin = _VISIBLE_SHIFT * (float(brightest) - darkest)
    for value in as_tuple(options.ignore_value):
        shown = value if is_kept else 0
        message = "pixels of the ignored value {0} will look {1} beside the result" + remedy
        if value > high and shown < brightest - margin:
            return Advice(message, value, "dark")
        if value < low and shown > darkest + margin:
            return Advice(message, value, "bright")
    if options.mask is None:
        return None
    before, after = np.array([low, high], float), np.array([darkest, brightest], float)
    if is_narrow(scan.pixels.dtype):
        before, after = _deciles(source.in_image_units), _deciles(wanted)
    if is_kept and np.abs(after - before).max() <= margin:
        return None
    fate = (
        "keep their values, which are on another scale than the result" if is_kept else "are blank"
    )
    return Advice("pixels outside {mask} " + fate + remedy)


def _deciles(histogram: Histogram) -> np.ndarray:
    stops = np.cumsum(histogram.counts)
    ranks = np.array([0.1, 0.5, 0.9, 0.99]) * stops[-1]
    return histogram.values[np.searchsorted(stops, ranks)].astype(float)
