"""Coltuc, Bolon and Chassery, "Exact Histogram Specification", IEEE TIP 15(5), 2006."""

import itertools
from collections import Counter

import numpy as np
from numpy.typing import DTypeLike

from .._engine.grid import Box, Shape, grown, shape_of, within
from .._engine.ordering import Ordering, OrderingOptions
from .._engine.pixels import Pixels
from .._engine.units import Units

_REACH = 2


class LocalMeans(Ordering):
    """Means over five nested round windows: in 2D, of 5, 9, 13, 21 and 25 pixels."""

    name = "local-means"
    label = "Local means"
    summary = "Of equal pixels, those with brighter neighbours end brighter (Coltuc et al. 2006)."

    def __init__(self, shape: Shape, settings: OrderingOptions) -> None:
        super().__init__(shape, settings)
        steps = [range(-_REACH, _REACH + 1) if n > 1 else [0] for n in shape[1:]]
        offsets = np.array(list(itertools.product([0], *steps)))
        distances = np.square(offsets).sum(axis=1)
        self._windows = [offsets[distances <= d] for d in np.unique(distances)[1:6]] or [offsets]
        # The length of each row of a window, by its offset on the other axes.
        self._runs = [Counter(map(tuple, window[:, :-1].tolist())) for window in self._windows]
        self.key_count = len(self._windows)

    def halo(self, index: int) -> Shape:
        return tuple(np.abs(self._windows[index]).max(axis=0).tolist())

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return units.key(self._mean(index, pixels, units, box), pixels.read(box))

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return units.to_values(self._mean(0, pixels, units, box))

    def _mean(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """The mean of those pixels of the window that are included and inside the image."""
        window, halo = self._windows[index], self.halo(index)
        around = grown(box, halo, self.shape)
        patch = pixels.read(around)
        padded = tuple(slice(s.start - h, s.stop + h) for s, h in zip(box, halo, strict=True))

        inside = within(around, padded)

        def total(array: np.ndarray | bool, dtype: DTypeLike) -> np.ndarray:
            source = np.zeros(shape_of(padded), dtype)
            source[inside] = array
            return _window_sums(source, self._runs[index], halo)

        counts: np.ndarray | int = len(window)
        if around != padded or patch.included is not None:
            included = True if patch.included is None else patch.included
            counts = total(included, np.min_scalar_type(len(window)))
            counts += counts == 0
        if not units.narrow:
            return total(units.floats(patch), np.float64) / counts
        # Small integers add several times faster than floats.
        dtype = np.min_scalar_type(int(units.range) * len(window))
        means = total(units.integers(patch), dtype).astype(np.float64)
        return np.divide(means, counts, out=means)


def _window_sums(padded: np.ndarray, rows: Counter[tuple[int, ...]], halo: Shape) -> np.ndarray:
    """A round window is a few runs along the last axis, and each length of run is summed once."""
    *shape, length = (n - 2 * reach for n, reach in zip(padded.shape, halo, strict=True))
    shifted = [padded[..., at : at + length] for at in range(2 * halo[-1] + 1)]
    runs = [shifted[halo[-1]]]
    for reach in range(1, halo[-1] + 1):
        runs.append(runs[-1] + shifted[halo[-1] - reach] + shifted[halo[-1] + reach])
    sums = np.zeros((*shape, length), padded.dtype)
    for row, count in rows.items():
        index = (slice(at + h, at + h + n) for at, h, n in zip(row, halo, shape, strict=False))
        sums += runs[count // 2][tuple(index)]
    return sums
