"""A look at a key on a few tiles, to plan the counting. A poor look costs a pass, not accuracy."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid import Box
from ..runner import Runner
from ..scan import Scan
from ..sorting.words import widen_ranges
from .cells import Cells, first_cell

_KEYS_A_TILE = 2**13
_STRETCHES = 2**8  # of the order, each with a range of its own
_FEWEST_KEYS = 32  # that say something of a stretch
_BINS = 2**10
_INT64 = np.iinfo(np.int64)


class KeySample(NamedTuple):
    first_rank: np.ndarray  # of each stretch of the order
    low: np.ndarray  # the range of keys seen in each, with a margin
    high: np.ndarray
    repeats: bool  # many samples share their key
    crowding: float = 1  # see `Guess`

    def range_at(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stretch = self.first_rank.searchsorted(ranks, "right") - 1
        return self.low[stretch], self.high[stretch]


def sample_key(scan: Scan, depth: int, runner: Runner) -> KeySample:
    scan.prepare(depth, runner)
    parts = runner.map("Sampling", partial(_some_keys, scan, depth), scan.spread_tiles())
    cell, keys = map(np.concatenate, zip(*parts, strict=True))
    if not keys.size:
        return KeySample(np.array([0]), np.array([_INT64.min]), np.array([_INT64.max]), True)
    some = np.sort(keys[::5])
    repeats = bool(np.count_nonzero(some[1:] == some[:-1]) > some.size // 4)
    low, high = _widened(keys.min()[None], keys.max()[None], 8)
    bins = _span(low, some) // (_span(low, high) // _BINS + 1)
    crowding = _BINS * float(np.square(np.bincount(bins.view(np.int64)) / some.size).sum())
    overall = KeySample(np.array([0]), low, high, repeats, 1 if repeats else crowding)

    start = Cells.first(scan.survey).start
    _, first, stretch = np.unique(
        start // -(-scan.survey.count // _STRETCHES), return_index=True, return_inverse=True
    )
    stretch = stretch[cell]
    low, high = np.full(first.size, _INT64.max), np.full(first.size, _INT64.min)
    widen_ranges(low, high, stretch, keys)
    is_known = np.bincount(stretch, minlength=first.size) >= _FEWEST_KEYS
    low, high = np.where(is_known, _widened(low, high, 2), [overall.low, overall.high])
    # A narrow blur stays near each pixel's value. Otherwise one range is safer, and faster to use.
    if np.median(_span(low, high)[stretch]) < _span(overall.low, overall.high)[0] // 8:
        return KeySample(start[first], low, high, repeats)
    return overall


def _span(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return (high - low).view(np.uint64)


def _widened(low: np.ndarray, high: np.ndarray, share: int) -> tuple[np.ndarray, np.ndarray]:
    """By one in `share` at each end, as far as 64 bits allow."""
    margin = (_span(low, high) // share).view(np.int64) | 1
    return low.clip(_INT64.min + margin) - margin, high.clip(max=_INT64.max - margin) + margin


def _some_keys(scan: Scan, depth: int, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """And the first cell of each."""
    tile = next(scan.tiles_in(box))
    keys = tile.key(depth)
    step = keys.size // _KEYS_A_TILE | 1
    return first_cell(tile)[::step].copy(), keys[::step].copy()
