"""Random order among equal pixels (Rosenfeld and Kak, "Digital Picture Processing", 1982)."""

import numpy as np

from .._engine.grid import Box
from .._engine.ordering import Ordering, pixel_order
from .._engine.pixels import Pixels
from .._engine.units import Units


class Random(Ordering):
    """The key is SplitMix64's output for the pixel's index, so any tile can be drawn alone."""

    name = "random"
    label = "Random"
    summary = "Equal pixels are shuffled, which adds noise but no pattern."
    options = frozenset({"seed"})
    reads_values = False
    key_count = 1

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        state = pixel_order(self.shape, box).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        state += np.random.SeedSequence(self.settings.seed).generate_state(1, np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state ^= state >> np.uint64(shift)
            state *= np.uint64(factor)
        return (state ^ (state >> np.uint64(31))).view(np.int64)
