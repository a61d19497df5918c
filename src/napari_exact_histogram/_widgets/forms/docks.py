"""Bring one of the plugin's widgets to the front."""

from collections.abc import Sequence
from typing import Any

from napari.layers import Image

from ... import _widgets


def open_form(viewer: Any, title: str, layers: Sequence[Image]) -> Any:
    """Return the docked widget of this title, working on `layers`."""
    if not hasattr(viewer, "window"):
        raise ValueError(f"That is done in the widget “{title}”. Open it, and try again there.")
    docked = viewer.window.dock_widgets.values()
    widget = next((w for w in docked if getattr(w, "title", None) == title), None)
    if widget is None:
        widget = getattr(_widgets, title.title().replace(" ", ""))(viewer)
        # Under the name that napari's menus give the dock, so that they find it.
        viewer.window.add_dock_widget(widget, name=f"{title} (Exact Histogram)", tabify=True)
    widget.native.parent().show()
    widget.native.parent().raise_()
    if layers:
        widget.work_on(layers)
    return widget
