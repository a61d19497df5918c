"""Write TIFF in the dialect that keeps the most of a picture's axes and pixel sizes."""

import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from .blocks import Progress, require_disk, store
from .limits import check_loadable
from .picture import Picture
from .stored import RawArray

_CLASSIC_TIFF_BYTES = 2**32 - 2**25  # leaves room for the pages' tags
_STRIP_BYTES = 2**18
_OME_DTYPES = {"uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64"}
_IMAGEJ_DTYPES = {"uint8", "uint16", "float32"}


def arrange(picture: Picture) -> Picture:
    """Return the picture with Y and X last, but for the samples of a pixel."""
    letters = picture.letters
    if "Y" not in letters or "X" not in letters:
        raise ValueError(f"TIFF needs Y and X axes, and this image has {letters}. Write zarr.")
    if letters.endswith(("YX", "YXC")) and "S" not in letters[:-3]:
        return picture
    return picture.transposed(sorted(range(len(letters)), key=lambda i: "YXS".find(letters[i])))


def arrange_for_ome(picture: Picture) -> Picture:
    """As `arrange`, with only the axes that OME knows; one unknown axis is taken for Z."""
    picture = arrange(picture).squeezed(keep="TCZYX")
    if picture.letters.endswith("YXC"):
        *others, y, x, channel = range(picture.data.ndim)
        picture = picture.transposed([*others, channel, y, x])
    axes = tuple(replace(a, letter="Z") if a.letter == "Q" else a for a in picture.axes)
    picture = replace(picture, axes=axes)
    if not _has_standard_axes(picture):
        raise ValueError(
            f"OME-TIFF cannot hold the axes {picture.letters}. Name them with --axes, from "
            "T, C, Z, Y, X and S, or write plain TIFF or zarr."
        )
    return picture


def write(path: Path, picture: Picture, progress: Progress) -> None:
    """Write the input's dialect if it can hold the result, else the simplest one that can."""
    letters, dtype = picture.letters, picture.data.dtype
    fits_ome = _has_standard_axes(picture) and dtype.name in _OME_DTYPES
    needs_more = picture.channel_names or any(a.size for a in picture.axes if a.letter in "TZ")
    if picture.dialect == "imagej" and _fits_imagej(picture):
        options = _imagej_options(picture)
    elif fits_ome and (needs_more or picture.dialect in ("imagej", "ome-tiff")):
        options = _ome_options(picture)
    else:
        options = {"ome": False, "metadata": {"axes": letters}, **_resolution(picture)}
    _write(path, picture, progress, options)


def write_ome(path: Path, picture: Picture, progress: Progress) -> None:
    if picture.data.dtype.name not in _OME_DTYPES:
        raise ValueError(f"OME-TIFF cannot hold {picture.data.dtype}. Write plain TIFF or zarr.")
    _write(path, picture, progress, _ome_options(picture))


