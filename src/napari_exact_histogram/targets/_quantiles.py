"""Distributions as quantile functions, which can be averaged and bent where histograms cannot."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._engine.values import Histogram
from .._slicing.levels import integer_range

_MOST_RUNS = 2**20
_STRAY_SHARE = 1e-4  # of the pixels, at each end
_STRAY_GAP = (0.5, 2)  # of the range before it: one that counts in full, and one not at all


@dataclass(frozen=True)
class Quantiles:
    """The pixels between the shares ``edges[i]`` and ``edges[i + 1]`` of the order run evenly
    from the value ``low[i]`` to ``high[i]``.
    """

    edges: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, histogram: Histogram) -> Self:
        """An integer stands for all that rounds to it, so its pixels are spread over that step."""
        values, counts = (part[histogram.counts > 0] for part in histogram)
        half = 0.0 if values.dtype.kind == "f" else 0.5
        centres = values.astype(np.float64)
        return cls(cumulative_shares(counts), centres - half, centres + half)

    def scaled(self, gain: float, fixed: float = 0.0, to: float | None = None) -> Self:
        """Bent by the line of slope `gain` that takes the value `fixed` to itself, or `to`."""
        to = fixed if to is None else to
        shift = to - gain * fixed
        return type(self)(self.edges, gain * self.low + shift, gain * self.high + shift)

    def clipped(self, least: float, most: float) -> Self:
        return type(self)(self.edges, self.low.clip(least, most), self.high.clip(least, most))

    def flattened(self) -> Self:
        """Each run at its middle value."""
        middles = self.low / 2 + self.high / 2
        return type(self)(self.edges, middles, middles)

    def range_without_strays(self) -> tuple[float, float]:
        """The least and the greatest value, less the few, such as hot pixels, that lie far out."""
        first, last = np.searchsorted(self.edges, [_STRAY_SHARE, 1 - _STRAY_SHARE], "right") - 1
        if self.low.size > 8:  # in a small image, one pixel is more than that share
            first, last = max(first, 1), min(last, self.low.size - 2)
        if first >= last:  # the few are all that there is to see
            return self.low[0], self.high[-1]
        least = -_end_before_gap(-self.low[first::-1], -self.high[last])
        return least, _end_before_gap(self.high[last:], self.low[first])

    def blend(self, other: "Quantiles", share: float) -> Self:
        """Each quantile moved by `share` of the way to that of `other`."""
        edges = np.union1d(self.edges, other.edges)
        if edges.size > _MOST_RUNS:
            edges = np.append(edges[: -1 : -(-edges.size // _MOST_RUNS)], 1.0)
        pairs = zip(self._on(edges), other._on(edges), strict=True)
        return type(self)(edges, *(own + share * (theirs - own) for own, theirs in pairs))

    def histogram(self, dtype: np.dtype) -> Histogram:
        """The values of `dtype`, and the share of the pixels that rounds to each."""
        if dtype.kind == "f":
            largest = float(np.finfo(dtype).max)
            return self._at_middles(self.flattened().low.clip(-largest, largest), dtype)
        least, most = integer_range(dtype)
        most = most if most < 2**53 else np.nextafter(float(most), 0)
        first, last = np.floor(np.array([self.low[0], self.high[-1]]) + 0.5).clip(least, most)
        if last - first > _MOST_RUNS or max(-first, last) > 2**52:
            return self._at_middles(np.rint(self.flattened().low).clip(least, most), dtype)
        levels = np.arange(first, last + 1)
        knots = np.maximum.accumulate(np.stack([self.low, self.high], axis=1).ravel())
        below = np.interp(levels[:-1] + 0.5, knots, self.edges.repeat(2)[1:-1])
        return Histogram(levels.astype(dtype), np.diff(below, prepend=0, append=1).clip(0))

    def _at_middles(self, middles: np.ndarray, dtype: np.dtype) -> Histogram:
        values, first = np.unique(np.maximum.accumulate(middles).astype(dtype), return_index=True)
        return Histogram(values, np.diff(self.edges[first], append=1))

    def _on(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The low and high value of each run between other edges."""
        first = np.searchsorted(self.edges, edges[:-1], "right") - 1
        last = np.searchsorted(self.edges, edges[1:], "left") - 1
        return self._at(edges[:-1], first), self._at(edges[1:], last)

    def _at(self, shares: np.ndarray, run: np.ndarray) -> np.ndarray:
        along = (shares - self.edges[run]) / (self.edges[run + 1] - self.edges[run])
        return self.low[run] + along * (self.high[run] - self.low[run])


def _end_before_gap(tail: np.ndarray, other_end: float) -> float:
    """The last of the increasing values of a `tail`, less whatever lies beyond a wide gap."""
    gaps = np.diff(tail)
    kept = np.minimum.accumulate(np.interp(gaps / (tail[:-1] - other_end), _STRAY_GAP, (1, 0)))
    return float(tail[-1] if (kept == 1).all() else tail[0] + np.sum(gaps * kept))


def cumulative_shares(counts: np.ndarray) -> np.ndarray:
    """From 0 to 1: the share of the pixels before each value, and after the last."""
    ends = np.cumsum(counts)
    return np.append(0.0, ends / ends[-1])


def positions(values: np.ndarray) -> np.ndarray:
    """Increasing values of any type as floats in the same proportions, safe to subtract."""
    if values.dtype.kind == "f":
        return values.astype(np.float64) / max(-float(values[0]), float(values[-1]))
    return (values.astype(np.uint64) - values[:1].astype(np.uint64)).astype(np.float64)
