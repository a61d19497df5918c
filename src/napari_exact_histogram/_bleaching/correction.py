"""What each frame of a fading movie is corrected to: a histogram, or a gain."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._advice import Advice, warn
from .._checks import as_tuple
from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.values import Histogram
from .._slicing.counts import SliceCounts
from .._slicing.levels import OutputLevels, nearest_in, nominal_range
from .._slicing.options import OPTIONS
from .._slicing.slices import Slices
from ..targets._base import BaseTarget, Table
from ..targets._frames import frame_within
from ..targets._references import tabulate
from .fit import DECAYS
from .frames import Frame, measure, measure_frames
from .series import Series, Settings
from .warnings import CHECKS, mask_without_background

Index = tuple[int, ...]  # of a series: its position on the looped axes other than time
Placement = Mapping[int, tuple[float, float]]

_MOST_LISTED = 4


class Line(NamedTuple):
    """How one frame is scaled."""

    gain: float
    offsets: tuple[float, ...]  # one, or one for each of its channels
    light: float  # about what its mean comes to, above the offset


class Bleaching(BaseTarget):
    """For `specify` if the model is "match", and otherwise for `scale`."""

    has_own_values = True

    def __init__(
        self, axis: int, model: str, frame: int | str, offset: Any, fit_frames: Any = None
    ) -> None:
        given = {"model": model, "frame": frame, "offset": offset}
        for name, value in (given | {"fit_frames": as_tuple(fit_frames)}).items():
            OPTIONS[name].check(name, value)
        if not as_tuple(offset):
            raise TypeError(Advice("{offset} must be a number, one for each channel, or 'auto'"))
        self.axis, self.model, self.frame, self.offsets = axis, model, frame, as_tuple(offset)
        self.fit_frames = None if fit_frames is None else as_tuple(fit_frames)
        self.lengths: dict[int, int] = {}  # of the axes that tell series apart
        self.series: dict[Index, Series] = {}
        self._histograms: dict[Index, Table] = {}
        self._channel_axis: int | None = None
        self._placement: dict[int, tuple[float, float]] = {}  # in the movie that was measured
        self._sampling = (0.0, 1.0)  # of the user's frames in that movie
        self._warned: set[Any] = set()

    @property
    def scales(self) -> bool:
        return self.model != "match"

    @property
    def estimates_offset(self) -> bool:
        return self.scales and "auto" in self.offsets

    @property
    def is_measured(self) -> bool:
        """Whether every frame has been read."""
        return all(len(one.frames) == one.settings.length for one in self.series.values())

    @property
    def offsets_in_words(self) -> str:
        """The offset that each series is scaled about, or their range if there are many."""
        all_series = self.series.values()
        known = [series.offset for series in all_series if series.knows_offset]
        if not known:
            return "unknown"
        if len(all_series) > _MOST_LISTED:
            return f"{min(known):.5g} to {max(known):.5g}"
        return " and ".join(f"{s.offset:.5g}" if s.knows_offset else "unknown" for s in all_series)

    # Measuring

    def where(self, slices: Slices) -> dict[int, int]:
        """Return the one frame that must be counted, if it is only one."""
        settings = self._settings(slices.array.shape[self.axis], None)
        if settings.reference is None or self.model in DECAYS or self.estimates_offset:
            return {}
        return {self.axis: settings.reference}

    def for_sample(self, placement: Placement, shape: tuple[int, ...]) -> "Bleaching":
        """To be bound to a sample, in which the movie of this `shape` has that placement."""
        sampled = Bleaching(self.axis, self.model, self.frame, self.offsets, self.fit_frames)
        settings = sampled._settings(shape[self.axis], None)  # counts the frames from 0
        sampled.frame = "mean" if settings.reference is None else settings.reference
        sampled.fit_frames, sampled._sampling = (
            settings.fit_frames,
            placement.get(self.axis, (0, 1)),
        )
        return sampled.placed(placement)

    def bound_to(self, slices: Slices, *, all_frames: bool = False) -> Self:
        """Measure the movie. Of a lazy one, only what the model needs is read."""
        if self.series:
            return self
        bound, shape = copy.copy(self), slices.array.shape
        bound.lengths = {axis: shape[axis] for axis in slices.looped if axis != self.axis}
        bound.series, bound._histograms, bound._warned = {}, {}, set()
        bound._channel_axis = slices.channel_axis
        self._check_options(slices)
        for index in np.ndindex(*bound.lengths.values()):
            bound._measure(slices, index, all_frames or not slices.array.lazy)
        bound._require_something_to_correct_to()
        for index, series in bound.series.items():
            bound._warn_of(index, series.frames)
        if slices.options.mask is not None and slices.options.excluded == "follow":
            bound._warn_of_mask(slices.with_options(mask=None))
        return bound

    def _check_options(self, slices: Slices) -> None:
        axis, channels = slices.channel_axis, slices.channel_count
        if len(self.offsets) not in (1, channels):
            message = "{offset} has {0} values for {1} channel{2}; give one, or one for each"
            more = ", and check {channel_axis}" * (axis is None)
            raise ValueError(
                Advice(message + more, len(self.offsets), channels, "s" * (channels > 1))
            )
        if self.fit_frames is not None and self.model not in DECAYS:
            warn(Advice("{fit_frames} has no effect without a fit; use {model:exponential}"))

    def _settings(self, length: int, offset: float | None) -> Settings:
        """Return the settings for a movie, or a sample of one, of this length."""

        def own_number(frame: int, name: str) -> int:
            if self._sampling != (0, 1):
                return _nearest(self._sampling[0] + self._sampling[1] * frame, length)
            return frame_within({0: frame}, (frame,), (length,), name)[0]

        reference = None if isinstance(self.frame, str) else own_number(self.frame, "frame")
        fit_frames = None
        if self.fit_frames is not None and self.model in DECAYS:
            if len(set(self.fit_frames)) < 2:
                raise ValueError(Advice("{fit_frames} must name at least two frames"))
            fit_frames = tuple(sorted({own_number(one, "fit_frames") for one in self.fit_frames}))
        return Settings(self.model, reference, offset, fit_frames, length)

    def _measure(self, slices: Slices, index: Index, all_frames: bool) -> None:
        where, length = dict(zip(self.lengths, index, strict=True)), slices.array.shape[self.axis]
        own = self._offsets_of(index)
        settings = self._settings(length, None if "auto" in own else float(np.mean(own)))
        if all_frames or settings.needs_all_frames or settings.reference is None:
            frames = dict(enumerate(measure_frames(slices, where)))
        else:
            [only] = measure_frames(slices, where | {self.axis: settings.reference})
            frames = {settings.reference: only}
        self.series[index] = series = Series(settings, frames)
        if not self.scales and not series.model_frame.is_missing:
            self._histograms[index] = self._histogram_of(slices, series, where)

    def _offsets_of(self, index: Index) -> tuple[Any, ...]:
        """Return a series' one offset or, if it is several channels, maybe one for each."""
        channel = self._channel_of(index)
        return self.offsets if channel is None or not self.offsets[1:] else (self.offsets[channel],)

    def _channel_of(self, index: Index) -> int | None:
        pairs = zip(self.lengths, index, strict=True)
        return next((at for axis, at in pairs if axis == self._channel_axis), None)

    def _histogram_of(self, slices: Slices, series: Series, where: dict[int, Any]) -> Table:
        if slices.separate_channels:  # the series is one channel
            stack_axes = [*slices.stack_axes, slices.channel_axis]
            mask = slices.full_mask
            slices = slices.with_options(channel_axis=None, stack_axes=stack_axes, mask=mask)
        reference = series.settings.reference
        times = list(filter(series.is_sound, series.frames)) if reference is None else reference
        average: Any = "quantiles" if reference is None else None
        where = where | {self.axis: times}
        return tabulate([slices], average, intensity=slices.by_intensity, where=where)

    def _require_something_to_correct_to(self) -> None:
        """One empty channel among others is no reason to stop."""
        all_series = list(self.series.values())
        if not all_series or self._histograms or any(series.level for series in all_series):
            return
        first = max(all_series, key=lambda series: not series.model_frame.is_missing)
        is_one_frame = first.settings.reference is not None and self.model not in DECAYS
        subject = f"frame {self.frame}, the one to correct to," if is_one_frame else "the movie"
        other = "choose another {frame}, or " * is_one_frame
        if first.model_frame.is_missing:
            message = "{0} has no pixel to measure: all are NaN or left out; "
            raise ValueError(Advice(message + other + "check {mask} and {ignore_value}", subject))
        message = "{0} has no light above {offset}, {1:g}: its mean is {2:.5g}; " + other
        values = (subject, first.offset, first.model_frame.mean)
        advice = Advice(message + "lower {offset}", *values)
        if first.model_frame.mean <= first.offset:
            raise ValueError(advice)
        warn(Advice("nothing is corrected: " + advice.template, *values))  # it is all noise

    def _warn_of(self, index: Index, frames: Mapping[int, Frame]) -> None:
        """Give each warning once for each channel, however many positions and frames it has."""
        at = dict(zip(self.lengths, index, strict=True))
        places = [
            f"in channel {n}" if axis == self._channel_axis else f"at {n} along axis {axis}"
            for axis, n in at.items()
            if self.lengths[axis] > 1
        ]
        origin, step = self._sampling
        for check in CHECKS:
            if (key := (check.__name__, self._channel_of(index))) in self._warned:
                continue
            if advice := check(self.series[index], frames, lambda t: round((t - origin) / step)):
                self._warned.add(key)
                warn(Advice(", ".join([*places, advice.template]), *advice.values))

    def _warn_of_mask(self, unmasked: Slices) -> None:
        """Compare each matched series' model frame with that frame as a whole."""
        for index in self._histograms:
            series, where = self.series[index], dict(zip(self.lengths, index, strict=True))
            time = next(at for at, one in series.frames.items() if one is series.model_frame)
            [whole] = measure_frames(unmasked, where | {self.axis: time})
            if advice := mask_without_background(series.model_frame, whole):
                warn(advice)
                return

    # Correcting

    def placed(self, placement: Placement) -> Self:
        moved = copy.copy(self)
        moved._placement = {}
        for axis, (origin, step) in placement.items():
            old_origin, old_step = self._placement.get(axis, (0, 1))
            moved._placement[axis] = old_origin + old_step * origin, old_step * step
        return moved

    def _frame_at(
        self, where: Mapping[int, float], pixels: Pixels, runner: Runner
    ) -> tuple[Index, float, Frame]:
        """Return a slice's series, its time there, and its measures."""
        at = {}
        for axis, own in where.items():
            origin, step = self._placement.get(axis, (0, 1))
            at[axis] = origin + step * own
        index = tuple(_nearest(at[axis], length) for axis, length in self.lengths.items())
        series, time = self.series[index], at[self.axis]
        is_as_measured = all(place == (0, 1) for place in self._placement.values())
        if is_as_measured and time in series.frames:
            return index, time, series.frames[int(time)]
        frame = measure(pixels, runner)
        if is_as_measured:  # of a lazy movie, which is seen only now
            self._warn_of(index, {**series.frames, int(time): frame})
        return index, time, frame

    def scaling_at(self, where: Mapping[int, float], pixels: Pixels, runner: Runner) -> Line:
        index, time, frame = self._frame_at(where, pixels, runner)
        series, own = self.series[index], self._offsets_of(index)
        offsets = (series.offset,) if "auto" in own else own
        return Line(series.gain(time, frame), offsets, series.level)

    def histogram_for(self, values: np.ndarray, source: SliceCounts) -> Histogram:
        assert source.pixels is not None
        index, _, frame = self._frame_at(source.index, source.pixels, source.runner)
        if self.series[index].flaw_of(frame):
            return _as_it_is(source, values.dtype)
        reference = self._histograms[index]
        own = reference.output_values(OutputLevels(values.dtype, dtype=values.dtype))
        return reference.histogram_for(own, source)

    def output_values(self, output: OutputLevels) -> np.ndarray:
        ends = [table.output_values(output)[[0, -1]] for table in self._histograms.values()]
        return np.unique(np.concatenate(ends)) if ends else output.even_levels(2)

    def colour_limits(self, values: np.ndarray, by_intensity: bool) -> tuple[float, float]:
        low, high = nominal_range(values)
        return (low, high) if values.dtype.itemsize <= 2 else (min(low, 0), np.inf)

    def check(self, values: np.ndarray, slices: Slices) -> None:
        pass

    def weights_of(self, values: np.ndarray, channel: int | None) -> np.ndarray:
        raise ValueError("a bleach correction has a target for each frame; save a recipe")

    def describe(self) -> dict[str, Any]:
        raise ValueError("a bleach correction is stored as the recipe 'correct-bleaching'")


def _as_it_is(source: SliceCounts, dtype: np.dtype) -> Histogram:
    """Return the histogram that leaves a frame unchanged, as far as `dtype` holds its values."""
    values, counts = source.in_image_units
    if source.to_mean is not None or values.dtype == dtype:
        return Histogram(values, counts)
    values, firsts = np.unique(nearest_in(dtype, values.astype(np.float64)), return_index=True)
    return Histogram(values, np.add.reduceat(counts, firsts))


def _nearest(index: float, length: int) -> int:
    return min(max(round(index), 0), length - 1)
