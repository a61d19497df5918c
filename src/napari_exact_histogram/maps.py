"""Images of what the ordering sees. The options are those of `order_map`."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from ._arrays.hue import Intensity
from ._arrays.options import OrderOptions, parse
from ._arrays.ordered import rank_slice, render_map
from ._arrays.slices import Slices
from ._engine.grid import Box, Shape
from ._engine.pixels import Pixels
from ._engine.runner import Runner
from ._engine.scan import Scan

__all__ = ["local_contrast", "smoothed", "ties"]


def smoothed(image: Any, **options: Unpack[OrderOptions]) -> Any:
    """The filtered image that `method` orders by: for local contrast, the Gaussian of Eq. 10.

    Float64, with NaN where excluded.
    """
    return _filter(image, options, subtract=False)


def local_contrast(image: Any, **options: Unpack[OrderOptions]) -> Any:
    """The image less its `smoothed` version. Float64, with NaN where excluded."""
    return _filter(image, options, subtract=True)


def ties(image: Any, **options: Unpack[OrderOptions]) -> Any:
    """1 where no key separates a pixel from some other, so that pixel order decides; uint8."""
    parsed = parse(options, OrderOptions)
    solve = partial(rank_slice, lambda _, tied: tied.view(np.uint8))
    return render_map(Slices(image, parsed), parsed, np.uint8, solve)


@dataclass(frozen=True)
class _FilterPainter:
    scan: Scan
    subtract: bool

    @property
    def halo(self) -> Shape:
        return self.scan.halo

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        filtered = self.scan.ordering.filtered(pixels, self.scan.units, tile)
        filtered = pixels.read(tile).values - filtered if self.subtract else filtered
        return filtered * pixels.to_mean if isinstance(pixels, Intensity) else filtered


def _filter(image: Any, options: OrderOptions, subtract: bool) -> Any:
    parsed = parse(options, OrderOptions)

    def solve(scan: Scan, runner: Runner) -> _FilterPainter:
        scan.prepare(1, runner)
        return _FilterPainter(scan, subtract)

    return render_map(Slices(image, parsed), parsed, np.float64, solve)
