"""A quick, approximate result for the slice in view."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Layer
from napari.types import FullLayerData

from ..._arrays.advice import collected_warnings
from ...layers._display import METADATA_KEY, contrast_limits, layer_data
from ...layers._layer_request import LayerRequest
from ...layers._settle import settle
from ...layers._source import Raster
from .report import Report, recount, sample_remark
from .shown import Shown, sample


class Preview(NamedTuple):
    layer_data: list[FullLayerData]
    report: Report  # of the first task


def is_preview(layer: Layer) -> bool:
    ours = layer.metadata.get(METADATA_KEY)
    return isinstance(ours, dict) and "preview" in ours


def preview(tasks: Sequence[tuple[LayerRequest, Shown]], progress: Any) -> Preview:
    previews = [_preview_one(task, shown, progress) for task, shown in tasks]
    return Preview([layer for one in previews for layer in one.layer_data], previews[0].report)


def _preview_one(task: LayerRequest, shown: Shown, progress: Any) -> Preview:
    task = settle(task, progress, lambda source, keep: sample(source, Shown.middle(source), keep))
    hidden = shown.hidden_axes()
    frame = task.source.plane(shown.position, [a for a in hidden if a in task.stack_axes])
    patch = sample(frame, shown, keep=task.channel_axes)
    recipe, image = task.recipe(patch), patch.array()
    with collected_warnings():
        result = recipe.apply(image, progress=progress)
    limits = contrast_limits(task, result)
    counted = recount(task, image, result, recipe.options.get("mask"), limits, progress)
    counted = counted._replace(remark=sample_remark(task, patch))

    plane = Raster((result,), patch.origin, patch.step).plane(shown.position, hidden)
    # A coarse level's plane may lie between the viewer's, so put it on the one in view.
    is_hidden = np.isin(range(task.source.ndim), hidden)
    origin = np.where(is_hidden, task.source.full.index_of(shown.position), plane.origin)
    plane = replace(plane, origin=origin, step=np.where(is_hidden, 1.0, plane.step))
    layers = layer_data(task.source, plane, plane.parts, "(preview)", limits, {"preview": True})
    return Preview(layers, counted)
