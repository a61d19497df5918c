"""Passes that look at values alone: their range, their scale and their histogram."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .grid import Box, block_shape, cells, covering, planar, whole
from .pixels import Pixels, included_values, sample_count
from .runner import Runner

LARGEST_REGION_BYTES = 2**26
_STRIP = 2**20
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
        magnitude = np.iinfo(bits.dtype).max
        return (bits ^ ((bits >> (8 * values.itemsize - 1)) & magnitude)).astype(
            np.int64, order="C"
        )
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


def survey(pixels: Pixels, runner: Runner) -> Survey | None:
    """None if no pixel is included."""
    dtype, extremes = pixels.dtype, []
    counts = np.zeros(256 if dtype.itemsize == 1 else _BINS, np.int64)
    for part in runner.map(
        "Counting values", partial(_survey_region, pixels), _regions(pixels, 2**20)
    ):
        counts += part[0]
        extremes += part[1]
    if not extremes:
        return None
    count, low, high = int(counts.sum()), min(extremes), max(extremes)
    complete = count == sample_count(pixels)
    if is_narrow(dtype):
        # Negative values index from the end, where their bit patterns are counted.
        counts = counts[np.arange(int(low), int(high) + 1)]
        return Survey(count, complete, low, high, 0, counts, math.inf)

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
        present = np.flatnonzero(found.counts)
        return Histogram((present + int(found.low)).astype(pixels.dtype), found.counts[present])
    parts = runner.map("Counting values", partial(_count_wide, pixels), _regions(pixels, 2**20))
    return merge_histograms(parts, pixels.dtype, most)


def merge_histograms(parts: Iterable[Histogram], dtype: np.dtype, most: int = 2**22) -> Histogram:
    """The sum of histograms, with near values joined if more than `most` are distinct."""
    held = [Histogram(np.empty(0, dtype), np.empty(0, np.int64))]
    dropped_bits = 0

    def merge() -> None:
        nonlocal dropped_bits
        values, counts = (np.concatenate(column) for column in zip(*held, strict=True))
        held.clear()
        order = np.argsort(values, kind="stable")  # merges the sorted runs
        values, counts = values[order], counts[order]
        del order
        merged = _join(Histogram(values, counts), dropped_bits)
        if dropped_bits or len(merged.values) > most:
            while len(merged.values) > min(most, _COARSE_VALUES):
                dropped_bits += 1
                merged = _join(merged, dropped_bits)
        held.append(merged)

    for part in parts:
        held.append(part)
        waiting = sum(len(histogram.values) for histogram in held[1:])
        if waiting > min(len(held[0].values), 2**22):
            merge()
    merge()
    return held[0]


def _join(histogram: Histogram, dropped_bits: int) -> Histogram:
    values, counts = histogram
    if not values.size:
        return histogram
    keys = sort_key(values) >> dropped_bits if dropped_bits else values
    firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    return Histogram(values[firsts], np.add.reduceat(counts, firsts))


def _regions(pixels: Pixels, samples: int) -> list[Box]:
    shape = pixels.shape
    most = LARGEST_REGION_BYTES // pixels.dtype.itemsize
    chunk = covering(pixels.chunks, (1,) * len(shape), shape, most) if pixels.lazy else None
    rows_first = planar(len(shape)) if pixels.lazy else [1e9**axis for axis in range(len(shape))]
    return list(cells(whole(shape), block_shape(shape, samples, rows_first, chunk), shape))


def _strips(pixels: Pixels, region: Box) -> Iterator[np.ndarray]:
    values = included_values(pixels.read(region))
    return (values[at : at + _STRIP] for at in range(0, values.size, _STRIP))


def _survey_region(pixels: Pixels, region: Box) -> tuple[np.ndarray, list[Any]]:
    """Counts of the values' leading 16 bits, those of wide integers as float32; and extremes."""
    counts, extremes = np.zeros(256 if pixels.dtype.itemsize == 1 else _BINS, np.int64), []
    for strip in _strips(pixels, region):
        extremes += [strip.min(), strip.max()]
        if strip.itemsize > 2:
            floats = strip + 0 if strip.dtype.kind == "f" else strip.astype(np.float32)
            bits = floats.view(f"u{floats.itemsize}")
            bins = (bits >> (8 * bits.itemsize - 16)).astype(np.intp)
        elif strip.itemsize == 1 and strip.size == _STRIP:
            # Counting bytes in pairs halves the work.
            pairs = np.bincount(strip.view(np.uint16), minlength=_BINS).reshape(256, 256)
            counts += pairs.sum(axis=0) + pairs.sum(axis=1)
            continue
        else:
            bins = strip.view(f"u{strip.itemsize}")
        counts += np.bincount(bins, minlength=counts.size)
    return counts, [min(extremes), max(extremes)] if extremes else []


def _count_wide(pixels: Pixels, region: Box) -> Histogram:
    return Histogram(*np.unique(included_values(pixels.read(region)) + 0, return_counts=True))
