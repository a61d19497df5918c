"""Hue-preserving colour: Nikolova and Steidl, "Fast Hue and Range Preserving Histogram
Specification", IEEE TIP 23(9), 2014, in its multiplicative form.
"""

from dataclasses import dataclass

import numpy as np

from .._engine.grid import Box, Shape, shape_of
from .._engine.pixels import Pixels
from .._slicing.intensity import Intensity
from .painting import Painter


@dataclass(frozen=True)
class Repeated:
    """Gives every channel what was painted for the intensity."""

    intensity: Painter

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
    unmatched: float = 0.0  # the share of the way that a partial match does not go

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        painted = super().paint(pixels, tile)
        new = painted[:1].astype(np.float64)
        colour = pixels.read(tile).values.astype(np.float64, order="C")
        low, high, black = (np.array(end, float) for end in (*self.limits, self.black))
        with np.errstate(all="ignore"):
            if self.unmatched:  # a colour beyond the limits comes only part of the way in
                least, most = colour.min(axis=0), colour.max(axis=0)
                low = np.where(least < low, low + self.unmatched * (least - low), low)
                high = np.where(most > high, high + self.unmatched * (most - high), high)
                black = np.minimum(black, least)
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
