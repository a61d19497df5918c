"""OME-Zarr images: versions 0.1 to 0.5 are read, 0.4 and 0.5 written."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import dask
import numpy as np
import zarr

from .._request.axes import Axis, measured_axis
from .blocks import Progress
from .errors import UnreadableError
from .picture import Picture
from .zarr_array import letter_for, name_for, open_pixels, write_array

_SMALLEST_LEVEL = 256  # the pyramid ends when no side is longer
_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
# OME-Zarr has no RGB axis. Channels with these names stand for one.
_COLOURS = {"Red": "FF0000", "Green": "00FF00", "Blue": "0000FF", "Grey": "FFFFFF"}
_SAMPLE_NAMES = {
    2: ("Grey", "Alpha"),
    3: ("Red", "Green", "Blue"),
    4: ("Red", "Green", "Blue", "Alpha"),
}
_CHANNEL_COLOURS = ("00FF00", "FF00FF", "00FFFF", "FFFF00", "FF0000", "0000FF")


def read(group: zarr.Group, series: int | None) -> Picture:
    """Read the full resolution of the image in `group`."""
    ome = _metadata(group)
    if "multiscales" not in ome:
        group = _choose_member(group, series)
        ome = _metadata(group)
    multiscale = ome["multiscales"][0]
    if "coordinateSystems" in multiscale:
        raise UnreadableError("it is newer than OME-Zarr 0.5. Name the array inside it, such as 0.")
    axes = _read_axes(multiscale)
    array: Any = group[multiscale["datasets"][0]["path"]]
    channels = ome.get("omero", {}).get("channels", [])
    names = tuple(channel.get("label") or "" for channel in channels)
    samples = tuple(name.title() for name in names) in _SAMPLE_NAMES.values()
    if samples:
        axes = tuple(replace(a, letter="S") if a.letter == "C" else a for a in axes)
    return Picture(
        open_pixels(array, axes),
        axes,
        alpha=samples and len(names) != 3,
        channel_names=names if all(names) and not samples else (),
        dialect="0.5" if group.metadata.zarr_format == 3 else "0.4",
        look={"colours": [channel.get("color") for channel in channels]},
    )


def _metadata(group: zarr.Group) -> Any:
    attributes = group.attrs.asdict()
    return attributes.get("ome", attributes)


def _choose_member(group: zarr.Group, series: int | None) -> zarr.Group:
    """Return one image of a group that holds them side by side, as bioformats2raw writes."""
    images = {name: g for name, g in group.groups() if "multiscales" in _metadata(g)}
    if series is None and len(images) == 1:
        return next(iter(images.values()))
    if str(series) in images:
        return images[str(series)]
    members = ", ".join(sorted(group.keys())[:8]) or "nothing"
    raise UnreadableError(
        f"it is a zarr group, not one image, and holds {members}. Add a member's name to the "
        "path, or a pattern such as /*/*/* for the fields of a plate."
    )


def _read_axes(multiscale: dict[str, Any]) -> tuple[Axis, ...]:
    entries = [a if isinstance(a, dict) else {"name": a} for a in multiscale.get("axes", "tczyx")]
    scale, origin = np.ones(len(entries)), np.zeros(len(entries))
    for owner in multiscale["datasets"][0], multiscale:
        for transform in owner.get("coordinateTransformations", []):
            factor = transform.get("scale", 1)
            scale, origin = scale * factor, origin * factor + transform.get("translation", 0)
    by_type = {"time": "T", "channel": "C"}
    letters = [by_type.get(entry.get("type", "")) or letter_for(entry["name"]) for entry in entries]
    spatial = [i for i, entry in enumerate(entries) if entry.get("type") == "space"]
    if any(letters[i] == "Q" for i in spatial):  # named otherwise than z, y and x
        for i, letter in zip(spatial[::-1], "XYZ", strict=False):
            letters[i] = letter
    return tuple(
        measured_axis(
            "E" if letter == "Q" else letter,  # an axis of a custom type is not space
            size if size != 1 or "unit" in entry else None,
            entry.get("unit"),
            origin=float(start),
            name=entry["name"],
        )
        for letter, entry, size, start in zip(letters, entries, scale, origin, strict=True)
    )


def arrange(picture: Picture) -> Picture:
    """Return the picture in OME-Zarr's order: time, channel, space. An unknown axis becomes Z."""
    letters = picture.letters.replace("Q", "Z")
    places = ["TCZYX".find(letter if letter in "TZYX" else "C") for letter in letters]
    if len(set(places)) < len(places) or not {"Y", "X"} <= set(letters):
        raise ValueError(
            f"OME-Zarr holds Y, X and at most one time, channel and Z axis, not {picture.letters}. "
            "Name the axes with --axes, or write plain zarr or TIFF."
        )
    axes = tuple(replace(a, letter=b) for a, b in zip(picture.axes, letters, strict=True))
    return replace(picture, axes=axes).transposed(np.argsort(places).tolist())


