"""Coltuc, Bolon and Chassery, "Exact Histogram Specification", IEEE TIP 15(5), 2006."""

import itertools

import numpy as np
from numpy.typing import DTypeLike

from .._engine.grid import Box, Shape, grown, shape_of, within
from .._engine.ordering import Ordering, Settings
from .._engine.pixels import Pixels
from .._engine.units import Units

_REACH = 2


class LocalMeans(Ordering):
    """Means over five nested round windows: in 2D, of 5, 9, 13, 21 and 25 pixels."""

    name = "local-means"
    label = "Local means"
    summary = "Of equal pixels, those with brighter neighbours end brighter (Coltuc et al. 2006)."

    def __init__(self, shape: Shape, settings: Settings) -> None:
        super().__init__(shape, settings)
        steps = [range(-_REACH, _REACH + 1) if n > 1 else [0] for n in shape[1:]]
        offsets = np.array(list(itertools.product([0], *steps)))
        distances = np.square(offsets).sum(axis=1)
        self._windows = [offsets[distances <= d] for d in np.unique(distances)[1:6]] or [offsets]
        self.key_count = len(self._windows)

    def halo(self, index: int) -> Shape:
        return tuple(np.abs(self._windows[index]).max(axis=0).tolist())

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        mean, patch = self._mean(index, pixels, units, box), pixels.read(box)
        return units.key(mean if units.narrow else mean - units.floats(patch), patch)

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return units.to_values(self._mean(0, pixels, units, box))

    def _mean(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """The mean of those pixels of the window that are included and inside the image."""
        halo, shape = self.halo(index), shape_of(box)
        around = grown(box, halo, self.shape)
        patch = pixels.read(around)
        padded = tuple(slice(s.start - h, s.stop + h) for s, h in zip(box, halo, strict=True))

        def window_sum(array: np.ndarray | bool, dtype: DTypeLike) -> np.ndarray:
            source, total = np.zeros(shape_of(padded), dtype), np.zeros(shape, dtype)
            source[within(around, padded)] = array
            for corner in self._windows[index] + halo:
                total += source[
                    tuple(slice(at, at + n) for at, n in zip(corner, shape, strict=True))
                ]
            return total

        counts: np.ndarray | int = len(self._windows[index])
        if around != padded or patch.included is not None:
            counts = np.maximum(
                window_sum(True if patch.included is None else patch.included, np.int16), 1
            )
        # Sums of 16-bit values are exact in int32, which adds twice as fast.
        return window_sum(units.floats(patch), np.int32 if units.narrow else np.float64) / counts
