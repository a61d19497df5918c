"""The controls that choose reference layers."""

import weakref
from typing import Any

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from qtpy.QtCore import Qt

from ...layers._references import ReferenceLayers
from ...layers._regions import Region
from ...targets import Target
from ..canvas.lineage import original_of, source_of
from ..jobs.calibration import source_with_file
from .axis_names import axis_entry
from .input_controls import InputControls
from .parts import FROM_RECIPE, Choice, Choices, named_layers


class ReferenceControls:
    """One reference or several, which start as the images that are not being worked on."""

    def __init__(self, viewer: ViewerModel, inputs: InputControls) -> None:
        self._viewer, self._inputs = viewer, inputs
        self._images: list[Image] = []
        self._stored: Target | None = None
        self._pairs: weakref.WeakKeyDictionary[Image, Any] = weakref.WeakKeyDictionary()
        self._alone: Any = lambda: None  # gives the one layer that was last selected, if any
        self.reference = Choice(
            self._candidates,
            name="reference",
            label="Reference",
            tooltip="The layer whose histogram, values and type the result gets. Any size will do.",
        )
        self.references = Choices(
            lambda: named_layers(viewer, Image),
            name="references",
            label="References",
            tooltip="Ctrl-click to pick several. To match channels one to one, pick as many as\n"
            "there are selected layers: they are paired in the order of the layer list.",
        )
        self.references.max_height = 84
        # The channels of one file differ at the end of their names.
        self.references.native.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.references.native.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.mask = Choice(
            lambda: [("None", None), *named_layers(viewer, Labels, Shapes)],
            name="reference_mask",
            label="Reference mask",
            tooltip="A Labels or Shapes layer. Only the reference's pixels under it are counted.",
        )
        self.channel_axis = Choice(
            self._channel_axes,
            name="reference_channel_axis",
            label="Reference channel axis",
            tooltip="Automatic is the axis that is labelled so, or that is like the image's.",
        )
        self.controls: list[Widget] = [
            self.reference,
            self.references,
            self.mask,
            self.channel_axis,
        ]

    def others(self) -> list[Image]:
        """Return the images that are neither being worked on nor results."""
        own = set(map(original_of, self._inputs.layers()))
        images = (layer for _, layer in named_layers(self._viewer, Image))
        return [layer for layer in images if layer not in own and source_of(layer) is None]

    def refresh(self, several: bool, wanted: bool = True) -> None:
        images, others = self._inputs.layers(), self.others()
        is_new, self._images = images != self._images, images
        for choice in (self.reference, self.references, self.mask):
            choice.reset_choices()
        if self.reference.value is None or (is_new and self.reference.value in images):
            self.reference.value = others[0] if others else None
        if is_new and (not self.references.value or set(self.references.value) & set(images)):
            self.references.value = others if len(others) == len(images) > 1 else []
        self.channel_axis.reset_choices()
        self.reference.visible, self.references.visible = wanted and not several, wanted and several
        has_layers = wanted and bool(self.layers(several))
        self.mask.visible = has_layers and len(self.mask.choices) > 1
        self.channel_axis.visible = has_layers and len(self.channel_axis.choices) > 1

    def keep_pairs(self, are_paired: bool) -> None:
        """A layer that had a reference of its own keeps that when it is selected alone."""
        images, references = self._inputs.layers(), self.layers(several=True)
        if are_paired and len(images) == len(references):
            self._pairs.update(zip(images, map(weakref.ref, references), strict=True))
        alone = images[0] if len(images) == 1 else None
        own = self._pairs[alone]() if alone is not None and alone in self._pairs else None
        if own is not None and alone is not self._alone() and own in self.reference.choices:
            self.reference.value = own
        self._alone = weakref.ref(alone) if alone is not None else lambda: None

    def layers(self, several: bool) -> list[Image]:
        if several:
            return [layer for layer in self.references.choices if layer in self.references.value]
        return [self.reference.value] if isinstance(self.reference.value, Image) else []

    def used_layers(self, several: bool) -> list[Layer]:
        return [*self.layers(several), self.mask.value]

    def value(self, several: bool, averaged: bool) -> Any:
        if not several and self.reference.value == FROM_RECIPE:
            return self._stored
        if not (layers := self.layers(several)):
            label = (self.references if several else self.reference).label
            raise ValueError(f"No reference is chosen. Open one, and pick it under “{label}”.")
        region = None if self.mask.value is None else Region.of(self.mask.value)
        return ReferenceLayers(
            tuple(map(source_with_file, layers)), region, averaged, self.channel_axis.value
        )

    def show_stored(self, target: Target) -> None:
        self._stored = target
        self.reference.reset_choices()
        self.reference.value = FROM_RECIPE

    def _candidates(self) -> list[tuple[str, Any]]:
        none = [] if self.others() else [("None", None)]
        stored = [] if self._stored is None else [(FROM_RECIPE, FROM_RECIPE)]
        return [*none, *named_layers(self._viewer, Image), *stored]

    def _channel_axes(self) -> list[tuple[str, int | None]]:
        layer = self.reference.value
        has_more = isinstance(layer, Image) and layer.ndim > 2 and not layer.rgb
        axes = range(layer.ndim if has_more else 0)
        return [("Automatic", None), *((axis_entry(self._viewer, layer, a), a) for a in axes)]
