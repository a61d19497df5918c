"""The writers behind File > Save and ``layer.save(path, plugin="napari-exact-histogram")``."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import napari
from napari.types import FullLayerData
from napari.utils import progress

from .._engine.runner import Progress
from .._io.formats import is_own_output
from .canvas.messages import describe
from .canvas.prefetch import notify_of_new_warnings
from .jobs.progress import in_parts
from .jobs.saving import outside_itself, save_layers, with_ending


def write_layers(name: str, layers: Sequence[FullLayerData], ending: str = ".ome.tif") -> list[str]:
    """Write the layers as the channels of one image. A name without an ending gets `ending`."""
    path = outside_itself(with_ending(Path(name), ending))
    is_as_named = path == Path(name)  # napari asked about that name, and about no other
    may_replace = (is_as_named and path.exists()) or is_own_output(path)
    with _progress_in_window(path) as report:
        try:
            save_layers(path, layers, may_replace, report)
        except ValueError as error:  # napari takes one to mean that no writer was found
            raise OSError(f"Cannot write {path}: {describe(error)}") from error
    notify_of_new_warnings()  # of a lazy movie, most frames have been made only now
    return [name if is_as_named else str(path)]


def write_zarr(name: str, layers: Sequence[FullLayerData]) -> list[str]:
    """As `write_layers`, for when OME-Zarr was chosen in the dialog."""
    return write_layers(name, layers, ".ome.zarr")


@contextmanager
def _progress_in_window(path: Path) -> Iterator[Progress]:
    """napari's bar keeps its window responsive, and without a window would print."""
    viewer = napari.current_viewer() if "qtpy" in sys.modules else None
    if viewer is None:
        yield lambda *_: None
        return
    from .forms.quit_guard import QuitGuard  # which needs Qt

    guard = QuitGuard(viewer, path.name)

    def report(stage: str, done: int, total: int) -> None:
        if guard.user_quit:
            raise OSError(f"{path.name} is not written, as napari was closed.")
        bar.update(100 * done // total - bar.n)

    try:
        with progress(total=100, desc="Saving") as bar:
            yield in_parts(report, [1])[0]
    finally:
        guard.release()
