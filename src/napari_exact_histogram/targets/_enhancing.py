"""The target of `enhance`: what a gentle tone curve makes of the image's own histogram.

The curve's slope follows a power of the histogram's density, so that the output range goes to the
values that objects have, and sparse tails are compressed rather than clipped. The density is
capped, and the slope lowered over the background's peak, so that noise gets little of the range.
"""

from typing import Any

import numpy as np

from .._arrays.checks import share
from .._arrays.counts import SliceCounts
from .._engine.values import Histogram
from ._base import FromSource, Target, round_cumulative
from ._quantiles import cumulative_shares

_STEPS = 256  # of the curve, across the body of the histogram
_TAIL = 0.0035  # the share of pixels at each end that lies outside that body
_TAIL_RANGE = 0.1  # the most of the output range that a tail gets
_POWER = 0.4
_CAP = 1.0  # in mean densities
_TOE = 0.55  # the slope over the background, relative to that of objects
_PEAK_WIDTHS = 3.0
_WIDEST_VALUE = 1 / 20  # of the output range, so that one background value stays one tone


def enhancing(strength: float = 0.5) -> Target:
    """The target of `enhance`, which is made from the image that it is applied to.

    Parameters
    ----------
    strength : float, default 0.5
        From 0, a linear stretch, to 1, which brings out the faintest structure, and noise with it.

    Returns
    -------
    Target
    """
    return Enhancing(share("strength", strength))


class Enhancing(FromSource):
    def __init__(self, strength: float) -> None:
        self._strength = strength

    def _histogram(self, values: np.ndarray, source: SliceCounts) -> Histogram:
        shares = cumulative_shares(source.histogram.counts)
        tones = tone_at_edges(source.histogram, shares, self._strength)
        level_tops = np.arange(1, values.size + 1) / values.size
        ends = np.interp(level_tops, tones, shares.repeat(2)[1:-1]) * source.total
        return Histogram(values, round_cumulative(ends, source.total))

    def _describe(self) -> dict[str, Any]:
        return {"kind": "enhancing", "strength": self._strength}


def tone_at_edges(histogram: Histogram, shares: np.ndarray, strength: float) -> np.ndarray:
    """From 0 to 1: the output at the lower and at the upper edge of each value in turn."""
    values = histogram.values
    if values.size == 1:
        return np.array([0.5, 0.5])
    if values.dtype.kind == "f":
        at = values.astype(np.float64) / max(-float(values[0]), float(values[-1]))
    else:
        at = (values.astype(np.uint64) - values[:1].astype(np.uint64)).astype(np.float64)
    gaps = np.diff(at)
    half = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) / 2
    half[[0, -1]] = np.minimum(half[[0, -1]], half[[1, -2]])
    edges = np.maximum.accumulate(np.stack([at - half, at + half], axis=1).ravel())
    below = shares.repeat(2)[1:-1]

    low, high = np.interp([_TAIL, 1 - _TAIL], below, edges)
    grid = np.linspace(low, high, _STEPS + 1)
    density = np.diff(np.interp(grid, edges, below)) * _STEPS
    reach = max(6, np.median(gaps) / (grid[1] - grid[0]))
    slope = np.minimum(_smoothed(density, reach) + 1e-3, _CAP) ** (_POWER * 2 * strength)
    q = np.interp([0.16, 0.5], below, edges)
    width = max(q[1] - q[0], 1e-300)
    middles = (grid[1:] + grid[:-1]) / 2
    slope *= 1 - (1 - _TOE) / (
        1 + np.exp(np.clip((middles - q[1]) / width - _PEAK_WIDTHS, -50, 50))
    )
    body = np.append(0, np.cumsum(slope))
    tones = np.interp(edges, grid, body / body[-1])
    room = np.minimum(np.array([low - edges[0], edges[-1] - high]) / (high - low) / 4, _TAIL_RANGE)
    tones += room[1] * np.clip((below - 1) / _TAIL + 1, 0, 1) - room[0] * np.clip(
        1 - below / _TAIL, 0, 1
    )
    return (tones - tones[0]) / (tones[-1] - tones[0])


def _smoothed(density: np.ndarray, sigma: float) -> np.ndarray:
    steps = np.arange(density.size)
    weights = np.exp(-0.5 * np.square((steps[:, None] - steps) / sigma))
    return weights @ density / weights.sum(axis=1)
