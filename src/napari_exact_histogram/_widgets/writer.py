"""The writer behind File > Save and ``layer.save(path, plugin="napari-exact-histogram")``."""

import sys
from collections.abc import Sequence
from pathlib import Path

import napari
from napari.types import FullLayerData
from napari.utils import progress

from .jobs.progress import in_parts
from .jobs.saving import save_layers


def write_layers(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    """Write the layers as the channels of one OME-TIFF or OME-Zarr."""
    # napari's bar keeps its window responsive, and without a window would print.
    has_window = "qtpy" in sys.modules and napari.current_viewer() is not None
    with progress(total=100, desc="Saving", disable=not has_window) as bar:

        def report(stage: str, done: int, total: int) -> None:
            if not bar.disable:
                bar.update(100 * done // total - bar.n)

        try:
            save_layers(Path(path), layers, True, in_parts(report, [1])[0])
        except ValueError as error:  # napari takes one to mean that no writer was found
            raise OSError(f"Cannot write {path}: {error}") from error
    return [path]
