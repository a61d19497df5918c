"""The array functions for napari layers: an Image layer in, a LayerDataTuple out.

Each function takes the options of its array function. `channel_axis` comes from the layer's
`rgb` flag and `spacing` from its `scale`, unless they are given. They also take:

scope : "whole", "volume" or "plane"
    What gets its own histogram: the whole array (the default), or its last three or two axes.
mask : array, Labels layer or Shapes layer
    A layer is placed by world coordinates.

A result overlays its source, has its look, and holds its parameters in
``metadata["exact_histogram"]``. A lazy layer gives a lazy result, and a multiscale layer a
multiscale result that is exact at full resolution.
"""

import warnings
from collections.abc import Sequence
from typing import Any

from napari.layers import Image
from napari.types import LayerDataTuple

from .. import targets
from .._arrays.ordered import TieWarning
from .._request.recipe import Recipe
from ._layer_request import LayerRequest
from ._outcome import run
from ._plan import plan, plan_recipe

__all__ = ["apply_recipe", "baseline_layer", "equalize_layer", "order_map_layer", "specify_layer"]


def equalize_layer(layer: Image, **options: Any) -> LayerDataTuple:
    """Give a layer an exactly flat histogram."""
    return _run_one(layer, "equalize", options)


def specify_layer(layer: Image, target: Any = None, **options: Any) -> LayerDataTuple:
    """Give a layer exactly the histogram of `target`.

    Parameters
    ----------
    layer : Image
    target : Target, 1-D weights, Image, list of Image, "frame" or "stack-mean"
        By default, ``targets.adaptive()``. An Image layer is a reference, and a list holds a
        reference's channels. "frame" gives every frame the histogram of the one at index
        ``frame=0``, and "stack-mean" their mean distribution; frames lie along the first axis
        unless `scope` or `stack_axes` says otherwise.
    **options
        Those of `specify`, with `scope` and `frame`.
    """
    target = targets.adaptive() if target is None else target
    return _run_one(layer, "specify", {"target": target, **options})


def order_map_layer(layer: Image, **options: Any) -> LayerDataTuple:
    """Make the layer of each pixel's rank, from 1 to N, and 0 where it is excluded."""
    return _run_one(layer, "order-map", options)


def baseline_layer(
    layer: Image, baseline: str = "equalize", target: Any = None, **options: Any
) -> LayerDataTuple:
    """Apply an inexact baseline: "equalize", "specify", "ramos", "bbhe" or "clahe".

    "specify" and "ramos" need a `target`, as `specify_layer` takes it.
    """
    return _run_one(layer, "baseline", {"baseline": baseline, "target": target, **options})


def apply_recipe(
    recipe: Recipe, layers: Image | Sequence[Image], *, pooled: bool = False, **overrides: Any
) -> list[LayerDataTuple]:
    """Apply a recipe to one or several layers, and return a result for each.

    With `pooled`, the layers are the channels of one image and share one histogram.
    `overrides` replace the recipe's options or its `target`. A list of reference layers as
    `target` is paired one to one with layers that are not pooled.
    """
    several = list(layers) if isinstance(layers, Sequence) else [layers]
    progress = overrides.pop("progress", None)
    return _run(plan_recipe(recipe, several, pooled=pooled, **overrides), progress, stacklevel=3)


def _run_one(layer: Image, operation: str, options: dict[str, Any]) -> LayerDataTuple:
    if options.get("options") == {}:  # how napari's commands pass on an empty **options
        del options["options"]
    progress = options.pop("progress", None)
    return _run(plan([layer], operation, **options), progress, stacklevel=4)[0]


def _run(tasks: list[LayerRequest], progress: Any, stacklevel: int) -> list[LayerDataTuple]:
    results: list[Any] = []
    for task in tasks:
        outcome = run(task, progress)
        results += outcome.layer_data
        for message in outcome.warnings:
            warnings.warn(message, TieWarning, stacklevel=stacklevel)
    return results
