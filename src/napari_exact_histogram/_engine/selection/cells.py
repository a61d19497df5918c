"""Cells of the total order, and the splits that make them finer."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..cuts import Levels, count_cuts, settle_buckets
from ..loops import twinned
from ..scan import TileSamples
from ..sorting.words import bit_length, widen_ranges
from ..values import Survey, changed_error, sort_key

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
        if survey.shift == 0:  # each bin is one value, so the next key is to divide it
            zeros = np.zeros(size.size, np.int64)
            return cls(size.cumsum() - size, size, zeros + 1, zeros + 1, zeros)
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

    def subset(self, which: np.ndarray) -> "Cells":
        return Cells(*(getattr(self, field.name)[which] for field in fields(self)))

    @cached_property
    def is_short(self) -> np.ndarray:
        """Whether the range of a cell's key is known, and within 32 bits."""
        return np.asarray(
            (self.low <= self.high) & ((self.high - self.low).view(np.uint64) < 2**32)
        )


def first_cell(tile: TileSamples) -> np.ndarray:
    """Which of `Cells.first` each included sample of a tile is in."""
    survey = tile.scan.survey
    values = tile.included(tile.patch.values)
    if survey.shift is None:
        cell = ((values < survey.low) | (values > survey.high)).astype(np.uint16)
    elif survey.shift == 0:
        cell = (values - survey.low).view(f"u{values.itemsize}")
    else:
        first = sort_key(np.array([survey.low]))[0] >> survey.shift
        cell = ((tile.key(0) >> survey.shift) - first).astype(np.uint16)
    if cell.max(initial=0) >= survey.counts.size:  # a value below the lowest wraps around
        raise changed_error()
    return cell


class Ranges(NamedTuple):
    """For each state, the range of keys that its buckets divide evenly."""

    low: np.ndarray
    high: np.ndarray
    shift: np.ndarray  # a bucket holds 2**shift keys
    first_bucket: np.ndarray
    are_alike: bool  # in `low` and `high`


@twinned
def into_buckets(
    state: np.ndarray, keys: np.ndarray, ranges: Ranges, counts: np.ndarray
) -> np.ndarray:
    """Each sample's bucket, which is also added to `counts` unless that is empty."""
    state = state.astype(np.intp, copy=False)
    # No index is out of range, but that mode is the fastest.
    low, high = (
        ends[0] if ranges.are_alike else ends.take(state, mode="clip") for ends in ranges[:2]
    )
    bucket = keys.clip(low, high)
    bucket -= low
    unsigned = bucket.view(np.uint64)
    unsigned >>= ranges.shift.take(state, mode="clip")
    bucket += ranges.first_bucket.take(state, mode="clip")
    if counts.size > 2 * bucket.size:
        np.add.at(counts, bucket, 1)
    elif counts.size:  # unlike add.at, this lets other threads run
        counts += np.bincount(bucket, minlength=counts.size)
    return bucket


class Tally:
    """What a pass counted: the samples in each bucket, and the range of keys in each or in all."""

    def __init__(self, buckets: int, ranges: int) -> None:
        self.counts = np.zeros(buckets, np.int64)
        self.low = np.full(ranges, np.iinfo(np.int64).max)
        self.high = np.full(ranges, np.iinfo(np.int64).min)

    def widen(self, bucket: np.ndarray, keys: np.ndarray) -> None:
        if self.low.size == 1:
            self.low[0], self.high[0] = (
                keys.min(initial=self.low[0]),
                keys.max(initial=self.high[0]),
            )
        else:
            widen_ranges(self.low, self.high, bucket, keys)

    def add(self, other: "Tally") -> "Tally":
        self.counts += other.counts
        np.minimum(self.low, other.low, out=self.low)
        np.maximum(self.high, other.high, out=self.high)
        return self


class Guess(NamedTuple):
    """What is expected of a key. Those outside a cell's range go to its end buckets."""

    low: np.ndarray  # for each cell
    high: np.ndarray
    crowding: float  # how many times fuller than the average a typical sample's bucket is


