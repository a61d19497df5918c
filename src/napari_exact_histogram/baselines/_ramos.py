"""Ramos, Silveira and Silveira Júnior, "Histogram Specification by Assignment of Optimal Unique
Values", arXiv:2102.02378, 2021.
"""

import math
from functools import partial
from typing import Any, Unpack

import numpy as np

from .._arrays.options import BaselineOptions
from .._engine.values import Histogram
from ..targets import Target
from ._table import apply_table, nearest


def ramos(
    image: Any, target: Target | Any, p: float = math.inf, **options: Unpack[BaselineOptions]
) -> Any:
    """Inexact: the least `p`-norm error from the sorted target that keeps equal pixels equal.

    Each value takes the median (p=1), mean (p=2) or midrange (p=inf) of its run of ranks.
    """
    if isinstance(p, bool) or p not in (1, 2, math.inf):
        raise ValueError(f"p must be 1, 2 or inf, not {p!r}")
    return apply_table(image, target, options, partial(_best_values, p))


def _best_values(p: float, source: Histogram, target: Histogram) -> np.ndarray:
    stop = np.cumsum(source.counts)
    start = stop - source.counts
    level_stops = np.cumsum(target.counts)
    levels = target.values.astype(np.float64)

    def level_at(ranks: np.ndarray) -> np.ndarray:
        return np.searchsorted(level_stops, ranks, "right")

    first, last = level_at(start), level_at(stop - 1)
    if p == 1:
        best = (
            levels[level_at((start + stop - 1) // 2)] / 2
            + levels[level_at((start + stop) // 2)] / 2
        )
    elif p == 2:
        # Pieces of the ranks that lie in one run and on one level.
        edges = np.union1d(stop, np.append(level_stops, 0))
        run = np.searchsorted(stop, edges[:-1], "right")
        best = np.bincount(
            run, levels[level_at(edges[:-1])] * (np.diff(edges) / source.counts[run])
        )
    else:
        best = levels[first] / 2 + levels[last] / 2
    return np.clip(nearest(best, target.values), target.values[first], target.values[last])
