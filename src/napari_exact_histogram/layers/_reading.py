"""Open a file as layers: one for each channel, lazy, with all that the file says of it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.utils.colormaps import AVAILABLE_COLORMAPS, Colormap

from .._io import formats, viewing
from .._io.errors import decoding, no_such_series
from .._io.picture import Picture, of_channel
from .._io.registry import OME_TIFF, TIFF, VENDOR, ZARR, split_input_name
from .._io.series import Series
from .._request.axes import LabelledArray
from ._axes import labels_for
from ._lineage import Lineage
from ._provenance import METADATA_KEY, Parameters, Provenance

_VIEWS = {TIFF: viewing.tiff_view, OME_TIFF: viewing.tiff_view, ZARR: viewing.zarr_view}
_NAMED_COLOURS = {
    "FFFFFF": "gray",
    "FF0000": "red",
    "00FF00": "green",
    "0000FF": "blue",
    "00FFFF": "cyan",
    "FF00FF": "magenta",
    "FFFF00": "yellow",
}
_REACH = 1024  # pixels
_FOR_UNCOLOURED = ("green", "magenta", "cyan", "yellow", "red", "blue")


def layers_of(path: Path, index: int) -> list[Any]:
    """Return the layer data of one of the images in a file."""
    listed, kind = formats.contents(path), formats.format_of(path)
    # A tile scan is listed as its tiles, and its reader still opens it whole.
    unlisted = Series(index, (path,), 0) if kind is VENDOR else None
    series = next((one for one in listed if (one.index or 0) == index), unlisted)
    if series is None:
        raise no_such_series(index, len(listed))
    picture = formats.read(path, series=series.index, stream=True)
    coarser: list[Any] = []
    if view := _VIEWS.get(kind):
        with decoding():
            picture, coarser = view(path, series, picture)
    full, *levels = _tidied(picture, [da.asarray(picture.array), *coarser])
    stem = split_input_name(path.name)[0] + (f" {full.name or index}" if listed[1:] else "")
    scene = series.name if listed[1:] else ""  # or else every scene's layers would be "DAPI"
    count, layers = full.length("C"), []
    for channel in range(count):
        pyramid = [one.channel(channel) if count > 1 else one for one in (full, *levels)]
        look = _geometry(pyramid[0]) | _appearance(full, channel, stem, scene)
        if "contrast_limits" not in look and (limits := _limits_in_middle(pyramid[-1])):
            look["contrast_limits"] = limits
        look["metadata"] = {
            METADATA_KEY: _parameters(full, pyramid[0], channel, (path, *series.files))
        }
        data = [level.data for level in pyramid]
        layers.append((data if levels else data[0], look | {"multiscale": bool(levels)}, "image"))
    return layers


def _tidied(picture: Picture, levels: list[Any]) -> list[Picture]:
    """Return each level without axes of length 1, and with the colours of RGB last."""
    samples = picture.length("S")
    # Layers that were named Red, Green and Blue were channels all the same.
    is_rgb = samples in (3, 4) and len(picture.displays) != samples
    letters = (
        picture.letters if is_rgb or "C" in picture.letters else picture.letters.replace("S", "C")
    )
    axes = tuple(replace(a, letter=b).sound() for a, b in zip(picture.axes, letters, strict=True))
    kept = [at for at, letter in enumerate(letters) if picture.shape[at] > 1 or letter in "YX"]
    order = sorted(range(len(kept)), key=lambda at: "YXS".find(letters[kept[at]]))
    index = tuple(slice(None) if at in kept else 0 for at in range(len(axes)))
    own = tuple(axes[at] for at in kept)
    return [
        replace(picture, data=one[index], axes=own, valid=None).transposed(order) for one in levels
    ]


def _geometry(layer: Picture) -> dict[str, Any]:
    is_rgb = layer.letters.endswith("S") and layer.shape[-1] in (3, 4)
    axes = layer.axes[:-1] if is_rgb else layer.axes
    return {
        "rgb": is_rgb,
        "axis_labels": labels_for(axes, [str(at - len(axes)) for at in range(len(axes))]),
        "scale": [(a.size or 1) * (-1 if a.letter in layer.mirrored else 1) for a in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit if axis.symbol else "pixel" for axis in axes],
    }


def _appearance(picture: Picture, channel: int, stem: str, scene: str) -> dict[str, Any]:
    """Return a channel's name and colours: as it was saved from napari, or as its file says."""
    count, display = picture.length("C"), of_channel(picture.displays, channel) or {}
    if name := of_channel(picture.channel_names, channel):
        name = f"{scene} {name}" if scene else name
    else:
        name = f"{stem} channel {channel}" if count > 1 else stem
    look = {"name": name, "blending": "additive" if count > 1 else "translucent"}
    if "S" not in picture.letters:
        look["colormap"] = _colormap(picture, channel, display.get("colormap"))
    limits = display.get("contrast_limits") or of_channel(picture.contrast_limits, channel)
    if (
        limits is not None
        and len(limits) == 2
        and np.isfinite(limits).all()
        and limits[0] < limits[1]
    ):
        look["contrast_limits"] = tuple(limits)
    return look | {key: display[key] for key in ("name", "gamma", "blending") if key in display}


def _limits_in_middle(level: Picture) -> tuple[float, float] | None:
    """napari would go by a lazy layer's first plane, which in a z-stack is the dimmest."""
    if level.data.dtype.itemsize == 1 or "S" in level.letters:
        return None
    *planes, rows, columns = (length // 2 for length in level.shape)
    around = (slice(max(middle - _REACH, 0), middle + _REACH) for middle in (rows, columns))
    values = np.asarray(level.array[(*planes, *around)])
    values = values[np.isfinite(values)]
    is_varied = values.size and values.min() < values.max()
    return (min(float(values.min()), 0), float(values.max())) if is_varied else None


def _colormap(picture: Picture, channel: int, saved: str | None) -> Any:
    colour = of_channel(picture.channel_colours, channel)
    if saved in AVAILABLE_COLORMAPS:
        return saved
    if picture.look.get("inverted"):
        return "gray_r"
    if colour is None or colour == "000000":
        return (
            _FOR_UNCOLOURED[channel % len(_FOR_UNCOLOURED)] if picture.length("C") > 1 else "gray"
        )
    return _NAMED_COLOURS.get(colour.upper()) or Colormap(
        ["black", f"#{colour}"], name=f"#{colour}"
    )


def _parameters(
    picture: Picture, layer: LabelledArray, channel: int, files: tuple[Path, ...]
) -> Parameters:
    """Return the metadata by which a layer knows which channel of which file it is."""
    parameters, count = Parameters(file=str(files[0]), channel=channel), picture.length("C")
    if picture.name:
        parameters["scene"] = picture.name
    lineage = Lineage().of_channel(channel, count, picture.letters, picture.channel_names)
    axes = tuple(axis for axis in layer.axes if axis.letter != "S" or layer.shape[-1] < 3)
    parameters.provenance = Provenance(layer.shape, axes, lineage if count > 1 else Lineage())
    parameters.originals = files
    return parameters
