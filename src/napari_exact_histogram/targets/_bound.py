"""A target bound to an image and the options of a call."""

from functools import partial
from typing import Any

from .._arrays.levels import OutputLevels
from .._arrays.options import Options
from .._arrays.slices import Position, Slices
from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.values import Histogram, count_values
from ._base import as_target


class BoundTarget:
    def __init__(self, target: Any, slices: Slices, options: Options) -> None:
        self._target, self._slices = as_target(target), slices
        self.values = self._target._values(
            OutputLevels(slices.array.dtype, options.levels, options.dtype)
        )
        self.dtype = self.values.dtype
        self.limits = self._target._limits(self.values)
        self._target._check(self.values, slices.separate_channels)

    def histogram(
        self, pixels: Pixels, total: int, position: Position, runner: Runner
    ) -> Histogram:
        """Every output level, and how many of a slice's `total` included samples get it."""
        source = partial(count_values, pixels, runner)
        counts = self._target._counts(self.values, total, self._slices.channel(position), source)
        return Histogram(self.values, counts)
