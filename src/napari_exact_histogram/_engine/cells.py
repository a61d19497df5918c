"""Cells of the total order, and the splits that make them finer."""

from dataclasses import dataclass

import numpy as np

from .scan import Tile
from .sorting import bit_length, holds_cut
from .values import Survey, sort_key

_MOST_BUCKETS = 2**21
_BUCKETS_PER_CUT = 2**10


@dataclass
class Cells:
    """Runs of ranks whose samples agree in every key before `depth`."""

    start: np.ndarray
    size: np.ndarray
    depth: np.ndarray
    low: np.ndarray  # the range of the key at `depth`; low > high where it is not known
    high: np.ndarray

    @classmethod
    def first(cls, survey: Survey) -> "Cells":
        """A cell for each bin of the survey."""
        size = survey.counts
        low, high = sort_key(np.array([[survey.low], [survey.high]]))
        if survey.shift is not None:
            edges = (np.arange(size.size) + (low >> survey.shift)) << survey.shift
            low, high = np.maximum(edges, low), np.minimum(edges | ((1 << survey.shift) - 1), high)
        return cls.bounded(np.cumsum(size) - size, size, np.zeros_like(size), low, high)

    @classmethod
    def bounded(
        cls,
        start: np.ndarray,
        size: np.ndarray,
        depth: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> "Cells":
        """Cells in which those with a single key have moved on to the next key."""
        tied = low == high
        return cls(start, size, depth + tied, np.where(tied, 1, low), np.where(tied, 0, high))


def first_cell(tile: Tile) -> np.ndarray:
    """Which of `Cells.first` each included sample of a tile is in."""
    survey = tile.scan.survey
    values = tile.included(tile.patch.values)
    if values.size and (values.min() < survey.low or values.max() > survey.high):
        raise changed_error()
    if survey.shift is None:
        return np.zeros(values.size, np.intp)
    cell = tile.key(0) >> survey.shift if survey.shift else values.astype(np.intp)
    if first := sort_key(np.array([survey.low]))[0] >> survey.shift:
        cell -= first
    return cell


class Tally:
    """What a pass counted: the samples in each bucket, and the range of keys in each or in all."""

    def __init__(self, buckets: int, ranges: int) -> None:
        self.counts = np.zeros(buckets, np.int64)
        self.low = np.full(ranges, np.iinfo(np.int64).max)
        self.high = np.full(ranges, np.iinfo(np.int64).min)

    def count(self, bucket: np.ndarray, keys: np.ndarray) -> None:
        np.add.at(self.counts, bucket, 1)
        if self.low.size == 1:
            self.low[0], self.high[0] = (
                keys.min(initial=self.low[0]),
                keys.max(initial=self.high[0]),
            )
        else:
            np.minimum.at(self.low, bucket, keys)
            np.maximum.at(self.high, bucket, keys)

    def add(self, other: "Tally") -> None:
        self.counts += other.counts
        np.minimum(self.low, other.low, out=self.low)
        np.maximum(self.high, other.high, out=self.high)


class Split:
    """Divides the cells at one depth into buckets, each an equal range of the key."""

    def __init__(self, cells: Cells, depth: int, cuts: np.ndarray, guess: tuple[int, int]) -> None:
        """`guess` is the key's range where a cell has none. Keys outside go to the end buckets."""
        self.depth = depth
        cuts_held = np.searchsorted(cuts, cells.start + cells.size) - np.searchsorted(
            cuts, cells.start, "right"
        )
        self._divided = (cells.depth == depth) & (cuts_held > 0)
        known = (cells.low <= cells.high) & self._divided
        low, high = np.where(known, cells.low, guess[0]), np.where(known, cells.high, guess[1])

        # This share of the buckets leaves the fewest samples in buckets that hold a cut.
        need = np.sqrt(
            cuts_held * cells.size.astype(float), where=self._divided, out=np.zeros(low.size)
        )
        samples = int(cells.size[self._divided].sum())
        total = min(
            max(_BUCKETS_PER_CUT * int(cuts_held.sum()), samples // 64), samples, _MOST_BUCKETS
        )
        bits = np.maximum(bit_length(total * need / need.sum()), 3)
        span = (high - low).view(np.uint64)
        shift = np.where(self._divided, np.maximum(bit_length(span) - bits, 0), 64).view(np.uint64)
        buckets = (span >> shift).view(np.int64) + 1

        self.bucket_count = int(buckets.sum())
        self._first_bucket = np.cumsum(buckets) - buckets
        self._low, self._high, self._shift = low, high, shift
        self._one_range = bool((low == low[0]).all() and (high == high[0]).all())
        # For each bucket: the level of its samples or, if it holds a cut, ~(its new cell).
        self.outcome = np.empty(0, np.int32)

    def bucket(self, cell: np.ndarray, keys: np.ndarray) -> np.ndarray:
        # No index wraps, but that mode is the fastest.
        if self._one_range:
            low, high = self._low[0], self._high[0]
        else:
            low, high = self._low.take(cell, mode="wrap"), self._high.take(cell, mode="wrap")
        offset = np.maximum(keys, low)
        np.minimum(offset, high, out=offset)
        offset -= low
        unsigned = offset.view(np.uint64)
        unsigned >>= self._shift.take(cell, mode="wrap")
        offset += self._first_bucket.take(cell, mode="wrap")
        return offset

    def settle(self, cells: Cells, tally: Tally, cuts: np.ndarray) -> Cells:
        """Decide the buckets that hold no cut, and return the others as new cells."""
        counts = tally.counts
        if not np.array_equal(np.add.reduceat(counts, self._first_bucket), cells.size):
            raise changed_error()
        ends = np.cumsum(counts)
        gaps = cells.start - (np.cumsum(cells.size) - cells.size)
        if gaps.any():
            ends += np.repeat(gaps, np.diff(self._first_bucket, append=counts.size))
        # A cut raises the level of every bucket from the first that ends after it.
        raised = np.searchsorted(ends, cuts, "right")
        lengths = np.diff(raised, prepend=0, append=counts.size)
        self.outcome = np.repeat(np.arange(cuts.size + 1, dtype=np.int32), lengths)
        bucket = np.unique(raised[raised < counts.size])
        bucket = bucket[holds_cut(ends[bucket] - counts[bucket], counts[bucket], cuts)]
        self.outcome[bucket] = ~np.arange(bucket.size)

        parent = np.searchsorted(self._first_bucket, bucket, "right") - 1
        low, high = self._key_range(bucket, parent, tally)
        divided = self._divided[parent]
        low = np.where(divided, low, cells.low[parent])
        high = np.where(divided, high, cells.high[parent])
        size = counts[bucket]
        return Cells.bounded(ends[bucket] - size, size, cells.depth[parent], low, high)

    def _key_range(
        self, bucket: np.ndarray, parent: np.ndarray, tally: Tally
    ) -> tuple[np.ndarray, np.ndarray]:
        if tally.low.size == self.bucket_count:
            return tally.low[bucket], tally.high[bucket]
        number = bucket - self._first_bucket[parent]
        shift, origin = self._shift[parent].view(np.int64), self._low[parent]
        last = np.append(self._first_bucket, self.bucket_count)[parent + 1] - 1
        low = np.where(number == 0, tally.low, origin + (number << shift))
        high = np.where(bucket == last, tally.high, origin + ((number + 1) << shift) - 1)
        return low, high


def changed_error() -> ValueError:
    return ValueError(
        "image gave different pixels on two passes; its data must not change during a run, and "
        "all workers of a cluster must round alike (the same processor type and NumPy build)"
    )