class Split:
    """Divides the cells at one depth into buckets, each an equal range of the key.

    The first `decided` states are levels, not cells; each is a bucket that leads back to itself.
    """

    def __init__(
        self,
        cells: Cells,
        depth: int,
        cuts: np.ndarray,
        guess: Guess,
        decided: int,
        samples: int,
        tracks_ranges: bool,
    ) -> None:
        self.cells, self.depth, self._decided = cells, depth, decided
        self.tracks_ranges = tracks_ranges
        # With most samples in these cells, picking them out would cost more than it saves.
        self.takes_all = 2 * cells.size.sum() > samples
        cuts_held = count_cuts(cells.start, cells.size, cuts)
        self._divided = (cells.depth == depth) & (cuts_held > 0)
        known = (cells.low <= cells.high) & self._divided
        low, high = np.where(known, [cells.low, cells.high], [guess.low, guess.high])
        are_alike = bool((low == low[0]).all() and (high == high[0]).all())

        span = (high - low).view(np.uint64)
        most = _MOST_BUCKETS // 2 if tracks_ranges else _MOST_BUCKETS
        sizes, cuts_held = cells.size * self._divided, cuts_held * self._divided
        bits = bit_length(_share_buckets(sizes, cuts_held, guess.crowding, most))
        shift = np.where(self._divided, np.maximum(bit_length(span) - bits, 0), 64).view(np.uint64)
        self._edges = decided + np.append(0, np.cumsum((span >> shift).view(np.int64) + 1))
        self.bucket_count = int(self._edges[-1])
        low, high = (np.pad(ends, (decided, 0), "edge") for ends in (low, high))
        shift = np.pad(shift, (decided, 0), constant_values=64)
        first_bucket = np.append(np.arange(decided), self._edges[:-1])
        self.ranges = Ranges(low, high, shift, first_bucket, are_alike)
        self.outcome = np.empty(0, np.int32)  # the state that each bucket leads to

    def settle(self, tally: Tally, cuts: np.ndarray) -> Cells:
        """Decide the buckets that hold no cut, and return the others as new cells."""
        cells, decided = self.cells, self._decided
        counts, edges = tally.counts[decided:], self._edges - decided
        if not np.array_equal(np.add.reduceat(counts, edges[:-1]), cells.size):
            raise changed_error()
        levels = np.arange(cuts.size + 1, dtype=np.int32)
        level, bucket, start = settle_buckets(cells.start, edges, counts, Levels(levels, cuts))
        self.outcome = np.append(levels[:decided], level)
        self.outcome[decided + bucket] = levels.size + np.arange(bucket.size)

        parent = np.searchsorted(edges, bucket, "right") - 1
        low, high = self._key_range(decided + bucket, parent, tally)
        return Cells.bounded(start, counts[bucket], cells.depth[parent], low, high)

    def _key_range(
        self, bucket: np.ndarray, parent: np.ndarray, tally: Tally
    ) -> tuple[np.ndarray, np.ndarray]:
        old_low, old_high = self.cells.low[parent], self.cells.high[parent]
        if self.tracks_ranges:
            low, high = tally.low[bucket], tally.high[bucket]
        else:
            number, state = bucket - self._edges[parent], self._decided + parent
            shift, origin = self.ranges.shift[state].view(np.int64), self.ranges.low[state]
            known = old_low <= old_high
            least, most = np.where(known, old_low, tally.low), np.where(known, old_high, tally.high)
            is_last = bucket + 1 == self._edges[parent + 1]
            low = np.where(number == 0, least, origin + (number << shift))
            high = np.where(is_last, most, origin + ((number + 1) << shift) - 1)
        divided = self._divided[parent]
        return np.where(divided, low, old_low), np.where(divided, high, old_high)


def _share_buckets(
    sizes: np.ndarray, cuts_held: np.ndarray, crowding: float, most: int
) -> np.ndarray:
    """Buckets for each cell, shared so as to leave the fewest samples in those that hold a cut."""
    samples = int(sizes.sum())
    per_cut = max(_BUCKETS_PER_CUT, int(samples * max(crowding, 4)) // 2**19)
    total = min(max(per_cut * int(cuts_held.sum()), 2**16), samples // 4, most)
    need = np.sqrt(cuts_held * sizes.astype(float))
    # 128 buckets bring a rounded key's range within 32 bits: see Cells.is_short.
    least = min(max(total // int(np.count_nonzero(sizes)) // 4, 4), 128)
    return np.asarray(np.maximum(total * need / need.sum(), least))
