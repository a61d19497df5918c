"""Target histograms for `specify`."""

from ._adaptive import adaptive
from ._base import Target
from ._csv import load, save
from ._enhancing import enhancing
from ._fitted import fitted_on
from ._frames import own_frame
from ._references import from_image, mean_of
from ._shapes import curve, from_distribution, gaussian, mixture, uniform
from ._weights import from_weights

__all__ = [
    "Target",
    "adaptive",
    "curve",
    "enhancing",
    "fitted_on",
    "from_distribution",
    "from_image",
    "from_weights",
    "gaussian",
    "load",
    "mean_of",
    "mixture",
    "own_frame",
    "save",
    "uniform",
]
