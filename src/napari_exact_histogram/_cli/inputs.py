"""Which images an argument names: files, and the series inside them."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .._advice import collected_warnings
from .._io import formats, vendors
from .._io.registry import OME_ZARR, ZARR, is_built_in, split_name
from .._io.series import Series
from .._safety.parts import is_unfinished
from .._safety.zarr_folders import is_zarr

# As ImageXpress and MetaMorph name them: after a well, a site or a wavelength.
_THUMBNAIL = re.compile(r"(^|_)([a-z]{1,2}\d\d|[sw]\d[^_]*)_thumb(?![g-z])", re.IGNORECASE)
_MOST_LOOKED_AT = 10_000  # files in subfolders, for a hint
_GUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@dataclass(frozen=True)
class Input:
    path: Path
    name: Path  # for its output in a folder
    series: Series
    suffix: str = ""  # tells it from the other series of its file, if they run too

    def group(self, pattern: re.Pattern[str] | None) -> str | None:
        """Return what --group finds in its file's path, its place in a plate, or its scene."""
        places = (self.path, self.path / self.series.member)
        found = (*(group_of(place, pattern) for place in places), self.scenes_group(pattern))
        return next((group for group in found if group is not None), None)

    def scenes_group(self, pattern: re.Pattern[str] | None) -> str | None:
        """Return what --group finds in its own name, if it is one of several scenes."""
        name = self.series.name if self.suffix else ""
        return group_of(Path(name), pattern) if name else None

    def __str__(self) -> str:
        name = f" ({self.series.name})" * bool(self.series.name)
        if not self.suffix:
            return f"{self.path}{name}"
        if self.series.member:
            return str(self.path / self.series.member)
        return f"{self.path} series {self.series.index}{name}"


def find_images(argument: str) -> tuple[dict[Path, Path], list[Path]]:
    """Return the images that a file, folder or pattern names, and the files that are none.

    Each image has its name for an output. A pattern's matches keep their subfolders, so that
    a/1.tif and b/1.tif stay apart.
    """
    path = Path(argument).expanduser()
    if is_unfinished(path):
        raise FileNotFoundError(f"{argument}: it is part of an output that is not finished.")
    if path.exists() and (not path.is_dir() or _is_image(path)):
        return {path: Path(Path(os.path.abspath(path)).name)}, []
    root, outermost = _candidates(path, argument)
    images = without_thumbnails({p: p.relative_to(root) for p in outermost if _is_image(p)})
    others = [match for match in outermost if match not in images and match.is_file()]
    if not images:
        advice = "".join(f"; {text}" for text in missing_readers(others))
        raise FileNotFoundError(
            f"{argument}: no TIFF, PNG, JPEG, NumPy, zarr or other known image is there{advice}."
            + (_hint_of_depth(path) if path.is_dir() else "")
        )
    return images, others


def _candidates(path: Path, argument: str) -> tuple[Path, list[Path]]:
    """Return the folder that a folder or a pattern starts from, and what it holds outside zarrs."""
    if path.is_dir():
        root, found = path, [p for p in path.iterdir() if not p.name.startswith(".")]
    elif is_pattern(argument):
        root, found = _matches(path)
    else:
        raise FileNotFoundError(f"{argument}: there is no such file or folder.")
    found = [match for match in found if not is_unfinished(match)]
    zarrs = {match for match in found if match.is_dir() and _is_image(match)}
    return root, sorted({p for p in found if zarrs.isdisjoint(p.parents)}, key=natural_order)


def _matches(pattern: Path) -> tuple[Path, list[Path]]:
    """Return a pattern's first folder and its matches. Brackets may be just part of a name."""
    root = next(p for p in pattern.parents if p.is_dir() or not is_pattern(str(p)))
    rest = str(pattern.relative_to(root))
    names = glob.glob(rest, root_dir=root, recursive=True)
    names = names or glob.glob(rest.replace("[", "[[]"), root_dir=root, recursive=True)
    return root, [root / name for name in names]


def _hint_of_depth(folder: Path, output: Path | None = None) -> str:
    """Return how to reach the images in a folder's subfolders, if there are any."""
    others = (one for one in folder.glob("[!.]*") if one.is_dir() and not _is_image(one))
    subfolders = (one for one in others if output is None or one.resolve() != output.resolve())
    deeper = (
        one / name for one in subfolders for name in glob.iglob("**", root_dir=one, recursive=True)
    )
    if not any(map(_is_image, islice(deeper, _MOST_LOOKED_AT))):
        return ""
    return f' Its subfolders hold some: name them as "{folder / "**"}", with the quotes.'


def passed_over_subfolders(argument: str, output: Path | None) -> str:
    """Say so, if the argument is a folder that has more images further down."""
    path = Path(argument).expanduser()
    hint = _hint_of_depth(path, output) if path.is_dir() and not _is_image(path) else ""
    return hint and f"Only the images directly in {path} are taken.{hint}"


def is_thumbnail(path: Path) -> bool:
    """Whether a file is the small copy that a plate reader saves beside each image."""
    return bool(_THUMBNAIL.search(path.name)) and is_built_in(path.name)


def without_thumbnails(images: dict[Path, Path]) -> dict[Path, Path]:
    """Leave out thumbnails, unless nothing else was asked for."""
    return {path: name for path, name in images.items() if not is_thumbnail(path)} or images


def missing_readers(files: Iterable[Path]) -> list[str]:
    return list(dict.fromkeys(filter(None, (vendors.missing_reader(file.name) for file in files))))


def is_pattern(text: str) -> bool:
    return any(character in text for character in "*?[")


def _is_image(path: Path) -> bool:
    if path.is_dir():
        return is_zarr(path) or split_name(path.name)[1] in (ZARR, OME_ZARR)
    return is_built_in(path.name) or vendors.has_reader(path.name)


def natural_order(path: Path) -> list[str | int]:
    """t4 comes before t12. ImageXpress glues a random code to the channel's number."""
    parts = re.split(r"(\d+)", _GUID.sub("", str(path).casefold()))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def group_of(path: Path, pattern: re.Pattern[str] | None) -> str | None:
    """Return what the pattern, or its brackets, find in a file's name or else in its folders."""
    if pattern is None:
        return ""
    found = pattern.search(path.name) or pattern.search(path.as_posix())
    return found and ("_".join(filter(None, found.groups())) or found[0])


def series_in(files: Iterable[Path]) -> dict[Path, list[Series]]:
    """Return the images of each file. Of the files of a set, the first stands for all."""
    found: dict[Path, list[Series]] = {}
    seen: set[tuple[Path, int | None]] = set()
    members: set[Path] = set()
    for path in files:
        if path.resolve() in members:
            continue
        try:
            with collected_warnings():  # reading gives them again, as it does an error
                listed = formats.contents(path)
        except (ValueError, OSError, MemoryError):
            listed = []
        listed = listed or [Series(None, (path,), 0)]
        keys = [((one.files or [path])[0].resolve(), one.index) for one in listed]
        if new := [one for one, key in zip(listed, keys, strict=True) if key not in seen]:
            found[path] = new
        seen.update(keys)
        members.update(file.resolve() for file in {file for one in listed for file in one.files})
    return found
