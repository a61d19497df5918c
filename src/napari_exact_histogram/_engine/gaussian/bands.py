"""Banded Gaussian matrices between the samples of one axis and a row of evenly spaced nodes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True)
class Band:
    """Node j lies at `origin + j * step`, and weighs a sample by exp(-(distance / width)**2)."""

    nodes: int
    origin: float
    step: float
    width: float
    reach: float  # farther samples weigh nothing
    piece: int  # how many samples one matrix product takes

    def nodes_near(self, samples: slice) -> slice:
        first = math.ceil((samples.start - self.reach - self.origin) / self.step)
        last = math.floor((samples.stop - 1 + self.reach - self.origin) / self.step)
        return slice(max(first, 0), min(last + 1, self.nodes))

    def reduce(self, array: np.ndarray, axis: int, samples: slice, nodes: slice) -> np.ndarray:
        """From `samples` to `nodes`, which include all those near them."""
        lines = _lines(array, axis)
        sums = np.zeros((len(lines), nodes.stop - nodes.start, lines.shape[2]))
        for piece, near, weights in self._pieces(samples, nodes):
            sums[:, near] += _multiply(weights.T, lines[:, piece])
        return sums.reshape(*array.shape[:axis], -1, *array.shape[axis + 1 :])

    def expand(
        self, array: np.ndarray, axis: int, samples: slice, totals: np.ndarray | None
    ) -> np.ndarray:
        """From the nodes near `samples` to those samples, over what the nodes' `totals` give."""
        lines = _lines(array, axis)
        result = np.empty((len(lines), samples.stop - samples.start, lines.shape[2]))
        few_lines = lines[:, 0].size < lines.shape[1]
        for piece, near, weights in self._pieces(samples, self.nodes_near(samples)):
            scale = None if totals is None else 1 / (weights @ totals[near])[:, None]
            # Scale the smaller of the matrix and the product.
            matrix = weights if scale is None or few_lines else weights * scale
            _multiply(matrix, lines[:, near], result[:, piece])
            if scale is not None and few_lines:
                result[:, piece] *= scale
        return result.reshape(*array.shape[:axis], -1, *array.shape[axis + 1 :])

    def _pieces(self, samples: slice, nodes: slice) -> Iterator[tuple[slice, slice, np.ndarray]]:
        for start in range(samples.start, samples.stop, self.piece):
            stop = min(start + self.piece, samples.stop)
            near = self.nodes_near(slice(start, stop))
            first = start - (self.origin + near.start * self.step)
            count = near.stop - near.start
            yield (
                slice(start - samples.start, stop - samples.start),
                slice(near.start - nodes.start, near.stop - nodes.start),
                _kernel(self.width, self.reach, first, stop - start, self.step, count),
            )


@lru_cache(maxsize=64)
def _kernel(
    width: float, reach: float, first: float, samples: int, step: float, nodes: int
) -> np.ndarray:
    """Weights (sample, node) for samples from `first` on, and nodes `step` apart from 0 on."""
    distance = np.abs(np.arange(samples)[:, None] + (first - step * np.arange(nodes)))
    return np.where(distance <= reach, np.exp(-np.square(np.minimum(distance, reach) / width)), 0.0)


def _lines(array: np.ndarray, axis: int) -> np.ndarray:
    """`array` with three axes: those before `axis`, that one, and those after."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def _multiply(matrix: np.ndarray, lines: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    if lines.shape[2] > 1:
        return np.asarray(np.matmul(matrix, lines, out=out))
    return np.matmul(lines[..., 0], matrix.T, out=None if out is None else out[..., 0])[..., None]
