"""The controls that choose a target histogram."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import FileEdit, FloatSlider, FloatSpinBox, LineEdit, SpinBox, Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes

from ... import targets
from ...layers._display import output_range
from ...layers._regions import Region
from ...layers._settle import ReferenceLayers
from ...layers._source import Source
from ..jobs.target_file import TargetFile
from ..jobs.typed_targets import parse_distribution, parse_mixture
from .charts import COLOURS, Series
from .input_controls import InputControls
from .method_controls import OutputControls
from .parts import Choice, Choices, named_layers

_KINDS = {
    "adaptive": "Adaptive",
    "flat": "Flat",
    "gaussian": "Gaussian",
    "mixture": "Gaussian mixture",
    "distribution": "SciPy distribution",
    "curve": "Drawn curve",
    "reference": "Reference image",
    "mean": "Mean of several images",
    "frame": "A frame of this stack",
    "stack-mean": "Mean of this stack",
    "file": "CSV file",
}
_OF_STACKS = {"frame", "stack-mean"}
_WITH_OWN_LEVELS = {"reference", "mean", "file", *_OF_STACKS}
_FIRST_CURVE = (0.35, 0.8, 1, 0.9, 0.7, 0.5, 0.35, 0.25, 0.18, 0.13, 0.1)
_PAPER_STD = 50 / 255


class TargetControls:
    """The kind of target, and the settings of that kind."""

    def __init__(self, viewer: ViewerModel, inputs: InputControls, drawn: bool = True) -> None:
        self._drawn = drawn
        self._inputs = inputs
        self._range = (0.0, 0.0)
        self._heights = np.array(_FIRST_CURVE, float)
        self.target = Choice(
            self._kinds,
            name="target",
            label="Target",
            tooltip="The histogram that the result will have. Adaptive is made from the image and\n"
            "suits fluorescence. A frame or the mean of a stack corrects bleaching and flicker.",
        )
        self.strength = FloatSlider(
            name="strength",
            label="Strength",
            value=0.5,
            min=0,
            max=1,
            step=0.01,
            tooltip="0 leaves the image nearly unchanged, and 1 makes its histogram flat.",
        )
        self.mean = FloatSpinBox(name="mean", label="Mean", tooltip="The peak, in output values.")
        self.std = FloatSpinBox(
            name="std", label="Std. dev.", tooltip="The standard deviation, in output values."
        )
        self.components = LineEdit(
            name="components",
            label="Peaks",
            tooltip="The mean, standard deviation and weight of each Gaussian, in output values,\n"
            "with semicolons between Gaussians: 60 20 2; 190 25 1",
        )
        self.distribution = LineEdit(
            name="distribution",
            label="Distribution",
            tooltip="Any distribution of scipy.stats, in output values: gamma(2, scale=30)",
        )
        self.reference = Choice(
            lambda: named_layers(viewer, Image),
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
        self.reference_mask = Choice(
            lambda: [("None", None), *named_layers(viewer, Labels, Shapes)],
            name="reference_mask",
            label="Ref. mask",
            tooltip="A Labels or Shapes layer. Only the reference's pixels under it are counted.",
        )
        self.frame = SpinBox(
            name="frame", label="Frame", tooltip="The frame whose histogram all frames get."
        )
        self.file = FileEdit(
            name="file",
            label="File",
            filter="*.csv *.tsv *.txt *.xls",
            tooltip="One column of weights, or two of values and weights, as ImageJ exports them.",
        )
        self.file.choose_btn.text = "…"
        self.controls: list[Widget] = [
            self.target,
            self.strength,
            self.mean,
            self.std,
            self.components,
            self.distribution,
            self.reference,
            self.references,
            self.reference_mask,
            self.frame,
            self.file,
        ]

    @property
    def of_stack(self) -> bool:
        return self.target.value in _OF_STACKS

    def refresh(self, wanted: bool, output: OutputControls) -> None:
        had_none = self.reference.value in (None, self._inputs.first)
        for choice in (self.target, self.reference, self.references, self.reference_mask):
            choice.reset_choices()
        others = [layer for layer in self.reference.choices if layer is not self._inputs.first]
        if had_none and others and self.target.value != "reference":
            self.reference.value = others[0]
        output.refresh(takes_levels=not (wanted and self.target.value in _WITH_OWN_LEVELS))
        with suppress(ValueError):  # too many levels for the type, which the status tells
            dtype = self._inputs.first.dtype if self._inputs.first else np.uint8
            if (limits := output_range(dtype, **output.options())) != self._range:
                self._fit_to(*limits)
        if (layer := self._inputs.first) is not None and (axes := self._inputs.spatial_axes()):
            self.frame.max = max(layer.data.shape[axes[0]] - 1, 0)
        shown = [self.target, *self._own_controls()] if wanted else []
        for control in self.controls:
            control.visible = any(control is other for other in shown)

    def used_layers(self) -> list[Layer]:
        masked = self.target.value == "reference"
        return [*self._reference_layers(), self.reference_mask.value if masked else None]

    def value(self) -> Any:
        """Return the target, or how to get it where that means reading pixels or files."""
        makers: dict[str, Callable[[], Any]] = {
            "adaptive": lambda: targets.adaptive(self.strength.value),
            "flat": targets.uniform,
            "gaussian": lambda: targets.gaussian(self.mean.value, self.std.value),
            "mixture": lambda: parse_mixture(self.components.value),
            "distribution": lambda: parse_distribution(self.distribution.value),
            "curve": lambda: targets.curve(
                np.linspace(0, 1, len(self._heights)), self._heights.copy()
            ),
            "reference": lambda: ReferenceLayers(self._references(), self._reference_region()),
            "mean": lambda: ReferenceLayers(self._references(), averaged=True),
            "frame": lambda: targets.own_frame(self.frame.value),
            "stack-mean": lambda: targets.own_frame("mean"),
            "file": lambda: TargetFile(Path(str(self.file.value))),
        }
        return makers[self.target.value]()

    def curve(self) -> Series | None:
        """Return the curve to draw on the plot, if it is the target."""
        if self.target.value != "curve":
            return None
        knots = np.linspace(*self._range, len(self._heights))
        return Series("Target", COLOURS[1], knots, self._heights.copy(), dotted=True)

    def drag(self, value: float, height: float) -> None:
        """Move the curve's knot that is nearest to an output value."""
        knots = np.linspace(*self._range, len(self._heights))
        self._heights[np.abs(knots - value).argmin()] = np.clip(height, 0, 1)

    def _kinds(self) -> list[tuple[str, str]]:
        absent = set() if self._drawn else {"curve"}
        if len(self._inputs.spatial_axes()) < 3:
            absent |= _OF_STACKS
        return [(text, kind) for kind, text in _KINDS.items() if kind not in absent]

    def _own_controls(self) -> list[Widget]:
        reference = self.reference if self._inputs.apply_to.value == "one" else self.references
        controls: dict[str, list[Widget]] = {
            "adaptive": [self.strength],
            "gaussian": [self.mean, self.std],
            "mixture": [self.components],
            "distribution": [self.distribution],
            "reference": [reference, self.reference_mask],
            "mean": [self.references],
            "frame": [self.frame],
            "file": [self.file],
        }
        return controls.get(self.target.value, [])

    def _reference_layers(self) -> list[Image]:
        own = self._own_controls()
        if any(control is self.references for control in own):
            return [layer for layer in self.references.choices if layer in self.references.value]
        return [self.reference.value] if own and own[0] is self.reference else []

    def _references(self) -> tuple[Source, ...]:
        if not (layers := self._reference_layers()):
            raise ValueError("No reference is chosen. Pick one or more under References.")
        return tuple(map(Source.of, layers))

    def _reference_region(self) -> Region | None:
        return None if self.reference_mask.value is None else Region.of(self.reference_mask.value)

    def _fit_to(self, low: float, high: float) -> None:
        """Reset the settings that are in output values to suit a new output range."""
        self._range, span = (low, high), high - low
        for box, value in ((self.mean, low + span / 2), (self.std, span * _PAPER_STD)):
            box.range, box.step = (-1e12, 1e12), span / 51
            box.native.setDecimals(1 if span > 50 else 6)
            box.value = value
        dark, light, width = (
            f"{x:.3g}" if span < 100 else f"{x:.0f}"
            for x in (low + span / 4, low + span * 3 / 4, span / 10)
        )
        self.components.value = f"{dark} {width} 2; {light} {width} 1"
        self.distribution.value = f"gamma(2, loc={low:g}, scale={width})"
