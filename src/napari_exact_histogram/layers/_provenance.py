"""What a layer carries from the moment that it is made: its axes, its steps and its files."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari.layers import Layer

from .._request.axes import Axis
from .._safety.open_layers import made_from, opened_from
from .._safety.zarr_folders import RECORD_KEY
from ._lineage import Lineage, lineage_by_name

METADATA_KEY = RECORD_KEY


@dataclass(frozen=True)
class Provenance:
    shape: tuple[int, ...]  # with the colours of RGB
    axes: tuple[Axis, ...]  # without those
    lineage: Lineage = field(default_factory=Lineage)
    channel_names: tuple[str, ...] = ()  # along its axis of channels, if it has one
    channel_colours: tuple[str | None, ...] = ()

    def __deepcopy__(self, _: Any) -> "Provenance":
        return self  # it never changes, and its steps may hold large masks


class Parameters(dict[str, Any]):
    """A result's settings as JSON values. What is not for the user to read comes as attributes."""

    provenance: Provenance | None = None
    originals: tuple[Path, ...] = ()  # which the guard spares, even once their layers are closed


def originals_of(layer: Layer) -> tuple[Path, ...]:
    """Return the file that a layer was opened from or, of a result, all those it was made from."""
    return (*opened_from(layer), *made_from(layer.metadata))


def provenance_of(layer: Layer, own_axes: tuple[Axis, ...]) -> Provenance | None:
    """Return as much of a layer's provenance as still holds.

    napari copies the metadata to what it splits off, projects or merges, whose axes are others.
    """
    parameters = layer.metadata.get(METADATA_KEY)
    if not isinstance(parameters, Parameters) or (made := parameters.provenance) is None:
        return None
    shape = tuple(layer.data.shape)
    if shape == made.shape and len(made.axes) == layer.ndim:
        return made
    if layer.ndim == len(made.axes):  # cropped, or one colour of RGB
        return Provenance(shape, tuple(replace(axis, origin=0.0) for axis in made.axes))
    if layer.ndim == len(made.axes) + 1 and shape[1:] == made.shape:
        return Provenance(shape, (Axis("Q"), *made.axes))
    return _less_an_axis(made, shape, own_axes, layer.name)


def _less_an_axis(
    made: Provenance, shape: tuple[int, ...], own: tuple[Axis, ...], name: str
) -> Provenance | None:
    """Return the provenance of a split or a projection, whose lost axis shows in its shape."""
    lost = [a for a in range(len(made.axes)) if made.shape[:a] + made.shape[a + 1 :] == shape]
    readings = {axis: made.axes[:axis] + made.axes[axis + 1 :] for axis in lost}
    # Where two axes were equally long, a projection still has its labels to tell by.
    letters = [axis.letter for axis in own]
    readings = {a: r for a, r in readings.items() if [x.letter for x in r] == letters} or readings
    if not readings or len(own) != len(made.axes) - 1:
        return None
    axes = tuple(
        a if set(others) <= {a} else Axis("Q")
        for a, *others in zip(*readings.values(), strict=True)
    )
    return Provenance(shape, axes, _lineage_of_split(made, list(readings), name))


def _lineage_of_split(made: Provenance, lost: list[int], name: str) -> Lineage:
    """A channel keeps its steps."""
    channel, count = lineage_by_name(name).channel, made.shape[lost[0]]
    if len(lost) > 1 or made.axes[lost[0]].letter != "C" or channel is None or channel >= count:
        return Lineage()
    layout = "".join(axis.letter for axis in made.axes)
    return made.lineage.of_channel(channel, count, layout, made.channel_names)
