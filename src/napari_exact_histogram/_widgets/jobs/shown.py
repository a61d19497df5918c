"""What the viewer shows of a layer, and small samples of it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from napari.components import ViewerModel

from ...layers._geometry import Placement
from ...layers._source import Raster, Source

_PLANE_PIXELS = 2**21  # a camera's frame is previewed whole
_SAMPLE_PIXELS = 2**22
_READ_PIXELS = 2**24  # thinning lazy data out does not make it cheaper to read
_MOST_PLANES = 9


@dataclass(frozen=True)
class Shown:
    """The layer's displayed axes, and the pixel at the middle of the canvas."""

    axes: tuple[int, ...]
    position: np.ndarray

    @classmethod
    def of(cls, viewer: ViewerModel, source: Source) -> Self:
        dims = viewer.dims
        point = np.array([*dims.point, 1.0])
        point[list(dims.displayed)] = viewer.scene.camera.center[-len(dims.displayed) :]
        extra = dims.ndim - source.ndim
        # napari ignores units when the layers' units cannot be converted to each other.
        units = tuple(viewer.layers.units or source.placement.units)[-source.ndim :]
        world = Placement(np.eye(source.ndim + 1), units)
        axes = sorted(axis - extra for axis in dims.displayed if axis >= extra)
        return cls(tuple(axes), (world.into(source.placement) @ point[extra:])[:-1])

    @classmethod
    def middle(cls, source: Source) -> Self:
        return cls(tuple(range(source.ndim))[-2:], np.array(source.full.shape) // 2)

    def hidden_axes(self) -> list[int]:
        return [axis for axis in range(len(self.position)) if axis not in self.axes]


def sample(source: Source, shown: Shown, keep: Collection[int] = ()) -> Raster:
    """Load a few million pixels: the shown plane, thinned out, and some planes on either side.

    The axes in `keep` stay whole. Of a huge lazy plane, only the middle of the view is read.
    """
    axes = [axis for axis in shown.axes if axis not in keep]
    patch = source.finest_within(_SAMPLE_PIXELS, axes)
    shape, centre = patch.shape, patch.index_of(shown.position)
    spans = {axis: shape[axis] for axis in axes}
    if patch.lazy:
        spans = _shrunk(spans, _READ_PIXELS)
    read = math.prod(spans.values())
    counts = _shrunk(spans, _PLANE_PIXELS)
    index = {}
    for axis, span in spans.items():
        start = int(np.clip(centre[axis] - span // 2, 0, shape[axis] - span))
        index[axis] = slice(start, start + span, math.ceil(span / counts[axis]))
    hidden = {axis: shape[axis] for axis in shown.hidden_axes() if axis not in keep}
    planes = min(_MOST_PLANES, max(1, _SAMPLE_PIXELS // read))
    for axis, count in _shrunk(hidden, planes).items():
        stride = math.ceil(shape[axis] / count)
        index[axis] = slice(centre[axis] % stride, None, stride)
    return patch.sliced(index).loaded()


def _shrunk(lengths: dict[int, int], product: int) -> dict[int, int]:
    """Return `lengths` with the longest ones cut down until their product fits."""
    shrunk, room = {}, float(product)
    for done, axis in enumerate(sorted(lengths, key=lengths.__getitem__)):
        shrunk[axis] = max(1, min(lengths[axis], int(room ** (1 / (len(lengths) - done)))))
        room /= shrunk[axis]
    return shrunk
