"""Multiply each frame's light by a gain. No histogram is imposed, so equal pixels stay equal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._advice import Advice, WarnOnce
from .._arrays.painting import Rendering
from .._arrays.render import render
from .._checks import as_tuple
from .._engine.grid import Box, Shape, block_shape, planar
from .._engine.pixels import Pixels
from .._engine.runner import Progress, Runner
from .._slicing.levels import OutputLevels, nearest_in, value_range
from .._slicing.options import Axes, Color, Excluded, Options, Output, Values
from .._slicing.slices import Position, Slices
from .correction import Bleaching, Line

_TILE = 2**18
_MOST_CLIPPED = 0.005  # of a tile's pixels: fewer are the tips of noise
_MOST_ROUNDING = 0.04  # of a frame's light
_FEWEST_TO_CANCEL = 256  # pixels


def scale(
    stack: Any,
    bleaching: Bleaching,
    *,
    channel_axis: int | None = None,
    color: Color = "pooled",
    stack_axes: Axes = (),
    mask: Any = None,
    ignore_value: Values = None,
    excluded: Excluded = "follow",
    dtype: DTypeLike | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Output:
    """Return ``offset + gain * (stack - offset)``, rounded, with each frame's own gain."""
    return Scaling(stack, bleaching, Options.among(locals())).render()


class Scaling:
    """One call of `scale`: what `Specification` is to `specify`."""

    def __init__(self, stack: Any, bleaching: Bleaching, options: Options) -> None:
        self._slices = Slices(stack, options, "stack")
        self._dtype = OutputLevels(self._slices.array.dtype, dtype=options.dtype).output_dtype()
        self._bleaching = bleaching.bound_to(self._slices)
        self._painters: dict[Position, _Scaled] = {}
        self._warn_once = WarnOnce()

    def render(self) -> Output:
        return self._render(self._slices, self._solve)

    def render_pyramid(self, coarser: list[tuple[Any, Any]]) -> list[Output]:
        """Return the result, then each coarser level and its mask with the same gains."""
        levels = [self.render()]
        for image, mask in coarser:
            slices = Slices(image, Options.among(vars(self._slices.options) | {"mask": mask}))
            levels.append(self._render(slices, partial(self._solve_as_full_resolution, slices)))
        return levels

    def _render(self, slices: Slices, solve: Callable[..., "_Scaled"]) -> Output:
        shape = tuple(max(length, 1) for length in slices.shape)
        tile = block_shape(shape, _TILE, planar(len(shape)))
        follows = slices.options.excluded == "follow"
        rendering = Rendering(solve, tile, self._dtype, paints_excluded=follows, scans=False)
        return render(slices, rendering, slices.runner())

    def _solve(self, pixels: Pixels, position: Position, runner: Runner) -> "_Scaled":
        if position not in self._painters:
            where = dict(zip(self._slices.looped, position, strict=True))
            line = self._bleaching.scaling_at(where, pixels, runner)
            ignored = as_tuple(self._slices.options.ignore_value)
            self._painters[position] = _Scaled(
                line, ignored, self._dtype, len(pixels.shape), self._warn_once
            )
        return self._painters[position]

    def _solve_as_full_resolution(
        self, coarse: Slices, _: Pixels, position: Position, runner: Runner
    ) -> "_Scaled":
        position = self._slices.position_of(coarse, position)
        return self._solve(self._slices.pixels(position), position, runner)


class _Scaled:
    """Paints one frame. Ignored values mark padding or saturation, so they stay as they are."""

    def __init__(
        self,
        line: Line,
        ignored: tuple[float, ...],
        dtype: np.dtype,
        ndim: int,
        warn_once: WarnOnce,
    ) -> None:
        self.halo: Shape = (0,) * ndim
        self._gain, self._light = line.gain, line.light
        self._ignored, self._dtype, self._warn_once = ignored, dtype, warn_once
        self._offsets = np.array(line.offsets, np.float64).reshape(-1, *(1,) * (ndim - 1))

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        values = pixels.read(tile).values
        if self._gain == 1 and values.dtype == self._dtype:
            return values
        offset = self._offsets[tile[0]] if len(self._offsets) > 1 else self._offsets.item()
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.subtract(values, offset, dtype=np.float64)
            scaled *= self._gain
            scaled += offset
            for value in self._ignored:
                np.copyto(scaled, values, where=values == value)
            if self._dtype.kind != "f":
                self._warn_once(_clipping, scaled, self._dtype)
                self._warn_once(_coarse_rounding, scaled, self._light)
            return nearest_in(self._dtype, scaled)


def _clipping(scaled: np.ndarray, dtype: np.dtype) -> Advice | None:
    low, high = value_range(dtype)
    too_bright, too_dark = (np.count_nonzero(s) for s in (scaled > high + 0.5, scaled < low - 0.5))
    if too_bright + too_dark <= _MOST_CLIPPED * scaled.size:
        return None
    message = (
        "the {0} pixels are clipped, as {1} cannot hold them; use a wider {dtype}, such as float32"
    )
    return Advice(message, "brightest" if too_bright >= too_dark else "darkest", dtype.name)


def _coarse_rounding(scaled: np.ndarray, light: float) -> Advice | None:
    """Where most pixels have one of a few values, their rounding errors do not cancel."""
    most = _MOST_ROUNDING * light
    if not 0 < most < 0.5 or scaled.size < _FEWEST_TO_CANCEL:
        return None
    message = (
        "the movie has so few grey levels that rounding makes its brightness flicker, or undoes "
        "the correction; use {dtype:float32}"
    )
    return Advice(message) if abs(np.mean(np.rint(scaled) - scaled)) > most else None
