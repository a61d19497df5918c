"""An image with what its file says about it, in terms common to all formats."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._advice import warn
from .._request.axes import Axis, LabelledArray
from .stored import Stored


@dataclass(frozen=True)
class Picture(LabelledArray):
    """A NumPy, dask or stored array, its axes, and how its file shows it."""

    name: str | None = None  # of the image within its file, such as a well's
    channel_names: tuple[str, ...] = ()
    channel_colours: tuple[str | None, ...] = ()  # "RRGGBB"; one entry if there is no C axis
    contrast_limits: tuple[tuple[float, float], ...] = ()  # likewise; written, never read
    label_levels: int = 0  # of its pyramid, if labels lie beside it in an OME-Zarr
    displays: tuple[dict[str, Any], ...] = ()  # of the layers that it was saved from
    mirrored: str = ""  # the letters of the axes whose scale is negative
    spare_axes: tuple[Axis, ...] = ()  # steps that the file gives for axes that it lacks
    no_data: float | None = None  # the value of pixels where nothing was measured
    valid: Any = None  # the file's own mask, which broadcasts against the data
    recipe: dict[str, Any] | None = None  # how the picture was made, as JSON holds it
    dialect: str | None = None  # "imagej", "ome-tiff", "png", or the version of an OME-Zarr
    look: dict[str, Any] = field(default_factory=dict)  # display settings, in the dialect's terms

    @property
    def array(self) -> Any:
        return self.data.to_dask() if isinstance(self.data, Stored) else self.data

    def axis(self, letter: str) -> Axis:
        return next((a for a in self.axes + self.spare_axes if a.letter == letter), Axis(letter))

    def length(self, letter: str) -> int:
        return self.data.shape[self.letters.index(letter)] if letter in self.letters else 1

    def channel(self, index: int) -> Self:
        axis, one = self.letters.index("C"), super().channel(index)
        valid = None if self.valid is None else np.take(self.valid, 0, axis)
        return replace(one, valid=valid, **self._of_channels([index]))

    def with_channels(self, channels: Sequence[Self], picks: Sequence[int]) -> Self:
        if len(channels) == 1:
            return channels[0]
        joined = super().with_channels(channels, picks)
        return replace(joined, valid=self.valid, **self._of_channels(picks))

    def _of_channels(self, picks: Sequence[int]) -> dict[str, Any]:
        """Return the fields that say something of each channel, for these channels."""
        fields: dict[str, Any] = {
            name: tuple(own[pick] for pick in picks if pick < len(own))
            for name in ("channel_names", "channel_colours")
            if (own := getattr(self, name))
        }
        if list(picks) != list(range(self.length("C"))):
            return fields | {"look": {k: v for k, v in self.look.items() if k != "LUTs"}}
        return fields | {"look": self.look}

    def read_through(self) -> None:
        """Read every pixel and keep none, to find out whether they can be read."""
        if not isinstance(array := self.array, np.ndarray):
            array.any().compute()

    def warn_of_lost_mask(self) -> None:
        if self.valid is not None:
            warn("its mask page was heeded, but only a plain TIFF of one plane can keep it.")


@dataclass(frozen=True)
class Storage:
    """The choices that a format leaves."""

    compression: str | None = None  # of a TIFF
    pyramid: bool = False  # of block means, in a TIFF or an OME-Zarr


def upright(picture: Picture, orientation: int) -> Picture:
    """Turn a picture as its EXIF or TIFF orientation says it is to be shown."""
    if orientation not in range(2, 9):
        return picture
    if picture.valid is not None:
        mask = upright(Picture(picture.valid, picture.axes), orientation)
        picture = replace(picture, valid=mask.data)
    y, x = picture.letters.index("Y"), picture.letters.index("X")
    data, axes = picture.array, list(picture.axes)
    if orientation >= 5:
        data = data.swapaxes(y, x)
        axes[y], axes[x] = replace(axes[x], letter="Y"), replace(axes[y], letter="X")
    flips = [slice(None)] * data.ndim
    if orientation in (3, 4, 7, 8):
        flips[y] = slice(None, None, -1)
    if orientation in (2, 3, 6, 7):
        flips[x] = slice(None, None, -1)
    return replace(picture, data=data[tuple(flips)], axes=tuple(axes))


def of_channel(items: Sequence[Any], channel: int) -> Any:
    """Return what one of a picture's lists says of a channel, or None."""
    return items[channel] if channel < len(items) else None
