"""Conventional equalization and specification: Eqs. 3 and 5 of Inoue et al."""

from typing import Any, Unpack

import numpy as np

from .._arrays.options import BaselineOptions
from .._engine.values import Histogram, is_narrow
from ..targets import Target, uniform
from ._table import apply_table, nearest


def equalize(image: Any, **options: Unpack[BaselineOptions]) -> Any:
    """Inexact: make the cumulative histogram linear. A constant image is left unchanged."""
    return apply_table(image, uniform(), options, _equalized)


def specify(image: Any, target: Target | Any, **options: Unpack[BaselineOptions]) -> Any:
    """Inexact: equalize, then undo the equalization of `target`."""
    return apply_table(image, target, options, _specified)


def _equalized(source: Histogram, target: Histogram) -> np.ndarray:
    levels = target.values
    if source.values.size == 1:
        same_type = source.values.dtype == levels.dtype
        return source.values if same_type else nearest(source.values.astype(float), levels)
    return levels[_equation_3(source.counts, levels.size - 1)]


def _equation_3(counts: np.ndarray, top: int) -> np.ndarray:
    cumulative = np.cumsum(counts)
    least = counts[counts > 0][0]
    above = np.maximum(cumulative - least, 0).astype(np.float64)
    return np.rint(top * above / max(cumulative[-1] - least, 1)).astype(np.intp)


def _specified(source: Histogram, target: Histogram) -> np.ndarray:
    levels, counts = _without_gaps(target)
    top = max(levels.size - 1, 255)
    wanted, mapping = _equation_3(source.counts, top), _equation_3(counts, top)
    occupied = np.flatnonzero(counts)
    upper = np.clip(np.searchsorted(mapping, wanted, "left"), occupied[0], occupied[-1])
    lower = np.maximum(upper - 1, occupied[0])
    share = (wanted - mapping[lower]) / np.maximum(mapping[upper] - mapping[lower], 1)
    return levels[np.rint(lower + np.minimum(share, 1) * (upper - lower)).astype(np.intp)]


def _without_gaps(target: Histogram) -> Histogram:
    """Eq. 5 counts every level of the type, where a reference lists only those that it has."""
    values, counts = target
    if not is_narrow(values.dtype) or (values[0] == 0 and values[-1] == values.size - 1):
        return target
    info = np.iinfo(values.dtype)
    spread = np.zeros(info.max - info.min + 1, np.int64)
    spread[values.astype(np.intp) - info.min] = counts
    return Histogram(np.arange(info.min, info.max + 1).astype(values.dtype), spread)
