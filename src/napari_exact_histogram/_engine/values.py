"""Passes that look at values alone: their range, their scale and their histogram."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .grid import Box, block_shape, blocks, covering, planar, whole
from .loops import twinned
from .pixels import Pixels, included_values, sample_count
from .runner import Runner

LARGEST_REGION_BYTES = 2**26
_STRIP = 2**20  # even
_BINS = 2**16
_COARSE_VALUES = 2**18


class Histogram(NamedTuple):
    """Increasing `values`, and how many pixels have each."""

    values: np.ndarray
    counts: np.ndarray


def is_narrow(dtype: np.dtype) -> bool:
    """Whether a table can have an entry for every value of `dtype`."""
    return dtype.kind in "iu" and dtype.itemsize <= 2


def sort_key(values: np.ndarray) -> np.ndarray:
    """An int64 for each value, in the values' order."""
    if values.dtype.kind == "f":
        bits = (values + 0).view(f"i{values.itemsize}")  # adding 0 turns -0.0 into 0.0
        flip = bits >> (8 * values.itemsize - 1)
        flip &= np.iinfo(bits.dtype).max
        bits ^= flip
        return bits.astype(np.int64, order="C", copy=False)
    if values.dtype == np.uint64:
        return (values ^ np.uint64(2**63)).astype(np.int64, order="C")
    return values.astype(np.int64, order="C")


@dataclass(frozen=True)
class Survey:
    count: int  # of included pixels
    complete: bool  # no pixel is excluded
    low: np.generic
    high: np.generic
    # A value's bin is its sort key less this many low bits. Wide integers have a single bin.
    shift: int | None
    counts: np.ndarray  # of each bin, from that of `low` to that of `high`
    typical: float  # about nine in ten nonzero values are nearer to zero than this

    def histogram(self) -> Histogram:
        """Only for a narrow type, where each bin is a value."""
        present = (self.counts > 0).nonzero()[0]
        return Histogram((present + int(self.low)).astype(self.low.dtype), self.counts[present])


def changed_error() -> ValueError:
    return ValueError(
        "image gave different pixels on two passes; its data must not change during a run, and "
        "all workers of a cluster must round alike (the same processor type and NumPy build)"
    )


