"""An image with what its file says about it, in terms common to all formats."""

from dataclasses import dataclass, field, replace
from typing import Any

from .._request.axes import LabelledArray
from .stored import Stored


@dataclass(frozen=True)
class Picture(LabelledArray):
    """A NumPy, dask or stored array, its axes, and how its file shows it."""

    channel_names: tuple[str, ...] = ()
    dialect: str | None = None  # "imagej", "ome-tiff", or the version of an OME-Zarr
    look: dict[str, Any] = field(default_factory=dict)  # display settings, in the dialect's terms

    @property
    def array(self) -> Any:
        return self.data.to_dask() if isinstance(self.data, Stored) else self.data


def upright(picture: Picture, orientation: int) -> Picture:
    """Turn a picture as its EXIF or TIFF orientation says it is to be shown."""
    if orientation not in range(2, 9):
        return picture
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
