"""Local contrast reversed and narrowed, so that a step of the input becomes a slope."""

from .gaussian_means import GaussianMeans


class Smooth(GaussianMeans):
    name = "smooth"
    label = "Smooth"
    summary = "Of equal pixels, those with brighter surroundings end brighter: no bands or halos."
    default_sigma = 1.0
    descending = False
