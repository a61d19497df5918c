"""Where a layer's pixels lie in napari's world."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from napari.layers import Layer


@dataclass(frozen=True)
class Placement:
    """A homogeneous matrix from data to world coordinates, and the units of the latter."""

    matrix: np.ndarray
    units: tuple[Any, ...]

    @classmethod
    def of(cls, layer: Layer) -> Self:
        reach = 2.0**20  # a long probe keeps the scale's digits beside a large translation
        origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
        ends = np.array([layer.data_to_world(probe) for probe in reach * np.eye(layer.ndim)])
        return cls(homogeneous((ends - origin).T / reach, origin), tuple(layer.units))

    @property
    def ndim(self) -> int:
        return len(self.units)

    def last_axes(self, count: int) -> Self:
        return type(self)(self.matrix[-count - 1 :, -count - 1 :], self.units[-count:])

    def into(self, other: "Placement") -> np.ndarray:
        """Return the matrix from these data coordinates to `other`'s, which has no more axes.

        As in napari, the last axes are aligned, and units convert only if they all can.
        """
        pairs = list(zip(self.units[-other.ndim :], other.units, strict=True))
        factors = np.ones(other.ndim + 1)
        if all(mine.is_compatible_with(theirs) for mine, theirs in pairs):
            factors[:-1] = [(1.0 * mine).m_as(theirs) for mine, theirs in pairs]
        world = factors[:, None] * self.matrix[-other.ndim - 1 :]
        return np.linalg.solve(other.matrix, world)


def homogeneous(linear: np.ndarray, offset: np.ndarray) -> np.ndarray:
    matrix = np.eye(len(offset) + 1)
    matrix[:-1, :-1], matrix[:-1, -1] = linear, offset
    return matrix


def nearest(coordinates: Any) -> np.ndarray:
    """Return the indices of the pixels that hold `coordinates`. Halves go up, despite rounding."""
    return np.floor(np.asarray(coordinates) + (0.5 + 1e-6)).astype(np.intp)
