"""A movie's frame means, their fit and their correction, for a plot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._advice import collected_warnings
from ..._bleaching.correction import Bleaching
from ..._engine.runner import Progress
from ...layers._layer_step import LayerPlan
from ...layers._source import Raster
from ...metrics._fade import fade_of
from .sampling import sample
from .view_state import ViewState


class ChannelFade(NamedTuple):
    name: str  # a user's text
    colour: str | None  # its layer's, unless that is grey
    frames: np.ndarray
    means: np.ndarray
    fitted: np.ndarray
    corrected: np.ndarray
    half_lives: np.ndarray


class FadeLines(NamedTuple):
    channels: list[ChannelFade]  # at the position that is in view
    frame_count: int
    gains: tuple[float, float]  # the least and the greatest
    offset: str  # if it was estimated
    warnings: list[tuple[str, list[Warning]]]  # of a sample, after the name of each layer


def fade_lines(
    plan: LayerPlan, view: ViewState, progress: Progress, *, is_measured: bool = False
) -> FadeLines | None:
    """Return the lines of a bleach correction: as the plan has measured them, or from a sample."""
    bleaching, raster = plan.step.target, plan.source.full
    if not isinstance(bleaching, Bleaching):
        return None
    axis = bleaching.axis
    with collected_warnings() as warnings:
        if not (is_measured and bleaching.is_measured):
            bleaching, raster = _measured_on_sample(plan, bleaching, progress)
    fade, in_view = fade_of(bleaching), np.append(raster.index_of(view.position), 0)
    frames = raster.origin[axis] + raster.step[axis] * np.arange(len(fade.means))
    channels, layer_names = [], [look["name"] for look in plan.source.looks]
    for channel, name in enumerate(_channel_names(plan)):
        index = [channel if a in plan.channel_axes else in_view[a] for a in bleaching.lengths]
        means, fitted, corrected, half_lives = (column[:, *index] for column in fade)
        half_lives = half_lives * raster.step[axis]
        colour = _colour_of(plan.source.looks[channel]) if name in layer_names else None
        channels.append(ChannelFade(name, colour, frames, means, fitted, corrected, half_lives))
    offset = bleaching.offsets_in_words * bleaching.estimates_offset
    count, named = plan.source.full.shape[axis], [(layer_names[0], warnings)]
    return FadeLines(channels, count, _gains(bleaching), offset, named)


def joined(each: Sequence[FadeLines | None]) -> FadeLines | None:
    """Return the lines of several layers as one."""
    if not (lines := [one for one in each if one]):
        return None
    return FadeLines(
        [channel for one in lines for channel in one.channels],
        max(one.frame_count for one in lines),
        (min(one.gains[0] for one in lines), max(one.gains[1] for one in lines)),
        " and ".join(one.offset for one in lines if one.offset),
        [named for one in lines for named in one.warnings],
    )


def _measured_on_sample(
    plan: LayerPlan, bleaching: Bleaching, progress: Progress
) -> tuple[Bleaching, Raster]:
    source, axis, frame = plan.source, bleaching.axis, plan.asked.settings["frame"]
    middle = ViewState.middle(source)
    position = middle.position.copy()
    position[axis] = 0 if isinstance(frame, str) else frame % source.full.shape[axis]
    keep = {*plan.looped_axes, *plan.channel_axes} - {axis}
    raster = sample(source, replace(middle, position=position), keep, axis)
    on_sample = bleaching.for_sample(raster.placement_of_full, source.full.shape)
    return on_sample.bound_to(plan.slices_of(raster, progress), all_frames=True), raster


def _channel_names(plan: LayerPlan) -> list[str]:
    """Return a name for each channel that is corrected alone, or one for the whole image."""
    names = [look["name"] for look in plan.source.looks]
    if not set(plan.channel_axes) & set(plan.looped_axes):
        return [" and ".join(names)]
    if len(names) > 1:
        return names
    count = plan.colours(plan.source.stand_in())[0].shape[plan.channel_axes[0]]
    if plan.source.looks[0]["rgb"]:
        return ["red", "green", "blue", "alpha"][:count]
    return [f"channel {number}" for number in range(count)]


def _colour_of(look: dict[str, Any]) -> str | None:
    *rgb, _ = look["colormap"].colors[-1]
    return None if np.ptp(rgb) < 0.2 else "#" + bytes(int(60 + 170 * part) for part in rgb).hex()


def _gains(bleaching: Bleaching) -> tuple[float, float]:
    all_series = [series for series in bleaching.series.values() if series.level]
    gains = [one.gain(*pair) for one in all_series for pair in one.frames.items()]
    return min(gains, default=1.0), max(gains, default=1.0)