def _write(path: Path, picture: Picture, progress: Progress, options: dict[str, Any]) -> None:
    """Lay out an empty uncompressed file, then fill it, so that blocks may come in any order."""
    data = picture.data
    require_disk(path, data.nbytes)
    dtype = np.dtype(data.dtype).newbyteorder("=")
    row_bytes = data.shape[picture.letters.index("X")] * dtype.itemsize
    if not options.get("imagej"):
        options["rowsperstrip"] = max(1, _STRIP_BYTES // row_bytes)
    options |= _sample_options(picture, with_look=not options["ome"])
    if dtype.kind == "b":  # packed eight to a byte, so blocks have no place of their own
        check_loadable(data.shape, dtype, "a one-bit TIFF")
        tifffile.imwrite(path, np.asarray(data), **options)
        return
    big = data.nbytes > _CLASSIC_TIFF_BYTES
    place = tifffile.imwrite(
        path, shape=data.shape, dtype=dtype, bigtiff=big, returnoffset=True, **options
    )
    assert place is not None  # uncompressed pages are contiguous
    store(data, RawArray(path, place[0], data.shape, dtype), progress)


def _has_standard_axes(picture: Picture) -> bool:
    letters = picture.letters
    distinct = len(set(letters)) == len(letters)
    return distinct and set(letters) <= set("TCZYXS") and not letters.endswith("YXC")


def _fits_imagej(picture: Picture) -> bool:
    data, letters = picture.data, picture.letters
    return (
        letters == "".join(letter for letter in "TZCYXS" if letter in letters)
        and data.dtype.name in _IMAGEJ_DTYPES
        and ("S" not in letters or (data.dtype == np.uint8 and data.shape[-1] in (3, 4)))
        and data.nbytes <= _CLASSIC_TIFF_BYTES
    )


def _sample_options(picture: Picture, with_look: bool) -> dict[str, Any]:
    """Say what a pixel's samples are: tifffile would take any axis of length 3 for RGB."""
    letters, look = picture.letters, picture.look
    grey = "miniswhite" if look.get("inverted") else "minisblack"
    axis = letters.find("S") if letters.endswith("YX") else len(letters) - 1
    samples = picture.data.shape[axis] if axis >= 0 else 1
    if samples == 1:
        colormap = look.get("colormap") if with_look else None
        if colormap is not None and picture.data.dtype == np.uint8 and colormap.shape == (3, 256):
            return {"photometric": "palette", "colormap": colormap}
        return {"photometric": grey}
    rgb = letters[axis] == "S" and samples - picture.alpha >= 3
    extra = ["unspecified"] * (samples - (3 if rgb else 1) - picture.alpha)
    return {
        "photometric": "rgb" if rgb else grey,
        "planarconfig": "separate" if letters.endswith("YX") else "contig",
        "extrasamples": extra + ["unassalpha"] * picture.alpha,
    }


def _resolution(picture: Picture) -> dict[str, Any]:
    """Return the resolution tags, in the only units that TIFF has."""
    x, y = picture.axis("X"), picture.axis("Y")
    unit = "inch" if x.unit == "inch" else "centimeter"
    width, height = x.size_in(unit), y.size_in(unit)
    if not (width and height):
        return {}
    return {"resolution": (1 / width, 1 / height), "resolutionunit": unit if x.symbol else "none"}


def _imagej_options(picture: Picture) -> dict[str, Any]:
    t, z, y, x = (picture.axis(letter) for letter in "TZYX")
    unit = x.unit or z.unit
    metadata = {
        "axes": picture.letters,
        "unit": _imagej_unit(x.symbol or z.symbol or unit),
        "spacing": z.size_in(unit),
        "finterval": t.size,
        "tunit": None if t.unit == "second" else _imagej_unit(t.symbol or t.unit),
        "mode": picture.look.get("mode"),
        "LUTs": picture.look.get("LUTs"),
    }
    return {
        "imagej": True,
        "ome": False,
        "resolution": (1 / (x.size or 1), 1 / (y.size_in(unit) or 1)),
        "metadata": {key: value for key, value in metadata.items() if value is not None},
    }


def _imagej_unit(unit: str | None) -> str | None:
    """Spell a unit in ASCII, as ImageJ's header must be."""
    if unit is None:
        return None
    unit = {"µm": "um", "in": "inch"}.get(unit, unit)
    return "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in unit)


def _ome_options(picture: Picture) -> dict[str, Any]:
    # tifffile's own UUID would hold the computer's network address.
    metadata: dict[str, Any] = {"axes": picture.letters, "UUID": str(uuid.uuid4())}
    for axis in picture.axes:
        key = "TimeIncrement" if axis.letter == "T" else f"PhysicalSize{axis.letter}"
        if axis.size and axis.letter in "TZYX" and (axis.symbol or axis.letter != "T"):
            metadata |= {key: axis.size, f"{key}Unit": axis.symbol or "pixel"}
    letters = picture.letters
    channels = picture.data.shape[letters.index("C")] if "C" in letters else 1
    if len(picture.channel_names) == channels:
        metadata["Channel"] = {"Name": list(picture.channel_names)}
    return {"ome": True, "metadata": metadata, **_resolution(picture)}
