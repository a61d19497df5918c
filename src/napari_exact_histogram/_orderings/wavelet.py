"""After Wan and Shi, "Joint Exact Histogram Specification and Image Enhancement Through the
Wavelet Transform", IEEE TIP 16(9), 2007. docs/methods.md says which reading this is.
"""

import numpy as np

from .._engine.grid import Box, Shape, shape_of, within
from .._engine.ordering import Ordering, OrderingOptions
from .._engine.pixels import Pixels
from .._engine.units import Units

_LEVELS = 3


class Wavelet(Ordering):
    """What each Haar detail adds to a pixel: finest level first, and there the largest first."""

    name = "wavelet"
    label = "Wavelet"
    summary = "Of equal pixels, those on an edge's bright side end brighter (Wan and Shi 2007)."

    def __init__(self, shape: Shape, settings: OrderingOptions) -> None:
        super().__init__(shape, settings)
        self._axes = [axis for axis in range(1, len(shape)) if shape[axis] > 1] or [1]
        self._details = 2 ** len(self._axes) - 1
        self.key_count = _LEVELS * self._details

    def halo(self, index: int) -> Shape:
        return tuple(2**_LEVELS * (axis in self._axes) for axis in range(len(self.shape)))

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        patch = pixels.read(box)
        return units.key(units.floats(patch) + self._contribution(index, pixels, units, box), patch)

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return pixels.read(box).values + units.to_differences(
            self._contribution(0, pixels, units, box)
        )

    def _contribution(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        level, nth = divmod(index, self._details)
        width = 2 ** (level + 1)
        aligned = tuple(
            slice(s.start - s.start % width, s.stop + -s.stop % width) if axis in self._axes else s
            for axis, s in enumerate(box)
        )
        inside = tuple(
            slice(s.start, min(s.stop, n)) for s, n in zip(aligned, self.shape, strict=True)
        )
        patch = pixels.read(inside)
        sums = np.zeros((2, *shape_of(aligned)))
        sums[0][within(inside, aligned)] = units.floats(patch)
        sums[1][within(inside, aligned)] = True if patch.included is None else patch.included
        for _ in range(level):
            sums = self._corners(sums).sum(axis=0)

        # A block's corner with no included pixel takes the mean of the others, and adds no detail.
        totals, counts = self._corners(sums).swapaxes(0, 1)
        block_mean = totals.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        means = np.where(counts > 0, totals / np.maximum(counts, 1), block_mean)
        signs = self._signs()
        details = np.stack(
            [sum(sign * mean for sign, mean in zip(row, means, strict=True)) for row in signs[1:]]
        )
        band = np.argsort(-np.abs(details), axis=0, kind="stable")[nth]
        chosen = np.take_along_axis(details, band[None], axis=0)[0] / len(signs)

        result = np.empty(sums.shape[1:])
        for corner, index_of_corner in enumerate(self._corner_indices()):
            result[index_of_corner] = chosen * signs[band + 1, corner]
        for axis in self._axes:
            result = result.repeat(2**level, axis)
        return np.ascontiguousarray(result[within(box, aligned)])

    def _signs(self) -> np.ndarray:
        """The sign of each Haar filter (rows; the mean first) at each corner of a block."""
        numbers = np.arange(self._details + 1)
        return 1.0 - 2 * (np.bitwise_count(numbers[:, None] & numbers) % 2)

    def _corner_indices(self) -> list[tuple[slice, ...]]:
        indices = []
        for corner in np.ndindex((2,) * len(self._axes)):
            halves = {
                axis: slice(half, None, 2) for axis, half in zip(self._axes, corner, strict=True)
            }
            indices.append(tuple(halves.get(axis, slice(None)) for axis in range(len(self.shape))))
        return indices

    def _corners(self, sums: np.ndarray) -> np.ndarray:
        return np.stack([sums[(slice(None), *index)] for index in self._corner_indices()])
