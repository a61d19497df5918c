"""Which layer each result or preview was made from, whichever widget made it."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...layers._provenance import METADATA_KEY


@dataclass
class Origin:
    source: "weakref.ref[Image]"
    maker: str | None  # the title of a widget
    # While the layer has this name, its maker may replace its pixels. None keeps it for good.
    name: str | None
    temporary: bool = False  # a preview
    limits: tuple[float, ...] = ()  # the contrast limits that its maker gave it
    made_from: object = None  # the source's record at that time, which a new Apply replaces


ORIGINS: "weakref.WeakKeyDictionary[Layer, Origin]" = weakref.WeakKeyDictionary()


def source_of(layer: Layer) -> Image | None:
    return ORIGINS[layer].source() if layer in ORIGINS else None


def is_temporary(layer: Layer) -> bool:
    return layer in ORIGINS and ORIGINS[layer].temporary


def original_of(layer: Layer) -> Any:
    """Return the start of a chain of results."""
    while (source := source_of(layer)) is not None:
        layer = source
    return layer


def with_sources(layers: Iterable[Image]) -> list[Image]:
    """Return the layers, and all those that they were made from in any number of steps."""
    chain = list(layers)
    for layer in chain:
        if (source := source_of(layer)) is not None:
            chain.append(source)
    return chain


def record_of(layer: Layer) -> object:
    return layer.metadata.get(METADATA_KEY)


def outdated(layers: Iterable[Image]) -> list[Image]:
    """Return those of the layers and their sources whose own source was made again since."""
    pairs = ((layer, source_of(layer)) for layer in with_sources(layers))
    return [
        layer
        for layer, source in pairs
        if source is not None and ORIGINS[layer].made_from is not record_of(source)
    ]


def versions_of(viewer: ViewerModel, images: Iterable[Image]) -> list[Image]:
    """Return the images and all other layers that show the same originals."""
    originals = set(map(original_of, images))
    return [layer for layer in viewer.layers if original_of(layer) in originals]
