"""One channel or position of a movie, which fades at its own rate."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._advice import Advice
from .fit import DECAYS, decay, fit_decay
from .frames import Frame
from .offset import Estimate, estimate_offset

Frames = Mapping[int, Frame]
Numbering = Callable[[int], int]  # from a frame of a sample to the user's number for it
# Why a frame is left as it is. "unmatched" is the fault of the frame to correct to.
Flaw = Literal["missing", "blank", "dark", "unfinished", "unmatched"]

NO_STRUCTURE, SOME_STRUCTURE = 0.02, 0.1
_MOST_FROM_STRIPES = 0.2
_MOST_UNFILLED = 0.25  # beyond the model frame's share. Less may be the padding of a registration


@dataclass(frozen=True)
class Settings:
    """What is asked of a series, with frames counted from 0."""

    model: str
    reference: int | None  # the frame to correct to, or None for the mean of all
    offset: float | None  # None to estimate it
    fit_frames: tuple[int, ...] | None
    length: int

    @property
    def needs_all_frames(self) -> bool:
        estimates = self.offset is None and self.model != "match"
        return self.model in DECAYS or self.reference is None or estimates


@dataclass
class Series:
    """No pixel depends on other `frames` than the reference, unless the settings need them all."""

    settings: Settings
    frames: Mapping[int, Frame]
    offset: float = field(init=False)
    knows_offset: bool = field(init=False)
    model_frame: Frame = field(init=False)  # what a sound frame looks like
    fit: np.ndarray | None = field(init=False, default=None)  # the parameters of `decay`
    level: float = field(init=False, default=0.0)  # the light that frames are scaled to

    def __post_init__(self) -> None:
        settings = self.settings
        if settings.reference is None or settings.model in DECAYS:
            self.model_frame = _model_among(list(self.frames.values()))
        else:
            self.model_frame = self.frames[settings.reference]
        offset = settings.offset
        if offset is None and (estimate := self.estimate(self.frames)):
            offset = estimate.offset
        self.offset, self.knows_offset = offset or 0.0, offset is not None
        if settings.model != "match" and self.has_light(self.model_frame):
            self.level = self._fitted_level() if settings.model in DECAYS else self._mean_level()

    def estimate(self, frames: Mapping[int, Frame]) -> Estimate | None:
        """Estimate the offset from the frames to fit or, if they fade too little, from all."""
        filled = {time: frame for time, frame in frames.items() if not self._is_unfinished(frame)}
        if self.model_frame.least > 0:  # then zeros are padding, which pulls the background down
            filled = {time: frame for time, frame in filled.items() if frame.zeros < 0.001}
        baseline = [filled[time] for time in self.settings.fit_frames or () if time in filled]
        return estimate_offset(baseline) or estimate_offset(list(filled.values()))

    def light_to_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the sound ones of the frames to fit, and their means less the offset."""
        times = [t for t in self.settings.fit_frames or self.frames if self.is_sound(t)]
        return np.array(times), self.light_at(times)

    def light_at(self, times: Iterable[int]) -> np.ndarray:
        return np.array([self.frames[time].mean - self.offset for time in times])

    def _fitted_level(self) -> float:
        settings, (times, light) = self.settings, self.light_to_fit()
        if settings.fit_frames and times.size < 2:
            raise ValueError(Advice("{fit_frames} must name at least two frames with a picture"))
        self.fit = fit_decay(times, light, settings.model, settings.length)
        to = np.arange(settings.length) if settings.reference is None else settings.reference
        return float(decay(self.fit, to).mean())

    def _mean_level(self) -> float:
        if self.settings.reference is not None:
            return self.model_frame.mean - self.offset
        return float(self.light_to_fit()[1].mean())

    def has_light(self, frame: Frame) -> bool:
        """Whether a frame has more than the camera's noise, which lies around the offset."""
        light = frame.mean - self.offset
        is_noise = frame.structure < NO_STRUCTURE and light < frame.deviation / 4
        return light > 0 and not (is_noise and frame.least < self.offset)

    def _is_unfinished(self, frame: Frame) -> bool:
        return stops_early(frame, self.model_frame)

    def is_sound(self, time: int) -> bool:
        return self.flaw_of(self.frames[time]) is None

    def flaw_of(self, frame: Frame) -> Flaw | None:
        """Say why a frame must be left as it is, if it must."""
        model = self.model_frame
        if frame.is_missing:
            return "missing"
        pairs = [(frame.structure, model.structure)]
        if not frame.zeros and frame.structure < _MOST_FROM_STRIPES:  # zeros spoil this measure
            pairs.append((frame.broad_structure, model.broad_structure))
        sure = SOME_STRUCTURE + 2 / model.blocks
        lost_its_picture = any(own < NO_STRUCTURE and due > sure for own, due in pairs)
        if lost_its_picture or (frame.is_flat and not model.is_flat):
            return "blank"
        if self._is_unfinished(frame):
            return "unfinished"
        if self.settings.model == "match":
            is_erased = model.is_missing or (model.is_flat and not frame.is_flat)
            return "unmatched" if is_erased else None
        if not self.has_light(frame):
            return "dark"
        return None if self.has_light(model) else "unmatched"

    def gain(self, time: float, frame: Frame) -> float:
        """Return what the frame's light is multiplied by."""
        flaw = self.flaw_of(frame)
        if self.fit is not None and flaw in (None, "missing"):  # outside a mask, it may have pixels
            return self.level / max(float(decay(self.fit, time)), 1e-12 * self.level)
        return 1.0 if flaw else self.level / (frame.mean - self.offset)


def stops_early(frame: Frame, other: Frame) -> bool:
    """Whether a frame ends in zeros that cost it light, and that its own background lacks."""
    is_filled_before = frame.zeros - frame.unfilled < (1 - frame.unfilled) / 2
    is_dimmer = abs(frame.mean) < abs(other.mean)
    return frame.unfilled > other.unfilled + _MOST_UNFILLED and is_filled_before and is_dimmer


def _model_among(frames: list[Frame]) -> Frame:
    """Return the brightest of the frames that are filled and have a picture, if any are."""

    def merit(frame: Frame) -> tuple[bool, bool, float]:
        is_filled = frame.unfilled <= least_unfilled + _MOST_UNFILLED
        mean = -math.inf if frame.is_missing else frame.mean
        return is_filled and frame.structure > SOME_STRUCTURE, frame.deviation > 0, mean

    least_unfilled = min((frame.unfilled for frame in frames if frame.deviation > 0), default=0)
    return max(frames, key=merit)
