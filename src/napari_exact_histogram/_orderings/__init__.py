"""The methods of ordering pixels. A new one is a file here and an entry in ORDERINGS."""

from .._engine.ordering import Ordering
from .local_contrast import LocalContrast
from .local_means import LocalMeans
from .random import Random
from .smooth import Smooth
from .stable import Stable
from .variational import Variational
from .wavelet import Wavelet

ORDERINGS: dict[str, type[Ordering]] = {
    ordering.name: ordering
    for ordering in (LocalContrast, Smooth, Variational, LocalMeans, Wavelet, Random, Stable)
}
