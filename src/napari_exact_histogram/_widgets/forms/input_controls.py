"""The controls that say which pixels take part, and which of them share a histogram."""

from typing import Any

from magicgui.widgets import LineEdit, Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes

from ...layers._display import METADATA_KEY
from ...layers._regions import Region
from .parts import Choice, named_layers, tick
from .selection import selected_layers


class InputControls:
    """Image, scope, colour and mask."""

    def __init__(self, viewer: ViewerModel, several: bool = True) -> None:
        self._viewer = viewer
        self._several = several
        self.offer_hue = True
        self.stack_only = False
        self.image = Choice(
            lambda: named_layers(viewer, Image),
            name="image",
            label="Image",
            tooltip="The layer to work on. It is not changed: the result is a new layer.",
        )
        if viewer.layers.selection.active in self.image.choices:
            self.image.value = viewer.layers.selection.active
        self.apply_to = Choice(
            self._ways_to_apply,
            name="apply_to",
            label="Apply to",
            tooltip="Work on all the image layers selected in the layer list, such as channels.\n"
            "Alone, each gets the histogram. Pooled, they get it together and keep their balance.",
        )
        self.channel_axis = Choice(
            self._channel_axes,
            name="channel_axis",
            label="Channel axis",
            tooltip="The axis that holds channels, if one does. Nothing is smoothed across it.",
        )
        self.scope = Choice(
            self._scopes,
            name="scope",
            label="Scope",
            tooltip="What gets its own exact histogram. For a time-lapse choose each plane or\n"
            "volume; for a z-stack, the whole array.",
        )
        self.color = Choice(
            self._colours,
            name="color",
            label="Colour",
            tooltip="Pooled: one histogram over all channels, which mostly keeps the colours.\n"
            "Separate: one for each channel, which shifts colours, and matches a reference's\n"
            "channels one to one. Hue-preserving: exact in intensity, with the hue kept.",
        )
        self.mask = Choice(
            lambda: [("None", None), *named_layers(viewer, Labels, Shapes)],
            name="mask",
            label="Mask",
            tooltip="A Labels or Shapes layer. Only the pixels under it take part and change.",
        )
        self.mask_every_plane = tick(
            "mask_every_plane",
            "Use the mask on every plane",
            "Let what is marked on any plane count on all, as for a region in a time-lapse.",
        )
        self.ignore_value = LineEdit(
            name="ignore_value",
            label="Ignore value",
            tooltip="Pixels of this value, such as padding or saturation, are left out, in a\n"
            "reference too. Separate several values with spaces.",
        )
        self.ignore_value.native.setPlaceholderText("none, or e.g. 0 255")
        self.what: list[Widget] = [self.apply_to, self.image]
        self.where: list[Widget] = [
            self.scope,
            self.channel_axis,
            self.color,
            self.mask,
            self.mask_every_plane,
            self.ignore_value,
        ]

    @property
    def pooled(self) -> bool:
        return self.apply_to.value == "pooled"

    @property
    def first(self) -> Image | None:
        return next(iter(self.layers()), None)

    def layers(self) -> list[Image]:
        if self.apply_to.value == "one":
            return [] if self.image.value is None else [self.image.value]
        selected = selected_layers(self._viewer)
        return [layer for _, layer in named_layers(self._viewer, Image) if layer in selected]

    def required_layers(self) -> list[Image]:
        if not (layers := self.layers()):
            raise ValueError(self.why_no_layers())
        return layers

    def why_no_layers(self) -> str:
        if self.image.choices:
            return "No image layer is selected. Select one or more in the layer list."
        return "There is no image. Open one, or try File > Open Sample > Exact Histogram."

    def used_layers(self) -> list[Layer]:
        return [*self.layers(), self.mask.value]

    def spatial_axes(self) -> list[int]:
        axes = range(self.first.ndim if self.first else 0)
        return [axis for axis in axes if axis != self.channel_axis.value]

    def refresh(self) -> None:
        for choice in (self.image, self.apply_to, self.channel_axis, self.scope, self.color):
            choice.reset_choices()
        self.mask.reset_choices()
        self.image.visible = self.apply_to.value == "one"
        for choice in (self.apply_to, self.channel_axis, self.color):
            choice.visible = len(choice.choices) > 1
        self.scope.visible = len(self.spatial_axes()) > 2
        self.mask_every_plane.visible = self.mask.value is not None and self.mask.value.ndim > 2

    def options(self) -> dict[str, Any]:
        options = {"scope": self.scope.value, "color": self.color.value}
        if self.channel_axis.value is not None:
            options["channel_axis"] = self.channel_axis.value
        if self.mask.value is not None:
            region = Region.of(self.mask.value)
            options["mask"] = region.flattened(2) if self.mask_every_plane.value else region
        if words := self.ignore_value.value.replace(", ", " ").split():
            options["ignore_value"] = tuple(map(_ignored_number, words))
        return options

    def _axis_name(self, axis: int) -> str:
        """Return the layer's label for an axis, or the viewer's if the layer has only a number."""
        layer = self.first
        assert layer is not None
        own, from_end = layer.axis_labels[axis], axis - layer.ndim
        return self._viewer.dims.axis_labels[from_end] if own == str(from_end) else own

    def _ways_to_apply(self) -> list[tuple[str, str]]:
        ways = [("One image", "one")]
        images = named_layers(self._viewer, Image)
        originals = [layer for _, layer in images if METADATA_KEY not in layer.metadata]
        if self._several and len(originals) > 1:
            ways += [("Selected, each alone", "each"), ("Selected, pooled", "pooled")]
        return ways

    def _channel_axes(self) -> list[tuple[str, int | None]]:
        layer = self.first
        if layer is None or layer.rgb or layer.ndim < 3 or self.pooled:
            return [("None", None)]
        lengths = enumerate(layer.data.shape)
        return [("None", None), *((f"{self._axis_name(a)} (length {n})", a) for a, n in lengths)]

    def _scopes(self) -> list[tuple[str, str]]:
        names = [self._axis_name(axis) for axis in self.spatial_axes()]
        parts = [
            (f"Each {scope} ({_listed(names[-ndim:])})", scope)
            for scope, ndim in (("volume", 3), ("plane", 2))
            if ndim < len(names)
        ]
        whole = (f"Whole array ({_listed(names)})", "whole")
        return parts if self.stack_only and parts else [whole, *parts]

    def _colours(self) -> list[tuple[str, str]]:
        layer, axis = self.first, self.channel_axis.value
        colours = [("Pooled", "pooled")]
        if layer is not None and (layer.rgb or axis is not None):
            colours.append(("Separate channels", "separate"))
            if self.offer_hue and (layer.rgb or layer.data.shape[axis] == 3):
                colours.append(("Hue-preserving", "hue-preserving"))
        return colours


def _listed(axis_names: list[str]) -> str:
    unnamed = all(name.lstrip("-").isdigit() for name in axis_names)
    return "axes " * unnamed + ", ".join(axis_names)


def _ignored_number(word: str) -> float:
    try:
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    except ValueError:
        raise ValueError(
            f"Ignore value: {word!r} is not a number. Write numbers with spaces between them "
            "and a point for decimals, such as 0 255."
        ) from None
