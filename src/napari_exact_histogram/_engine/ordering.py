"""The contract between the engine and a method of ordering pixels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .grid import Box, Shape, block_shape, planar
from .pixels import Pixels
from .runner import Runner
from .units import Units

PLANAR_TILE = 2**18


@dataclass(frozen=True)
class OrderingOptions:
    sigma: float
    spacing: tuple[float, ...]
    seed: int


class Ordering(ABC):
    """Gives keys that order pixels of equal value: each key breaks the ties of the one before.

    A key may depend on the image and on the tile's position, never on what was computed before.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    summary: ClassVar[str]
    options: ClassVar[frozenset[str]] = frozenset()  # the fields of OrderingOptions that it reads
    default_sigma: ClassVar[float] = 50.0
    reads_values: ClassVar[bool] = True  # so its keys are all equal on a constant image
    costly: ClassVar[bool] = False  # for an image in memory, keep its first key between passes

    key_count: int

    def __init__(self, shape: Shape, settings: OrderingOptions) -> None:
        self.shape = shape
        self.settings = settings

    def halo(self, index: int) -> Shape:
        """How far beyond a tile key `index` reads."""
        return (0,) * len(self.shape)

    def prepare(self, index: int, pixels: Pixels, units: Units, runner: Runner) -> None:  # noqa: B027
        """Make any pass over the whole image that key `index` needs, unless it has been made."""

    @abstractmethod
    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """An int64 for each sample of `box`; those of excluded samples are ignored."""

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        """The image that the first key is taken from, in the input's units."""
        return pixels.read(box).values.astype(np.float64)

    @property
    def tile(self) -> Shape:
        """Flat tiles that fit the cache or, with a halo, tiles a few times as wide as it."""
        if math.prod(self.shape) <= PLANAR_TILE:
            return self.shape
        halos = [self.halo(index) for index in range(self.key_count)]
        widest = [max(reaches) for reaches in zip(*halos, strict=True)]
        if not any(widest):
            return block_shape(self.shape, PLANAR_TILE, planar(len(self.shape)))
        wanted = np.prod([4.0 * reach for reach in widest if reach])
        samples = int(np.clip(wanted, PLANAR_TILE, 2**21))
        return block_shape(self.shape, samples, [reach + 1e-9 for reach in widest])


def pixel_order(shape: Shape, box: Box) -> np.ndarray:
    """Each sample's index in the paper's order: first spatial axis fastest, channel slowest."""
    strides = np.roll(np.cumprod([1, *shape[1:]], dtype=np.int64), 1)
    steps = [np.arange(s.start, s.stop) * stride for s, stride in zip(box, strides, strict=True)]
    return np.asarray(sum(np.ix_(*steps)))
