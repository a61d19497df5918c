"""Target histograms for `specify`."""

from ._adaptive import adaptive
from ._base import Target
from ._csv import load, save
from ._shapes import curve, from_distribution, gaussian, mixture, uniform
from ._tables import from_image, from_weights, mean_of

__all__ = [
    "Target",
    "adaptive",
    "curve",
    "from_distribution",
    "from_image",
    "from_weights",
    "gaussian",
    "load",
    "mean_of",
    "mixture",
    "save",
    "uniform",
]
