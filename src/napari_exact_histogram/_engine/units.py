"""Values as float64 for filtering, and filtered values as integer keys."""

import math

import numpy as np

from .pixels import Patch
from .values import Survey, is_narrow

# Keys step by 2**-38 of the values' scale: far above a filter's rounding noise, about 2**-48,
# so that noise orders no pixels in flat areas.
_KEY_BITS = 38
_MANTISSA_BITS = 52
_WIDEST_EVEN_RANGE = 64  # in typical values; beyond it, even steps would be too coarse


class Units:
    """Shifts values toward zero and scales them by a power of two, so no filter overflows."""

    def __init__(self, survey: Survey) -> None:
        low, high = survey.low, survey.high
        self.dtype = low.dtype
        self.narrow = is_narrow(self.dtype)
        self.complete = survey.complete
        self._origin = low if self.narrow or low.item() > 0 else high if high.item() < 0 else 0
        self._scale = 1.0
        if self.dtype.kind == "f":
            largest = math.frexp(max(-low.item(), high.item()))[1]
            self._scale = math.ldexp(1.0, min(max(0, -largest), 400 - largest, 1000))
        self.range: float = high.item() * self._scale - low.item() * self._scale or 1.0
        # One far outlier sets the range, but not the typical value.
        self._floor = min(self.range, max(survey.typical * self._scale, 2.0**-1000))

    def floats(self, patch: Patch) -> np.ndarray:
        """The patch in these units, 0 where excluded."""
        values, origin = patch.values, self._origin
        if origin and self.dtype.kind in "iu" and self.dtype.itemsize == 8:
            values, origin = values - origin, 0  # before float64 drops the low bits
        with np.errstate(over="ignore", invalid="ignore"):  # in excluded pixels only
            floats = values.astype(np.float64, order="C")
            if origin:
                floats -= float(origin)
            if self._scale != 1:
                floats *= self._scale
        if patch.included is not None:
            np.copyto(floats, 0.0, where=~patch.included)
        return floats

    def integers(self, patch: Patch) -> np.ndarray:
        """As `floats`, for a narrow type."""
        unsigned = (patch.values - self._origin).view(f"u{self.dtype.itemsize}")
        return unsigned if patch.included is None else unsigned * patch.included

    @property
    def grey_level(self) -> float:
        """For methods tuned on 8-bit images: 1 for integers, 1/255 of the scale for floats."""
        return self._floor / self._scale / 255 if self.dtype.kind == "f" else 1.0

    def in_grey_levels(self, patch: Patch) -> np.ndarray:
        if self.narrow:
            return patch.values.astype(np.float64, order="C")
        floats = self.floats(patch)
        if self.dtype.kind == "f":
            np.clip(floats, -self._floor * 1e100, self._floor * 1e100, out=floats)
            floats /= self._floor / 255
        return floats

    def to_values(self, floats: np.ndarray) -> np.ndarray:
        return floats / self._scale + float(self._origin)

    def to_differences(self, floats: np.ndarray) -> np.ndarray:
        return floats / self._scale

    def key(self, filtered: np.ndarray, patch: Patch, *, descending: bool = False) -> np.ndarray:
        """Keys that order pixels of one value by `filtered`, which may be overwritten."""
        if self.range > _WIDEST_EVEN_RANGE * self._floor:
            steps = self._graded_steps(filtered, patch)
            return np.negative(steps, out=steps) if descending else steps
        # Adding a large number rounds to the step, and leaves the count of steps in the bits.
        large = 1.5 * 2.0 ** (math.frexp(self.range)[1] + _MANTISSA_BITS - _KEY_BITS)
        if not self.narrow:
            # Move each value onto a step, or a flat area could lie on the edge between two.
            value = self.floats(patch)
            filtered -= value
            value += large
            value -= large
            filtered += value
        (np.subtract if descending else np.add)(large, filtered, out=filtered)
        return filtered.view(np.int64)

    def _graded_steps(self, filtered: np.ndarray, patch: Patch) -> np.ndarray:
        """From each pixel's value: even steps up to its own scale, and in proportion beyond."""
        value = self.floats(patch)
        difference, scale = filtered - value, np.abs(value) + self._floor
        steps = (np.abs(difference) + scale).view(np.int64) - scale.view(np.int64)
        dropped = _MANTISSA_BITS - _KEY_BITS
        steps += 1 << (dropped - 1)
        steps >>= dropped
        return np.where(difference < 0, -steps, steps)
