"""Microscope makers' own formats, through bioio and whichever of its readers are installed."""

import math
import threading
from functools import cache
from pathlib import Path
from typing import Any

import dask.array as da

from .._request.axes import Axis, measured_axis
from .errors import UnreadableError, no_such_series
from .limits import check_declared
from .picture import Picture
from .series import Series

_READERS = {
    ".nd2": "bioio-nd2",
    ".lif": "bioio-lif",
    ".czi": "bioio-czi",
    **dict.fromkeys((".dv", ".r3d"), "bioio-dv"),
    **dict.fromkeys((".oib", ".oif", ".oir", ".vsi", ".ims", ".zvi"), "bioio-bioformats"),
}
# Some readers claim these, which in a folder of images are nearly always notes.
_NOTES = (".txt", ".csv", ".tsv", ".xml", ".json", ".log", ".ini", ".db", ".pdf", ".html", ".zip")
_ONE_IMPORT = threading.Lock()


@cache
def _endings() -> tuple[str, ...]:
    """Return the name endings that the installed readers know."""
    with _ONE_IMPORT:
        try:
            from bioio.plugins import get_plugins  # optional, and slow to import
        except ImportError:
            return ()
        return tuple(ending.lower() for ending in get_plugins(use_cache=True))


def has_reader(name: str) -> bool:
    return "." in name and not name.lower().endswith(_NOTES) and name.lower().endswith(_endings())


def missing_reader(name: str) -> str | None:
    """Say what to install, if a file of this name is a microscope's and nothing here reads it."""
    ending = Path(name).suffix.lower()
    if ending not in _READERS or has_reader(name):
        return None
    return f"to read {ending} files, pip install bioio {_READERS[ending]}"


def contents(path: Path) -> list[Series]:
    reader, found = _reader(path), []
    for index in range(len(reader.scenes)):
        reader.set_scene(index)
        found.append(Series(index, (path,), math.prod(reader.shape)))
    return found


def read(path: Path, index: int | None) -> Picture:
    reader = _reader(path)
    count = len(reader.scenes)
    if (index is None and count > 1) or not 0 <= (index or 0) < count:
        raise no_such_series(index, count)
    reader.set_scene(index or 0)
    # The reader's own axes: BioImage would keep only the first step of any but TCZYXS.
    image = _stitched(reader) if "M" in reader.dims.order else reader.xarray_dask_data
    check_declared(image.shape, image.dtype)
    sizes, interval = reader.physical_pixel_sizes, reader.time_interval
    seconds = interval.total_seconds() if hasattr(interval, "total_seconds") else interval
    known = {letter: measured_axis(letter, getattr(sizes, letter), "µm") for letter in "ZYX"}
    known["T"] = measured_axis("T", seconds, "s")
    letters = [name if len(name) == 1 and name != "Q" else "E" for name in map(str, image.dims)]
    data = da.asarray(image.data)
    picture = Picture(
        da.Array(data.dask, data.name, data.chunks, data.dtype),  # without nd2's subclass
        tuple(known.get(letter, Axis(letter)) for letter in letters),
        alpha=image.sizes.get("S") == 4,
        channel_names=tuple(map(str, reader.channel_names or ())),
        dialect="ome-tiff",
    )
    return picture.squeezed()


def _reader(path: Path) -> Any:
    from bioio import BioImage

    try:
        return BioImage(path).reader
    except Exception as error:
        cause = str(error).partition(". ")[0]  # the rest is advice for programmers
        raise UnreadableError(f"the installed bioio readers cannot open it ({cause}).") from error


def _stitched(reader: Any) -> Any:
    """Return a mosaic as one image or, if its reader cannot join them, as its tiles."""
    try:
        return reader.mosaic_xarray_dask_data
    except NotImplementedError:
        return reader.xarray_dask_data
