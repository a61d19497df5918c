"""The keyword options of the array functions, and their checks."""

import math
import numbers
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import DTypeLike

from .._engine.runner import Progress
from .._orderings import ORDERINGS

COLORS = ("pooled", "separate", "hue-preserving")


class PixelOptions(TypedDict, total=False):
    channel_axis: int | None
    color: str
    stack_axes: int | Sequence[int]
    mask: Any
    ignore_value: float | Sequence[float] | None
    workers: int | None
    progress: Progress | None


class OrderOptions(PixelOptions, total=False):
    method: str
    sigma: float
    spacing: Sequence[float] | None
    seed: int


class BaselineOptions(PixelOptions, total=False):
    levels: int | None
    dtype: DTypeLike | None


class ExactOptions(OrderOptions, BaselineOptions, total=False):
    pass


@dataclass(frozen=True)
class Options:
    method: str = "local-contrast"
    sigma: float = 50.0
    spacing: Any = None
    seed: int = 0
    channel_axis: int | None = None
    color: str = "pooled"
    stack_axes: Any = ()
    mask: Any = None
    ignore_value: Any = None
    levels: int | None = None
    dtype: Any = None
    workers: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        _check_choice("method", self.method, ORDERINGS)
        _check_choice("color", self.color, COLORS)
        positive("sigma", self.sigma)
        whole_number("seed", self.seed, least=0)
        if self.workers is not None:
            whole_number("workers", self.workers, least=1)
        if self.progress is not None and not callable(self.progress):
            raise TypeError("progress must be a function of (stage, done, total), or None")


def parse(given: Mapping[str, Any], allowed: type) -> Options:
    """Check the options of a call against the TypedDict that lists those it takes."""
    for name in given:
        if name not in allowed.__annotations__:
            names = ", ".join(sorted(allowed.__annotations__))
            raise TypeError(f"{name} is not an option of this function; its options are {names}")
    return Options(**given)


def finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not abs(as_tuple(value)[0]) <= sys.float_info.max:
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise ValueError(f"{name} must be greater than 0, not {value}")
    return float(value)


def whole_number(name: str, value: Any, least: float = -math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def as_tuple(value: Any) -> tuple[Any, ...]:
    """None, one item or several, as a tuple of Python objects."""
    if value is None:
        return ()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    several = isinstance(value, Collection) and not isinstance(value, str)
    return tuple(
        v.item() if isinstance(v, np.generic) else v for v in (value if several else [value])
    )


def _check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
