"""Signs that an exact result is not the picture that was meant. Each gives its remedy, or None."""

import numpy as np

from .._advice import Advice
from .._checks import as_tuple
from .._engine.scan import Scan
from .._engine.values import Histogram, is_narrow
from .._slicing.counts import SliceCounts
from .._slicing.slices import Slices

MASK_FOR_ALL = "give a mask of one frame to use it on all"
_REMEDY = "; use {excluded:follow}"
_NEARLY_ALL = 0.8  # of the pixels
_FEW_LEVELS = 4  # as in a reference of sparse counts, where they look like its noise
_VISIBLE_SPREAD = 0.15  # of the result's range
_VISIBLE_SHIFT = 0.2  # of the result's range


def colour_without_channels(slices: Slices) -> Advice | None:
    if slices.options.color == "pooled" or slices.channel_axis is not None:
        return None
    message = "{color:{0}} has no effect, as no axis is said to hold channels; give {channel_axis}"
    return Advice(message, slices.options.color)


def nothing_in_mask(slices: Slices) -> Advice | None:
    """Of a slice with no included pixel, as when a mask was drawn on one frame of a movie."""
    if slices.options.mask is None:
        message = (
            "{color:hue-preserving} leaves a pixel out if any one channel has an ignored value, "
            "and here that is every pixel, so nothing is changed; use a {mask}, not {ignore_value}"
        )
        ignores = slices.by_intensity and as_tuple(slices.options.ignore_value)
        return Advice(message) if ignores else None
    if slices.count == 1:
        return Advice("{mask} holds no pixel to count, so nothing is corrected")
    return Advice(
        "{mask} holds no pixel to count in some frames or channels, which are not corrected; "
        + MASK_FOR_ALL
    )


def flat_area_spread(scan: Scan, source: SliceCounts, wanted: Histogram) -> Advice | None:
    """Whether nearly all pixels have one value, which a match must spread into a false picture."""
    is_counted = is_narrow(scan.pixels.dtype)  # floats would take another pass
    if not (is_counted and scan.survey.complete):  # or the user has left something out already
        return None
    values, counts = source.in_image_units
    at = int(counts.argmax())
    if not _NEARLY_ALL < counts[at] / source.total < 1:  # of a blank image, its ties tell
        return None
    first = counts[:at].sum()
    ranks = [0, first, first + counts[at] - 1, source.total - 1]
    least, low, high, most = wanted.values[np.cumsum(wanted.counts).searchsorted(ranks, "right")]
    message = (
        "most pixels have the one value {0:g}, and matching spreads it widely, so empty areas "
        "get blobs that are not real; if they hold nothing, leave them out with {mask} or "
        "{ignore_value}"
    )
    is_wide = float(high) - float(low) > _VISIBLE_SPREAD * (float(most) - float(least))
    used = wanted.values[wanted.counts > 0]
    is_smooth = np.count_nonzero((low <= used) & (used <= high)) > _FEW_LEVELS
    return Advice(message, values[at]) if is_wide and is_smooth else None


def kept_values_clash(
    slices: Slices, scan: Scan, source: SliceCounts, wanted: Histogram, dtype: np.dtype
) -> Advice | None:
    """Whether excluded pixels that keep their value will look wrong beside the others."""
    if scan.survey.complete:
        return None
    options, is_kept = slices.options, dtype == slices.array.dtype
    before = np.array([scan.survey.low, scan.survey.high], float) * (source.to_mean or 1)
    after = wanted.values[wanted.counts > 0][[0, -1]].astype(float)
    margin = _VISIBLE_SHIFT * (after[1] - after[0])
    for value in as_tuple(options.ignore_value):
        if look := _out_of_place(value, value if is_kept else 0, before, after, margin):
            message = "pixels of the ignored value {0} will look {1} beside the result"
            return Advice(message + _REMEDY, value, look)
    if options.mask is None:
        return None
    if not is_kept:
        return Advice("pixels outside {mask} are blank" + _REMEDY)
    if is_narrow(scan.pixels.dtype):
        before, after = _deciles(source.in_image_units), _deciles(wanted)
    if np.abs(after - before).max() <= margin:
        return None
    message = "pixels outside {mask} keep their values, which are on another scale than the result"
    return Advice(message + _REMEDY)


def _out_of_place(
    value: float, shown: float, before: np.ndarray, after: np.ndarray, margin: float
) -> str | None:
    """How a value beyond the range `before` looks, if it is `shown` well within that `after`."""
    if value > before[1] and shown < after[1] - margin:
        return "dark"
    return "bright" if value < before[0] and shown > after[0] + margin else None


def _deciles(histogram: Histogram) -> np.ndarray:
    stops = np.cumsum(histogram.counts)
    ranks = np.array([0.1, 0.5, 0.9, 0.99]) * stops[-1]
    return histogram.values[np.searchsorted(stops, ranks)].astype(float)
