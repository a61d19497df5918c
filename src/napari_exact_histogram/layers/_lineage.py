"""The steps behind one layer, and the history that several layers have as one image's channels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dask.base import tokenize

from .._request.history import ByChannel, History
from .._request.recipe_format import parameters
from .._request.step import Step


@dataclass(frozen=True)
class Lineage:
    steps: tuple[Step, ...] = ()  # that were taken on the layer alone
    # If the layer began as one channel of an image: its history, which channel, and of how many.
    before: History = field(default_factory=History)
    channel: int | None = None
    count: int = 1  # or 0, if that is not known

    def then(self, step: Step) -> "Lineage":
        return replace(self, steps=(*self.steps, step))

    def of_channel(
        self, channel: int, count: int, layout: str, names: tuple[str, ...]
    ) -> "Lineage":
        """Return the lineage of one channel of this layer, whose axes are `layout`."""
        return Lineage((), History(self.steps, layout, count, names), channel, count)

    @property
    def channel_name(self) -> str:
        """What the raw image's file calls this channel, or ""."""
        names = self.before.channel_names
        is_known = self.channel is not None and len(names) == self.count
        return names[self.channel or 0] if is_known else ""


def history_of(lineages: Sequence[Lineage], layout: str) -> History | None:
    """Return what leads from a raw image to these layers as its channels, if any one image does.

    `layout` is taken for the raw image's axes, unless the layers know them.
    """
    lineages = _counted(lineages)
    first = lineages[0]
    if len(lineages) == 1 and first.channel is None:
        return History(first.steps)
    picks = tuple(one.channel for one in lineages if one.channel is not None)
    if len(set(picks)) == len(lineages) and all(one.before == first.before for one in lineages):
        count = first.count
        before = first.before if first.before.layout else History((), layout, count)
    elif any(one.before.stages for one in lineages):
        return None  # they came through steps that were taken on different images
    else:
        picks, count = tuple(range(len(lineages))), len(lineages)
        before = History((), layout, count)
    chains = tuple(one.steps for one in lineages)
    if picks == tuple(range(count)) and _are_alike(chains):
        return before.then(*first.steps)  # which treat each channel alone, however many there are
    return before.then(ByChannel(chains, picks, count))


def lineage_by_name(name: str) -> Lineage:
    """Of a layer that napari has split off, only the name tells which channel it was."""
    number = re.search(r" layer (\d+)$", name)
    return Lineage(channel=int(number[1]), count=0) if number else Lineage()


def _counted(lineages: Sequence[Lineage]) -> Sequence[Lineage]:
    """Split layers are taken for all of an image's channels if their numbers leave no gap."""
    count = len(lineages)
    are_all = count > 1 and {one.channel for one in lineages} == set(range(count))
    known: dict[str, Any] = {"count": count} if are_all else {"channel": None, "count": 1}
    return [one if one.count else replace(one, **known) for one in lineages]


def _are_alike(chains: Sequence[Sequence[Step]]) -> bool:
    first, *others = ([_fingerprint(step) for step in chain] for chain in chains)
    return all(other == first for other in others)


def _fingerprint(step: Step) -> object:
    """Return what equal steps have in common. A lazy mask is not computed."""
    mask = step.options.get("mask")
    return parameters(step), step.letters, None if mask is None else tokenize(mask)


def with_channel_axis(letters: str) -> str:
    """Return a layer's axes with that of channels where OME has it: after time, before space."""
    space = letters.lstrip("RT")
    return letters.removesuffix(space) + "C" + space
