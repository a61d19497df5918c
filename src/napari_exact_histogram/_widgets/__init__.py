"""What napari.yaml contributes. Qt is imported only when a widget is asked for."""

from importlib import import_module
from typing import Any

_MODULES = {
    "BaselineMethods": "forms.paper_forms",
    "CompareMethods": "forms.compare",
    "CorrectBleaching": "forms.task_forms",
    "EnhanceContrast": "forms.task_forms",
    "MatchHistogram": "forms.task_forms",
    "ExactEqualization": "forms.paper_forms",
    "ExactSpecification": "forms.paper_forms",
    "OrderMap": "forms.paper_forms",
    "equalize_selected_layer": "commands",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
