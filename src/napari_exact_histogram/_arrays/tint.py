"""Signs that a colour mode does not suit the picture. Each gives its remedy, or None."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._advice import Advice
from .._engine.grid import Box
from .._engine.pixels import Pixels
from .._engine.values import Histogram
from .._slicing.counts import SliceCounts
from ..targets._quantiles import cumulative_shares, positions

_SWAMPING = 0.85  # of the variance; stains and dyes stay far below it
_FLAT_BACKGROUND = 4  # the gap between backgrounds, over their own spread
_VISIBLE_GAP = 0.2  # of the objects' height above them
_MANY_IGNORED = 0.1  # of the pixels
_PATCH_SIDE = 48


def swamped_by_tint(pixels: Pixels, source: SliceCounts) -> Advice | None:
    """Whether three pooled channels differ far more from each other than from place to place."""
    if pixels.shape[0] != 3 or source.histogram.values.size < 3:
        return None
    # The histogram is known, and clears most pictures without another read.
    if _share_between_thirds(source.histogram) < _SWAMPING:
        return None
    colours = _some_colours(pixels)
    # An empty channel is no tint: that is one dye, or two, exported as RGB.
    colours = colours[colours.any(axis=1)]
    if len(colours) < 2:
        return None
    colours /= np.abs(colours).max()
    if colours.mean(axis=1).var() <= _SWAMPING * colours.var():
        return None
    return Advice(
        "the channels differ far more from each other than from place to place, so the tint "
        "will swamp the picture; use {color:hue-preserving}, or {color:separate} for dyes"
    )


def tinted_background(pixels: Pixels, source: SliceCounts) -> Advice | None:
    """Whether pooled dyes each have a flat, dark background, and these lie far apart."""
    if pixels.shape[0] != 3 or source.histogram.values.size < 3:
        return None
    colours = _some_colours(pixels)[:, ::5]
    colours = colours[colours.any(axis=1)]
    if len(colours) < 2:
        return None
    values, counts = source.histogram
    top = float(values[np.searchsorted(np.cumsum(counts), 0.995 * source.total)])
    low, middle = np.quantile(colours, [0.1, 0.5], axis=1)
    gap, objects = np.ptp(middle), top - middle.max()
    is_flat = gap > _FLAT_BACKGROUND * (middle - low).max()
    if not (is_flat and gap < objects < gap / _VISIBLE_GAP):
        return None
    return Advice(
        "the channels' backgrounds differ, so the background takes on the colour of the highest; "
        "if they are dyes, use {color:separate}"
    )


def partly_ignored(pixels: Pixels, ignored: tuple[float, ...]) -> Advice | None:
    """Whether many colours are left out whole, though only some of their channels are ignored."""
    patches = (np.isin(pixels.read(box).values, ignored) for box in _some_boxes(pixels))
    is_ignored = np.concatenate([patch.reshape(len(patch), -1) for patch in patches], axis=1)
    others = is_ignored[:, ~is_ignored.all(axis=0)]
    if not others.size or others.any(axis=0).mean() <= _MANY_IGNORED:
        return None
    return Advice(
        "{color:hue-preserving} leaves a pixel out if any one channel has an ignored value, and "
        "here that is much of the picture; use a {mask}, not {ignore_value}"
    )


def _share_between_thirds(histogram: Histogram) -> float:
    """The most of the variance that can lie between channels: if each is a third of the order."""
    values, edges = positions(histogram.values), cumulative_shares(histogram.counts)
    shares = np.diff(edges)
    values -= np.sum(values * shares)
    sums = np.interp(np.linspace(0, 1, 4), edges, np.append(0, np.cumsum(values * shares)))
    return float(np.var(3 * np.diff(sums)) / (np.sum(values**2 * shares) or 1))


def _some_boxes(pixels: Pixels) -> Iterator[Box]:
    """Nine patches across the middle plane, with all channels."""
    spans = [[slice(0, pixels.shape[0])], *([slice(n // 2, n // 2 + 1)] for n in pixels.shape[1:])]
    for axis in [axis for axis, n in enumerate(pixels.shape) if axis and n > 1][-2:]:
        n = pixels.shape[axis]
        starts = sorted({max(n - _PATCH_SIDE, 0) * sixths // 6 for sixths in (1, 3, 5)})
        spans[axis] = [slice(at, min(at + _PATCH_SIDE, n)) for at in starts]
    return itertools.product(*spans)


def _some_colours(pixels: Pixels) -> np.ndarray:
    """The included pixels of those patches, as a row for each channel."""
    colours = [
        values.reshape(3, -1) if included is None else values[:, included.all(axis=0)]
        for values, included in map(pixels.read, _some_boxes(pixels))
    ]
    return np.concatenate(colours, axis=1, dtype=float)
