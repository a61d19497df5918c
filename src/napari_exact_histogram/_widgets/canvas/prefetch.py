"""While the user steps through a lazy result, compute the planes that come next."""

import itertools
import weakref
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...layers._geometry import Placement
from ...layers._source import pyramid_of
from ..jobs.block_cache import BlockCache
from ..jobs.view_state import ViewState
from .lineage import with_sources
from .messages import notify_of_warnings

_STEPS = (0, 1, 2, 3, -1, 4, 5, 6, 7, 8)  # in the direction of travel, the most urgent first

# A prefetcher lasts as long as its layer, and so outlives the widget.
_PREFETCHERS: "weakref.WeakKeyDictionary[Image, _Prefetcher]" = weakref.WeakKeyDictionary()


def prefetch(viewer: ViewerModel, layers: Sequence[Image], caches: Sequence[BlockCache]) -> None:
    """Keep `caches`, one for each level of these channels, ahead of the viewer."""
    prefetcher = _Prefetcher(viewer, layers, caches) if caches else None
    for layer in layers:
        if earlier := _PREFETCHERS.pop(layer, None):
            earlier.stop()
        if prefetcher:
            _PREFETCHERS[layer] = prefetcher


def caches_behind(layers: Sequence[Image]) -> list[BlockCache]:
    """Return the caches of these results, and of the results that they were made from."""
    prefetchers = filter(None, map(_PREFETCHERS.get, with_sources(layers)))
    return [cache for prefetcher in prefetchers for cache in prefetcher.caches]


def notify_of_new_warnings() -> None:
    """Show what any lazy result's frames have warned of since that was last done."""
    caches = (cache for prefetcher in list(_PREFETCHERS.values()) for cache in prefetcher.caches)
    notify_of_warnings(warning for cache in caches for warning in cache.new_warnings())


class _Prefetcher:
    def __init__(
        self, viewer: ViewerModel, layers: Sequence[Image], caches: Sequence[BlockCache]
    ) -> None:
        self._viewer, self._layers = weakref.ref(viewer), weakref.WeakSet(layers)
        self.caches = caches
        self._index: np.ndarray | None = None
        self._direction: np.ndarray | None = None
        for event in (viewer.dims.events.point, viewer.layers.events.removed):
            event.connect(self._update)  # napari holds its listeners weakly
        for layer in layers:
            layer.events.visible.connect(self._update)
        self._update()

    def stop(self) -> None:
        for cache in self.caches:
            cache.prefetch([])

    def _update(self) -> None:
        viewer = self._viewer()
        visible = [a for a in self._layers if viewer and a.visible and a in viewer.layers]
        if viewer is None or not visible:
            self.stop()
            return
        notify_of_warnings(warning for cache in self.caches for warning in cache.new_warnings())
        self._prefetch(viewer, visible[0])

    def _prefetch(self, viewer: ViewerModel, layer: Image) -> None:
        """Ask each level's cache for the planes that lie ahead."""
        pyramid, view = pyramid_of(layer), ViewState.of(viewer, Placement.of(layer))
        shape, index = np.array(pyramid[0].shape), pyramid[0].index_of(view.position)
        steppable = [axis for axis in view.hidden_axes() if shape[axis] > 1]
        if not steppable:
            return
        direction = self._direction_to(index, shape, steppable)
        planes = [replace(view, position=(index + step * direction) % shape) for step in _STEPS]
        for level, (raster, cache) in enumerate(zip(pyramid, self.caches, strict=False)):
            boxes = [plane.box_in(raster) for plane in planes]
            if level < len(pyramid) - 1:  # napari reads all of the coarsest, for its thumbnail
                for box, axis in itertools.product(boxes, view.axes):
                    box[axis] = tuple(layer.corner_pixels[:, axis])
                boxes = boxes if level == layer.data_level else []
            cache.prefetch(boxes)

    def _direction_to(self, index: np.ndarray, shape: np.ndarray, axes: list[int]) -> np.ndarray:
        moved = np.zeros_like(index)
        if self._index is not None and self._index.shape == index.shape:
            # The shorter way round, since playback wraps from the last frame to the first.
            moved[axes] = ((index - self._index + shape // 2) % shape - shape // 2)[axes]
        if moved.any():
            self._direction = np.sign(moved)
        elif self._direction is None:
            self._direction = np.eye(len(shape), dtype=int)[axes[0]]
        self._index = index
        return self._direction
