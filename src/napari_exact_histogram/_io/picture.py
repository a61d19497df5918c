"""An image with what its file says about it, in terms common to all formats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .stored import Stored

# Axes are told apart by tifffile's letters: T time, C channel, S the colours of an RGB image,
# ZYX space, Q unknown. Any other letter (angle, position, ...) separates images as T does.
SPATIAL_LETTERS = "ZYXQ"

# OME-Zarr's name of a unit: OME-TIFF's symbol, its size in metres or seconds, other spellings.
_UNITS: dict[str, tuple[str, float, tuple[str, ...]]] = {
    "picometer": ("pm", 1e-12, ()),
    "angstrom": ("Å", 1e-10, ("\\u00C5", "\\u212B")),
    "nanometer": ("nm", 1e-9, ()),
    "micrometer": ("µm", 1e-6, ("um", "μm", "\\u00B5m", "micron", "microns")),
    "millimeter": ("mm", 1e-3, ()),
    "centimeter": ("cm", 1e-2, ()),
    "inch": ("in", 0.0254, ("inches",)),
    "meter": ("m", 1.0, ()),
    "microsecond": ("µs", 1e-6, ("us", "usec")),
    "millisecond": ("ms", 1e-3, ("msec",)),
    "second": ("s", 1.0, ("sec", "seconds")),
    "minute": ("min", 60.0, ()),
    "hour": ("h", 3600.0, ("hr",)),
}
_UNIT_NAMES = {
    spelling: name for name, (symbol, _, more) in _UNITS.items() for spelling in (symbol, *more)
}


@dataclass(frozen=True)
class Axis:
    """What one axis is, and the step along it if the file gives one."""

    letter: str
    size: float | None = None
    unit: str | None = None
    origin: float = 0.0
    name: str | None = None  # a zarr's own name for it

    @property
    def symbol(self) -> str | None:
        """The unit's symbol, if it is a known unit."""
        return _UNITS[self.unit][0] if self.unit in _UNITS else None

    def size_in(self, unit: str | None) -> float | None:
        """The step in `unit`; unconverted if either unit is unknown."""
        if self.size is None or self.unit == unit or self.unit not in _UNITS or unit not in _UNITS:
            return self.size
        return self.size * _UNITS[self.unit][1] / _UNITS[unit][1]


@dataclass(frozen=True)
class Picture:
    """A NumPy, dask or stored array, and its axes."""

    data: Any
    axes: tuple[Axis, ...]
    alpha: bool = False  # whether the last entry of the S axis is alpha
    channel_names: tuple[str, ...] = ()
    dialect: str | None = None  # "imagej", "ome-tiff", or the version of an OME-Zarr
    look: dict[str, Any] = field(default_factory=dict)  # display settings, in the dialect's terms

    @property
    def array(self) -> Any:
        """The data in a form that can be sliced and computed with."""
        return self.data.to_dask() if isinstance(self.data, Stored) else self.data

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    def axis(self, letter: str) -> Axis:
        """The axis with this letter, or a blank one."""
        return next((axis for axis in self.axes if axis.letter == letter), Axis(letter))

    def transposed(self, order: Sequence[int]) -> "Picture":
        axes = tuple(self.axes[index] for index in order)
        return replace(self, data=self.array.transpose(tuple(order)), axes=axes)

    def squeezed(self, keep: str = "YX") -> "Picture":
        """Without its axes of length 1, but for those whose letter is in `keep`."""
        kept = [n > 1 or a.letter in keep for a, n in zip(self.axes, self.data.shape, strict=True)]
        axes = tuple(axis for axis, stays in zip(self.axes, kept, strict=True) if stays)
        data = self.array[tuple(slice(None) if stays else 0 for stays in kept)]
        return replace(self, data=data, axes=axes)


def measured_axis(letter: str, size: Any, unit: Any, **more: Any) -> Axis:
    """Return an axis from a file's metadata, where a size may be missing, zero or nonsense."""
    try:
        step = abs(float(size))
    except (TypeError, ValueError):
        step = 0.0
    if not 0 < step < math.inf:
        return Axis(letter, **more)
    known = unit and isinstance(unit, str) and unit not in ("pixel", "pixels")
    return Axis(letter, step, _UNIT_NAMES.get(unit, unit) if known else None, **more)


def unlabelled_axes(ndim: int) -> tuple[Axis, ...]:
    """Return the axes of an array that says nothing about them."""
    return tuple(Axis(letter) for letter in ("Q" * ndim + "YX")[2:][-ndim:]) if ndim else ()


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
