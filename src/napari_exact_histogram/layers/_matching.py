"""Targets that are read from layers or files, which is left to the thread that does the work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .. import targets
from ._layer_request import LayerRequest, Matched
from ._regions import Region
from ._source import Raster, Source

Sampler = Callable[[Source, Collection[int]], Raster]


class Match(ABC):
    kind: ClassVar[str]

    def sources_for(self, task: LayerRequest) -> tuple[Source, ...]:
        return (task.source,)

    @abstractmethod
    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        """Count the target: exactly, or quickly on a sample of the pixels."""


def settle(task: LayerRequest, progress: Any, sampled: Sampler | None = None) -> LayerRequest:
    """Return `task` with a target that the array functions take."""
    if not isinstance(task.target, Match):
        return task
    match = task.target
    looks = [look for source in match.sources_for(task) for look in source.looks]
    description = {"kind": match.kind, "layers": [look["name"] for look in looks]}
    if isinstance(match, Frame):
        description["frame"] = list(match.index)
    matched = Matched(description, [look["contrast_limits"] for look in looks]) if looks else None
    return replace(task, target=match.target(task, sampled, progress), matched=matched)


@dataclass(frozen=True)
class _OfLayers(Match):
    sources: tuple[Source, ...]

    def sources_for(self, task: LayerRequest) -> tuple[Source, ...]:
        return self.sources


@dataclass(frozen=True)
class Reference(_OfLayers):
    """A reference layer, or several that are its channels."""

    kind = "reference"
    region: Region | None = None

    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        source = Source.pooled(self.sources)
        patch = _patch(source, task, sampled)
        return targets.from_image(
            _colours(source, patch),
            self.region and self.region.over(patch, source),
            channel_axis=_channel_axis(source, task),
            ignore_value=task.options.get("ignore_value"),
            progress=progress,
        )


class MeanOfLayers(_OfLayers):
    kind = "mean"

    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        axes = {_channel_axis(source, task) for source in self.sources}
        return targets.mean_of(
            [_colours(source, _patch(source, task, sampled)) for source in self.sources],
            channel_axis=axes.pop() if len(axes) == 1 else None,
            ignore_value=task.options.get("ignore_value"),
            progress=progress,
        )


@dataclass(frozen=True)
class Frame(Match):
    """The task's own frame at `index` on the first stack axes."""

    kind = "frame"
    index: tuple[int, ...]

    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        axes = list(task.stack_axes[: len(self.index)])
        lengths = [task.source.full.shape[axis] for axis in task.stack_axes]
        if len(axes) < len(self.index) or not all(
            -length <= at < length for at, length in zip(self.index, lengths, strict=False)
        ):
            raise ValueError(
                f"frame {', '.join(map(str, self.index))} is outside the stack, whose length is "
                f"{' by '.join(map(str, lengths))}. Count frames from 0."
            )
        position = np.zeros(task.source.ndim)
        position[axes] = np.mod(self.index, lengths[: len(axes)])
        patch = _patch(task.source.plane(position, axes), task, sampled)
        return targets.from_image(
            *task.colours(patch.array(), task.mask_on(patch)),
            channel_axis=task.channel_axis,
            ignore_value=task.options.get("ignore_value"),
            progress=progress,
        )


class StackMean(Match):
    """The mean distribution of the task's own frames."""

    kind = "stack-mean"

    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        patch = _patch(task.source, task, sampled)
        image, mask = task.colours(patch.array(), task.mask_on(patch))
        return targets.mean_of(
            [image],
            masks=[mask],
            stack_axes=task.stack_axes,
            channel_axis=task.channel_axis,
            ignore_value=task.options.get("ignore_value"),
            progress=progress,
        )


@dataclass(frozen=True)
class TargetFile(Match):
    kind = "file"
    path: Path

    def sources_for(self, task: LayerRequest) -> tuple[Source, ...]:
        return ()

    def target(self, task: LayerRequest, sampled: Sampler | None, progress: Any) -> targets.Target:
        if self.path.is_dir():  # as an empty field is
            raise ValueError("No target file is chosen. Choose a CSV file under File.")
        return targets.load(self.path)


def _patch(source: Source, task: LayerRequest, sampled: Sampler | None) -> Raster:
    if not sampled:
        return source.full
    keep = task.channel_axes if source.ndim == task.source.ndim else ()
    return sampled(source, keep)


def _colours(source: Source, patch: Raster) -> Any:
    return patch.without_alpha().array() if source.has_alpha else patch.array()


def _channel_axis(source: Source, task: LayerRequest) -> int | None:
    """A reference with the image's number of axes is taken to hold its channels alike."""
    if source.has_channels:
        return -1
    alike = source.ndim == task.source.ndim and not task.source.has_channels
    return task.channel_axis if alike else None
