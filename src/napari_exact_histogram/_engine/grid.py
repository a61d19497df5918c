"""Boxes, and regular grids of them."""

import itertools
import math
from collections.abc import Iterator, Sequence

Shape = tuple[int, ...]
Box = tuple[slice, ...]


def whole(shape: Shape) -> Box:
    return tuple(slice(0, n) for n in shape)


def shape_of(box: Box) -> Shape:
    return tuple(s.stop - s.start for s in box)


def size_of(box: Box) -> int:
    return math.prod([s.stop - s.start for s in box])


def grown(box: Box, halo: Shape, shape: Shape) -> Box:
    return tuple(
        slice(max(s.start - reach, 0), min(s.stop + reach, n))
        for s, reach, n in zip(box, halo, shape, strict=True)
    )


def overlap(a: Box, b: Box) -> Box:
    if a == b:
        return a
    return tuple(
        slice(max(s.start, t.start), min(s.stop, t.stop)) for s, t in zip(a, b, strict=True)
    )


def within(box: Box, outer: Box) -> Box:
    """`box` as an index into an array that covers `outer`."""
    return tuple(
        slice(s.start - o.start, s.stop - o.start) for s, o in zip(box, outer, strict=True)
    )


def blocks(box: Box, block: Shape, shape: Shape) -> Iterator[Box]:
    """The blocks that touch `box`, of the grid that covers `shape`, last axis fastest."""
    if block == shape and size_of(box):  # as for each of a movie's small frames
        return iter([whole(shape)])
    per_axis = [
        [slice(at, min(at + step, n)) for at in range(s.start - s.start % step, s.stop, step)]
        for s, step, n in zip(box, block, shape, strict=True)
    ]
    return itertools.product(*per_axis)


def block_shape(
    shape: Shape, samples: int, proportions: Sequence[float], unit: Shape | None = None
) -> Shape:
    """Double `unit` along one axis after another, toward `proportions`, up to `samples`."""
    if 0 < math.prod(shape) <= samples:
        return tuple(shape)
    block = list(unit or (1,) * len(shape))
    while math.prod(block) < samples:
        short = [axis for axis in reversed(range(len(shape))) if block[axis] < shape[axis]]
        if not short:
            break
        axis = min(short, key=lambda axis: block[axis] / proportions[axis])
        block[axis] = min(2 * block[axis], shape[axis])
    return tuple(block)


def planar(ndim: int) -> tuple[float, ...]:
    """Proportions that fill the last two axes, which a viewer shows, before any other."""
    return (*(1e-9,) * (ndim - 2), 1.5 if ndim > 2 else 1e-9, 1.0)


def covering(chunks: Shape, unit: Shape, shape: Shape, most: int) -> Shape:
    """The block of whole `unit`s that covers a chunk, halved until it has `most` samples."""
    counts = [-(-min(chunk, n) // step) for chunk, step, n in zip(chunks, unit, shape, strict=True)]
    while math.prod(counts) * math.prod(unit) > most and max(counts) > 1:
        widest = counts.index(max(counts))
        counts[widest] = -(-counts[widest] // 2)
    return tuple(min(k * step, n) for k, step, n in zip(counts, unit, shape, strict=True))
