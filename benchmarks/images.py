"""Real images, tiled to any size, with shot noise added so that no two tiles are alike."""

from pathlib import Path

import numpy as np
import tifffile
from skimage import data

_OFFSET = 100  # of a 16-bit camera
_STRAY_PHOTONS = 20


def load(folder=None):
    """The grey TIFFs of a folder, or else three of the samples that come with scikit-image."""
    if folder is None:
        return [data.hubble_deep_field()[..., 1], data.cell(), data.immunohistochemistry()[..., 1]]
    images = [tifffile.imread(path) for path in sorted(Path(folder).glob("*.tif"))]
    if not (grey := [image for image in images if image.ndim == 2]):
        raise SystemExit(f"There is no grey .tif image in {folder}.")
    return grey


def photons(image, bits):
    """An image of that depth keeps its scale; another is brought to 8 or 12 bits."""
    light = image.astype(np.float32)
    if bits == 8 and image.itemsize == 1:
        return light
    light -= light.min()
    if bits == 8:
        return 2 + light * (200 / light.max())
    return _STRAY_PHOTONS + (light if image.dtype == np.uint16 else light * (3500 / light.max()))


def tiled(image, shape, bits=8, seed=0):
    """Along a third axis, the field drifts and fades to a half."""
    *frames, rows, columns = shape
    count, rng = frames[0] if frames else 1, np.random.default_rng(seed)
    light = np.roll(photons(image, bits), [-n // 3 for n in image.shape], (0, 1))
    light = np.pad(light, [(0, rows + count), (0, columns)], "symmetric")
    counts = np.empty((count, rows, columns), f"u{bits // 8}")
    for at, fade in enumerate(np.geomspace(1, 0.5, count)):
        noisy = rng.poisson(fade * light[at : at + rows, :columns]) + _OFFSET * (bits > 8)
        counts[at] = np.minimum(noisy, 2**bits - 1)
    return counts.reshape(shape)
