"""Give an image exactly the histogram asked for. Imports neither Qt nor napari."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from . import baselines, maps, metrics, targets
from ._arrays.advice import TieWarning
from ._arrays.exact import equalize, order_map, restore, specify
from ._arrays.ssim import optimize_ssim
from ._request.recipe import Recipe
from ._request.tasks import correct_bleaching, enhance, match

if _TYPE_CHECKING:
    from . import layers as layers

    __version__: str

# `layers` is left out, or a star import would need napari.
__all__ = [
    "Recipe",
    "TieWarning",
    "baselines",
    "correct_bleaching",
    "enhance",
    "equalize",
    "maps",
    "match",
    "metrics",
    "optimize_ssim",
    "order_map",
    "restore",
    "specify",
    "targets",
]


def __getattr__(name: str) -> _Any:
    """Both are slow to load."""
    if name == "layers":
        return _import_module(".layers", __name__)
    if name == "__version__":
        return _import_module("importlib.metadata").version("napari-exact-histogram")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
