"""Nikolova and Steidl, "Fast Ordering Algorithm for Exact Histogram Specification", IEEE TIP
23(12), 2014, as Algorithm 1 of Inoue et al. gives it.
"""

import numpy as np

from .._engine.grid import Box, Shape, grown, within
from .._engine.ordering import Ordering
from .._engine.pixels import Pixels
from .._engine.units import Units

_ALPHA = 0.05
_BETA = 0.1
_ITERATIONS = 5
_KEY_STEPS = 2.0**52


class Variational(Ordering):
    name = "variational"
    label = "Variational"
    summary = "Orders by a slight total-variation smoothing (Nikolova and Steidl 2014)."
    costly = True
    key_count = 1

    def halo(self, index: int) -> Shape:
        return (0, *(_ITERATIONS,) * (len(self.shape) - 1))

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return (self._change(pixels, units, box) * _KEY_STEPS).astype(np.int64)

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return pixels.read(box).values + self._change(pixels, units, box) * units.grey_level

    def _change(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """u - f, in grey levels."""
        around = grown(box, self.halo(0), self.shape)
        patch = pixels.read(around)
        original = units.in_grey_levels(patch)
        axes = range(1, original.ndim)
        lows = [(*(slice(None),) * axis, slice(None, -1)) for axis in axes]
        highs = [(*(slice(None),) * axis, slice(1, None)) for axis in axes]
        included = patch.included
        # The iteration needs 2 * beta * dimensions < 1.
        beta = min(_BETA, 0.4 / max(sum(n > 1 for n in self.shape[1:]), 1))

        smoothed = original
        for _ in range(_ITERATIONS):
            pull = np.zeros_like(original)
            for low, high in zip(lows, highs, strict=True):
                slope = smoothed[high] - smoothed[low]
                slope /= np.abs(slope) + _ALPHA
                if included is not None:
                    slope *= included[low] & included[high]
                pull[high] += slope
                pull[low] -= slope
            pull *= beta
            smoothed = original - _ALPHA * pull / (1 - np.abs(pull))
        inside = within(box, around)
        return smoothed[inside] - original[inside]
