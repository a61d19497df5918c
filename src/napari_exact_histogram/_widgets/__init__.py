"""The plugin's widgets: all that knows about Qt."""

from .forms.compare import CompareMethods
from .forms.paper_forms import (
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
