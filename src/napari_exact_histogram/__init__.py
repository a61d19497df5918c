"""Give an image exactly the histogram asked for. Imports neither Qt nor napari."""

from importlib.metadata import version as _version

from . import baselines, maps, metrics, targets
from ._arrays.exact import equalize, order_map, restore, specify
from ._arrays.ordered import TieWarning
from ._request.recipe import Recipe

__version__ = _version("napari-exact-histogram")
__all__ = [
    "Recipe",
    "TieWarning",
    "baselines",
    "equalize",
    "maps",
    "metrics",
    "order_map",
    "restore",
    "specify",
    "targets",
]
