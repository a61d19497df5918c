"""The full sort through a scratch folder, for when it does not fit in memory."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..cuts import Levels
from ..runner import Runner
from ..scan import Scan, TileSamples
from ..scratch import scratch_folder
from ..selection.select import Selection
from .ranking import Finish
from .ties import Ties, break_ties

_PARTITION = 2**21


class Spilled:
    """Cuts the order into partitions that fit in memory, and sorts each.

    For each key, the samples still tied go from files by region, where their key is computed, to
    files by partition, where they are sorted. Only the result is left on disk, for as long as
    this object lives.
    """

    def __init__(self, scan: Scan, finish: Finish, runner: Runner) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="exact-histogram-", dir=scratch_folder()))
        self._remove = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        alone, tied = examples = finish(np.zeros(2, np.int64), np.array([False, True]))
        self._dtype, self._shows_ties = examples.dtype, alone != tied
        try:
            self._sort(scan, finish, runner)
        except BaseException:
            self._remove()
            raise

    def __getstate__(self) -> dict[str, Any]:
        # The folder belongs to the original, not to a worker's copy.
        return {"_folder": self._folder, "_dtype": self._dtype}

    def labels(self, tile: TileSamples) -> np.ndarray:
        region, offset = divmod(tile.place, tile.scan.region_places)
        size = tile.patch.values.size
        if not tile.included(tile.patch.values).size:
            return np.empty(0, self._dtype)
        path = self._folder / f"result-{region}"
        return tile.included(
            np.fromfile(path, self._dtype, size, offset=offset * self._dtype.itemsize)
        )

    def _sort(self, scan: Scan, finish: Finish, runner: Runner) -> None:
        starts = np.arange(0, scan.survey.count, _PARTITION)
        partitions = Selection(scan, Levels(starts, starts[1:]), runner)
        self.largest_tie = partitions.largest_tie
        folder, region = self._folder, scan.region_places
        tied = _Bins(folder / "tied", "place", region, place=np.int64, start=np.int64)
        keyed = _Bins(
            folder / "keyed", "start", _PARTITION, place=np.int64, start=np.int64, key=np.int64
        )
        done = _Bins(folder / "done", "place", region, place=np.int64, label=self._dtype)

        for places, start in scan.sweep(runner, "Partitioning", partial(_partition, partitions)):
            tied.add(place=places, start=start)
        del partitions
        at_seams: dict[int, int] = {}  # the places of the ranks at the partitions' ends
        for depth in range(scan.last_depth + 1):
            last = depth == scan.last_depth
            for _, records in tied.drain("Computing keys", runner):
                scan.prepare(depth, runner)
                records = records.take(np.argsort(records["place"], kind="stable"))
                places = np.ascontiguousarray(records["place"])
                keys = scan.keys_at(depth, places, runner.quiet())
                keyed.add(place=places, start=records["start"], key=keys)
            for number, records in keyed.drain("Sorting", runner):
                ties = _ties_of(records["start"], number * _PARTITION)
                if last:
                    self.largest_tie = max(self.largest_tie, int(ties.size.max()))
                ranks = np.empty(records.size, np.int64)
                left = break_ties(ties, np.ascontiguousarray(records["key"]), ranks, runner.quiet())
                tied.add(place=records["place"][left.members], start=left.start[left.group])
                settled = np.ones(records.size, bool)
                settled[left.members] = False
                ranks, places = ranks[settled], records["place"][settled]
                done.add(place=places, label=finish(ranks, np.full(ranks.size, last)))
                if self._shows_ties:
                    ends = (ranks + 1) % _PARTITION < 2
                    at_seams.update(zip(ranks[ends].tolist(), places[ends].tolist(), strict=True))
        for ranks, places in _tied_across_seams(scan, at_seams, runner.quiet()):
            done.add(place=places, label=finish(ranks, np.ones(2, bool)))  # the later record counts
        for number, records in done.drain("Storing", runner):
            labels = np.zeros(region, self._dtype)
            labels[records["place"] - number * region] = records["label"]
            labels.tofile(folder / f"result-{number}")


class _Bins:
    """Records in files, one file for each range of `width` in the field `by`."""

    def __init__(self, stem: Path, by: str, width: int, **fields: Any) -> None:
        self._stem, self._by, self._width = stem, by, width
        self._dtype = np.dtype(list(fields.items()))
        self._used: set[int] = set()

    def add(self, **columns: np.ndarray) -> None:
        bins = columns[self._by] // self._width
        counts = np.bincount(bins)
        order = np.argsort(bins.astype(np.min_scalar_type(counts.size)), kind="stable")
        records = np.empty(bins.size, self._dtype)
        for name, column in columns.items():
            records[name] = column.take(order)
        ends = np.cumsum(counts)
        for number in np.flatnonzero(counts).tolist():
            self._used.add(number)
            with open(f"{self._stem}-{number}", "ab") as file:
                file.write(records[ends[number] - counts[number] : ends[number]].data)

    def drain(self, stage: str, runner: Runner) -> Iterator[tuple[int, np.ndarray]]:
        numbers, self._used = sorted(self._used), set()
        for done, number in enumerate(numbers):
            runner.report(stage, done, len(numbers))
            path = Path(f"{self._stem}-{number}")
            records = np.fromfile(path, self._dtype)
            path.unlink()
            yield number, records


def _tied_across_seams(
    scan: Scan, place_of: dict[int, int], runner: Runner
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the ranks and places of the pairs that only a partition's end has told apart."""
    firsts = (rank for rank in place_of if rank and not rank % _PARTITION)
    pairs = [np.array([[r - 1, r], [place_of[r - 1], place_of[r]]]) for r in firsts]
    for depth in range(scan.last_depth):
        if pairs:
            scan.prepare(depth, runner)
        keys = ([scan.keys_at(depth, np.array([at]), runner) for at in pair[1]] for pair in pairs)
        pairs = [pair for pair, (one, other) in zip(pairs, keys, strict=True) if one == other]
    return [(ranks, places) for ranks, places in pairs]


def _ties_of(starts: np.ndarray, first_rank: int) -> Ties:
    offsets = starts - first_rank
    sizes = np.bincount(offsets)
    present = np.flatnonzero(sizes)
    group = (np.cumsum(sizes > 0) - 1).take(offsets)
    return Ties(np.arange(starts.size), group, present + first_rank, sizes[present])


def _partition(partitions: Selection, tiles: Iterator[TileSamples]) -> list[np.ndarray]:
    """The places of the samples, and the first rank of each one's partition."""
    parts = [(tile.places(), partitions.labels(tile)) for tile in tiles]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
