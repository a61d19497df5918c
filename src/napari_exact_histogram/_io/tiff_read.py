"""Read TIFF: plain, ImageJ, OME and BigTIFF."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
import zarr
from tifffile import PHOTOMETRIC, RESUNIT, TiffFile, TiffPageSeries

from .._engine.grid import Box
from .._request.axes import Axis, measured_axis
from .errors import UnreadableError
from .limits import check_declared, check_loadable, is_large
from .picture import Picture, upright
from .stored import RawArray, Stored

_RESOLUTION_UNITS: dict[int, str] = {
    RESUNIT.INCH: "inch",
    RESUNIT.CENTIMETER: "centimeter",
    RESUNIT.MILLIMETER: "millimeter",
    RESUNIT.MICROMETER: "micrometer",
}
_NOT_GREY_OR_RGB = (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_ALPHAS = (tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA)
# What tifffile logs when it drops pages or fills them with zeros, and then carries on.
_DAMAGE = re.compile(
    "invalid (page )?offset (to|[0-9])|invalid value offset|corrupted (file|tag list)"
    "|Missing data are zeroed|missing (data offset|data ByteCounts)|incorrect Strip"
)


def read(path: Path, index: int | None, stream: bool) -> Picture:
    with _refusing_damage(), TiffFile(path) as tiff:
        index = _choose_series(tiff, index)
        series = tiff.series[index]
        page = series.keyframe
        if page.photometric in _NOT_GREY_OR_RGB:
            raise UnreadableError(f"its colours are {PHOTOMETRIC(page.photometric).name}, not RGB.")
        check_declared(series.shape, series.dtype)
        _check_complete(series)
        alpha = bool(page.extrasamples) and page.extrasamples[-1] in _ALPHAS
        letters = _letters(series, alpha)
        axes = {axis.letter: axis for axis in _measured_axes(tiff, index)}
        picture = Picture(
            _pixels(path, series, index, letters, stream),
            tuple(axes.get(letter, Axis(letter)) for letter in letters),
            alpha=alpha and "S" in letters,
            channel_names=_channel_names(tiff, index),
            dialect="ome-tiff" if tiff.is_ome else "imagej" if tiff.is_imagej else None,
            look=_look(tiff, page),
        )
        if page.photometric == PHOTOMETRIC.PALETTE and not tiff.is_imagej:
            picture = _apply_palette(picture)
        return upright(picture, page.tags.valueof("Orientation", 1))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    damage: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if _DAMAGE.search(message := record.getMessage()):
            damage.append(re.sub("<.*?> ", "", message))
        return False

    tifffile.logger().addFilter(note)
    try:
        yield
    finally:
        tifffile.logger().removeFilter(note)
        if damage:  # also the true cause of whatever else was raised
            raise UnreadableError(f"it is truncated or damaged ({damage[0]}).")


def _choose_series(tiff: TiffFile, index: int | None) -> int:
    count = len(tiff.series)
    if index is not None:
        if not 0 <= index < count:
            raise UnreadableError(f"it has no series {index}: it holds {count}, numbered from 0.")
        return index
    images = [
        i
        for i, series in enumerate(tiff.series)
        if not series.keyframe.is_reduced and series.name not in ("Thumbnail", "Label", "Macro")
    ]
    if len(images) > 1:
        raise UnreadableError(
            f"it holds {count} separate images. Choose one with --series 0, 1, ..."
        )
    if not count:
        raise UnreadableError("it is truncated or damaged: it holds no image.")
    return images[0] if images else 0


def _check_complete(series: TiffPageSeries) -> None:
    ends: list[tuple[int, Any]]
    if series.dataoffset is not None:
        ends = [(series.dataoffset + series.nbytes, series.keyframe)]
    else:
        ends = [
            (max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))), page)
            for page in series
            if page is not None
        ]
    if any(end > page.parent.filehandle.size for end, page in ends):
        raise UnreadableError("it is truncated: the file ends before its pixels do.")


def _letters(series: TiffPageSeries, alpha: bool) -> str:
    letters = series.axes.replace("I", "Q")
    colour = series.keyframe.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    if not colour and not alpha:  # several grey samples a pixel are channels
        letters = letters.replace("S", "Q" if "C" in letters else "C")
    return letters


def _pixels(path: Path, series: TiffPageSeries, index: int, letters: str, stream: bool) -> Any:
    page = series.keyframe
    if series.dataoffset is not None and series.transform is None and not series.is_multifile:
        dtype = series.dtype.newbyteorder(page.parent.byteorder)
        return Stored(RawArray(path, series.dataoffset, series.shape, dtype), letters)
    check_loadable(page.chunks, series.dtype, "one strip or tile")
    if not stream and not is_large(series.shape):
        return series.asarray()
    source = _CompressedArray(path, path.stat().st_mtime_ns, index, series.shape, series.dtype)
    return Stored(source, letters, _open_series(source).chunks)


@dataclass(frozen=True)
class _CompressedArray:
    """A series by its file's name. Unlike tifffile's zarr store, it can be sent to a worker."""

    path: Path
    modified: int  # keeps a worker from reading a new file through the old one's handle
    index: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, box: Box) -> np.ndarray:
        return _open_series(self)[box]


@lru_cache(maxsize=4)
def _open_series(source: _CompressedArray) -> Any:
    store = tifffile.imread(source.path, series=source.index, level=0, aszarr=True)
    return zarr.open_array(store, mode="r")


def _measured_axes(tiff: TiffFile, index: int) -> list[Axis]:
    if (pixels := _ome_pixels(tiff, index)) is not None:
        get = pixels.get
        time = measured_axis("T", get("TimeIncrement"), get("TimeIncrementUnit", "s"))
        return [time] + [
            measured_axis(a, get(f"PhysicalSize{a}"), get(f"PhysicalSize{a}Unit", "µm"))
            for a in "ZYX"
        ]
    page = tiff.series[index].keyframe
    imagej = tiff.imagej_metadata or {}
    unit = imagej.get("unit")
    axes = [
        measured_axis("T", imagej.get("finterval"), imagej.get("tunit", "s")),
        # ImageJ leaves out a spacing of one unit.
        measured_axis("Z", imagej.get("spacing", 1 if unit else None), imagej.get("zunit", unit)),
    ]
    unit = unit or _RESOLUTION_UNITS.get(page.resolutionunit)
    for letter, own_unit in ("X", unit), ("Y", imagej.get("yunit", unit)):
        dots, length = page.tags.valueof(f"{letter}Resolution", (0, 0))[:2]
        if dots and (own_unit or dots != length):
            axes.append(measured_axis(letter, length / dots, own_unit))
    return axes


def _ome_pixels(tiff: TiffFile, index: int) -> ElementTree.Element | None:
    if tiff.series[index].kind != "ome":
        return None
    return ElementTree.fromstring(tiff.ome_metadata or "").findall(".//{*}Pixels")[index]


def _channel_names(tiff: TiffFile, index: int) -> tuple[str, ...]:
    pixels = _ome_pixels(tiff, index)
    names = [] if pixels is None else [c.get("Name", "") for c in pixels.findall("{*}Channel")]
    return tuple(names) if all(names) else ()


def _look(tiff: TiffFile, page: tifffile.TiffPage) -> dict[str, Any]:
    """Return the lookup tables. Display ranges are left behind: they do not suit the result."""
    imagej = tiff.imagej_metadata or {}
    look: dict[str, Any] = {key: imagej[key] for key in ("LUTs", "mode") if key in imagej}
    if page.photometric == PHOTOMETRIC.PALETTE:
        look["colormap"] = page.colormap
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        look["inverted"] = True
    return look


def _apply_palette(picture: Picture) -> Picture:
    """Look the colours up, unless the palette is a ramp, whose indices are the intensities."""
    palette = picture.look["colormap"].T
    if (np.diff(palette.astype(int), axis=0) >= 0).all():
        return picture
    palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    grey = (palette == palette[:, :1]).all()
    indices = picture.array.astype(np.uint16)
    planes = [
        column[indices] if isinstance(indices, np.ndarray) else indices.map_blocks(column.take)
        for column in palette.T[: 1 if grey else 3]
    ]
    if grey:
        return replace(picture, data=planes[0], look={})
    return replace(picture, data=np.stack(planes, -1), axes=(*picture.axes, Axis("S")), look={})
