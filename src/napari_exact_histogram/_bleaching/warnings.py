"""Say when a correction may be wrong, and what to do. Each check gives advice or None."""

import numpy as np

from .._advice import Advice
from .fit_warnings import few_frames, misfit, overreach, uncertain_course
from .frames import Frame
from .offset_warnings import hidden_fade, uncertain_offset, unknown_offset, wrong_offset
from .series import NO_STRUCTURE, SOME_STRUCTURE, Flaw, Frames, Numbering, Series, stops_early

_DIM = 1 / 3  # of the contrast of the frames beside or after it
_NEIGHBOURS = 3
_OFF_BACKGROUND = 0.1  # of the contrast
_MOST_LOST = 0.03  # of a frame's light


def blank_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    listed = _with_flaw("blank", series, frames, number)
    message = "no picture was found in {0}, so that is left as it is"
    return Advice(message, listed) if listed else None


def missing_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    listed = _with_flaw("missing", series, frames, number)
    if not listed or series.settings.model != "ratio" or not series.level:
        return None
    return Advice("every pixel of {0} is NaN or left out, so that is left as it is", listed)


def unfinished_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    message = (
        "the end of {0} is all zeros, as if the acquisition had stopped, so that is left as it is; "
        "crop it off, or leave the zeros out with {ignore_value:0}"
    )
    listed = _with_flaw("unfinished", series, frames, number)
    return Advice(message, listed) if listed else None


def padded_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    """Zeros that the model frame lacks, and that are not picture, count as light lost."""
    model, offset = series.model_frame, series.offset if series.level else 0.0

    def is_distorted(frame: Frame) -> bool:
        is_bright = 0 < model.background / 4 < min(model.least, frame.background)
        lie_apart = is_bright or 0 < offset / 2 < model.least
        zeros = frame.zeros if lie_apart else (frame.unfilled - model.unfilled) * (not model.zeros)
        return zeros * frame.mean > _MOST_LOST * abs(frame.mean - offset)

    counted = {t: one for t, one in frames.items() if series.flaw_of(one) in (None, "dark")}
    listed = _listed([number(time) for time, one in counted.items() if is_distorted(one)])
    message = (
        "{0} is padded with zeros, as after a registration or a stopped acquisition, and they "
        "distort the correction; leave them out with {ignore_value:0}"
    )
    return Advice(message, listed) if listed else None


def dark_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    """An empty channel is left as it is without a word."""
    if not series.level:
        frames = {time: one for time, one in frames.items() if one.structure > SOME_STRUCTURE}
    message = ("{0} is no brighter than {offset}, {1:g}, and is left as it is; ") + (
        "measure that, and give it"
        if series.settings.offset is None
        else "lower that, or use {offset:auto}"
    )
    listed = _with_flaw("dark", series, frames, number)
    return Advice(message, listed, series.offset) if listed else None


def _with_flaw(flaw: Flaw, series: Series, frames: Frames, number: Numbering) -> str | None:
    return _listed([number(time) for time, one in frames.items() if series.flaw_of(one) == flaw])


def _listed(times: list[int]) -> str | None:
    found = list(map(str, times))
    if len(found) < 2:
        return f"frame {found[0]}" if found else None
    shown, last = (
        (found[:-1], found[-1]) if len(found) < 7 else (found[:5], f"{len(found) - 5} more")
    )
    return f"each of frames {', '.join(shown)} and {last}"


def poor_reference(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    """A fit takes its level from all frames, so one poor frame does it no harm."""
    at, own = series.settings.reference, series.model_frame
    others = {time: one for time, one in frames.items() if time != at and one.deviation > 0}
    if at is None or series.fit is not None or not others:
        return None
    best = max(others, key=lambda time: others[time].contrast)
    has_picture = others[best].structure > SOME_STRUCTURE
    if series.flaw_of(others[best]) == "unmatched" and (has_picture or not own.deviation > 0):
        fault = "is blank or NaN, so nothing is corrected"
    elif has_picture and (own.structure < NO_STRUCTURE or _is_dim(own, at, others)):
        fault = "is blank or far dimmer than others, so the whole movie loses its contrast"
    elif all(stops_early(own, one) for one in others.values()):
        fault = "ends in zeros, as if the acquisition had stopped, so the whole movie is darkened"
    else:
        return None
    message = "frame {0}, the one to correct to, {1}; choose another, such as {frame:{2}}"
    return Advice(message, number(at), fault, number(best))


def _is_dim(own: Frame, at: int, others: Frames) -> bool:
    """A late frame is dimmer than early ones, but no fade makes one dimmer than later ones."""
    later = [one for time, one in others.items() if time > at]
    beside = [one for time, one in others.items() if abs(time - at) <= _NEIGHBOURS]
    return any(
        own.contrast < _DIM * np.median([one.contrast for one in group])
        and own.deviation < np.median([one.deviation for one in group])  # blocks miss a lone spot
        for group in filter(None, (later, beside))
    )


def dim_frames(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    """A dark frame with some shading has structure, but far less contrast than both neighbours."""
    sound = [time for time, one in frames.items() if not series.flaw_of(one)]
    dim = [
        number(time)
        for before, time, after in zip(sound, sound[1:], sound[2:], strict=False)
        if frames[time].contrast < _DIM**2 * min(frames[before].contrast, frames[after].contrast)
        and min(frames[before].structure, frames[after].structure) > SOME_STRUCTURE
    ]
    message = (
        "{0} is far dimmer than the frames beside it, and is brightened as much; if the light was "
        "off, it is now bright noise, so leave it out"
    )
    listed = _listed(dim) if series.fit is None and len(frames) == series.settings.length else None
    return Advice(message, listed) if listed else None


def mask_without_background(masked: Frame, whole: Frame) -> Advice | None:
    """Matching knows no tone for values below the mask's, and moves them as far as its darkest."""
    message = (
        "{mask} holds no background, so matching lifts the background of the dim frames; "
        "let it take in some, or use {model:ratio}"
    )
    return (
        Advice(message)
        if masked.least - whole.background > _OFF_BACKGROUND * whole.contrast > 0
        else None
    )


CHECKS = (
    poor_reference,
    blank_frames,
    missing_frames,
    unfinished_frames,
    padded_frames,
    dark_frames,
    dim_frames,
    unknown_offset,
    uncertain_offset,
    hidden_fade,
    wrong_offset,
    few_frames,
    misfit,
    overreach,
    uncertain_course,
)
