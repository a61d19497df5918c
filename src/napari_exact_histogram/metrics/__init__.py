"""Measures of a result. `histogram` and `check` take any size; the others work in memory."""

from .._engine.values import Histogram
from ._histograms import Check, check, histogram
from ._pictures import brightness_shift, difference, entropy, hue_rmse, rmse, ssim
from ._separation import Separation, key_separation

__all__ = [
    "Check",
    "Histogram",
    "Separation",
    "brightness_shift",
    "check",
    "difference",
    "entropy",
    "histogram",
    "hue_rmse",
    "key_separation",
    "rmse",
    "ssim",
]
