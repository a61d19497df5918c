"""Contrast-limited adaptive histogram equalization, by scikit-image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import skimage

from .._arrays.options import BaselineOptions, as_tuple, finite, whole_number
from .._arrays.render import Rendering, render
from .._arrays.slices import Position, Slices
from .._engine.grid import Box, Shape, whole
from .._engine.limits import format_bytes, require_memory
from .._engine.pixels import Pixels, included_values
from .._engine.runner import Runner
from ..targets import uniform
from ..targets._bound import BoundTarget
from ._table import parse_baseline

_BYTES_A_SAMPLE = 80


def clahe(
    image: Any,
    kernel_size: int | Sequence[int] | None = None,
    clip_limit: float = 0.01,
    **options: Unpack[BaselineOptions],
) -> Any:
    """Inexact: `skimage.exposure.equalize_adapthist`, rounded to the output's levels.

    It cannot run in chunks. Pooled colour is equalized in its brightest channel, as scikit-image
    does. Excluded pixels enter as the median of the others.
    """
    parsed = parse_baseline(options)
    slices = Slices(image, parsed)
    levels = BoundTarget(uniform(), slices, parsed).values
    kernel = [whole_number("kernel_size", n, least=1) for n in as_tuple(kernel_size)]
    if len(kernel) not in (0, 1, len(slices.spatial_axes)):
        raise ValueError("kernel_size must be one number, or one for each spatial axis")
    if not 0 <= finite("clip_limit", clip_limit) <= 1:
        raise ValueError(f"clip_limit must be between 0 and 1, not {clip_limit}")
    needed = _BYTES_A_SAMPLE * math.prod(slices.shape)
    remedy = "specify with targets.adaptive() limits contrast too, and runs in chunks"
    if slices.array.lazy:
        needed += math.prod(slices.array.shape) * (slices.array.dtype.itemsize + levels.itemsize)
        raise ValueError(
            f"CLAHE cannot run in chunks, and image would need about {format_bytes(needed)} of "
            f"memory; load it as a NumPy array if that fits, or else: {remedy}"
        )
    require_memory(needed, "CLAHE", remedy)

    def solve(pixels: Pixels, position: Position, runner: Runner) -> _Painted | None:
        runner.report("CLAHE", 0, 1)
        shares = _equalize(pixels, kernel, clip_limit)
        if shares is None:
            return None
        return _Painted(
            levels[np.rint(shares * (levels.size - 1)).astype(np.intp)], (0,) * shares.ndim
        )

    return render(slices, Rendering(solve, slices.shape, levels.dtype), slices.runner(parsed))


def _equalize(pixels: Pixels, kernel: list[int], clip_limit: float) -> np.ndarray | None:
    patch = pixels.read(whole(pixels.shape))
    present = included_values(patch).astype(np.float64) / 2
    if not present.size:
        return None
    floats = patch.values.astype(np.float64) / 2
    if patch.included is not None:
        floats[~patch.included] = np.median(present)
    brightest, black = floats.max(axis=0), min(present.min(), 0)
    span = brightest.max() - brightest.min()
    scaled = (brightest - brightest.min()) / (span or 1)
    sizes = np.minimum(kernel or np.maximum(np.array(scaled.shape) // 8, 1), scaled.shape).tolist()
    # scikit-image takes a volume whose last axis is 3 or 4 long for colour, but not a 4D array.
    extra = [1] if scaled.ndim == 3 and scaled.shape[-1] in (3, 4) else []
    equalized = skimage.exposure.equalize_adapthist(
        scaled.reshape(*extra, *scaled.shape), extra + sizes, clip_limit
    ).reshape(scaled.shape)
    tint = np.divide(
        floats - black, brightest - black, out=np.ones_like(floats), where=brightest > black
    )
    return np.asarray(np.clip(equalized * tint, 0, 1))


@dataclass(frozen=True)
class _Painted:
    output: np.ndarray
    halo: Shape

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        return self.output[tile]
