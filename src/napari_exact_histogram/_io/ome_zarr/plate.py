"""The groups around the images of a plate, or of any other collection."""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

import zarr

from ..._advice import warn
from ..._safety.zarr_folders import METADATA_FILES, attribute_names, digest_of, files_under
from ..record import KEY, software
from .read import metadata

_OME_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}


def copy_layout(source: Path, path: Path, members: Sequence[str]) -> None:
    """Make at `path` the groups that hold the `members` in `source`, with their metadata."""
    root = zarr.open_group(source, mode="r")
    zarr_format = root.metadata.zarr_format
    wells = [well["path"] for well in metadata(root).get("plate", {}).get("wells", ())]
    for name in sorted({group for member in members for group in PurePosixPath(member).parents}):
        group = root.get(str(name)) if name.name else root
        attributes: dict[str, Any] = {} if group is None else group.attrs.asdict()
        ome = attributes.get("ome", attributes)
        if wells and not name.name:
            _leave_out_empty_wells(ome["plate"], members)
        elif str(name) in wells and "well" not in ome:
            attributes |= _listing_of(name, members, zarr_format)
        if zarr_format == 2:
            _raise_to_0_4(attributes)
        zarr.create_group(path / name, zarr_format=zarr_format, attributes=attributes)


def _leave_out_empty_wells(plate: dict[str, Any], members: Sequence[str]) -> None:
    filled = {str(PurePosixPath(member).parent) for member in members}
    if empty := [well["path"] for well in plate["wells"] if well["path"] not in filled]:
        warn(f"these wells hold no image, and are left out: {', '.join(empty)}.")
        plate["wells"] = [well for well in plate["wells"] if well["path"] in filled]


def _listing_of(well: PurePosixPath, members: Sequence[str], zarr_format: int) -> dict[str, Any]:
    """Return the attributes that a well lacks."""
    warn(f"well {well} does not list its images, so those in its folder were taken.")
    images = [{"path": path.name} for path in map(PurePosixPath, members) if path.parent == well]
    listing = {"well": {"images": images}}
    return {"ome": {"version": "0.5", **listing}} if zarr_format == 3 else listing


def copy_labels(image: Path, output: Path) -> None:
    """Give an image's result its labels, which still fit, as no pixel has moved."""
    _copy(image / "labels", output / "labels")
    for file in files_under(image / "labels") if (image / "labels").is_dir() else ():
        if file.name in METADATA_FILES and not _is_json(file):
            warn(f"{file} is damaged, so these labels will not open in the copy either.")


def _is_json(file: Path) -> bool:
    try:
        json.loads(file.read_bytes())
    except ValueError:
        return False
    return True


def warn_of_tables(source: Path, members: Sequence[str]) -> None:
    """Tables hold measurements of the old pixels, so they are not passed on."""
    if any((source / place / "tables").is_dir() for place in ("", *members)):
        warn("its tables are not copied, as they may hold measurements of the original.")


def describe_collection(source: Path, path: Path, images: Mapping[str, Path]) -> None:
    """Add a collection's OME-XML and our own record. `images` says where each member lies now."""
    _copy(source / "OME", path / "OME")
    if (xml := path / "OME" / "METADATA.ome.xml").is_file():
        _update_types(xml, list(images.values()))
    copies = {f"{member}/labels": image / "labels" for member, image in images.items()}
    copies["OME"] = path / "OME"
    groups = {path / group for member in images for group in PurePosixPath(member).parents}
    zarr.open_group(path, mode="r+").attrs[KEY] = {
        "software": software(),
        "members": list(images),
        "attributes": sorted({name for group in groups for name in attribute_names(group)}),
        "copied": {name: digest_of(copy) for name, copy in copies.items() if copy.is_dir()},
    }


def _copy(folder: Path, copy: Path) -> None:
    """Copy a folder, if it is there. `copytree` would pass on a write protection."""
    for file in files_under(folder) if folder.is_dir() else ():
        target = copy / file.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)


def _update_types(xml: Path, images: list[Path]) -> None:
    """Make the XML true of the results, which may have another type and use all its bits."""
    with suppress(ExpatError):  # then it stays as it came
        document = minidom.parseString(xml.read_bytes())
        for pixels, image in zip(
            document.getElementsByTagNameNS("*", "Pixels"), images, strict=False
        ):
            name = zarr.open_array(image / "0", mode="r").dtype.name
            pixels.setAttribute("Type", _OME_TYPES.get(name, name))
            if pixels.hasAttribute("SignificantBits"):
                pixels.removeAttribute("SignificantBits")
        xml.write_bytes(document.toxml("UTF-8"))


def _raise_to_0_4(attributes: dict[str, Any]) -> None:
    """Older images are written as 0.4, whose wells must say which row and column they are in."""
    for key in attributes.keys() & {"plate", "well"}:
        attributes[key]["version"] = "0.4"
    plate = attributes.get("plate", {})
    for well in plate.get("wells", ()):
        for kind, name in zip(("row", "column"), well["path"].split("/"), strict=False):
            if name in (names := [entry["name"] for entry in plate.get(f"{kind}s", ())]):
                well.setdefault(f"{kind}Index", names.index(name))
