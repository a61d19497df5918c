"""How well an ordering's keys tell pixels apart (Figs. 10 and 11 of Inoue et al.)."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from .. import maps
from .._arrays.options import OrderOptions, parse
from .._arrays.slices import Slices
from ._pictures import require_in_memory


class Separation(NamedTuple):
    strict_share: float  # of the pixels, those that the keys set apart from all others
    smallest_gap: float  # between the sorted values of `maps.smoothed`, in any slice


def key_separation(image: Any, **options: Unpack[OrderOptions]) -> Separation:
    """The options are those of `order_map`."""
    slices = Slices(image, parse(options, OrderOptions))
    require_in_memory(slices.array)
    filtered = np.ma.getdata(np.asanyarray(maps.smoothed(image, **options)))
    included = ~np.isnan(filtered)
    if not included.any():
        raise ValueError("image has no included pixel to measure")
    tied = np.asarray(maps.ties(image, **options))
    if slices.by_intensity:
        filtered = filtered.take([0], slices.axes[0])
    rows = np.moveaxis(filtered, slices.looped, range(len(slices.looped))).reshape(slices.count, -1)
    gap = np.fmin.reduce(np.diff(np.sort(rows)), axis=None, initial=np.inf)
    return Separation(float(1 - tied.sum() / included.sum()), float(gap))
