"""Exact equalization, specification and order maps."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.scan import Scan
from .._engine.selection.select import Selection
from ..targets import Target, uniform
from ..targets._bound import BoundTarget
from .hue import Recoloured
from .options import BaselineOptions, ExactOptions, Options, OrderOptions, parse
from .ordered import LabelPainter, rank_slice, render_map, scan_slice
from .render import Painter, Rendering, render
from .slices import Position, Slices

# With more levels than this, most samples lie near a cut, and selecting them saves nothing.
_MOST_CUTS = 2**17


def equalize(image: Any, **options: Unpack[ExactOptions]) -> Any:
    """Give an image an exactly flat histogram. The options are those of `specify`."""
    return specify(image, uniform(), **options)


def specify(image: Any, target: Target | Any, **options: Unpack[ExactOptions]) -> Any:
    """Give an image exactly the histogram of `target`.

    Pixels are ordered by value, equal ones by `method`, and the target's levels are dealt out in
    that order.

    Parameters
    ----------
    image : array
        NumPy gives NumPy; dask, zarr and memory-mapped arrays give a dask array.
    target : targets.Target or 1-D array
        An array holds non-negative weights, and its index is the output level.
    method : str, default "local-contrast"
        Or "variational", "local-means", "wavelet", "random" or "stable".
    sigma : float, default 50
        The width of the Gaussian for local contrast, in pixels of the finest axis.
    spacing : sequence of float, optional
        The voxel size along each spatial axis.
    seed : int, default 0
        For method="random".
    channel_axis : int, optional
        The axis that holds colour.
    color : str, default "pooled"
        One histogram over all channels; or "separate", or "hue-preserving".
    stack_axes : int or sequence of int, default ()
        Axes to loop over; each slice gets its own exact histogram.
    mask : array, optional
        True where pixels take part. It may lack the channel and stack axes.
    ignore_value : number or sequence of numbers, optional
        Values that take no part, such as padding or saturation.
    levels : int, optional
        The number of output levels: by default 256 for 8 bits, and otherwise 65,536.
    dtype : dtype, optional
        The output's type: by default the image's, or that of the target's reference.
    workers : int, optional
        The number of threads.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. An exception from it cancels the run.

    Returns
    -------
    array
        Of the image's shape. Excluded pixels keep their value, or are 0 (NaN in floats) if the
        dtype changes.

    Warns
    -----
    TieWarning
        If pixel order decided enough pixels to show.

    References
    ----------
    .. [1] K. Inoue, N. Ono and K. Hara, "Local Contrast-Based Pixel Ordering for Exact Histogram
           Specification", J. Imaging 8(9), 247, 2022. :DOI:`10.3390/jimaging8090247`
    """
    return _specify(image, target, parse(options, ExactOptions), warn=True)


def restore(result: Any, original: Target | Any, **options: Unpack[BaselineOptions]) -> Any:
    """Undo ``method="stable"`` as closely as a result and the original histogram allow.

    `original` is that histogram: ``targets.from_image(image)``, or the count of each value. The
    image comes back unchanged wherever no two of its values share a level of the result.
    """
    stable = replace(parse(options, BaselineOptions), method="stable")
    return _specify(result, original, stable, warn=False)


def order_map(image: Any, **options: Unpack[OrderOptions]) -> Any:
    """Each pixel's rank, from 1, in the order that `specify` deals levels in; 0 where excluded.

    The options are those of `specify`, less `levels` and `dtype`. Ranks are uint32, or uint64
    where that is too small. A large lazy result lives in a scratch folder until it is dropped.
    """
    parsed = parse(options, OrderOptions)
    slices = Slices(image, parsed)
    dtype = np.uint32 if math.prod(slices.shape) < 2**32 else np.uint64

    def solve(scan: Scan, runner: Runner) -> Painter:
        painter = rank_slice(
            lambda ranks, _: np.add(ranks, 1, dtype=dtype, casting="unsafe"), scan, runner
        )
        painter.warn_of_ties()
        return painter

    return render_map(slices, parsed, dtype, solve)


def _specify(image: Any, target: Any, options: Options, warn: bool) -> Any:
    slices = Slices(image, options)
    goal = BoundTarget(target, slices, options)
    orderings = slices.orderings(options)

    def solve(pixels: Pixels, position: Position, runner: Runner) -> Painter | None:
        scan = scan_slice(slices, pixels, orderings, runner)
        if scan is None:
            return None
        values, counts = goal.histogram(scan.pixels, scan.survey.count, position, runner)
        painter = _deal(scan, values[counts > 0], np.cumsum(counts[counts > 0])[:-1], runner)
        if warn:
            painter.warn_of_ties()
        return Recoloured(painter, goal.limits) if slices.by_intensity else painter

    rendering = Rendering(solve, slices.tile_for(orderings()), goal.dtype)
    return render(slices, rendering, slices.runner(options))


def _deal(scan: Scan, values: np.ndarray, cuts: np.ndarray, runner: Runner) -> LabelPainter:
    if cuts.size <= _MOST_CUTS:
        return LabelPainter(scan, Selection(scan, cuts, values, runner))

    def level_of(ranks: np.ndarray, _: np.ndarray) -> np.ndarray:
        if not ranks.size:
            return values[:0]
        # A table over the ranks at hand is several times faster than a search for each.
        first, stop = int(ranks.min()), int(ranks.max()) + 1
        levels = slice(*np.searchsorted(cuts, [first, stop - 1], "right"))
        lengths = np.diff(cuts[levels], prepend=first, append=stop)
        return np.repeat(values[levels.start : levels.stop + 1], lengths).take(ranks - first)

    return rank_slice(level_of, scan, runner)
