"""From the INPUT and OUTPUT arguments to pairs of paths that are safe to read and write."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from .._io.names import output_format, split_name
from .._io.zarr_array import is_zarr


@dataclass
class Job:
    source: Path
    destination: Path
    problem: str | None = None  # why it must not run


def find_images(argument: str) -> list[tuple[Path, Path]]:
    """Return the images that a file, folder or pattern names, each with its name for an output.

    A pattern's matches keep their subfolders, so that a/1.tif and b/1.tif stay apart.
    """
    path = Path(argument).expanduser()
    if path.is_dir() and not _is_image(path):
        root, found = path, [p for p in path.iterdir() if not p.name.startswith(".")]
    elif path.exists():
        return [(path, Path(Path(os.path.abspath(path)).name))]
    elif _is_pattern(argument):
        root = Path(*takewhile(lambda part: not _is_pattern(part), path.parts))
        found = [Path(match) for match in glob.glob(str(path), recursive=True)]
    else:
        raise FileNotFoundError(f"{argument}: there is no such file or folder.")
    images = {match for match in found if _is_image(match)}
    outermost = [image for image in images if images.isdisjoint(image.parents)]
    if not outermost:
        raise FileNotFoundError(f"{argument}: no TIFF, PNG, JPEG, NumPy or zarr image is there.")
    return [(image, image.relative_to(root)) for image in sorted(outermost, key=_natural_order)]


def _is_pattern(text: str) -> bool:
    return any(character in text for character in "*?[")


def _is_image(path: Path) -> bool:
    kind = split_name(path.name)[1]
    return is_zarr(path) or kind in ("zarr", "ome.zarr") if path.is_dir() else kind is not None


def _natural_order(path: Path) -> list[str | int]:
    """t4 comes before t12."""
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def plan_jobs(
    inputs: Sequence[str], output: str, ending: str | None, *, is_map: bool, also_read: list[Path]
) -> list[Job]:
    """Pair each input with its output. `also_read` are the other files that must survive."""
    place = Path(output).expanduser()
    one_file = _names_a_file(output)
    jobs: dict[Path, Job] = {}
    for argument in inputs:
        try:
            found = find_images(argument)
        except FileNotFoundError as error:
            problem = str(error).removeprefix(f"{argument}: ")
            jobs[Path(argument)] = Job(Path(argument), place, problem)
            continue
        if not one_file and _is_pattern(argument):  # a rerun must not take outputs for inputs
            outside = [pair for pair in found if place.resolve() not in pair[0].resolve().parents]
            found = outside or found
        for source, name in found:
            destination = place if one_file else place / _renamed(source, name, ending, is_map)
            jobs.setdefault(source.resolve(), Job(source, destination))
    if one_file:
        if len(jobs) > 1:
            raise ValueError(
                f"{len(jobs)} inputs cannot go to the one file {output}. Name a folder."
            )
        if output_format(place.name) != (ending or output_format(place.name)):
            raise ValueError(f"--format {ending} contradicts the name {output}. Leave it out.")
    elif place.exists() and not place.is_dir():
        raise ValueError(f"{output} is a file. Name a folder, or a file with an image's ending.")
    runnable = [job for job in jobs.values() if job.problem is None]
    _mark_collisions(runnable)
    _mark_dangers(runnable, [*(job.source for job in runnable), *also_read])
    return list(jobs.values())


def _names_a_file(output: str) -> bool:
    path = Path(output).expanduser()
    if split_name(path.name)[1] is not None:
        return True
    looks_like_one = re.fullmatch(r"\.[a-zA-Z]\w{1,4}", path.suffix)
    return bool(looks_like_one) and not path.is_dir() and not output.endswith(("/", os.sep))


def _renamed(source: Path, name: Path, ending: str | None, is_map: bool) -> Path:
    stem, kind = split_name(name.name)
    if ending is None:
        if kind in ("jpg", "png") and is_map:  # ranks and contrasts do not fit in a PNG
            ending = "tif"
        elif kind is None:
            ending = "zarr" if source.is_dir() else "tif"
        elif kind == "jpg":
            ending = "png"
        else:
            return name
    return name.with_name(f"{stem}.{ending}")


def _mark_collisions(jobs: list[Job]) -> None:
    sharing = defaultdict(list)
    for job in jobs:
        sharing[str(job.destination).casefold()].append(job)  # as macOS and Windows see names
    for group in sharing.values():
        for job in group if len(group) > 1 else ():
            other = next(other.source for other in group if other is not job)
            job.problem = (
                f"{other} would be written to {job.destination} too. Rename one, or run them apart."
            )


def _mark_dangers(jobs: list[Job], read: list[Path]) -> None:
    sources = {_identity(path) for path in read}
    holders = {_identity(folder) for path in read for folder in path.resolve().parents}
    for job in jobs:
        destination = job.destination.resolve()
        if any(_identity(path) in sources for path in (destination, *destination.parents)):
            job.problem = f"writing {job.destination} would change an input. Choose another OUTPUT."
        elif _identity(destination) in holders:
            job.problem = f"{job.destination} holds an input. Choose another OUTPUT."
        elif destination.is_dir() and not is_zarr(destination) and any(destination.iterdir()):
            job.problem = f"{job.destination} is a folder but no zarr, and is never replaced."


def _identity(path: Path) -> object:
    """Return what is the same for every name of a file: through links, and in any case."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
