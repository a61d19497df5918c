"""Something remembered for each sample of a slice in memory, between passes."""

import math

import numpy as np
from numpy.typing import DTypeLike

from .grid import Box, Shape, shape_of


class TileStore:
    """One allocation for all tiles: many small ones would cost too much in page faults."""

    def __init__(self, shape: Shape, dtype: DTypeLike) -> None:
        self._shape = shape
        self._data = np.empty(math.prod(shape), dtype)
        self._kept: dict[int, np.ndarray] = {}

    def __contains__(self, tile: Box) -> bool:
        return self._offset(tile) in self._kept

    def get(self, tile: Box) -> np.ndarray:
        return self._kept[self._offset(tile)]

    def put(self, tile: Box, flat: np.ndarray) -> None:
        offset = self._offset(tile)
        kept = self._data[offset : offset + flat.size]
        np.copyto(kept, flat, "unsafe")
        self._kept[offset] = kept

    def _offset(self, tile: Box) -> int:
        """How many samples the tiles before this one have."""
        lengths = shape_of(tile)
        return sum(
            math.prod(lengths[:axis]) * s.start * math.prod(self._shape[axis + 1 :])
            for axis, s in enumerate(tile)
        )
