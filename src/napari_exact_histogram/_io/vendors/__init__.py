"""Microscope makers' own formats: CZI, ND2 and LIF by their own libraries, the rest by bioio."""

import re
import warnings
from contextlib import AbstractContextManager
from importlib import import_module
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import reader_failures
from ..picture import Picture
from ..series import Series
from . import through_bioio

# Each of these endings has a module here, which imports the library.
_LIBRARIES = {".czi": "pylibCZIrw", ".nd2": "nd2", ".lif": "liffile"}
# An older library is left to bioio, if that has a reader built on it.
_OLDEST = {"pylibCZIrw": (6, 1), "nd2": (0, 10), "liffile": (2026, 2)}
# These may start as a TIFF or a JPEG does, but that picture is only a preview.
_CONTAINERS = (".oib", ".oif", ".oir", ".vsi", ".ims", ".zvi", ".mrxs", ".nef", ".cr2")
_PACKAGES = {
    **_LIBRARIES,
    **dict.fromkeys((".dv", ".r3d"), "bioio bioio-dv"),
    **dict.fromkeys(_CONTAINERS, "bioio bioio-bioformats"),
}


def is_container(name: str) -> bool:
    """Whether a file of this name needs its maker's reader, whatever its first bytes are."""
    return _ending(name) in _CONTAINERS


def has_reader(name: str) -> bool:
    """Whether something that reads a file of this name is installed."""
    return _has_library(name) or through_bioio.has_reader(name)


def missing_reader(name: str) -> str | None:
    """Say what to install, if a file of this name is a microscope's and nothing here reads it."""
    ending = _ending(name)
    if ending not in _PACKAGES or has_reader(name):
        return None
    is_too_old = ending in _LIBRARIES and find_spec(_LIBRARIES[ending]) is not None
    return f"to read {ending} files, pip install {'--upgrade ' * is_too_old}{_PACKAGES[ending]}"


def contents(path: Path) -> list[Series]:
    """Return the file's scenes, positions or tiles."""
    with failures(path):
        return _module(path).contents(path)


def read(path: Path, index: int | None, stream: bool) -> Picture:
    """Return one of the file's images, with its pixels left in the file."""
    with failures(path):
        return _module(path).read(path, index).squeezed()


def failures(path: Path) -> AbstractContextManager[None]:
    """Put whatever goes wrong with this file's reader in a user's words."""
    return reader_failures(_LIBRARIES[_ending(path.name)] if _has_library(path.name) else "bioio")


def ignore_readers_warnings() -> None:
    """They are worded for programmers, name no file, and are of metadata that is then left out."""
    libraries = "|".join(_LIBRARIES.values())
    warnings.filterwarnings("ignore", module=rf"({libraries}|{re.escape(__name__)})(\.|$)")


def _ending(name: str) -> str:
    return Path(name).suffix.lower()


def _has_library(name: str) -> bool:
    library = _LIBRARIES.get(_ending(name))
    if library is None or find_spec(library) is None:
        return False
    installed = next((one.version for one in distributions(name=library)), "")
    return tuple(map(int, re.findall(r"\d+", installed))) >= _OLDEST[library]


def _module(path: Path) -> Any:
    if _has_library(path.name):
        return import_module(_ending(path.name), __name__)
    return through_bioio
