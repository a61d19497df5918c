"""All the steps that led from a raw image to a result, and how to take them again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from .._advice import Advice, warn
from .._checks import as_tuple
from ..targets._base import Table
from .axes import LabelledArray, is_shuffled
from .step import Step

Image = TypeVar("Image", bound=LabelledArray)


@dataclass(frozen=True)
class ByChannel:
    """Steps that were taken on some channels of an image, each alone."""

    chains: tuple[tuple[Step, ...], ...]
    picks: tuple[int, ...]  # the channel that each chain starts from
    count: int  # of the channels that there were


@dataclass(frozen=True)
class History:
    stages: tuple[Step | ByChannel, ...] = ()
    # If the raw image's channels were layers: its axes, how many channels it had, and their names.
    layout: str | None = None
    channel_count: int | None = None
    channel_names: tuple[str, ...] = ()

    @property
    def steps(self) -> Iterator[Step]:
        for stage in self.stages:
            for chain in stage.chains if isinstance(stage, ByChannel) else [[stage]]:
                yield from chain

    @property
    def length(self) -> int:
        """The most steps that any one channel takes."""
        return sum(
            max(map(len, stage.chains)) if isinstance(stage, ByChannel) else 1
            for stage in self.stages
        )

    @property
    def only_step(self) -> Step | None:
        """Its step, if it has just one for the whole image."""
        return (
            self.stages[0] if len(self.stages) == 1 and isinstance(self.stages[0], Step) else None
        )

    @property
    def tells_channels_apart(self) -> bool:
        """Whether it matters in which order the raw image has its channels."""
        return any(
            isinstance(stage, ByChannel)
            or len(as_tuple(stage.options.get("offset"))) > 1
            or (isinstance(stage.target, Table) and len(stage.target.rows) > 1)
            for stage in self.stages
        )

    @property
    def picks(self) -> tuple[int, ...] | None:
        """The raw image's channel that each of the result's is, if any stage picks channels."""
        picks = None
        for stage in self.stages:
            if isinstance(stage, ByChannel):
                picks = stage.picks if picks is None else tuple(picks[at] for at in stage.picks)
        return picks

    def keeps_channels(self, count: int) -> bool:
        """Whether the result has all of so many channels, in the order that they came in."""
        return self.picks in (None, tuple(range(count)))

    def for_channels(self, names: tuple[str, ...]) -> "History":
        """Return the history for an image that may have the same channels in another order."""
        if not (self.tells_channels_apart and is_shuffled(names, self.channel_names)):
            return self
        stages = (_reordering(names, self.channel_names), *self.stages)
        if self.keeps_channels(len(names)):  # then the image keeps its own order
            stages += (_reordering(self.channel_names, names),)
        return replace(self, stages=stages, channel_names=names)

    def then(self, *stages: Step | ByChannel) -> "History":
        return replace(self, stages=(*self.stages, *stages))

    def mapped(self, change: Callable[[Step], Step]) -> "History":
        """Return the history with each step changed."""
        stages = (
            replace(stage, chains=tuple(tuple(map(change, chain)) for chain in stage.chains))
            if isinstance(stage, ByChannel)
            else change(stage)
            for stage in self.stages
        )
        return replace(self, stages=tuple(stages))

    def letters_for(self, shape: tuple[int, ...], channel_axis: int | None = None) -> str | None:
        """Name the axes of a bare array like the raw image's, wherever its channels lie."""
        if self.layout is None or len(shape) != len(self.layout):
            return None
        if channel_axis is None:
            likely = [self.layout.index("C"), len(shape) - 1, *range(len(shape))]
            fitting = [a for a in dict.fromkeys(likely) if shape[a] == self.channel_count]
            channel_axis = (fitting or likely)[0]
            if fitting[1:] and self.channel_count != 1:
                message = (
                    "several axes could be the channels, and {0} is taken; give {channel_axis}"
                )
                warn(Advice(message, channel_axis))
        letters = list(self.layout.replace("C", ""))
        letters.insert(channel_axis % len(shape), "C")
        return "".join(letters)


def _reordering(names: tuple[str, ...], wanted: tuple[str, ...]) -> ByChannel:
    return ByChannel(((),) * len(names), tuple(map(names.index, wanted)), len(names))


def replay(
    history: History, image: Image, take: Callable[[Step, Image], tuple[Step, Image]]
) -> tuple[History, Image]:
    """Return the steps as they were taken, and the result. `take` does that for one step."""
    stages: list[Step | ByChannel] = []
    for stage in history.stages:
        taken, image = take(stage, image) if isinstance(stage, Step) else _each(stage, image, take)
        stages.append(taken)
    return replace(history, stages=tuple(stages)), image


def _each(
    stage: ByChannel, image: Image, take: Callable[[Step, Image], tuple[Step, Image]]
) -> tuple[ByChannel, Image]:
    """Replay each chain on its channel. An image of one channel stands for the only one picked."""
    count = image.shape[image.letters.index("C")] if "C" in image.letters else 1
    if count == 1 == len(stage.picks):
        channels = [image]
    elif count == stage.count:
        channels = [image.channel(pick) for pick in stage.picks]
    else:
        raise ValueError(
            f"the recipe has settings for an image of {stage.count} channels, and this one, with "
            f"the axes {image.letters} of shape {image.shape}, has {count}."
        )
    done = [
        replay(History(chain), one, take) for chain, one in zip(stage.chains, channels, strict=True)
    ]
    chains = tuple(tuple(history.steps) for history, _ in done)
    results = [result for _, result in done]
    return replace(stage, chains=chains), image.with_channels(results, stage.picks)
