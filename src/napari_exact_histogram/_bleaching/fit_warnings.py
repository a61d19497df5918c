"""Say when a fitted fade may be wrong. Each check gives advice or None."""

import numpy as np

from .._advice import Advice
from .fit import DECAYS, decay, fit_decay, log_errors
from .ranges import runs_of
from .series import Frames, Numbering, Series

_LEAST_EARLY_MISS = np.log(1.08)
_LEAST_DRIFT = np.log(1.05)  # over the last half of the frames after those to fit
_FARTHEST_GUESS = 3  # times the span of the frames to fit
_MOST_DISAGREEMENT = np.log(1.25)  # between the two models
_LONGEST_SPIKE = 0.15  # as a share of the frames
_FARTHEST_REFERENCE, _FARTHEST_UNFITTED = np.log(1.25), np.log(5)  # from the curve
_FAR_OFF, _MOST_FAR_OFF = np.log(1.15), 0.2  # a frame from the fit, and the share of such frames
_LEAST_STEP, _LEAST_RISE = np.log(1.1), 1.1
_OTHER_MODEL = "fit the baseline alone with {fit_frames}, or level every frame with {model:ratio}"


def few_frames(series: Series, frames: Frames, _: Numbering) -> Advice | None:
    measured = sum(not one.is_missing for one in frames.values())
    message = "only {0} of the {1} frames have pixels to fit the fade on; let {mask} cover them all"
    is_few = (
        series.fit is not None and not series.settings.fit_frames and 2 * measured < len(frames)
    )
    return Advice(message, measured, len(frames)) if is_few else None


def misfit(series: Series, _: Frames, number: Numbering) -> Advice | None:
    if series.fit is None:
        return None
    times, light = series.light_to_fit()
    fifth = max(times.size // 5, 1)
    if np.median(light[-fifth:]) > _LEAST_RISE * np.median(light[:fifth]):
        return Advice("the movie grows brighter, and no fade fits that; " + _OTHER_MODEL)
    if (step := _lasting_step(series, series.fit, times, light)) is not None:
        message = "the brightness jumps at frame {0}, which distorts the fit; "
        return Advice(message + _OTHER_MODEL, number(step))
    errors = log_errors(series.fit, times, light)
    if _starts_below(errors) and not series.settings.fit_frames:
        message = "the first frames lie below the curve, which takes a response for the fade; "
        return Advice(message + _OTHER_MODEL)
    is_far = np.abs(errors) > _FAR_OFF
    share, spikes = is_far.mean(), runs_of(np.flatnonzero(errors > _FAR_OFF).tolist())
    # Brief spikes above the curve are what a fit is meant to keep.
    in_spikes = sum(len(run) for run in spikes if len(run) <= _LONGEST_SPIKE * times.size)
    is_poor = share > 2 * _MOST_FAR_OFF or share - in_spikes / times.size > _MOST_FAR_OFF
    message = "the fade does not fit: {0:.0%} of the frames are over 15% off the curve; "
    return Advice(message + _OTHER_MODEL, share) if is_poor else None


def _starts_below(errors: np.ndarray) -> bool:
    """Whether the first frames lie far below the curve, or by clearly more than the flicker."""
    flicker = np.median(np.abs(np.diff(errors))) if errors.size > 9 else np.inf
    is_clear = errors[:2].max() < -max(_LEAST_EARLY_MISS, 5 * flicker)
    return bool(is_clear or np.median(errors[:3]) < -_FARTHEST_REFERENCE)


def overreach(series: Series, frames: Frames, number: Numbering) -> Advice | None:
    """Beyond the frames to fit, a response may leave the curve, but only so far."""
    settings = series.settings
    if series.fit is None or not settings.fit_frames:
        return None
    times = np.setdiff1d(list(filter(series.is_sound, frames)), settings.fit_frames)
    errors = np.abs(log_errors(series.fit, times, series.light_at(times)))
    if (errors[times == settings.reference] > _FARTHEST_REFERENCE).any():
        message = (
            "the curve misses frame {0}, the one to correct to, so the whole movie is too bright "
            "or too dark; add it to {fit_frames}, or choose one of those, such as {frame:{1}}"
        )
        return Advice(message, number(settings.reference or 0), number(settings.fit_frames[0]))
    message = (
        "outside {fit_frames}, the movie is more than 5 times off the curve; unless the signal "
        "really changes so much, fit more frames"
    )
    return (
        Advice(message) if times.size and np.quantile(errors, 0.75) > _FARTHEST_UNFITTED else None
    )


def uncertain_course(series: Series, frames: Frames, _: Numbering) -> Advice | None:
    """The movie keeps leaving the curve to its end, and the curve is a poor guess that far."""
    settings = series.settings
    if series.fit is None or not settings.fit_frames:
        return None
    later = [time for time in frames if time > settings.fit_frames[-1] and series.is_sound(time)]
    if len(later) < 4:
        return None
    errors = log_errors(series.fit, np.array(later), series.light_at(later))
    third, fourth = map(np.median, np.array_split(errors, 4)[2:])
    if abs(fourth - third) < _LEAST_DRIFT:
        return None
    message = (
        "the frames in {fit_frames} do not tell how the fade goes on: {0}; "
        "fit later frames too, or check on a control"
    )
    times, light = series.light_to_fit()
    if later[-1] - times[-1] > _FARTHEST_GUESS * (times[-1] - times[0] + 1):
        return Advice(message, "they are few, and the movie drifts off their curve to its end")
    [other] = DECAYS.keys() - {settings.model}
    fits = series.fit, fit_decay(times, light, other, settings.length)
    own, others = (max(float(decay(fit, settings.length - 1)), 1e-12) for fit in fits)
    apart = abs(np.log(own / others))
    cause = "by the last frame, the exponential and the biexponential curve differ {:.2g}-fold"
    return Advice(message, cause.format(np.exp(apart))) if apart > _MOST_DISAGREEMENT else None


def _lasting_step(
    series: Series, fit: np.ndarray, times: np.ndarray, light: np.ndarray
) -> int | None:
    """Return the frame of the largest jump, if without it another fade fits far better."""
    errors, reach = log_errors(fit, times, light), max(times.size // 20, 2)
    if times.size < 4 * reach:
        return None
    medians = np.median(np.lib.stride_tricks.sliding_window_view(errors, reach), axis=1)
    jumps = medians[reach:] - medians[:-reach]
    largest = int(np.abs(jumps).argmax())
    if abs(jumps[largest]) < _LEAST_STEP / 2:
        return None
    at = largest + 1 + int(np.abs(np.diff(errors[largest : largest + 2 * reach])).argmax())
    level = light / np.where(times >= times[at], np.exp(jumps[largest]), 1)
    refit = fit_decay(times, level, series.settings.model, int(times[-1]) + 1)
    is_better = np.abs(log_errors(refit, times, level)).sum() < 0.5 * np.abs(errors).sum()
    differs = np.ptp(np.log(decay(refit, times) / decay(fit, times))) > _LEAST_STEP / 2
    return int(times[at]) if is_better and differs else None
