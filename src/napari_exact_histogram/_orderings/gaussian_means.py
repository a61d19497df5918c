"""What local contrast and the smooth ordering share: they differ only in direction."""

import math
from typing import ClassVar

import numpy as np

from .._engine.gaussian.blur import GaussianBlur
from .._engine.grid import Box, Shape
from .._engine.ordering import Ordering, OrderingOptions
from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.units import Units

# Wider than this, in image diagonals, the order has converged and rounding would take over.
_WIDEST = 1000
# Narrower than this, in pixels, no neighbour weighs enough to move a key.
_NARROWEST = 0.1
_LARGEST_ANISOTROPY = 1e9


class GaussianMeans(Ordering):
    """The Gaussian mean at sigma, then, for flat areas, at 4 sigma, 16 sigma and so on."""

    descending: ClassVar[bool]
    options = frozenset({"sigma", "spacing"})

    def __init__(self, shape: Shape, settings: OrderingOptions) -> None:
        super().__init__(shape, settings)
        finest = min(settings.spacing)
        steps = [min(step / finest, _LARGEST_ANISOTROPY) for step in settings.spacing]
        diagonal = math.hypot(*((n - 1) * step for n, step in zip(shape[1:], steps, strict=True)))
        sigmas = [min(max(settings.sigma, _NARROWEST), _WIDEST * max(diagonal, 1))]
        while sigmas[-1] < diagonal / 2:
            sigmas.append(4 * sigmas[-1])
        self._blurs: list[GaussianBlur] = []
        for sigma in sigmas:
            narrower = self._blurs[-1] if self._blurs else None
            self._blurs.append(GaussianBlur(shape, tuple(sigma / step for step in steps), narrower))
        self.key_count = len(sigmas)

    def halo(self, index: int) -> Shape:
        return self._blurs[index].halo

    def prepare(self, index: int, pixels: Pixels, units: Units, runner: Runner) -> None:
        self._blurs[index].prepare(pixels, units, runner)

    def key(self, index: int, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        blur = self._blurs[index].blur(pixels, units, box)
        return units.key(blur, pixels.read(box), descending=self.descending)

    def filtered(self, pixels: Pixels, units: Units, box: Box) -> np.ndarray:
        return units.to_values(self._blurs[0].blur(pixels, units, box))
