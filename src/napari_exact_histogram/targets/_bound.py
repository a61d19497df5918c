"""A target bound to an image and the options of a call."""

from typing import Any

import numpy as np

from .._advice import Advice, warn
from .._engine.values import Histogram
from .._slicing.counts import SliceCounts
from .._slicing.levels import OutputLevels, integer_range
from .._slicing.slices import Slices
from ._base import Table, Target, Variant, as_target
from ._enhancing import Enhancing
from ._partial import Partial

_MOST_PLAUSIBLE_WEIGHTS = 65536


class BoundTarget:
    def __init__(self, target: Any, slices: Slices) -> None:
        options = slices.options
        self._target = as_target(target).bound_to(slices)
        if not isinstance(target, Target) and _looks_like_pixels(np.asarray(target), slices):
            warn(
                Advice(
                    "{target} is taken for a list of weights, one for each output level, but looks "
                    "like pixels; to match an image use match, or targets.from_image"
                )
            )
        output = OutputLevels(slices.array.dtype, options.levels, options.dtype)
        self.values = self._target.output_values(output)
        self.dtype = self.values.dtype
        self.limits = self._target.colour_limits(self.values, slices.by_intensity)
        self._target.check(self.values, slices)
        self._latest: dict[int | None, tuple[int, Histogram]] = {}  # by channel, with its total

    def histogram(self, source: SliceCounts) -> Histogram:
        """Increasing output values, and how many of a slice's included samples get each."""
        total, histogram = self._latest.get(source.channel, (None, None))
        if histogram is None or total != source.total:
            histogram = self._target.histogram_for(self.values, source)
            if self._target.is_fixed:
                self._latest[source.channel] = source.total, histogram
        return histogram

    @property
    def has_own_values(self) -> bool:
        """Whether the output is in a reference's units, rather than spread over even levels."""
        return self._target.has_own_values

    @property
    def enhances(self) -> bool:
        """Whether it is the target of `enhance`, or made from that."""
        return self._part(Enhancing) is not None

    @property
    def matches(self) -> bool:
        """Whether it is a reference's histogram, or made from one."""
        return self.has_own_values and self._part(Table) is not None

    @property
    def unmatched(self) -> float:
        """The share of its own values that a partial match leaves the image."""
        partial = self._part(Partial)
        is_kept = partial and partial.shares_units(self.values, self.values)
        return 1 - partial.amount if is_kept else 0.0

    def _part(self, kind: type) -> Any:
        """The target of this kind that this one is, or is made from."""
        target = self._target
        while isinstance(target, Variant) and not isinstance(target, kind):
            target = target.inner
        return target if isinstance(target, kind) else None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that any pixel may get."""
        if not self.has_own_values:
            return self.values[0].item(), self.values[-1].item()
        largest = float(np.finfo(self.dtype).max) if self.dtype.kind == "f" else None
        return (-largest, largest) if largest else integer_range(self.dtype)


def _looks_like_pixels(weights: np.ndarray, slices: Slices) -> bool:
    """Counts are wide integers or floats, and seldom as many as the image has pixels."""
    if weights.size <= 256 or weights.min() == weights.max():
        return False
    many = weights.size > _MOST_PLAUSIBLE_WEIGHTS or weights.size == np.prod(slices.array.shape)
    return weights.itemsize <= 2 or bool(many and weights.dtype == slices.array.dtype)
