"""Passes over the keys of a slice.

Keys are numbered by *depth*: 0 is the value, then come the ordering's keys, and last the paper's
pixel order, which leaves no tie. Keys are computed on *tiles*, which the ordering fixes. Tiles are
read in *regions*, which follow the input's chunks. A sample's *place* counts through regions, the
tiles in each, and the samples in each tile.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .grid import Box, Shape, block_shape, blocks, covering, grown, planar, size_of
from .ordering import Ordering, pixel_order
from .pixels import Patch, Pixels, Window
from .runner import Runner
from .store import TileStore
from .units import Units
from .values import LARGEST_REGION_BYTES, Survey, sort_key

Result = TypeVar("Result")

_LAZY_REGION = 2**22
_MEMORY_REGION = 2**21
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class TileSamples:
    """The included samples of one tile, as flat arrays."""

    def __init__(self, scan: "Scan", pixels: Pixels, box: Box) -> None:
        self.scan, self.pixels, self.box = scan, pixels, box
        self.place = scan.place_of(box)
        self._keys: dict[int, np.ndarray] = {}
        self._patch: Patch | None = None
        self._offsets: np.ndarray | None = None

    # Not cached_property: in Python 3.11 that holds one lock for all tiles and threads.
    @property
    def patch(self) -> Patch:
        if self._patch is None:
            self._patch = self.pixels.read(self.box)
        return self._patch

    @property
    def offsets(self) -> np.ndarray | None:
        """Where in the tile the included samples are; None if that is everywhere."""
        is_needed = self._offsets is None and not self.scan.survey.complete
        if is_needed and self.patch.included is not None:
            self._offsets = np.flatnonzero(self.patch.included)
        return self._offsets

    def included(self, array: np.ndarray) -> np.ndarray:
        return array.ravel() if self.offsets is None else array.ravel().take(self.offsets)

    def places(self, which: np.ndarray | None = None) -> np.ndarray:
        """Of some of the included samples, or of all."""
        if self.offsets is not None:
            which = self.offsets if which is None else self.offsets.take(which)
        # Touching new memory is much of a sort's cost, so these are as narrow as they can be.
        dtype = np.int32 if self.scan.region_count * self.scan.region_places < 2**30 else np.int64
        if which is None:
            return np.arange(self.place, self.place + size_of(self.box), dtype=dtype)
        return (self.place + which).astype(dtype, copy=False)

    def key(self, depth: int) -> np.ndarray:
        if depth not in self._keys:
            self._keys[depth] = self.included(self.whole_key(depth))
        return self._keys[depth]

    def whole_key(self, depth: int) -> np.ndarray:
        scan = self.scan
        if depth == 0:
            return sort_key(self.patch.values)
        if depth == scan.last_depth:
            return pixel_order(self.pixels.shape, self.box)
        store = scan.kept_keys if depth == 1 else None
        if store is not None and self.box in store:
            return store.get(self.box)
        keys = scan.ordering.key(depth - 1, self.pixels, scan.units, self.box)
        if store is not None:
            store.put(self.box, keys.ravel())
        return keys


class Scan:
    def __init__(self, pixels: Pixels, survey: Survey, ordering: Ordering) -> None:
        self.pixels, self.survey, self.ordering = pixels, survey, ordering
        self.units = Units(survey)
        keeps = ordering.costly and not pixels.lazy
        self.kept_keys = TileStore(pixels.shape, np.int64) if keeps else None
        is_blank = survey.low == survey.high and ordering.reads_values
        self.last_depth = 1 if is_blank else ordering.key_count + 1
        self.halo: Shape = (0,) * len(pixels.shape)  # the widest of the keys prepared so far
        shape, self.tile = pixels.shape, ordering.tile
        most = LARGEST_REGION_BYTES // pixels.dtype.itemsize
        chunk = covering(pixels.chunks, self.tile, shape, most) if pixels.lazy else self.tile
        samples = _LAZY_REGION if pixels.lazy else _MEMORY_REGION
        self._region = block_shape(shape, samples, planar(len(shape)), chunk)
        self._tiles_across = [-(-r // t) for r, t in zip(self._region, self.tile, strict=True)]
        self._regions_across = [-(-n // r) for n, r in zip(shape, self._region, strict=True)]
        self.tile_places = math.prod(self.tile)
        self.region_places = self.tile_places * math.prod(self._tiles_across)
        self.region_count = math.prod(self._regions_across)

    def place_of(self, tile: Box) -> int:
        """The place of a tile's first sample."""
        region = number = 0
        for axis, s in enumerate(tile):
            across, offset = divmod(s.start, self._region[axis])
            region = region * self._regions_across[axis] + across
            number = number * self._tiles_across[axis] + offset // self.tile[axis]
        return region * self.region_places + number * self.tile_places

    def prepare(self, depth: int, runner: Runner) -> None:
        if 0 < depth < self.last_depth:
            self.ordering.prepare(depth - 1, self.pixels, self.units, runner)
            self.halo = tuple(map(max, self.halo, self.ordering.halo(depth - 1)))

    def tiles_in(self, region: Box) -> Iterator[TileSamples]:
        """Tiles in order of place. The region is read when one of them first needs it."""
        shape = self.pixels.shape
        window = Window(self.pixels, grown(region, self.halo, shape))
        return (TileSamples(self, window, box) for box in blocks(region, self.tile, shape))

    def spread_tiles(self) -> list[Box]:
        """A few tiles from all over the slice, the first and the last among them."""
        shape = self.pixels.shape
        across = [-(-n // t) for n, t in zip(shape, self.tile, strict=True)]
        total = math.prod(across)
        count = min(max(total // 16, 3), 16)
        numbers = {int(i * _GOLDEN_RATIO % 1 * total) for i in range(count)} | {total - 1}
        return [_numbered_block(number, across, self.tile, shape) for number in sorted(numbers)]

    def span_of(self, tile: TileSamples, places: np.ndarray) -> slice:
        """Which of the increasing `places` lie in `tile`."""
        ends = np.array([tile.place, tile.place + self.tile_places], places.dtype)
        return slice(*np.searchsorted(places, ends))

    def sweep(
        self,
        runner: Runner,
        stage: str,
        task: Callable[[Iterator[TileSamples]], Result],
        batch: int = 0,
    ) -> Iterator[Result]:
        """Run `task` on all tiles, in even shares of up to about `batch` samples."""
        regions = self.region_count
        width = runner.width if regions > 1 else 1
        rounds = math.ceil(regions / width / max(batch // self.region_places, 1))
        edges = sorted({regions * i // (rounds * width) for i in range(rounds * width + 1)})
        batches = [range(*ends) for ends in pairwise(edges)]
        return runner.map(stage, partial(self._run, task), batches)

    def keys_at(self, depth: int, places: np.ndarray, runner: Runner) -> np.ndarray:
        """The keys of the samples at increasing `places`. Other tiles are not computed."""
        self.prepare(depth, runner)
        places = places.astype(np.int64, copy=False)  # or each tile's search would convert them
        edges = np.searchsorted(places, np.arange(1, self.region_count) * self.region_places)
        parts = [part for part in np.split(places, edges) if part.size]
        return np.concatenate(
            list(runner.map("Breaking ties", partial(self._keys_at, depth), parts))
        )

    def _tiles(self, regions: Sequence[int]) -> Iterator[TileSamples]:
        for number in regions:
            yield from self.tiles_in(
                _numbered_block(number, self._regions_across, self._region, self.pixels.shape)
            )

    def _run(self, task: Callable[[Iterator[TileSamples]], Result], regions: range) -> Result:
        return task(self._tiles(regions))

    def _keys_at(self, depth: int, places: np.ndarray) -> np.ndarray:
        keys = np.empty(places.size, np.int64)
        for tile in self._tiles([int(places[0]) // self.region_places]):
            here = self.span_of(tile, places)
            if here.start < here.stop:
                keys[here] = tile.whole_key(depth).ravel().take(places[here] - tile.place)
        return keys


def _numbered_block(number: int, across: list[int], block: Shape, shape: Shape) -> Box:
    starts = [int(at) * n for at, n in zip(np.unravel_index(number, across), block, strict=True)]
    return tuple(slice(at, min(at + c, n)) for at, c, n in zip(starts, block, shape, strict=True))
