"""Where the tails of the enhancing curve start.

That is at a percentile. But objects that are fewer than a tail must not all lie in it, so the
white point moves up to them, as far as there are pixels to show that they are objects.
"""

import numpy as np

from ._background import Background, Distribution, ramp

# Heights are in standard deviations of the background, above its peak.
_CLEAR_OF_NOISE = 6
_FARTHEST_WHITE = 25
_BRIGHT_OBJECTS = 0.1  # the share of the objects' pixels that stay beyond the white point

_STRAY_PIXELS = 20  # so many may be hot pixels
# Heights, and what a pixel there counts for as evidence of objects.
_EVIDENCE = ((_CLEAR_OF_NOISE, 9, _FARTHEST_WHITE), (0, 1, 4))
_EVIDENCE_TO_DOUBLE = 36  # the white point's height
# Ramps, of the share of the pixels that objects cover.
_FILLING_A_TAIL = (0.003, 0.005)
_FILLING_TWO_TAILS = (0.005, 0.008)


def white_point(picture: Distribution, background: Background, tail: float) -> float:
    """The value at which the upper tail starts."""
    peak, noise = background
    heights = Distribution((picture.edges - peak) / noise, picture.below, picture.pixels)
    percentile = _height_of_top(heights, tail)
    objects = float(1 - heights.share_below(_CLEAR_OF_NOISE))
    moved = min(
        _bright_objects(heights, objects),
        _supported_height(heights, percentile),
        _farthest(heights, objects),
    )
    return float(peak + noise * max(percentile, moved))


def black_point(picture: Distribution, background: Background, tail: float) -> float:
    """The value at which the lower tail ends: the white point of the negative."""
    return -white_point(picture.mirrored(), Background(-background.peak, background.noise), tail)


def _height_of_top(heights: Distribution, share: float) -> float:
    """The height that this share of the pixels exceed."""
    return float(heights.quantile(1 - share))


def _bright_objects(heights: Distribution, objects: float) -> float:
    """The height that a tenth of the objects' pixels exceed.

    Across a gap in the histogram, as from faint spots to debris, one pixel more would make that
    leap. So it is at most 4 times the height of twice as many pixels, 9 times that of thrice, ...
    """
    times = np.linspace(1, 5, 81)
    return float(np.min(heights.quantile(1 - times * _BRIGHT_OBJECTS * objects) * times**2))


def _supported_height(heights: Distribution, percentile: float) -> float:
    """How far above the percentile the pixels clear of the noise let white go.

    This is measured from the median. With few photons, two values may be equally common, and the
    peak then hops from one to the other.
    """
    median = float(np.clip(heights.quantile(0.5), -1, 1))
    ranks = np.arange(_STRAY_PIXELS, 1000)  # more would add nothing that matters
    evidence = np.interp(heights.quantile(1 - ranks / heights.pixels) - median, *_EVIDENCE).sum()
    return float(median + (percentile - median) * 2 ** (evidence / _EVIDENCE_TO_DOUBLE))


def _farthest(heights: Distribution, objects: float) -> float:
    """The limit that keeps faint objects visible among bright ones. A lone cell lifts it."""
    brightest = _height_of_top(heights, 2 * _STRAY_PIXELS / heights.pixels)
    typical = min(brightest, 1.5 * _height_of_top(heights, objects / 2))
    return max(
        _lifted(brightest, 1 - ramp(objects, _FILLING_A_TAIL)),
        _lifted(typical, 1 - ramp(objects, _FILLING_TWO_TAILS)),
    )


def _lifted(height: float, share: np.ndarray) -> float:
    """The usual limit, raised by `share` of the way to `height` in equal ratios."""
    return float(_FARTHEST_WHITE * max(height / _FARTHEST_WHITE, 1) ** share)
