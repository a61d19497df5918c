"""The plugin's widgets: all that knows about Qt."""

from ._compare import CompareMethods
from ._forms import (
    BaselineMethods,
    ExactEqualization,
    ExactSpecification,
    OrderMap,
    equalize_selected_layer,
)

__all__ = [
    "BaselineMethods",
    "CompareMethods",
    "ExactEqualization",
    "ExactSpecification",
    "OrderMap",
    "equalize_selected_layer",
]
