"""Carry out a task on every level of its source."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.types import FullLayerData

from .._arrays.ordered import collect_tie_warnings
from .._request.recipe import Recipe
from ..baselines import _BASELINES
from ._display import Limits, contrast_limits, layer_data
from ._layer_request import LayerRequest
from ._matching import settle
from ._regions import Region
from ._source import Raster, Source

_SUFFIXES = {
    "equalize": "equalized",
    "specify": "specified",
    "order-map": "order map",
    "smoothed": "smoothed",
    "local-contrast": "local contrast",
    "ties": "ties",
}


@dataclass(frozen=True)
class Outcome:
    task: LayerRequest  # settled
    recipe: Recipe
    result: Source  # laid out like the task's
    limits: Limits
    layer_data: list[FullLayerData]
    warnings: list[str]


def run(task: LayerRequest, progress: Any = None) -> Outcome:
    task = settle(task, progress)
    full, *coarser = task.source.pyramid
    if isinstance(task.mask, Region) and full.lazy:
        task = replace(task, mask=task.mask.frozen())
    recipe = task.recipe(full)
    with collect_tie_warnings() as warnings:
        result = recipe.apply(full.array(), progress=progress)
    with collect_tie_warnings():
        pyramid = [result, *(_coarse(task, patch, result.dtype, progress) for patch in coarser)]

    suffix = _BASELINES[task.baseline].label if task.baseline else _SUFFIXES[task.operation]
    if task.matched and not task.baseline:
        suffix = "matched"
    limits = contrast_limits(task, result)
    layers = layer_data(task.source, full, pyramid, suffix, limits, task.parameters())
    patches = (replace(p, parts=(r,)) for p, r in zip(task.source.pyramid, pyramid, strict=True))
    placed = replace(task.source, pyramid=tuple(patches))
    return Outcome(task, recipe, placed, limits, layers, warnings)


def _coarse(task: LayerRequest, patch: Raster, dtype: np.dtype, progress: Any) -> Any:
    """Work from the source's own level: shrinking the result would compute all of it."""
    result = task.recipe(patch).apply(patch.array(), progress=progress)
    if task.operation == "order-map":
        result = result * np.append(patch.step, 1.0)[list(task.spatial_axes)].prod()
    return result.astype(dtype)