def write(path: Path, picture: Picture, progress: Progress) -> None:
    version, zarr_format = ("0.4", 2) if picture.dialect == "0.4" else ("0.5", 3)
    if "S" in picture.letters:
        count = picture.data.shape[picture.letters.index("S")]
        axes = tuple(replace(a, letter="C") if a.letter == "S" else a for a in picture.axes)
        picture = replace(picture, axes=axes, channel_names=_SAMPLE_NAMES.get(count, ()))
    group = zarr.create_group(path, zarr_format=zarr_format)  # type: ignore[arg-type]
    datasets: list[dict[str, Any]] = []
    while True:
        name = str(len(datasets))
        stage = f"Pyramid level {name}" if datasets else "Writing"
        array = write_array(path / name, picture, progress, stage, zarr_format)
        datasets.append({"path": name, "coordinateTransformations": _transforms(picture)})
        picture = replace(picture, data=open_pixels(array, picture.axes))
        if (smaller := _halved(picture)) is None:
            break
        picture = smaller
    multiscale = {
        "name": path.stem.removesuffix(".ome"),
        "axes": [_axis_entry(axis) for axis in picture.axes],
        "datasets": datasets,
        "type": "nearest",
    }
    ome: dict[str, Any] = {"multiscales": [multiscale], "omero": _display(picture)}
    if version == "0.4":
        ome["multiscales"][0]["version"] = version
    group.attrs.update(ome if version == "0.4" else {"ome": {"version": version, **ome}})


def _halved(picture: Picture) -> Picture | None:
    """Return the next level, or None. Taking every other pixel keeps the histogram's shape."""
    lengths = dict(zip(picture.letters, picture.data.shape, strict=True))
    long = "".join(letter for letter in "ZYX" if lengths.get(letter, 1) > _SMALLEST_LEVEL)
    if not long:
        return None
    halved = long + "YX" if long != "Z" else long
    axes = tuple(
        replace(axis, size=2 * (axis.size or 1)) if axis.letter in halved else axis
        for axis in picture.axes
    )
    steps = tuple(slice(None, None, 2 if letter in halved else 1) for letter in picture.letters)
    # The copy lets go of the block that the slice is a view of.
    data = picture.array[steps].map_blocks(np.copy).rechunk(picture.data.chunks)
    return replace(picture, data=data, axes=axes)


def _transforms(picture: Picture) -> list[dict[str, Any]]:
    transforms = [{"type": "scale", "scale": [axis.size or 1.0 for axis in picture.axes]}]
    if any(origin := [axis.origin for axis in picture.axes]):
        transforms.append({"type": "translation", "translation": origin})
    return transforms


def _axis_entry(axis: Axis) -> dict[str, str]:
    name = name_for(axis) or axis.letter.lower()
    entry = {"name": name, "type": _TYPES.get(axis.letter, "other")}
    return entry | {"unit": axis.unit} if axis.unit else entry


def _display(smallest: Picture) -> dict[str, Any]:
    """Return the "omero" entry: each channel's name and colour, and a window that fits."""
    data, letters = smallest.array, smallest.letters
    count = data.shape[letters.index("C")] if "C" in letters else 1
    finite = np.where(np.isfinite(data), data, 0)
    low, high = map(float, dask.compute(finite.min(), finite.max()))
    low, high = min(low, 0.0), max(high, low + 1 if high == low else high)
    window = {"min": low, "max": high, "start": low, "end": high}
    channels = []
    for index in range(count):
        name = _item(smallest.channel_names, index)
        default = _CHANNEL_COLOURS[index % len(_CHANNEL_COLOURS)] if count > 1 else "FFFFFF"
        colour = _item(smallest.look.get("colours", ()), index) or _COLOURS.get(name, default)
        channel = {"color": colour, "window": window, "active": name != "Alpha"}
        channels.append(channel | {"label": name} if name else channel)
    return {"channels": channels}


def _item(items: Any, index: int) -> Any:
    return items[index] if index < len(items) else None
