"""Sample images for File > Open Sample. None needs a download."""

from typing import Any

import numpy as np
from scipy import ndimage
from skimage import data

_Sample = list[tuple[np.ndarray, dict[str, Any], str]]

_CAMERA_OFFSET = 100


def step_image() -> np.ndarray:
    """Return the two flat halves of Fig. 8a of Inoue, Ono and Hara (2022)."""
    image = np.full((200, 282), 100, np.uint8)
    image[:, :141] = 200
    return image


def cell() -> _Sample:
    """A cell in saline, by quantitative phase imaging (Müller et al. 2018, CC0)."""
    return [
        (data.cell(), {"name": "cell", "scale": (0.107, 0.107), "units": ("um", "um")}, "image")
    ]


def tissue() -> _Sample:
    """Stained colonic glands (Center for Microscopy and Molecular Imaging, no known copyright)."""
    return [(data.immunohistochemistry(), {"name": "tissue", "rgb": True}, "image")]


def step() -> _Sample:
    """The paper's step image, on which other orderings draw stripes."""
    return [(step_image(), {"name": "step"}, "image")]


def dark_cells() -> _Sample:
    """Simulated 8-bit fluorescence: bright nuclei, faint cell bodies, mostly background."""
    rng = np.random.default_rng(1)
    signal = 170 * _fluorescence(rng, side=512, cells=16)
    noisy = 6 + rng.poisson(8 * signal) / 8 + rng.normal(0, 0.35, signal.shape)
    image = noisy.round().clip(0, 255).astype(np.uint8)
    return [(image, {"name": "dark cells"}, "image")]


def bleaching() -> _Sample:
    """A simulated 12-bit time-lapse of drifting cells that fade under a flickering lamp."""
    rng = np.random.default_rng(2)
    scene = np.sqrt(_fluorescence(rng, side=288, cells=7))
    frames = []
    for time in range(20):
        brightness = 1500 * np.exp(-time / 11) * rng.uniform(0.85, 1.15)
        drifted = scene[time : time + 256, time // 2 : time // 2 + 256]
        frames.append(_CAMERA_OFFSET + rng.poisson(brightness * (drifted + 0.02)))
    look = {"name": "bleaching", "axis_labels": ("t", "y", "x"), "contrast_limits": (0, 1800)}
    return [(np.array(frames, np.uint16), look, "image")]


def _fluorescence(rng: np.random.Generator, side: int, cells: int) -> np.ndarray:
    """Return the light of some speckled cells that do not touch, at most 1."""

    def texture(grain: float) -> np.ndarray:
        noise = ndimage.gaussian_filter(rng.normal(size=(side, side)), grain)
        return noise / noise.std()

    chromatin, fibres = np.exp(0.3 * texture(1.8)), 0.5 + np.exp(-8 * texture(4) ** 2)
    rows, columns = np.mgrid[:side, :side] + 3 * np.array([texture(14), texture(14)])
    light = np.zeros((side, side))
    centres: list[np.ndarray] = []
    while len(centres) < cells:
        centre = rng.uniform(35, side - 35, 2)
        if any(np.hypot(*(centre - other)) < 72 for other in centres):
            continue
        centres.append(centre)
        offset = (rows - centre[0] + 1j * (columns - centre[1])) * np.exp(1j * rng.uniform(0, 3))
        radius = np.hypot(offset.real / 1.25, offset.imag) / rng.uniform(11, 14)
        body = 0.07 * fibres * np.clip(2.7 - radius, 0, 1)
        light += rng.uniform(0.25, 1) * np.where(radius < 1, chromatin, body)
    light = ndimage.gaussian_filter(light, 0.9)
    return light / light.max()
