"""Measures of a result. `histogram`, `check` and `fade` take any size; others work in memory."""

from .._engine.values import Histogram
from ._fade import Fade, fade
from ._histograms import Check, check, histogram
from ._pictures import brightness_shift, difference, entropy, hue_rmse, rmse, ssim
from ._separation import Separation, key_separation

__all__ = [
    "Check",
    "Fade",
    "Histogram",
    "Separation",
    "brightness_shift",
    "check",
    "difference",
    "entropy",
    "fade",
    "histogram",
    "hue_rmse",
    "key_separation",
    "rmse",
    "ssim",
]
