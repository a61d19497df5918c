"""One operation on one source, and the recipe that carries it out on any patch of that source."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays.alpha import split_alpha
from .._request.recipe import MAPS, Recipe, parameters
from ..targets import uniform
from ._regions import ArrayMask, Region
from ._source import Raster, Source


class Matched(NamedTuple):
    """Where a target was read from."""

    description: dict[str, Any]
    limits: list[tuple[float, float]]  # the contrast limits of those layers


@dataclass(frozen=True)
class LayerRequest:
    source: Source
    operation: str
    baseline: str | None
    target: Any  # what the array functions take, or a Match that yields it
    alpha: bool
    mask: Region | ArrayMask | None
    options: dict[str, Any]  # the other array options, for full resolution
    channel_axis: int | None  # like the next two, counted from 0
    stack_axes: tuple[int, ...]
    spatial_axes: tuple[int, ...]
    matched: Matched | None = None

    @property
    def is_map(self) -> bool:
        return self.operation in MAPS

    @property
    def by_frame(self) -> bool:
        """Whether the result is lazy, and each of its frames is made when it is asked for."""
        full = self.source.full
        return full.lazy and any(full.shape[axis] > 1 for axis in self.stack_axes)

    @property
    def looped_axes(self) -> tuple[int, ...]:
        """The axes along which each slice has its own order."""
        pooled = self.options.get("color", "pooled") == "pooled"
        return self.stack_axes + (() if pooled else self.channel_axes)

    @property
    def channel_axes(self) -> tuple[int, ...]:
        return () if self.channel_axis is None else (self.channel_axis,)

    def mask_on(self, patch: Raster) -> Any:
        return None if self.mask is None else self.mask.over(patch, self.source)

    def recipe(self, patch: Raster) -> Recipe:
        """Return the recipe for `patch`, with lengths shrunk to suit its coarser pixels."""
        options = dict(self.options)
        if self.mask is not None:
            options["mask"] = self.mask_on(patch)
        step = np.append(patch.step, 1.0)[list(self.spatial_axes)]
        if (step != 1).any() and self.baseline is None:
            spacing = np.ones_like(step) if options["spacing"] is None else options["spacing"]
            coarse = step * spacing
            shrink = np.min(spacing) / coarse.min()
            options["spacing"] = tuple(coarse.tolist())
            options["sigma"] = float(options["sigma"] * shrink)
        if (step != 1).any() and options.get("kernel_size") is not None:
            options["kernel_size"] = tuple(np.ceil(options["kernel_size"] / step).astype(int))
        return self._recipe(self.target, options)

    def parameters(self) -> dict[str, Any]:
        """Return the settings as JSON values. Layers are named: their pixels could be millions."""
        described = parameters(
            self._recipe(uniform() if self.matched else self.target, self.options)
        )
        if self.matched:
            described["target"] = self.matched.description
        return described | {"mask": self.mask and self.mask.name}

    def _recipe(self, target: Any, options: dict[str, Any]) -> Recipe:
        return Recipe(
            self.operation, target=target, baseline=self.baseline, alpha=self.alpha, **options
        )

    def colours(self, array: Any, mask: Any = None) -> tuple[Any, Any]:
        """Return an array laid out like the source, and its mask, without alpha."""
        return split_alpha(array, mask, self.channel_axis)[:2] if self.alpha else (array, mask)
