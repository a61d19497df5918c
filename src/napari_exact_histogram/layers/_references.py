"""Layers as references: count them, and pair them with the layers that are matched to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._advice import Advice, warn
from .._request.references import Reference, References, one_mask_each, split_channels
from .._request.step import Step
from .._safety.claims import files_read_by
from .._slicing.slices import sliceable
from ..targets._base import Table
from ._layer_step import LayerRequest, Matched, Uncounted
from ._regions import Region
from ._source import Sampler, Source


@dataclass(frozen=True)
class ReferenceLayers(Uncounted):
    """Layers that are the channels of one reference or, with `averaged`, each a reference."""

    sources: tuple[Source, ...]
    # A Region, an array for full resolution or None; or a tuple, with one for each source.
    mask: Any = None
    averaged: bool = False
    channel_axis: int | None = None
    channel: tuple[int, int] | None = None  # if only one is wanted: which, and of how many

    @property
    def masks(self) -> Sequence[Any]:
        """The mask of each source."""
        if isinstance(self.mask, tuple):
            return one_mask_each(self.mask, len(self.sources))
        return [self.mask] * len(self.sources)

    def counted(
        self, request: LayerRequest, sampled: Sampler | None, progress: Any
    ) -> tuple[Step, Matched]:
        step, masks = request.step, self.masks
        if self.averaged:
            pairs = zip(self.sources, masks, strict=True)
            each = [self._reference(source, [mask], sampled) for source, mask in pairs]
        else:
            of_channels = masks if isinstance(self.mask, tuple) else [self.mask]
            each = [self._reference(Source.pooled(self.sources), of_channels, sampled)]
        references = References(each, step.operation.average)
        references.warn_of_pooling(step.options)
        target = references.target_for(
            request.source.labelled(), step.options | {"progress": progress}
        )
        looks = [look for source in self.sources for look in source.looks]
        description = {
            "kind": "mean" if self.averaged else "reference",
            "layers": [look["name"] for look in looks],
        }
        limits = [look["contrast_limits"] for look in looks]
        matched = Matched(description, limits, self._originals(in_full=sampled is None))
        return replace(step, target=target, alpha=references.alpha_for(step.alpha)), matched

    def _originals(self, *, in_full: bool) -> tuple[Path, ...]:
        """Return the files of the references and of their masks."""
        originals = tuple(path for source in self.sources for path in source.originals)
        if in_full:  # of files that were opened as a stack, napari names only the first
            originals += tuple(files_read_by([source.pyramid for source in self.sources]))
        regions = [mask for mask in self.masks if isinstance(mask, Region)]
        return originals + tuple(dict.fromkeys(path for mask in regions for path in mask.originals))

    def _reference(
        self, source: Source, masks: Sequence[Any], sampled: Sampler | None
    ) -> Reference:
        """Return the source under one mask, or under one for each of its layers."""
        by_world = all(mask is None or isinstance(mask, Region) for mask in masks)
        # Any short axis may turn out to hold channels.
        short = [axis for axis, n in enumerate(source.full.shape) if n <= 16]
        raster = sampled(source, short[:2]) if sampled and by_world else source.full
        arrays = [one.over(raster, source) if isinstance(one, Region) else one for one in masks]
        mask = arrays[0] if len(arrays) == 1 else _as_channels(arrays, raster.shape[: source.ndim])
        whole = Reference(source.labelled(raster), mask, self.channel_axis)
        parts = self.channel and split_channels(whole, self.channel[1])
        return parts[self.channel[0]] if parts and self.channel else whole


def _as_channels(masks: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """Return the masks of layers of this shape as one mask, whose last axis is the layers."""
    arrays = [np.array(True) if one is None else sliceable(one, "reference_mask") for one in masks]
    # A Region's mask has an axis for the channels already.
    planes = [one[..., 0] if one.ndim > len(shape) else one for one in arrays]
    return np.stack([np.broadcast_to(plane, shape) for plane in planes], axis=-1)


def paired(target: Any, sources: Sequence[Source]) -> list[Any]:
    """Layers that are each alone may be the channels of an image: each gets its own reference."""
    count = len(sources)
    could_be_channels = count > 1 and not any(source.has_channels for source in sources)
    if could_be_channels and isinstance(target, Table) and len(target.rows) == count:
        return [target.of_channel(channel) for channel in range(count)]
    if count == 1 or not isinstance(target, ReferenceLayers):
        return [target] * count
    if len(target.sources) > 1 and not target.averaged:
        return _one_layer_each(target, count)
    return _one_channel_each(target, sources) if could_be_channels else [target] * count


def _one_layer_each(target: ReferenceLayers, count: int) -> list[ReferenceLayers]:
    if len(target.sources) != count:
        raise ValueError(
            f"{len(target.sources)} references cannot be paired with {count} layers. "
            "Choose one reference, or one for each layer."
        )
    pairs = zip(target.sources, target.masks, strict=True)
    return [replace(target, sources=(source,), mask=mask) for source, mask in pairs]


def _one_channel_each(target: ReferenceLayers, sources: Sequence[Source]) -> list[ReferenceLayers]:
    """Return a channel of the reference for each source if it has as many, or else all of it."""
    count, reference = len(sources), target.sources[0].labelled()
    has_colour = reference.colour_axis is not None
    has_more_axes = len(reference.long_axes) > len(sources[0].labelled().long_axes)
    whole = Reference(reference, None, target.channel_axis)
    if (has_more_axes or has_colour) and split_channels(whole, count):
        return [replace(target, channel=(channel, count)) for channel in range(count)]
    if has_colour and "C" not in reference.letters:  # of dyes, counting them warns
        message = "the reference's channels cannot be paired with {0} layers, so they are pooled"
        warn(Advice(message + "; give one reference for each layer", count))
    return [target] * count
