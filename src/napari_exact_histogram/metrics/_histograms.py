"""Counting an image, and checking a result against its target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from .._arrays.options import ExactOptions, Options, parse
from .._arrays.slices import Slices
from .._engine.grid import Box
from .._engine.limits import MAX_LEVELS
from .._engine.pixels import Patch, Pixels
from .._engine.runner import Progress
from .._engine.values import Histogram, count_values, merge_histograms
from ..targets import Target, uniform
from ..targets._bound import BoundTarget


@dataclass(frozen=True)
class Check:
    """How a result's histogram compares with its target's. Histograms are summed over slices."""

    differing: int  # levels whose count is wrong in any slice
    levels: int  # those of the target, and any others in the result
    slices: int
    distance: float  # the share of pixels that would have to change level
    source: Histogram
    target: Histogram
    result: Histogram

    @property
    def exact(self) -> bool:
        return self.differing == 0

    def __str__(self) -> str:
        verdict = "exact" if self.exact else "inexact"
        where = f" in {self.slices:,} slices" if self.slices > 1 else ""
        return f"{verdict}: {self.differing:,} of {self.levels:,} levels differ{where}"


def histogram(
    image: Any,
    *,
    mask: Any = None,
    ignore_value: float | Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Histogram:
    """The values of the included pixels, and how many have each."""
    options = Options(mask=mask, ignore_value=ignore_value, progress=progress)
    slices = Slices(image, options)
    return count_values(slices.pixels(()), slices.runner(options), MAX_LEVELS)


def check(
    image: Any, result: Any, target: Target | Any = None, **options: Unpack[ExactOptions]
) -> Check:
    """Count `result` afresh, and compare it with what `specify` was asked for.

    `target` and `options` are as they were given; None is the flat target of `equalize`.
    """
    parsed = parse(options, ExactOptions)
    slices = Slices(image, parsed)
    results = Slices(result, replace(parsed, mask=None, ignore_value=None), "result")
    if results.array.shape != slices.array.shape:
        raise ValueError(f"result has shape {results.array.shape}, and image {slices.array.shape}")
    if slices.by_intensity:
        raise ValueError(
            "color='hue-preserving' is exact only before rounding, so it cannot be checked"
        )
    goal = BoundTarget(uniform() if target is None else target, slices, parsed)
    runner = results.runner(parsed)

    nothing = Histogram(goal.values[:0], np.empty(0, np.int64))
    sources, found, errors = Histogram(np.empty(0, bool), nothing.counts), nothing, nothing
    wanted = np.zeros(goal.values.size, np.int64)
    for number, position in enumerate(slices.positions()):
        pixels, slice_runner = slices.pixels(position), runner.for_slice(number, slices.count)
        source = count_values(pixels, slice_runner)
        if not source.values.size:
            continue
        counts = goal.histogram(pixels, int(source.counts.sum()), position, slice_runner).counts
        own = count_values(_Where(results.pixels(position), pixels), slice_runner, MAX_LEVELS)
        error = _add(own, Histogram(goal.values, -counts))
        wanted += counts
        sources, found = _add(sources, source), _add(found, own)
        errors = _add(errors, Histogram(error.values, np.abs(error.counts)))
    return Check(
        differing=int(np.count_nonzero(errors.counts)),
        levels=max(errors.values.size, goal.values.size),
        slices=slices.count,
        distance=float(errors.counts.sum() / max(2 * wanted.sum(), 1)),
        source=sources,
        target=Histogram(goal.values, wanted),
        result=found,
    )


def _add(a: Histogram, b: Histogram) -> Histogram:
    return merge_histograms([a, b], b.values.dtype, MAX_LEVELS)


class _Where:
    """The pixels of a result at which its image's are included."""

    def __init__(self, result: Pixels, image: Pixels) -> None:
        self.shape, self.dtype, self.chunks = result.shape, result.dtype, result.chunks
        self.lazy = result.lazy
        self._result, self._image = result, image

    def read(self, box: Box) -> Patch:
        values, own = self._result.read(box)
        included = self._image.read(box).included
        return Patch(
            values, own if included is None else included if own is None else own & included
        )
