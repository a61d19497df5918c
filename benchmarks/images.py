"""Images that look like microscopy, at any size, from scikit-image's bundled data and noise."""

import numpy as np
import scipy.ndimage
from skimage import data, transform


def _enlarged(image, shape):
    return transform.resize(image.astype(np.float32), shape, order=1, anti_aliasing=False)


def photons(shape, seed=0):
    """Textured nuclei on a dark, unevenly lit background; 1 is the brightest."""
    rng = np.random.default_rng(seed)
    coarse = [max(n // 4, 4) for n in shape]
    field = scipy.ndimage.gaussian_filter(rng.standard_normal(coarse, np.float32), 4)
    nuclei = np.clip(field / field.std() - 1.3, 0, 0.3) / 0.3
    texture = scipy.ndimage.gaussian_filter(rng.random(coarse, np.float32), 1)
    lighting = 1 - 0.3 * sum(np.square(x) for x in np.ix_(*(np.linspace(-1, 1, n) for n in coarse)))
    return _enlarged((0.015 + nuclei * texture) * np.maximum(lighting, 0.2), shape)


def fluorescence(shape, bits=8, seed=0):
    """Shot noise over a camera offset."""
    gain, offset = (200, 0) if bits == 8 else (3500, 100)
    counts = np.random.default_rng(seed).poisson(gain * photons(shape, seed)) + offset
    return np.minimum(counts, 2**bits - 1).astype(np.uint8 if bits == 8 else np.uint16)


def stained(side):
    """A stained tissue section in RGB."""
    tissue = _enlarged(data.immunohistochemistry(), (side, side, 3))
    tissue += 3 * np.random.default_rng(0).standard_normal(tissue.shape, np.float32)
    return np.clip(tissue, 0, 255).round().astype(np.uint8)


def bright_field(side, bits=8):
    tissue = _enlarged(data.immunohistochemistry().mean(axis=2) / 255, (side, side))
    tissue += 0.01 * np.random.default_rng(0).standard_normal(tissue.shape, np.float32)
    counts = (np.clip(tissue, 0, 1) * (2**bits - 1)).round()
    return counts.astype(np.uint8 if bits == 8 else np.uint16)
