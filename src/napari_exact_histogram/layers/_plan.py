"""From layers and options to tasks. Quick, reads no pixels, and meant for the GUI thread."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from .._arrays.options import Options, as_tuple, whole_number
from .._arrays.slices import Slices
from .._request.recipe import Recipe
from ._layer_request import LayerRequest
from ._matching import Frame, Reference, StackMean
from ._regions import ArrayMask, Region
from ._source import Source

SCOPES = {"whole": None, "volume": 3, "plane": 2}  # how many of the last axes each spans


def plan(
    layers: Sequence[Image],
    operation: str,
    *,
    target: Any = None,
    frame: int | Sequence[int] | None = None,
    pooled: bool = False,
    **options: Any,
) -> list[LayerRequest]:
    """Return a task for each layer, or one for them all if they are pooled."""
    if not layers:
        raise ValueError("layers is empty. Give at least one Image layer.")
    sources = [Source.of(layer) for layer in layers]
    sources = [Source.pooled(sources)] if pooled else sources
    each_target = _paired(_match(target, frame), len(sources))
    return [
        _task(source, operation, own_target, **options)
        for source, own_target in zip(sources, each_target, strict=True)
    ]


def plan_recipe(
    recipe: Recipe, layers: Sequence[Image], *, pooled: bool = False, **overrides: Any
) -> list[LayerRequest]:
    if not isinstance(recipe, Recipe):
        raise TypeError(f"recipe must be a Recipe, not {type(recipe).__name__}. See Recipe.load.")
    options = {"target": recipe.target, "baseline": recipe.baseline, **recipe.options}
    if "scope" in overrides:
        options = {k: v for k, v in options.items() if k not in ("stack_axes", "spacing")}
    if recipe.alpha and not any(layer.rgb for layer in layers):
        options["alpha"] = True  # an RGB layer knows best whether it has alpha
    return plan(layers, recipe.operation, pooled=pooled, **options | overrides)


def _match(target: Any, frame: Any) -> Any:
    kind = target if isinstance(target, str) else None
    if kind == "frame":
        return Frame(tuple(whole_number("frame", at) for at in as_tuple(frame) or (0,)))
    if frame is not None:
        raise ValueError('frame goes with target="frame" only. Give that, or leave frame out.')
    if kind == "stack-mean":
        return StackMean()
    if kind is not None:
        raise ValueError(f'target as text must be "frame" or "stack-mean", not {target!r}.')
    references = target if isinstance(target, list | tuple) else [target]
    if any(isinstance(reference, Layer) for reference in references):
        return Reference(tuple(Source.of(reference) for reference in references))
    return target


def _paired(target: Any, count: int) -> list[Any]:
    if count == 1 or not isinstance(target, Reference) or len(target.sources) == 1:
        return [target] * count
    if len(target.sources) != count:
        raise ValueError(
            f"{len(target.sources)} references cannot be paired with {count} layers. "
            "Choose one reference, or one for each layer."
        )
    return [replace(target, sources=(source,)) for source in target.sources]


def _task(
    source: Source,
    operation: str,
    target: Any,
    *,
    baseline: str | None = None,
    alpha: bool = False,
    scope: str | None = None,
    mask: Any = None,
    **options: Any,
) -> LayerRequest:
    if source.has_channels:
        options.setdefault("channel_axis", -1)
    stand_in = source.stand_in()
    channel_axis = options.get("channel_axis")
    of_stack = isinstance(target, Frame | StackMean)
    axes = Slices(stand_in, Options(channel_axis=channel_axis)).spatial_axes
    if scope is not None:
        if "stack_axes" in options:
            raise ValueError("scope and stack_axes say the same thing. Give only one of them.")
        options["stack_axes"] = _stack_axes(scope, axes)
    elif of_stack and len(axes) > 2:
        options.setdefault("stack_axes", (axes[0],))

    if isinstance(mask, Layer):
        mask = Region.of(mask)
    array_mask = None if isinstance(mask, Region) else mask
    stack_axes = options.get("stack_axes", ())
    slices = Slices(
        stand_in, Options(channel_axis=channel_axis, stack_axes=stack_axes, mask=array_mask)
    )
    if array_mask is not None:
        mask = ArrayMask(array_mask, tuple(slices._mask_axes))
    if of_stack and not slices.stack_axes:
        raise ValueError(
            "Matching frames needs a stack. Choose a layer with more than two axes, and each "
            "plane or each volume as the scope."
        )
    if operation != "baseline":
        scale = np.abs(source.looks[0]["scale"])
        spacing = np.append(scale, scale.min())[slices.spatial_axes]
        defaults = {"method": Options.method, "sigma": Options.sigma}
        options = defaults | {"spacing": tuple(spacing.tolist())} | options
    return LayerRequest(
        source=source,
        operation=operation,
        baseline=baseline,
        target=target,
        alpha=alpha or (source.has_alpha and slices.channel_axis == source.ndim),
        mask=mask,
        options=options,
        channel_axis=slices.channel_axis,
        stack_axes=tuple(sorted(slices.stack_axes)),
        spatial_axes=tuple(slices.spatial_axes),
    )


def _stack_axes(scope: str, axes: list[int]) -> tuple[int, ...]:
    if scope not in SCOPES:
        raise ValueError(f"scope must be one of {', '.join(map(repr, SCOPES))}, not {scope!r}.")
    return tuple(axes[: -(SCOPES[scope] or len(axes))])
