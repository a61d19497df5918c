"""Carry out a request on every level of its source."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.types import FullLayerData

from .._arrays.advice import collected_warnings
from .._request.one_curve import with_one_curve
from .._request.recipe import Recipe
from ..baselines import _BASELINES
from ..metrics import Fade
from ..metrics._fade import fade_of
from ..targets._bleaching import Bleaching
from ._display import Limits, contrast_limits, layer_data
from ._layer_request import LayerRequest
from ._pyramid import apply_to_pyramid
from ._settle import settle, slices_of
from ._source import Source

_SUFFIXES = {
    "enhance": "enhanced",
    "match": "matched",
    "correct-bleaching": "corrected",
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
    recipe: Recipe  # as asked, with the mask
    result: Source  # laid out like the task's
    limits: Limits
    layer_data: list[FullLayerData]
    warnings: list[Warning]
    fade: Fade | None = None  # of a bleach correction, unless that means reading a lazy movie


def run(task: LayerRequest, progress: Any = None) -> Outcome:
    full = task.source.full
    if task.mask is not None and full.lazy:
        task = replace(task, mask=task.mask.frozen())
    with collected_warnings() as warnings:
        task = settle(task, progress)
        pyramid = apply_to_pyramid(task, progress)
    asked = task.asked
    assert asked is not None
    metadata, fade = task.parameters(), None
    if isinstance(task.target, Bleaching) and (task.target.is_fitted or not full.lazy):
        fade = fade_of(task.target, slices_of(task, full, progress))
        metadata["fade"] = {name: _plain(part) for name, part in fade._asdict().items()}

    suffix = _BASELINES[task.baseline].label if task.baseline else _SUFFIXES[asked.operation]
    if task.matched and asked.operation == "specify":
        suffix = "matched"
    limits = contrast_limits(task, pyramid[0])
    layers = layer_data(task.source, full, pyramid, suffix, limits, metadata)
    patches = (replace(p, parts=(r,)) for p, r in zip(task.source.pyramid, pyramid, strict=True))
    placed = replace(task.source, pyramid=tuple(patches))
    if task.mask is not None:
        asked = asked._with(asked.options | {"mask": task.mask_on(full)})
    return Outcome(task, asked, placed, limits, layers, warnings, fade)


def on_one_curve(tasks: list[LayerRequest], progress: Any = None) -> list[LayerRequest]:
    """Return requests that give all their sources the same tone curve."""
    settled = [settle(task, progress) for task in tasks]
    decided = []
    for task in settled:
        assert task.asked is not None
        recipe = task.asked._with(task.asked.options | {"mask": task.mask_on(task.source.full)})
        decided.append((recipe, task.source.full.array()))
    pairs = zip(settled, with_one_curve(decided, progress), strict=True)
    return [replace(task.following(recipe), asked=None) for task, recipe in pairs]


def _plain(array: np.ndarray) -> Any:
    """JSON has no NaN or infinity."""
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]
