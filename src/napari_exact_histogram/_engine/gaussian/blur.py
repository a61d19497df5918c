"""The paper's untruncated Gaussian (Eq. 10) in linear time.

A Gaussian is two half-variance Gaussians in a row, and the sum between them can run over a coarse
grid of nodes with an error far below a key's step. The first reduces the image to a small
*summary*; the second expands any box of the blur from the summary alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ..grid import (
    Box,
    Shape,
    block_shape,
    blocks,
    covering,
    grown,
    overlap,
    shape_of,
    whole,
    within,
)
from ..pixels import Pixels, Window
from ..runner import Runner
from ..units import Units
from ..values import LARGEST_REGION_BYTES
from .bands import Band

# In sigmas. Each leaves a relative error below 1e-13.
_NODE_SPACING = 0.4
_NODE_MARGIN = 4.5
_NODE_REACH = 5.5
_PIXEL_REACH = 8.6

_LARGEST_SUMMARY = 2**24
_BLOCK = 2**19
_FEW_LINES = 32


class _Axis:
    """The nodes of one axis. Where coarse ones would save nothing, the pixels are the nodes."""

    def __init__(self, length: int, sigma: float, lines: int) -> None:
        sigma = max(sigma, 0.01)
        self.halo = min(math.ceil(_PIXEL_REACH * sigma), length - 1)
        # A whole step lets the pieces of an axis share a few matrices.
        step = max(int(_NODE_SPACING * sigma), 1)
        margin = math.ceil(_NODE_MARGIN * sigma / step)
        nodes = -(-(length - 1) // step) + 2 * margin + 1
        # A piece much longer than the band mostly multiplies zeros, but across few lines a short
        # one costs more in calls than in arithmetic.
        piece = (256 if step >= 8 else 128 if step >= 3 else 64) * (4 if lines < _FEW_LINES else 1)
        self.coarse = nodes < length and step > 1
        if self.coarse:
            self.band = Band(nodes, -margin * float(step), step, sigma, _NODE_REACH * sigma, piece)
        else:
            self.band = Band(length, 0, 1, math.sqrt(2) * sigma, _PIXEL_REACH * sigma, piece)

    def nodes_fed_by(self, pixels: slice) -> slice:
        return self.band.nodes_near(pixels) if self.coarse else pixels

    def reduce(self, array: np.ndarray, axis: int, pixels: slice) -> np.ndarray:
        """From `pixels` to the nodes that they feed."""
        if not self.coarse:
            return array
        return self.band.reduce(array, axis, pixels, self.band.nodes_near(pixels))

    def widen(self, array: np.ndarray, axis: int, narrower: "_Axis") -> np.ndarray:
        """From all the nodes of a narrower Gaussian to all of these."""
        if not self.coarse:
            return array
        own, old = self.band, narrower.band
        if narrower.coarse:
            width = math.sqrt(own.width**2 - old.width**2) / old.step
            origin, step = (own.origin - old.origin) / old.step, own.step / old.step
            own = Band(own.nodes, origin, step, width, _NODE_REACH * width, own.piece)
        return own.reduce(array, axis, slice(0, old.nodes), slice(0, own.nodes))


@lru_cache(maxsize=64)  # the frames of a movie share these
def _axes_of(shape: Shape, sigmas: tuple[float, ...]) -> list[_Axis]:
    pairs = zip(shape[1:], sigmas, strict=True)
    return [_Axis(n, sigma, math.prod(shape[1:]) // n) for n, sigma in pairs]


@lru_cache(maxsize=64)
def _axis_weights(axis: _Axis, pixels: tuple[int, int], nodes: tuple[int, int]) -> np.ndarray:
    """What a range of nodes gets from a range of pixels that are all 1."""
    source, wanted = slice(*pixels), slice(*nodes)
    weights, ones = np.zeros(shape_of((wanted,))), np.broadcast_to(1.0, shape_of((source,)))
    _accumulate(weights, (wanted,), (axis.nodes_fed_by(source),), axis.reduce(ones, 0, source))
    return weights


@dataclass
class _Summary:
    nodes: Box
    sums: np.ndarray  # of values and, if any pixel is excluded, of weights
    axis_weights: list[np.ndarray]  # with no pixel excluded, the weights are their outer product


class GaussianBlur:
    """The blur of the included pixels, with one sigma for each spatial axis."""

    def __init__(
        self, shape: Shape, sigmas: tuple[float, ...], narrower: "GaussianBlur | None"
    ) -> None:
        """If a `narrower` Gaussian has a summary, this one's follows from it, to about 1e-9."""
        self._narrower = narrower if narrower is not None and narrower.summarised else None
        self._shape = shape
        self._sigmas, self._axes = sigmas, _axes_of(shape, sigmas)
        nodes = shape[0] * math.prod(axis.band.nodes for axis in self._axes)
        # A large summary is never held: each box makes its own part from a halo of pixels.
        self.summarised: bool = nodes <= min(max(math.prod(shape) // 8, 2**20), _LARGEST_SUMMARY)
        self.halo = (0, *(0 if self.summarised else axis.halo for axis in self._axes))
        self._summary: _Summary | None = None

    @property
    def _block(self) -> Shape:
        proportions = [1e-9, *(min(sigma, 50.0) + 1e-3 for sigma in self._sigmas)]
        return block_shape(self._shape, _BLOCK, proportions)

    def prepare(self, pixels: Pixels, units: Units, runner: Runner) -> None:
        """Make the summary, in one pass over the image at most."""
        if not self.summarised or self._summary is not None:
            return
        if self._narrower is not None:
            self._narrower.prepare(pixels, units, runner)
            self._summary = self._widen(self._narrower)
            return
        shape = self._shape
        if self._block == shape:
            self._summary = self._summary_for(pixels, units, whole(shape))
            return
        # Sums must be added in one order, so a task takes consecutive blocks only.
        most = LARGEST_REGION_BYTES // pixels.dtype.itemsize
        run = list(
            covering(pixels.chunks, self._block, shape, most) if pixels.lazy else self._block
        )
        partial_axis = max((a for a, n in enumerate(shape) if run[a] < n), default=0)
        run[:partial_axis] = self._block[:partial_axis]
        regions = list(blocks(whole(shape), tuple(run), shape))
        task = partial(self._reduce_region, pixels, units)
        parts = (part for region in runner.map("Smoothing", task, regions) for part in region)
        self._summary = self._add_up(whole(shape), whole(shape), units, parts)

    def blur(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """The blur in `units`; meaningless at excluded pixels."""
        summary = self._summary or self._summary_for(pixels, units, box)
        near = within(self._nodes_near(box), summary.nodes)
        sums = summary.sums[(slice(None), *near)]
        for dim, axis in enumerate(self._axes, 1):
            totals = summary.axis_weights[dim - 1][near[dim]] if units.complete else None
            sums = axis.band.expand(sums, dim + 1, box[dim], totals)
        return sums[0] if units.complete else sums[0] / np.maximum(sums[1], 1e-30)

    def _summary_for(self, pixels: Pixels, units: Units, box: Box) -> _Summary:
        if any(axis.coarse for axis in self._axes):
            around = grown(box, (0, *(axis.halo for axis in self._axes)), self._shape)
            return self._add_up(around, box, units, self._reduce(pixels, units, around))
        nodes = self._nodes_near(box)
        ones = [np.ones(length) for length in shape_of(nodes)[1:]]
        return _Summary(nodes, _values_and_weights(pixels, units, nodes), ones)

    def _widen(self, narrower: "GaussianBlur") -> _Summary:
        assert narrower._summary is not None
        sums, axis_weights = narrower._summary.sums, []
        for dim, (axis, old) in enumerate(zip(self._axes, narrower._axes, strict=True)):
            sums = axis.widen(sums, dim + 2, old)
            axis_weights.append(axis.widen(narrower._summary.axis_weights[dim], 0, old))
        return _Summary(whole(sums.shape[1:]), sums, axis_weights)

    def _nodes_near(self, box: Box) -> Box:
        return (box[0], *(a.band.nodes_near(s) for a, s in zip(self._axes, box[1:], strict=True)))

    def _reduce_region(
        self, pixels: Pixels, units: Units, region: Box
    ) -> list[tuple[Box, np.ndarray]]:
        return list(self._reduce(Window(pixels, region), units, region))

    def _reduce(
        self, pixels: Pixels, units: Units, region: Box
    ) -> Iterator[tuple[Box, np.ndarray]]:
        for block in blocks(region, self._block, self._shape):
            box = overlap(block, region)
            sums = _values_and_weights(pixels, units, box)
            for dim in reversed(range(1, len(box))):
                sums = self._axes[dim - 1].reduce(sums, dim + 1, box[dim])
            yield (
                (box[0], *(a.nodes_fed_by(s) for a, s in zip(self._axes, box[1:], strict=True))),
                sums,
            )

    def _add_up(
        self, source: Box, served: Box, units: Units, parts: Iterator[tuple[Box, np.ndarray]]
    ) -> _Summary:
        """The summary that serves the box `served`, from the parts that cover `source`."""
        nodes = self._nodes_near(served)
        sums = np.zeros((1 if units.complete else 2, *shape_of(nodes)))
        for fed, part in parts:
            _accumulate(sums, nodes, fed, part)
        axis_weights = [
            _axis_weights(axis, (pixels.start, pixels.stop), (wanted.start, wanted.stop))
            for axis, pixels, wanted in zip(self._axes, source[1:], nodes[1:], strict=True)
        ]
        return _Summary(nodes, sums, axis_weights)


def _values_and_weights(pixels: Pixels, units: Units, box: Box) -> np.ndarray:
    patch = pixels.read(box)
    values = units.floats(patch)[None]
    if units.complete:
        return values
    included = True if patch.included is None else patch.included
    return np.concatenate([values, np.broadcast_to(included, values.shape)])


def _accumulate(total: np.ndarray, total_box: Box, part_box: Box, part: np.ndarray) -> None:
    shared = overlap(total_box, part_box)
    if min(shape_of(shared)) > 0:
        lead = (slice(None),) * (total.ndim - len(shared))
        total[lead + within(shared, total_box)] += part[lead + within(shared, part_box)]
