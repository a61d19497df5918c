"""The enhancing curve has no switch: a little noise changes the picture only a little."""

import numpy as np
import pytest
from scipy import ndimage

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

Y, X = np.mgrid[:120, :170]


def spot(y, x, sigma):
    return np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * sigma**2))


def texture(rng, sigma):
    field = ndimage.gaussian_filter(rng.normal(size=Y.shape), sigma)
    return field / field.std()


def sparse(rng):
    sigma, height = rng.uniform(1, 3), 10 ** rng.uniform(1.5, 3)
    centres = rng.uniform(0, Y.shape, (rng.integers(1, 7), 2))
    return rng.uniform(20, 200) + height * sum(spot(y, x, sigma) for y, x in centres)


def faint(rng):
    """About twenty pixels stand clear of the noise."""
    centres = rng.uniform(0, Y.shape, (3, 2))
    return 100 + rng.uniform(70, 130) * sum(spot(y, x, 1.5) for y, x in centres)


def dense(rng):
    objects = (texture(rng, rng.uniform(2, 6)) - rng.uniform(-1.5, 1.5)).clip(0)
    return rng.uniform(20, 200) + 10 ** rng.uniform(1.5, 3.3) * objects


def two_phases(rng):
    """The phases are about as large and as noisy, so that either may pass for the background."""
    border = X.shape[1] * rng.choice([0.5, rng.uniform(0.45, 0.55)])
    return np.where(border > X, 100, rng.uniform(200, 900))


def filmed(scene, rng, frames=8):
    light = scene(rng)
    if scene is two_phases:
        return np.rint(rng.normal(light, 10, (frames, *Y.shape))).astype("u2")
    return rng.poisson(light, (frames, *Y.shape)).astype("u2")


def brightness(frames, **options):
    """Of each enhanced frame, from 0 to 255."""
    enhanced = eh.enhance(frames, stack_axes=0, method="random", **options)
    return enhanced.mean(axis=(1, 2)) / 257


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize(("scene", "flicker"), [(sparse, 15), (dense, 10), (two_phases, 8)])
def test_a_still_scene_does_not_flicker(scene, flicker, seed):
    rng = np.random.default_rng(seed)
    strength = [0.5, 0.25, 0.5, 0.9][seed % 4]
    assert np.ptp(brightness(filmed(scene, rng), strength=strength)) < flicker


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize(("strength", "tail"), [(0.25, 0.1), (0.5, 0.4)])
def test_faint_spots_flicker_little_more_than_under_a_percentile_stretch(strength, tail, seed):
    """A tail of a few dozen pixels is noisy in itself, whatever curve is laid between the two."""
    frames = filmed(faint, np.random.default_rng(seed))
    low, high = np.percentile(frames, [tail, 100 - tail], axis=(1, 2), keepdims=True)
    stretched = 255 * ((frames - low) / (high - low)).clip(0, 1).mean(axis=(1, 2))
    assert np.ptp(brightness(frames, strength=strength)) < np.ptp(stretched) + 10


def steadily(scenes, deviation=10):
    """Each scene under the same noise, so that only the scene changes from frame to frame."""
    noise = np.random.default_rng(0).normal(0, deviation, Y.shape)
    return np.rint(np.add(scenes, noise)).astype("u2")


SWEEPS = {
    "spots brighten": lambda t: 100 + 400 * t * (spot(30, 40, 1.5) + spot(90, 111, 2)),
    "a cell grows": lambda t: 100 + 1500 * spot(50, 70, 0.5 + 5 * t),
    "a phase spreads": lambda t: np.where((0.4 + 0.2 * t) * X.size > X * len(X) + Y, 100, 400),
}


@pytest.mark.parametrize("sweep", SWEEPS)
def test_a_scene_that_changes_slowly_never_jumps(sweep):
    frames = steadily([SWEEPS[sweep](t) for t in np.linspace(0, 1, 400)])
    assert np.abs(np.diff(brightness(frames))).max() < 6


def test_padding_that_drifts_away_from_the_picture_never_makes_it_jump():
    frames = steadily([dense(np.random.default_rng(3)).clip(0, 600) + 1000] * 150)
    frames[:, :40] = np.linspace(frames.min() - 1, 600, len(frames))[:, None, None]
    with pytest.warns(UserWarning, match="padding"):
        assert np.abs(np.diff(brightness(frames))).max() < 6


def test_a_lone_bright_cell_keeps_its_texture():
    rng = np.random.default_rng(0)
    cell, inside = np.hypot(Y - 40, X - 110) < 4.6, texture(rng, 1.5)
    image = rng.poisson(100 + cell * (2000 + 400 * inside)).astype("u2")
    enhanced, stretched = (eh.enhance(image, strength=s)[cell] / 65535 for s in (0.5, 0))
    assert np.ptp(np.percentile(enhanced, [5, 95])) > np.ptp(np.percentile(stretched, [5, 95])) / 2


def test_hot_pixels_do_not_darken_a_picture_that_saturates_just_short_of_the_objects():
    image = steadily(100 + 900 * spot(60, 60, 3)).clip(0, 158)
    hot = image.copy()
    hot[5, 5:40:12] = 60000
    clean, spoiled = brightness(np.stack([image, hot]))
    assert spoiled > 0.95 * clean  # they may take the tail's 5% of the range


@pytest.mark.parametrize("photons", [1, 2, 3, 5])
@pytest.mark.parametrize(("beads", "height"), [(5, 17), (12, 10)])
def test_dim_beads_hold_still_where_two_values_are_equally_common(photons, beads, height):
    """With a whole number of photons on average, that number and the one below tie."""
    rng, points = np.random.default_rng(photons), np.zeros((384, 360))
    points[tuple(rng.integers(8, 350, (2, beads)))] = 10.6 * height * photons**0.5
    light = photons + ndimage.gaussian_filter(points, 1.3)
    frames = 100 + rng.poisson(light, (16, *light.shape)).astype("u2")
    assert np.ptp(brightness(frames)) < 15
