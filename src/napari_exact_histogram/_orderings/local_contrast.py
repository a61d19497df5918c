"""Inoue, Ono and Hara, "Local Contrast-Based Pixel Ordering for Exact Histogram Specification",
J. Imaging 8(9), 2022: Algorithms 2 and 3.
"""

from .gaussian_means import GaussianMeans


class LocalContrast(GaussianMeans):
    name = "local-contrast"
    label = "Local contrast"
    summary = "Of equal pixels, those with darker surroundings end brighter (Inoue et al. 2022)."
    descending = True  # among equal pixels, a higher contrast is a lower Gaussian mean