def survey(pixels: Pixels, runner: Runner) -> Survey | None:
    """None if no pixel is included."""
    dtype, extremes, counts = pixels.dtype, [], np.zeros(0, np.int64)
    task = partial(_survey_region, pixels)
    for more_counts, more_extremes in runner.map("Counting values", task, regions_of(pixels)):
        counts = _sum_counts(counts, more_counts)
        extremes += more_extremes
    if not extremes:
        return None
    count, low, high = int(counts.sum()), min(extremes), max(extremes)
    complete = count == sample_count(pixels)
    if is_narrow(dtype):
        if low < 0:  # counted under their bit patterns, which follow those of positive values
            counts = np.pad(counts, (0, 256**dtype.itemsize - counts.size))
            counts = counts[np.arange(int(low), int(high) + 1)]
        return Survey(count, complete, low, high, 0, counts[max(int(low), 0) :], math.inf)

    counts = np.pad(counts, (0, _BINS - counts.size))
    width = dtype.itemsize if dtype.kind == "f" else 4
    shift = 8 * width - 16
    positive, negative = np.split(counts, 2)
    nonzero = np.cumsum((positive + negative)[1:])
    typical_bin = 1 + np.searchsorted(nonzero, nonzero[-1] * 9 // 10 or 1) if nonzero[-1] else 1
    typical = float(np.array(int(typical_bin) << shift, f"u{width}").view(f"f{width}"))
    if dtype.kind != "f":
        return Survey(count, complete, low, high, None, np.array([count]), typical)
    first, last = sort_key(np.array([low, high])) >> shift
    counts = np.concatenate([positive, negative[::-1]])[np.arange(first, last + 1)]
    return Survey(count, complete, low, high, shift, counts, typical)


def count_values(pixels: Pixels, runner: Runner, most: int = 2**22) -> Histogram:
    """The values present and their counts.

    If more than `most` are distinct, near neighbours are counted under the least of them.
    """
    if is_narrow(pixels.dtype):
        found = survey(pixels, runner)
        if found is None:
            return Histogram(np.empty(0, pixels.dtype), np.empty(0, np.int64))
        return found.histogram()
    parts = runner.map("Counting values", partial(_count_wide, pixels), regions_of(pixels))
    return merge_histograms(parts, pixels.dtype, most)


def merge_histograms(parts: Iterable[Histogram], dtype: np.dtype, most: int = 2**22) -> Histogram:
    """The sum of histograms, with near values joined if more than `most` are distinct."""
    total, waiting, dropped_bits = Histogram(np.empty(0, dtype), np.empty(0, np.int64)), [], 0
    for part in itertools.chain(parts, [None]):
        if part is not None:
            waiting.append(_join(part, dropped_bits))
            if sum(len(values) for values, _ in waiting) <= min(len(total.values), 2**21):
                continue
        total, waiting = _join(_add([total, *waiting]), dropped_bits), []
        limit = min(most, _COARSE_VALUES)
        if len(total.values) > (limit if dropped_bits else most):
            dropped_bits = _bits_to_drop(total.values, limit)
            total = _join(total, dropped_bits)
    return total


def _add(parts: list[Histogram]) -> Histogram:
    values = np.concatenate([part.values for part in parts])
    values.sort()
    values = values[_starts_run(values)]
    counts = np.zeros(values.size, np.result_type(*(part.counts for part in parts)))
    for part in parts:
        np.add.at(
            counts,
            np.searchsorted(values, part.values),
            part.counts.astype(counts.dtype, copy=False),
        )
    return Histogram(values, counts)


def _starts_run(values: np.ndarray) -> np.ndarray:
    return np.append(np.ones(min(values.size, 1), bool), values[1:] != values[:-1])


def _bits_to_drop(values: np.ndarray, limit: int) -> int:
    """The fewest low bits of the sort key without which at most `limit` values differ."""
    keys = sort_key(values)
    changes = (keys[1:] ^ keys[:-1]).view(np.uint64)
    changes.partition(-limit)
    return int(changes[-limit]).bit_length()


def _join(histogram: Histogram, dropped_bits: int) -> Histogram:
    values, counts = histogram
    if not dropped_bits or not values.size:
        return histogram
    firsts = np.flatnonzero(_starts_run(sort_key(values) >> dropped_bits))
    return Histogram(
        values[firsts], np.add.reduceat(counts, firsts, dtype=np.result_type(counts, np.int64))
    )


def regions_of(pixels: Pixels) -> list[Box]:
    """For a pass that needs no tiles."""
    shape = pixels.shape
    most = LARGEST_REGION_BYTES // pixels.dtype.itemsize
    chunk = covering(pixels.chunks, (1,) * len(shape), shape, most) if pixels.lazy else None
    rows_first = planar(len(shape)) if pixels.lazy else tuple(1e9**a for a in range(len(shape)))
    return list(blocks(whole(shape), block_shape(shape, _STRIP, rows_first, chunk), shape))


def _strips(pixels: Pixels, region: Box) -> Iterator[np.ndarray]:
    values = included_values(pixels.read(region))
    return (values[at : at + _STRIP] for at in range(0, values.size, _STRIP))


def _survey_region(pixels: Pixels, region: Box) -> tuple[np.ndarray, list[Any]]:
    """Counts of the values' leading 16 bits, those of wide integers as float32; and extremes."""
    counts, extremes = np.zeros(0, np.int64), []
    for strip in _strips(pixels, region):
        extremes += [strip.min(), strip.max()]
        if strip.itemsize > 2:
            floats = strip + 0 if strip.dtype.kind == "f" else strip.astype(np.float32)
            bits = floats.view(f"u{floats.itemsize}")
            bins = (bits >> (8 * bits.itemsize - 16)).astype(np.uint16)
        else:
            bins = strip.view(f"u{strip.itemsize}")
        counts = _sum_counts(counts, count_each(bins, int(bins.max()) + 1))
    return counts, [min(extremes), max(extremes)] if extremes else []


@twinned
def count_each(numbers: np.ndarray, length: int) -> np.ndarray:
    """How often each of the unsigned `numbers`, all below `length`, occurs."""
    if numbers.itemsize > 1 or numbers.size < _STRIP:
        return np.bincount(numbers, minlength=length)
    # Counting bytes in pairs halves the work.
    pairs = np.bincount(numbers.view(np.uint16), minlength=_BINS).reshape(256, 256)
    return (pairs.sum(axis=0) + pairs.sum(axis=1))[:length]


def _sum_counts(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Overwrites the longer one."""
    shorter, longer = sorted([a, b], key=len)
    longer[: shorter.size] += shorter
    return longer


def _count_wide(pixels: Pixels, region: Box) -> Histogram:
    values = included_values(pixels.read(region)) + 0  # a copy, without -0.0
    values.sort()
    firsts = np.flatnonzero(_starts_run(values))
    counts = np.diff(firsts, append=values.size)
    return Histogram(values[firsts], counts.astype(np.int32))
