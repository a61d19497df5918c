"""Gives every sample its output level without sorting the image.

Only samples near a cut between two levels need their exact rank. Counting passes narrow the cells
that hold a cut until their samples are few; those alone are collected and sorted.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from .cells import Cells, Split, Tally, changed_error, first_cell
from .runner import Runner
from .sampling import KeySample, sample_key
from .scan import Scan, Tile
from .sorting import Ties, holds_cut, rank_samples

_MOST_COLLECTED = 2**21
_LEAST_COLLECTED = 2**16


class Selection:
    """Deals `values` along the order: the next one starts at each of the increasing `cuts`."""

    def __init__(self, scan: Scan, cuts: np.ndarray, values: np.ndarray, runner: Runner) -> None:
        self._scan, self._cuts, self._values = scan, cuts, values
        self._splits: list[Split] = []
        # For an image in memory, where each tile got to: four bytes a sample save retracing it.
        self._parked: dict[int, tuple[int, np.ndarray]] = {}
        self.largest_tie = 0  # among those that pixel order dealt to several levels

        cells = Cells.first(scan.survey)
        is_open = holds_cut(cells.start, cells.size, cuts)
        self._first_outcome = np.searchsorted(cuts, cells.start, "right").astype(np.int32)
        self._first_outcome[is_open] = ~np.arange(np.count_nonzero(is_open))
        # Sorting a sample costs about as much as counting eight.
        few = max(min(scan.survey.count // 8, _MOST_COLLECTED), _LEAST_COLLECTED, 4 * cuts.size)
        samples: dict[int, KeySample] = {}
        while cells.size[is_open].sum() > few:
            depth = int(np.bincount(cells.depth[is_open], cells.size[is_open]).argmax())
            if depth not in samples:
                samples[depth] = sample_key(scan, depth, runner)
            cells = self._split(cells, depth, samples[depth], runner)
            is_open = np.ones(cells.size.size, bool)

        self._places, self._outputs = np.empty(0, np.int64), values[:0]
        if is_open.any():
            depth = int(cells.depth[is_open].min())
            self._sort_rest(cells.start[is_open], cells.size[is_open], depth, runner)
        scan.kept_keys.clear()

    def labels(self, tile: Tile) -> np.ndarray:
        """The output for a tile's included samples."""
        outcome, undecided = self._route(tile)
        here = self._scan.span_of(tile, self._places)
        if not np.array_equal(tile.places(undecided), self._places[here]):
            raise changed_error()
        output = self._values.take(outcome, mode="clip")
        output[undecided] = self._outputs[here]
        return output

    def _route(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's level or ~(its open cell), and which samples are in open cells."""
        splits = self._splits
        reached, parked = self._parked.get(tile.place, (0, None))
        if parked is not None and reached:
            outcome = parked if reached == len(splits) else parked.copy()
        elif splits:
            if parked is None:
                parked = splits[0].bucket(first_cell(tile), tile.key(splits[0].depth))
            outcome = splits[0].outcome.take(parked)
        else:
            outcome = self._first_outcome.take(first_cell(tile))

        undecided = np.flatnonzero(outcome < 0)
        for number in range(max(reached, 1), len(splits)):
            if undecided.size:
                split, index = splits[number], ~outcome.take(undecided)
                if number != reached:
                    index = split.bucket(
                        index.astype(np.intp), tile.key(split.depth).take(undecided)
                    )
                outcome[undecided] = finer = split.outcome.take(index)
                undecided = undecided.compress(finer < 0)
        return outcome, undecided

    def _park(self, tile: Tile, state: np.ndarray) -> None:
        """Keep, for the split that comes next, each sample's bucket (after the first: ~bucket)."""
        if not self._scan.pixels.lazy:
            self._parked[tile.place] = len(self._splits), state.astype(np.int32, copy=False)

    def _split(self, cells: Cells, depth: int, sample: KeySample, runner: Runner) -> Cells:
        scan, cuts = self._scan, self._cuts
        sizes = cells.size[(cells.depth == depth) & holds_cut(cells.start, cells.size, cuts)]
        if depth == scan.last_depth:
            self.largest_tie = max(self.largest_tie, int(sizes.max()))
        split = Split(cells, depth, cuts, (sample.low, sample.high))
        # Each bucket's range of keys reveals a tie at once, but triples the cost of counting.
        ranges = split.bucket_count if sample.repeats or sizes.sum() < scan.survey.count // 8 else 1
        tallies = scan.sweep(
            runner, "Counting", partial(self._count, split, ranges), 16 * split.bucket_count
        )
        total = next(tallies)
        for tally in tallies:
            total.add(tally)
        self._splits.append(split)
        return split.settle(cells, total, cuts)

    def _count(self, split: Split, ranges: int, tiles: Iterator[Tile]) -> Tally:
        tally = Tally(split.bucket_count, ranges)
        for tile in tiles:
            if not self._splits:
                keys = tile.key(split.depth)
                state = bucket = split.bucket(first_cell(tile), keys)
                tally.count(bucket, keys)
            else:
                state, undecided = self._route(tile)
                if undecided.size:
                    keys = tile.key(split.depth).take(undecided)
                    bucket = split.bucket((~state.take(undecided)).astype(np.intp), keys)
                    tally.count(bucket, keys)
                    state[undecided] = ~bucket
            self._park(tile, state)
        return tally

    def _collect(self, depth: int, tiles: Iterator[Tile]) -> list[tuple[np.ndarray, ...]]:
        found: list[tuple[np.ndarray, ...]] = []
        for tile in tiles:
            outcome, undecided = self._route(tile)
            if undecided.size:
                cell, keys = ~outcome.take(undecided), tile.key(depth).take(undecided)
                found.append((tile.places(undecided), cell, keys))
            if self._splits:
                self._park(tile, outcome)
        return found

    def _sort_rest(self, start: np.ndarray, size: np.ndarray, depth: int, runner: Runner) -> None:
        scan, cuts = self._scan, self._cuts
        scan.prepare(depth, runner)
        parts = scan.sweep(runner, "Collecting", partial(self._collect, depth))
        columns = [
            np.concatenate(column) for column in zip(*chain.from_iterable(parts), strict=True)
        ]
        if not columns or not np.array_equal(np.bincount(columns[1], minlength=size.size), size):
            raise changed_error()
        self._places, cell, keys = columns
        # Ranks and cuts among the collected samples alone.
        offset = np.cumsum(size) - size
        holder = np.maximum(np.searchsorted(start, cuts, "right") - 1, 0)
        own_cuts = offset[holder] + np.clip(cuts - start[holder], 0, size[holder])
        ties = Ties(np.arange(cell.size), cell, offset, size)
        ranks, left = rank_samples(scan, self._places, ties, depth, keys, own_cuts, runner)
        self.largest_tie = int(left.size.max(initial=self.largest_tie))
        self._outputs = np.repeat(
            self._values, np.diff(own_cuts, prepend=0, append=cell.size)
        ).take(ranks)
