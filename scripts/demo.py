"""Open napari with a sample, its result and the widget that made it."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

import napari
from qtpy.QtWidgets import QApplication

PLUGIN = "napari-exact-histogram"
DEMO_ZOOM = 1.75
DEMO_STRENGTH = 0.85  # enough to show the faint bodies of the sample's cells


def open_viewer(sample: str, title: str) -> tuple[napari.Viewer, Any]:
    """Return a viewer with one of the plugin's samples, and the widget of that title."""
    viewer = napari.Viewer()
    viewer.window.resize(1280, 760)
    viewer.open_sample(PLUGIN, sample)
    menu = viewer.window.plugins_menu
    [ours] = [action.menu() for action in menu.actions() if action.text() == "Exact Histogram"]
    next(action for action in ours.actions() if action.text().startswith(title)).trigger()
    [widget] = viewer.window.dock_widgets.values()
    return viewer, widget


def wait(seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.005)


def apply(widget: Any) -> None:
    widget.apply.native.click()
    while not widget.apply.enabled:
        wait(0.02)


def side_by_side(viewer: napari.Viewer, zoom: float = 1) -> None:
    for layer in viewer.layers:
        layer.visible = True
        layer.name_overlay.update({"visible": True, "font_size": 9})
    viewer.canvas.grid.update({"shape": (2, -1), "enabled": True})
    wait(0.3)
    viewer.reset_view()
    viewer.scene.camera.zoom *= zoom
    wait(0.3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=Path, help="save the window here, and exit")
    screenshot = parser.parse_args().screenshot

    viewer, widget = open_viewer("dark_cells", "Enhance contrast")
    widget.update(strength=DEMO_STRENGTH, log_counts=True)
    apply(widget)
    side_by_side(viewer, zoom=DEMO_ZOOM)
    check = widget.status.value
    print(check)
    if screenshot is None:
        napari.run()
    else:
        screenshot.parent.mkdir(parents=True, exist_ok=True)
        viewer.screenshot(str(screenshot), canvas_only=False, flash=False)
        viewer.close()
        print(f"Saved {screenshot}")
    return 0 if check.startswith("exact") else 1


if __name__ == "__main__":
    sys.exit(main())
