"""The full sort in memory: for when every sample needs its rank, and for small slices."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from ..cuts import Levels, holds_cut
from ..runner import Runner
from ..scan import Scan, TileSamples
from ..selection.cells import Cells, first_cell
from ..values import changed_error
from .ties import Ties, rank_samples

# From ranks (from 0), and whether each was left to pixel order, to what is kept of them.
Finish = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Ranked:
    """Gives each sample its level, or what a function makes of its rank. Holds under 2**30."""

    def __init__(self, scan: Scan, wanted: Levels | Finish, runner: Runner) -> None:
        cells = Cells.first(scan.survey)
        depth = int(cells.depth.min())
        scan.prepare(depth, runner)
        parts = list(
            chain.from_iterable(scan.sweep(runner, "Collecting", partial(_collect, depth)))
        )
        numbers, *columns = zip(*parts, strict=True)
        stops = np.cumsum([places.size for places in columns[0]]).tolist()
        self._spans = dict(zip(numbers, map(slice, [0, *stops], stops), strict=False))
        places, group, keys = (
            parts[0][1:]
            if len(parts) == 1
            else runner.local().map("Collecting", np.concatenate, columns)
        )
        del parts, columns
        if group.size != scan.survey.count or (
            scan.pixels.lazy
            and not np.array_equal(np.bincount(group, minlength=cells.size.size), cells.size)
        ):
            raise changed_error()

        ties = Ties(np.arange(places.size, dtype=np.int32), group, cells.start, cells.size)
        levels = wanted if isinstance(wanted, Levels) else None
        self._labels, left = rank_samples(scan, places, ties, depth, keys, levels, runner)
        sizes = left.size
        if not isinstance(wanted, Levels):
            tied = np.zeros(places.size, bool)
            tied[left.members] = True
            self._labels = wanted(self._labels, tied)
        elif sizes.size:
            sizes = sizes[holds_cut(left.start, sizes, wanted.cuts)]
        self.largest_tie = int(sizes.max(initial=0))
        scan.kept_keys = None

    def labels(self, tile: TileSamples) -> np.ndarray:
        return self._labels[self._spans[tile.place]]


def _collect(
    depth: int, tiles: Iterator[TileSamples]
) -> list[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    found = []
    for tile in tiles:
        places = tile.places()
        keys = tile.key(depth) if places.size else np.empty(0, np.int64)
        found.append((tile.place, places, first_cell(tile), keys))
    return found
