"""Banded Gaussian matrices between the samples of one axis and a row of evenly spaced nodes."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .products import multiply

_SHORTEST_PIECE = 16
_VECTOR = 8
_LONGEST_PLANNED = 2**12  # the matrices of a longer stretch would be too large to keep


class Band(NamedTuple):
    """Node j lies at `origin + j * step`, and weighs a sample by exp(-(distance / width)**2)."""

    nodes: int
    origin: float
    step: float
    width: float
    reach: float  # farther samples weigh nothing
    piece: int  # how many samples one matrix product sums over

    def nodes_near(self, samples: slice) -> slice:
        first = math.ceil((samples.start - self.reach - self.origin) / self.step)
        last = math.floor((samples.stop - 1 + self.reach - self.origin) / self.step)
        return slice(max(first, 0), min(last + 1, self.nodes))

    def reduce(self, array: np.ndarray, axis: int, samples: slice, nodes: slice) -> np.ndarray:
        """From `samples` to `nodes`, which include all those near them."""
        lines = _lines(array, axis)
        before, _, after = lines.shape
        sums = np.zeros((before, nodes.stop - nodes.start, after))
        padded = after == 1 and before >= _VECTOR
        for piece, near, weights in self.pieces(samples, nodes, self.piece, padded):
            part = np.empty((before, weights.shape[1], after))
            _apply(weights.T, lines[:, piece], part)
            sums[:, near] += part[:, : near.stop - near.start]
        return sums.reshape(*array.shape[:axis], -1, *array.shape[axis + 1 :])

    def expand(
        self, array: np.ndarray, axis: int, samples: slice, totals: np.ndarray | None
    ) -> np.ndarray:
        """From the nodes near `samples` to those samples, over what the nodes' `totals` give."""
        lines = np.ascontiguousarray(_lines(array, axis))
        (before, nodes, after), length = lines.shape, samples.stop - samples.start
        result = np.empty((before, length, after))
        shape = (*array.shape[:axis], length, *array.shape[axis + 1 :])
        if length > _LONGEST_PLANNED or before * after == 1:
            for piece, near, weights in self.pieces(samples, self.nodes_near(samples), self.piece):
                _apply(weights, lines[:, near], result[:, piece])
                if totals is not None:
                    result[:, piece] *= 1 / (weights @ totals[near])[:, None]
            return result.reshape(shape)
        # Seen from their first sample, most tiles have the same band.
        origin = self.origin + self.nodes_near(samples).start * self.step - samples.start
        runs, scale = _expansion(
            self._replace(nodes=nodes, origin=origin),
            length,
            None if totals is None else totals.tobytes(),
            scales_product=before * after < nodes,
            transposed=after == 1,
        )
        for run in runs:
            source, out = run.nodes.of(lines), run.samples.of(result)
            if after == 1:
                multiply(source[..., 0].swapaxes(0, 1), run.weights, out[..., 0].swapaxes(0, 1))
            else:
                multiply(run.weights, source, out)
        if scale is not None:
            result *= scale
        return result.reshape(shape)

    def pieces(
        self, samples: slice, nodes: slice, length: int, padded: bool = False
    ) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Each piece's place in `samples`, its nodes' place in `nodes`, and their weights."""
        for start in range(samples.start, samples.stop, length):
            stop = min(start + length, samples.stop)
            near = self.nodes_near(slice(start, stop))
            first = start - (self.origin + near.start * self.step)
            count = near.stop - near.start
            count += -count % _VECTOR if padded else 0  # BLAS has slower code for what is left over
            yield (
                slice(start - samples.start, stop - samples.start),
                slice(near.start - nodes.start, near.stop - nodes.start),
                _kernel(self.width, self.reach, first, stop - start, self.step, count),
            )


class _Windows(NamedTuple):
    """Evenly spaced stretches of an axis."""

    start: int
    length: int
    step: int
    number: int

    def of(self, lines: np.ndarray) -> np.ndarray:
        """A view with the axes (before, window, place in the window, after)."""
        (before, length, after), size = lines.shape, lines.itemsize
        shape, stride = (before, self.number, self.length, after), after * size
        strides = (length * stride, self.step * stride, stride, size)
        return np.ndarray(shape, lines.dtype, lines, self.start * stride, strides)


class _Run(NamedTuple):
    """Pieces that are alike, and so can be multiplied in one call."""

    samples: _Windows
    nodes: _Windows
    weights: np.ndarray


@lru_cache(maxsize=64)
def _expansion(
    band: Band, length: int, totals: bytes | None, scales_product: bool, transposed: bool
) -> tuple[list[_Run], np.ndarray | None]:
    """The products that expand `band`, and any scale that is left to apply to their result."""
    samples, nodes, scale = slice(0, length), slice(0, band.nodes), None
    if totals is not None:
        pieces = band.pieces(samples, nodes, band.piece)
        sums = [weights @ np.frombuffer(totals)[near] for _, near, weights in pieces]
        scale = 1 / np.concatenate(sums)[:, None]
    # Short pieces multiply few zeros, and those that are whole steps long are all alike.
    step = int(band.step)
    piece = max(math.lcm(step, _VECTOR), _SHORTEST_PIECE) if step > 1 else _SHORTEST_PIECE
    piece = piece if piece <= band.piece else step if step <= band.piece else band.piece
    runs = []
    for _, alike in itertools.groupby(list(band.pieces(samples, nodes, piece)), _likeness):
        (own, near, weights), *others = alike
        own_windows = _Windows(own.start, len(weights), piece, 1 + len(others))
        stride = others[0][1].start - near.start if others else 0
        near_windows = _Windows(near.start, weights.shape[1], stride, own_windows.number)
        if scale is not None and not scales_product:
            weights = weights * own_windows.of(scale[None])[0]
        runs.append(_Run(own_windows, near_windows, weights.mT.copy() if transposed else weights))
    return runs, scale if scales_product else None


def _likeness(piece: tuple[slice, slice, np.ndarray]) -> int:
    return id(piece[2])  # equal kernels in a row are one object of the cache


@lru_cache(maxsize=64)
def _kernel(
    width: float, reach: float, first: float, samples: int, step: float, nodes: int
) -> np.ndarray:
    """Weights (sample, node) for samples from `first` on, and nodes `step` apart from 0 on."""
    distance = np.abs(np.arange(samples)[:, None] + (first - step * np.arange(nodes)))
    return np.where(distance <= reach, np.exp(-np.square(np.minimum(distance, reach) / width)), 0.0)


def _apply(matrix: np.ndarray, lines: np.ndarray, out: np.ndarray) -> None:
    if lines.shape[2] == 1:
        multiply(lines[..., 0], matrix.T, out[..., 0])
    else:
        multiply(matrix, lines, out)


def _lines(array: np.ndarray, axis: int) -> np.ndarray:
    """`array` with three axes: those before `axis`, that one, and those after."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)
