"""The package installs without napari, so nothing else keeps an old one out."""

import re

import napari

_OLDEST = (0, 9)


def why_napari_is_too_old() -> str | None:
    found = tuple(map(int, re.findall(r"\d+", napari.__version__)[:2]))
    if not found or found >= _OLDEST:
        return None
    return (
        f"Exact Histogram needs napari 0.9 or later, and this is napari {napari.__version__}. "
        "Upgrade it with: pip install --upgrade napari"
    )
