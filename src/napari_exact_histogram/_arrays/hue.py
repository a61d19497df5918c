"""Hue-preserving colour: Nikolova and Steidl, "Fast Hue and Range Preserving Histogram
Specification", IEEE TIP 23(9), 2014, in its multiplicative form.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._engine.grid import Box, Shape, shape_of
from .._engine.pixels import Patch, Pixels
from .._engine.values import is_narrow

if TYPE_CHECKING:
    from .painting import Painter


class Intensity:
    """A one-channel image in the order of the channels' mean."""

    def __init__(self, colour: Pixels) -> None:
        self.shape: Shape = (1, *colour.shape[1:])
        self.chunks: Shape = (1, *colour.chunks[1:])
        self.lazy = colour.lazy
        # The sum of small integers is exact, and keeps the engine's fast path.
        self.dtype: np.dtype = np.dtype(np.float64)
        if is_narrow(colour.dtype):
            fits_16_bits = colour.dtype.itemsize == 1 and colour.shape[0] <= 128
            self.dtype = np.dtype(np.int16 if fits_16_bits else np.int64)
        # Floats are shrunk by a power of two, which prevents overflow and rounds nothing.
        self._shrink = 0.5 ** colour.shape[0].bit_length() if self.dtype.kind == "f" else 1
        self.to_mean = 1 / (self._shrink * colour.shape[0])
        self._colour = colour

    def read(self, box: Box) -> Patch:
        channels, included = self._colour.read((slice(0, self._colour.shape[0]), *box[1:]))
        total = np.zeros(shape_of(box), self.dtype)
        with np.errstate(invalid="ignore"):
            for channel in channels:
                total += channel.astype(self.dtype) * self._shrink
        return Patch(total, None if included is None else included[:1])


@dataclass(frozen=True)
class Repeated:
    """Gives every channel what was painted for the intensity."""

    intensity: "Painter"

    @property
    def halo(self) -> Shape:
        return self.intensity.halo

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        painted = self.intensity.paint(Intensity(pixels), (slice(0, 1), *tile[1:]))
        return np.broadcast_to(painted, shape_of(tile))


@dataclass(frozen=True)
class Recoloured(Repeated):
    """Moves each colour to its new intensity along its own hue, within `limits`."""

    limits: tuple[float, float]
    dtype: np.dtype
    black: float  # in the input

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        painted = super().paint(pixels, tile)
        new = painted[:1].astype(np.float64)
        colour = pixels.read(tile).values.astype(np.float64, order="C")
        (low, high), black = self.limits, self.black
        with np.errstate(all="ignore"):
            old = (colour / len(colour)).sum(axis=0)
            chroma = colour - old
            chroma[:, colour.min(axis=0) == colour.max(axis=0)] = 0
            # Scale the whole colour; where a channel would leave the range, scale its chroma less.
            gain = np.where(old > black, (new - low) / (old - black), np.inf)
            gain = np.fmin(gain, (high - new) / np.abs(chroma.max(axis=0)))
            gain = np.fmin(gain, (new - low) / np.abs(chroma.min(axis=0)))
            result = np.clip(
                new + np.nan_to_num(gain * chroma, nan=0, posinf=0, neginf=0), low, high
            )
        return result if self.dtype.kind == "f" else np.rint(result)
