"""Take all of a recipe's steps on layers."""

from collections.abc import Callable, Sequence
from typing import Any

from napari.layers import Image, Layer
from napari.types import LayerDataTuple

from .._request.history import ByChannel, History
from .._request.step import Step
from ._layer_step import LayerRequest
from ._requests import requests_from_step
from ._source import Source

Run = Callable[[list[LayerRequest]], list[Any]]


def replay_on(
    history: History, layers: Sequence[Image], run: Run, **overrides: Any
) -> list[LayerDataTuple]:
    """Return the last results. Each step gets those of `overrides` that it has."""
    if history.channel_names:
        names = tuple(Source.of(layer).lineages[0].channel_name for layer in layers)
        history = history.for_channels(names)
    if step := history.only_step:
        overrides["pooled"] |= len(layers) > 1 and pools_layers(step)
        return run(requests_from_step(step, layers, **overrides))
    current: list[Any] = []
    for stage in history.stages:
        layers = [_as_layer(one) for one in current] or layers
        if isinstance(stage, ByChannel):
            current = _by_channel(stage, layers, run, overrides)
        else:
            current = replay_on(History((stage,)), layers, run, **_taken_by(stage, overrides))
    return current


def pools_layers(step: Step) -> bool:
    """Whether a step was taken on all channels as one, and so needs their layers pooled."""
    is_joint = step.options.get("color", "pooled") != "separate"
    return is_joint and "C" in (step.letters or "") and step.options.get("channel_axis") is not None


def _by_channel(
    stage: ByChannel, layers: Sequence[Image], run: Run, overrides: dict[str, Any]
) -> list[Any]:
    if len(layers) == stage.count:
        layers = [layers[pick] for pick in stage.picks]
    elif len(layers) != len(stage.picks):
        raise ValueError(
            f"The recipe has settings for {stage.count} channels, and there are {len(layers)} "
            "layers. Give one layer for each channel, as `read_layers` does."
        )
    pairs = zip(stage.chains, layers, strict=True)
    return [_through(chain, layer, run, overrides) for chain, layer in pairs]


def _through(chain: Sequence[Step], layer: Image, run: Run, overrides: dict[str, Any]) -> Any:
    result = layer.as_layer_data_tuple()  # a channel may have been left as it was
    for number, step in enumerate(chain):
        source = _as_layer(result) if number else layer
        [result] = run(requests_from_step(step, [source], **_taken_by(step, overrides)))
    return result


def _taken_by(step: Step, overrides: dict[str, Any]) -> dict[str, Any]:
    names = {"pooled", "one_curve", "scope", *step.operation.option_names}
    return {name: value for name, value in overrides.items() if name in names}


def _as_layer(layer_data: Any) -> Any:
    data, look, kind = layer_data
    return Layer.create(data, look | {"visible": False}, kind)  # so that it computes no plane
