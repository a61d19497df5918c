"""Read and write image files with their axes and pixel sizes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import zarr

from . import npy, ome_zarr, png_jpeg, tiff_read, tiff_write, zarr_array
from .atomic import whole_or_nothing
from .blocks import Progress
from .errors import UnreadableError, decoding
from .limits import is_large
from .picture import Picture
from .zarr_array import is_zarr


@dataclass(frozen=True)
class _Writer:
    write: Callable[[Path, Picture, Progress], None]
    arrange: Callable[[Picture], Picture] = lambda picture: picture


_WRITERS = {
    "tif": _Writer(tiff_write.write, tiff_write.arrange),
    "ome.tif": _Writer(tiff_write.write_ome, tiff_write.arrange_for_ome),
    "png": _Writer(png_jpeg.write_png, png_jpeg.arrange_for_png),
    "npy": _Writer(npy.write),
    "zarr": _Writer(zarr_array.write),
    "ome.zarr": _Writer(ome_zarr.write, ome_zarr.arrange),
}
OUTPUT_FORMATS = tuple(_WRITERS)
_FORMAT_OF_ENDING = {name: name for name in _WRITERS} | {
    **dict.fromkeys(("tiff", "btf", "tf8"), "tif"),
    **dict.fromkeys(("ome.tiff", "ome.btf", "ome.tf8"), "ome.tif"),
    **dict.fromkeys(("jpg", "jpeg", "jpe"), "jpg"),
}


def split_name(name: str) -> tuple[str, str | None]:
    """Return a file name's stem and the format that its ending stands for, if any."""
    for ending in sorted(_FORMAT_OF_ENDING, key=len, reverse=True):
        if name.lower().endswith(f".{ending}"):
            return name[: -len(ending) - 1], _FORMAT_OF_ENDING[ending]
    return name, None


def output_format(name: str) -> str:
    """Return the format to write a file of this name in."""
    _, found = split_name(name)
    if found == "jpg" or name.lower().endswith((".webp", ".gif", ".heic", ".avif")):
        raise ValueError(
            f"{name}: JPEG and other lossy formats change pixel values, which would spoil the "
            "exact histogram. Write PNG or TIFF."
        )
    if found is None:
        raise ValueError(f"{name}: an output's name must end in .{', .'.join(OUTPUT_FORMATS)}.")
    return found


def read(path: Path, *, series: int | None = None, stream: bool = False) -> Picture:
    """Read an image, leaving it in its file where possible if it is large or `stream` is set."""
    path = path.absolute()  # a cluster's workers have working folders of their own
    with decoding():
        picture = _open(path, series, stream)
        if not stream and not is_large(picture.data.shape):
            return replace(picture, data=np.asarray(picture.data))
        return picture


def _open(path: Path, series: int | None, stream: bool) -> Picture:
    if path.is_dir():
        if not is_zarr(path):
            raise UnreadableError("it is a folder without zarr metadata. Was it copied whole?")
        node = zarr.open(path, mode="r")
        return (
            zarr_array.read(node) if isinstance(node, zarr.Array) else ome_zarr.read(node, series)
        )
    with path.open("rb") as file:
        start = file.read(8)  # names mislead; the first bytes do not
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return tiff_read.read(path, series, stream)
    if start.startswith(b"\x89PNG"):
        return png_jpeg.read_png(path)
    if start.startswith(b"\xff\xd8"):
        return png_jpeg.read_jpeg(path)
    if start.startswith(b"\x93NUMPY"):
        return npy.read(path)
    raise UnreadableError(
        "it is not a TIFF, PNG, JPEG, NumPy or zarr image." if start else "it is empty."
    )


def check_writable(path: Path, picture: Picture) -> None:
    """Refuse, before any work, axes that the format of `path` cannot hold."""
    _writer(path, picture).arrange(picture)


def write(path: Path, picture: Picture, *, overwrite: bool, progress: Progress) -> None:
    """Write an image whole or not at all, in the format that its name says."""
    writer = _writer(path, picture)
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        writer.write(draft, writer.arrange(picture), progress)


def _writer(path: Path, picture: Picture) -> _Writer:
    name = output_format(path.name)
    # Many OME-Zarrs are named plain .zarr, and should stay what they are.
    return _WRITERS["ome.zarr" if name == "zarr" and picture.dialect in ("0.4", "0.5") else name]
