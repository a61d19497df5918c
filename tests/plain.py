"""Each method written as its definition reads, with no thought for speed, and no product code."""

import itertools

import numpy as np
import pywt
import scipy.sparse
from skimage import data


def step_image(rows=200, columns=282):
    image = np.full((rows, columns), 100, np.uint8)
    image[:, : columns // 2] = 200
    return image


def dark_image(shape, seed=0):
    """Bright blobs on a nearly black background, with shot noise."""
    rng = np.random.default_rng(seed)
    blobs = data.binary_blobs(max(shape), 0.08, len(shape), 0.1, rng=seed)
    return rng.poisson(1.5 + 60 * blobs[tuple(map(slice, shape))]).astype(np.uint8)


def gaussian_filter(image, sigma, mask=None):
    """Eq. 10 by Eqs. 11 and 14, with one sigma or one for each axis."""
    weights = np.ones(image.shape) if mask is None else mask.astype(float)
    numerator, denominator = np.where(weights > 0, image, 0).astype(float), weights
    for axis, width in enumerate(np.broadcast_to(sigma, image.ndim)):
        i = np.arange(image.shape[axis])
        matrix = np.exp(-((i[:, None] - i) ** 2) / (2 * width**2))
        numerator = np.moveaxis(np.tensordot(matrix, numerator, (1, axis)), 0, axis)
        denominator = np.moveaxis(np.tensordot(matrix, denominator, (1, axis)), 0, axis)
    return numerator / np.where(denominator > 0, denominator, 1)


def ranks(image, keys, mask=None):
    """1..N by value, then each key, then column-major position; 0 outside the mask."""
    order = np.lexsort([key.ravel("F") for key in (*reversed(keys), image)])
    if mask is not None:
        order = order[mask.ravel("F")[order]]
    result = np.zeros(image.size, np.int64)
    result[order] = np.arange(1, order.size + 1)
    return result.reshape(image.shape, order="F")


def contrast_ranks(image, sigma=50, mask=None):
    """Algorithm 2."""
    return ranks(image, [image - gaussian_filter(image, sigma, mask)], mask)


def smooth_keys(image, sigma=1, mask=None, spacing=1):
    """The Gaussian means at sigma, 4 sigma and so on, until one spans half the image."""
    steps = np.broadcast_to(spacing, image.ndim) / np.min(spacing)
    sigmas = [sigma]
    while sigmas[-1] < np.linalg.norm((np.array(image.shape) - 1) * steps) / 2:
        sigmas.append(4 * sigmas[-1])
    return [gaussian_filter(image, width / steps, mask) for width in sigmas]


def smooth_ranks(image, sigma=1, mask=None, spacing=1):
    """Means that differ by rounding noise alone count as equal."""
    return ranks(image, np.round(smooth_keys(image, sigma, mask, spacing), 11), mask)


def pooled_ranks(rgb, sigma=50):
    """Algorithm 3, for a last channel axis."""
    blur = np.stack([gaussian_filter(rgb[..., c], sigma) for c in range(rgb.shape[-1])], -1)
    return ranks(rgb, [rgb - blur])


def flat_counts(pixels, levels=256):
    return pixels // levels + (np.arange(levels) < pixels % levels)


def deal(order, counts):
    """The level of each rank; that of rank 0 means nothing."""
    return np.repeat(np.arange(len(counts)), counts)[order.astype(np.int64) - 1]


def variational(image, mask=None):
    """Algorithm 1, with the sparse difference operator of Eq. 7."""
    index = np.arange(image.size).reshape(image.shape)
    lows = np.concatenate([np.delete(index, -1, axis).ravel() for axis in range(image.ndim)])
    highs = np.concatenate([np.delete(index, 0, axis).ravel() for axis in range(image.ndim)])
    if mask is not None:
        inside = mask.ravel()[lows] & mask.ravel()[highs]
        lows, highs = lows[inside], highs[inside]
    identity = scipy.sparse.identity(image.size, format="csr")
    differences = identity[highs] - identity[lows]
    f = u = image.ravel().astype(float)
    for _ in range(5):
        t = differences @ u
        z = 0.1 * (differences.T @ (t / (0.05 + np.abs(t))))
        u = f - 0.05 * z / (1 - np.abs(z))
    return u.reshape(image.shape)


def local_means(image, mask):
    """The means over the five smallest round windows, pixel by pixel."""
    radii = (1, 2, 4, 5, 8) if image.ndim == 2 else (1, 2, 3, 4, 5)
    coordinates = np.indices(image.shape).reshape(image.ndim, -1).T
    means = np.zeros((5, image.size))
    for i, here in enumerate(coordinates):
        distance = np.square(coordinates - here).sum(axis=1)
        for k, radius in enumerate(radii):
            window = image.ravel()[(distance <= radius) & mask.ravel()]
            means[k, i] = window.mean() if window.size else 0
    return list(means.reshape(5, *image.shape))


def wavelet_keys(image):
    """What each Haar detail adds back to each pixel, by PyWavelets; sides are multiples of 8."""
    # With these filters the approximation is the mean, and no square root rounds anything.
    haar = pywt.Wavelet("mean", [[0.5, 0.5], [-0.5, 0.5], [1, 1], [1, -1]])
    names = ["".join(name) for name in itertools.product("ad", repeat=image.ndim)]
    keys, approximation = [], image.astype(float)
    for level in range(3):
        bands = pywt.dwtn(approximation, haar)
        parts = np.stack([pywt.idwtn({name: bands[name]}, haar) for name in names[1:]])
        largest_first = np.argsort(-np.abs(parts), axis=0, kind="stable")
        for part in np.take_along_axis(parts, largest_first, axis=0):
            keys.append(np.kron(part, np.ones((2**level,) * image.ndim)))
        approximation = bands[names[0]]
    return keys
