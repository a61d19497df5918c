"""What a layer says about its axes: their labels, and the physical step along each."""

from typing import Any

import numpy as np
from napari.layers import Image

from .._request.axes import Axis, measured_axis, unlabelled_axes

_LABELS = {
    "T": "t time times timepoint timepoints frame frames",
    "C": "c ch channel channels",
    "Z": "z depth slice slices",
    "Y": "y row rows",
    "X": "x col cols column columns",
    "P": "p pos position positions series scene well field tile",
}
_LETTERS = {label: letter for letter, labels in _LABELS.items() for label in labels.split()}


def axes_of(layer: Image, to_world: np.ndarray) -> tuple[Axis, ...]:
    """The layer's axes, without that of RGB. `to_world` is its homogeneous matrix."""
    named = getattr(layer.data, "dims", layer.axis_labels)  # an xarray's
    letters = [
        _letter(label) or _letter(name) or ("T" if unit.is_compatible_with("second") else "")
        for label, name, unit in zip(layer.axis_labels, named, layer.units, strict=False)
    ]
    for index, axis in enumerate(unlabelled_axes(layer.ndim)):
        letters[index] = letters[index] or ("Q" if axis.letter in letters else axis.letter)

    # A step along one axis of the data may move along several of the world, each in its own unit.
    microns = np.array([_in_microns(unit) for unit in layer.units])
    steps = np.linalg.norm(to_world[:-1, :-1] * microns[:, None], axis=0) / microns
    scale = np.abs(layer.scale)
    steps = np.where(np.isclose(steps, scale, rtol=1e-9, atol=0), scale, steps)
    origins = to_world[:-1, -1].tolist()
    return tuple(map(_measured, letters, steps.tolist(), layer.units, origins))


def _letter(label: Any) -> str:
    """Of a label such as "Time (s)"."""
    return _LETTERS.get(str(label).casefold().split("(")[0].split("[")[0].strip(), "")


def _in_microns(unit: Any) -> float:
    return (1.0 * unit).m_as("micrometer") if unit.is_compatible_with("meter") else 1.0


def _measured(letter: str, step: float, unit: Any, origin: float) -> Axis:
    axis = measured_axis(letter, step, str(unit), origin=origin)
    if axis.symbol is None and unit.is_compatible_with("meter"):  # a length that files lack
        factor = _in_microns(unit)
        return measured_axis(letter, step * factor, "micrometer", origin=origin * factor)
    return axis
