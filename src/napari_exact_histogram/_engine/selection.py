"""Gives every sample its output level without sorting the image.

Only samples near a cut between two levels need their exact rank. Counting passes narrow the cells
that hold a cut until their samples are few; those alone are collected and sorted.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .cells import Cells, Split, Tally, changed_error, first_cell
from .grid import Box, grown
from .pixels import Window
from .runner import Runner
from .scan import Scan, Tile
from .sorting import Ties, holds_cut, rank_samples

_MOST_COLLECTED = 2**21
_LEAST_COLLECTED = 2**16
_INT64 = np.iinfo(np.int64)


class Selection:
    """The level of each sample: the number of `cuts`, increasing ranks, at or below its rank."""

    def __init__(self, scan: Scan, cuts: np.ndarray, runner: Runner) -> None:
        self._scan = scan
        self._splits: list[Split] = []
        # In memory, four bytes a sample save computing the first key again.
        self._first_buckets: dict[int, np.ndarray] = {}
        self.largest_tie = 0  # among those that pixel order dealt to several levels

        cells = Cells.first(scan.survey)
        is_open = holds_cut(cells.start, cells.size, cuts)
        self._first_outcome = np.searchsorted(cuts, cells.start, "right").astype(np.int32)
        self._first_outcome[is_open] = ~np.arange(np.count_nonzero(is_open))
        # Sorting a sample costs as much as counting eight.
        few = max(min(scan.survey.count // 8, _MOST_COLLECTED), _LEAST_COLLECTED, 4 * cuts.size)
        while cells.size[is_open].sum() > few:
            samples_at = np.bincount(cells.depth[is_open], cells.size[is_open])
            cells = self._split(cells, int(samples_at.argmax()), cuts, runner)
            is_open = np.ones(cells.size.size, bool)

        self._places, self._levels = np.empty(0, np.int64), np.empty(0, np.int32)
        if is_open.any():
            depth = int(cells.depth[is_open].min())
            self._sort_rest(cells.start[is_open], cells.size[is_open], depth, cuts, runner)

    def labels(self, tile: Tile) -> np.ndarray:
        """The levels of a tile's included samples."""
        levels, undecided = self._route(tile)
        here = slice(
            *np.searchsorted(self._places, [tile.place, tile.place + self._scan.tile_places])
        )
        if not np.array_equal(tile.places(undecided), self._places[here]):
            raise changed_error()
        levels[undecided] = self._levels[here]
        return levels

    def _route(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's level or ~(its open cell), and which samples are in open cells."""
        if not self._splits:
            outcome = self._first_outcome.take(first_cell(tile))
            return outcome, np.flatnonzero(outcome < 0)
        first, *later = self._splits
        bucket = self._first_buckets.get(tile.place)
        if bucket is None:
            bucket = first.bucket(first_cell(tile), tile.key(first.depth))
        outcome = first.outcome.take(bucket)
        undecided = np.flatnonzero(outcome < 0)
        for split in later:
            if undecided.size:
                finer = split.outcome.take(_bucket_of_open(split, tile, outcome, undecided)[0])
                outcome[undecided] = finer
                undecided = undecided[finer < 0]
        return outcome, undecided

    def _split(self, cells: Cells, depth: int, cuts: np.ndarray, runner: Runner) -> Cells:
        scan = self._scan
        scan.prepare(depth, runner)
        here = cells.depth == depth
        if depth == scan.last_depth:
            tied = here & holds_cut(cells.start, cells.size, cuts)
            self.largest_tie = max(self.largest_tie, int(cells.size[tied].max()))
        unknown = (cells.low > cells.high)[here].any()
        split = Split(cells, depth, cuts, _guess_range(scan, depth, runner) if unknown else (0, 0))
        count = partial(self._count_later if self._splits else self._count_first, split)
        tallies = scan.sweep(runner, "Counting", count, batch=16 * split.bucket_count)
        total = next(tallies)
        for tally in tallies:
            total.add(tally)
        self._splits.append(split)
        return split.settle(cells, total, cuts)

    def _count_first(self, split: Split, tiles: Iterator[Tile]) -> Tally:
        # Every sample is counted, so the range of each bucket would cost too much to track.
        tally = _empty_tally(split.bucket_count, 1)
        for tile in tiles:
            keys = tile.key(split.depth)
            bucket = split.bucket(first_cell(tile), keys)
            np.add.at(tally.counts, bucket, 1)
            tally.low[0] = keys.min(initial=tally.low[0])
            tally.high[0] = keys.max(initial=tally.high[0])
            if not self._scan.pixels.lazy:
                self._first_buckets[tile.place] = bucket.astype(np.int32)
        return tally

    def _count_later(self, split: Split, tiles: Iterator[Tile]) -> Tally:
        tally = _empty_tally(split.bucket_count, split.bucket_count)
        for tile in tiles:
            outcome, undecided = self._route(tile)
            if undecided.size:
                bucket, keys = _bucket_of_open(split, tile, outcome, undecided)
                np.add.at(tally.counts, bucket, 1)
                np.minimum.at(tally.low, bucket, keys)
                np.maximum.at(tally.high, bucket, keys)
        return tally

    def _collect(self, tiles: Iterator[Tile]) -> tuple[np.ndarray, np.ndarray]:
        places, cells = [], []
        for tile in tiles:
            outcome, undecided = self._route(tile)
            places.append(tile.places(undecided))
            cells.append(~outcome.take(undecided))
        return np.concatenate(places), np.concatenate(cells)

    def _sort_rest(
        self, start: np.ndarray, size: np.ndarray, depth: int, cuts: np.ndarray, runner: Runner
    ) -> None:
        parts = self._scan.sweep(runner, "Collecting", self._collect)
        places, cell = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not np.array_equal(np.bincount(cell, minlength=size.size), size):
            raise changed_error()
        ties = Ties(np.arange(places.size), cell, start, size)
        ranks, left = rank_samples(self._scan, places, ties, depth, cuts, runner)
        self.largest_tie = int(left.size.max(initial=self.largest_tie))
        self._places, self._levels = places, np.searchsorted(cuts, ranks, "right").astype(np.int32)


def _bucket_of_open(
    split: Split, tile: Tile, outcome: np.ndarray, undecided: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    keys = tile.key(split.depth).take(undecided)
    return split.bucket((~outcome.take(undecided)).astype(np.intp), keys), keys


def _empty_tally(buckets: int, ranges: int) -> Tally:
    return Tally(
        np.zeros(buckets, np.int64), np.full(ranges, _INT64.max), np.full(ranges, _INT64.min)
    )


def _guess_range(scan: Scan, depth: int, runner: Runner) -> tuple[int, int]:
    """The range of a key on a few tiles, with a margin. A poor guess costs only a pass."""
    ranges = list(
        runner.map("Sampling", partial(_range_on_tile, scan, depth), scan.spread_tiles(12))
    )
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    if low > high:
        return _INT64.min, _INT64.max
    margin = (high - low) // 8 + 1
    return max(low - margin, _INT64.min), min(high + margin, _INT64.max)


def _range_on_tile(scan: Scan, depth: int, box: Box) -> tuple[int, int]:
    window = Window(scan.pixels, grown(box, scan.halo, scan.pixels.shape))
    keys = Tile(scan, window, box).key(depth)
    return int(keys.min(initial=_INT64.max)), int(keys.max(initial=_INT64.min))
