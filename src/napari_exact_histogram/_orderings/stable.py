"""Balado, "Optimum Exact Histogram Specification", ICASSP 2018."""

import numpy as np

from .._engine.grid import Box
from .._engine.ordering import Ordering
from .._engine.pixels import Pixels
from .._engine.units import Units


class Stable(Ordering):
    """A stable sort by value: it has no key, so equal pixels keep the paper's pixel order."""

    name = "stable"
    label = "Stable"
    summary = "Equal pixels keep their order: least squared error, but banded (Balado 2018)."
    key_count = 0

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        raise IndexError("the stable ordering has no keys")
