"""The smooth ordering: its definition, and the pictures that it is for."""

import dask.array as da
import numpy as np
import plain
import pytest
import scipy.ndimage
from skimage import data

import napari_exact_histogram as eh

SMOOTH = {"method": "smooth", "sigma": 1}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(
    ("shape", "spacing"), [((50, 45), (1, 1)), ((50, 45), (1, 2)), ((9, 14, 15), (3, 1, 1))]
)
def test_ties_follow_the_gaussian_mean(shape, spacing, masked, lazy, tiny_budgets):
    rng = np.random.default_rng(0)
    image = rng.integers(100, 104, shape, np.uint8)
    mask = rng.random(shape) < (0.8 if masked else 2)
    expected = plain.smooth_ranks(image, 1, mask, spacing)
    given = da.from_array(image, 13) if lazy else image
    options = {"mask": mask, "spacing": spacing, **SMOOTH}
    assert np.array_equal(np.asarray(eh.order_map(given, **options)), expected)
    flat = plain.deal(expected, plain.flat_counts(mask.sum()))
    assert np.array_equal(np.asarray(eh.equalize(given, **options)), np.where(mask, flat, image))


def test_wide_steps_become_one_rising_slope():
    steps = np.repeat(np.arange(4, dtype=np.uint8), 150)[None].repeat(8, axis=0)
    result = eh.equalize(steps, **SMOOTH).astype(int)
    assert np.diff(result, axis=1).min() >= 0
    assert np.diff(result, axis=1).max() <= 1


def test_lost_levels_come_back_better_than_by_any_look_up_table():
    truth = np.rint(scipy.ndimage.gaussian_filter(data.cell() * 16.0, 1)).astype(np.uint16)
    coarse = (truth // 256).astype(np.uint8)
    best_table = scipy.ndimage.mean(truth, coarse, np.arange(coarse.max() + 1))[coarse]
    result = eh.specify(coarse, eh.targets.from_image(truth), **SMOOTH)
    assert np.std(result - truth.astype(float)) < 0.8 * np.std(best_table - truth)
