"""What every target offers, and how one becomes counts for a slice."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._arrays.levels import OutputLevels, nominal_range
from .._engine.limits import MAX_LEVELS
from .._engine.values import Histogram


class Target(ABC):
    """A histogram to give an image. Make one with the functions in `targets`."""

    _own_dtype = np.dtype(np.uint8)  # for when there is no image

    def weights(
        self, *, levels: int | None = None, dtype: DTypeLike | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The output values and the weight of each, for an output of that many levels and type."""
        values = self._values(OutputLevels(self._own_dtype, levels, dtype))
        return values.copy(), self._weights(values, None).copy()

    def __repr__(self) -> str:
        return f"<{type(self).__name__.lower()} target>"

    def _values(self, request: OutputLevels) -> np.ndarray:
        """The increasing output values, in the output's dtype."""
        return request.even_levels()

    def _limits(self, values: np.ndarray) -> tuple[float, float]:
        """The range that colours must stay in."""
        return values[0].item(), values[-1].item()

    def _check(self, values: np.ndarray, separate_channels: int | None) -> None:
        """Raise now what `_counts` would raise after a pass over the image."""
        self._weights(values, None)

    def _counts(
        self, values: np.ndarray, total: int, channel: int | None, source: Callable[[], Histogram]
    ) -> np.ndarray:
        """How many of `total` pixels get each value. `source` counts the slice's own values."""
        return scale_to(self._weights(values, channel), total)

    @abstractmethod
    def _weights(self, values: np.ndarray, channel: int | None) -> np.ndarray: ...

    @abstractmethod
    def _describe(self) -> dict[str, Any]:
        """The kind and the arguments that `_stored.rebuild` takes."""


class Table(Target):
    """Weights given level by level: one row, or a row for each channel of a reference."""

    def __init__(self, rows: np.ndarray, values: np.ndarray | None, keeps_dtype: bool) -> None:
        self._rows, self._own_values, self._keeps_dtype = rows, values, keeps_dtype
        if values is not None:
            self._own_dtype = values.dtype
        elif rows.shape[1] > 256:
            self._own_dtype = np.dtype(np.min_scalar_type(rows.shape[1] - 1))

    def _values(self, request: OutputLevels) -> np.ndarray:
        count = self._rows.shape[1]
        if request.levels not in (None, count):
            raise ValueError(
                f"levels={request.levels} contradicts the target's own levels; leave it out"
            )
        if self._own_values is None:
            return request.even_levels(count)
        return request.cast(self._own_values, prefer_own=self._keeps_dtype)

    def _limits(self, values: np.ndarray) -> tuple[float, float]:
        return super()._limits(values) if self._own_values is None else nominal_range(values)

    def _check(self, values: np.ndarray, separate_channels: int | None) -> None:
        if len(self._rows) > 1 and separate_channels not in (None, len(self._rows)):
            raise ValueError(
                f"target has {len(self._rows)} channels and the image {separate_channels}; "
                "make the target without channel_axis to pool them"
            )

    def _weights(self, values: np.ndarray, channel: int | None) -> np.ndarray:
        if len(self._rows) == 1:
            return self._rows[0]
        return self._rows.sum(axis=0) if channel is None else self._rows[channel]

    def _describe(self) -> dict[str, Any]:
        description: dict[str, Any] = {"kind": "table", "weights": self._rows.tolist()}
        if (values := self._own_values) is not None:
            plain = values.astype(np.float64) if values.dtype.kind == "f" else values
            description |= {
                "values": plain.tolist(),
                "dtype": values.dtype.name,
                "keeps_dtype": self._keeps_dtype,
            }
        return description


def as_target(target: Any) -> Target:
    if isinstance(target, Target):
        return target
    return Table(checked_weights(target, "target")[None], None, keeps_dtype=False)


def number_list(given: Any, name: str) -> np.ndarray:
    """A copy of a 1-D array of finite numbers."""
    advice = "; for a reference image use targets.from_image" if name == "target" else ""
    try:
        shape = given.shape if hasattr(given, "shape") else np.shape(given)
    except ValueError as error:
        raise ValueError(f"{name} must be a 1-D array of numbers") from error
    if not shape:
        raise TypeError(
            f"{name} must be a 1-D array of numbers, not {type(given).__name__}{advice}"
        )
    if len(shape) != 1 or not shape[0]:
        raise ValueError(f"{name} must be a 1-D array of numbers, not of shape {shape}{advice}")
    if shape[0] > MAX_LEVELS:
        raise ValueError(f"{name} has {shape[0]:,} levels; the limit is {MAX_LEVELS:,}")
    array = np.array(np.ma.filled(given, 0))
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def checked_weights(given: Any, name: str) -> np.ndarray:
    weights = number_list(given, name)
    if weights.min() < 0:
        raise ValueError(
            f"{name} must not be negative, but entry {weights.argmin()} is {weights.min()}"
        )
    if not weights.any():
        raise ValueError(f"{name} is zero everywhere; give at least one level a weight")
    return weights if weights.dtype.kind in "iu" else weights.astype(np.float64)


def scale_to(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole counts that sum to `total`. Rounding the cumulative sum keeps thin tails."""
    # Scaling by a power of two prevents overflow and rounds nothing.
    cumulative = np.cumsum(np.ldexp(weights, -np.frexp(float(weights.max()))[1], dtype=np.float64))
    return round_cumulative(cumulative * total / cumulative[-1], total)


def round_cumulative(cumulative: np.ndarray, total: int) -> np.ndarray:
    ends = np.minimum(np.rint(cumulative).astype(np.int64), total)
    ends[-1] = total
    return np.diff(ends, prepend=0)
