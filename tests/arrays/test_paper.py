"""Local contrast against the paper's dense formula, and where that formula fails."""

import numpy as np
import plain
import pytest
from skimage import data

import napari_exact_histogram as eh


@pytest.mark.parametrize("name", ["camera", "cell", "moon", "text", "microaneurysms"])
@pytest.mark.parametrize("sigma", [4, 50, 1e4])
def test_grey_result_is_algorithm_2(name, sigma):
    image = getattr(data, name)()
    expected = plain.deal(plain.contrast_ranks(image, sigma), plain.flat_counts(image.size))
    result = eh.equalize(image, sigma=sigma)
    assert np.array_equal(np.bincount(result.ravel()), plain.flat_counts(image.size))
    assert np.mean(result != expected) <= 1e-4


def test_pooled_colour_is_algorithm_3():
    image = data.immunohistochemistry()
    expected = plain.deal(plain.pooled_ranks(image), plain.flat_counts(image.size))
    assert np.mean(eh.equalize(image, channel_axis=-1) != expected) <= 1e-4


@pytest.mark.parametrize("budgets", [None, "tiny_budgets"])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(
    ("shape", "sigma", "spacing"),
    [
        ((300, 70), 0.7, (1, 1)),
        ((300, 70), 6, (1, 1)),
        ((90, 600), 50, (1, 1)),
        ((40, 50), 1e3, (1, 1)),
        ((2000,), 20, (1,)),
        ((1, 700), 9, (1, 1)),
        ((12, 60, 70), 8, (2.5, 0.5, 0.5)),
    ],
)
def test_smoothed_is_equation_10(shape, sigma, spacing, masked, budgets, request):
    if budgets:
        request.getfixturevalue(budgets)
    rng = np.random.default_rng(0)
    image = rng.integers(0, 256, shape, np.uint8)
    mask = rng.random(shape) < 0.7 if masked else np.ones(shape, bool)
    expected = plain.gaussian_filter(image, sigma * min(spacing) / np.array(spacing), mask)
    options = {"sigma": sigma, "spacing": spacing, "mask": mask}
    smoothed = eh.maps.smoothed(image, **options)
    assert np.array_equal(np.isnan(smoothed), ~mask)
    assert np.abs(smoothed - expected)[mask].max() < 1e-11
    assert np.abs(eh.maps.local_contrast(image, **options) - (image - expected))[mask].max() < 1e-11


@pytest.mark.parametrize("dtype", ["uint8", "int16", "int64", "float32", "float64"])
def test_order_map_of_a_masked_volume(dtype):
    image = plain.dark_image((10, 40, 50)).astype(dtype)
    mask = np.random.default_rng(1).random(image.shape) < 0.8
    expected = plain.contrast_ranks(image, (2, 6, 6), mask)
    order = eh.order_map(image, sigma=6, spacing=(3, 1, 1), mask=mask)
    assert order.dtype == np.uint32
    assert np.array_equal(order, expected)


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize(
    ("shape", "sigma"),
    [((200, 282), s) for s in (1e-300, 1, 50, 5e8, 1e300)] + [((1000, 2000), 50)],
)
def test_step_image_has_no_false_pattern(shape, sigma, flip):
    mirror = np.fliplr if flip else np.asarray
    result = mirror(eh.equalize(mirror(plain.step_image(*shape)), sigma=sigma)).astype(int)
    assert np.ptp(result, axis=0).max() <= 1
    for half in np.hsplit(result, 2):
        assert (np.maximum.accumulate(half, axis=1) - half).max() <= 1
        assert np.ptp(half) >= 126


def test_picture_on_a_white_canvas_gets_a_smooth_surround():
    canvas = np.full((1500, 1500), 255, np.uint8)
    canvas[50:562, 50:562] = data.camera()
    result = eh.equalize(canvas).astype(int)
    surround = np.ones(canvas.shape, bool)
    surround[40:572, 40:572] = False
    for axis, inside in ((0, surround[1:]), (1, surround[:, 1:])):
        steps = np.abs(np.diff(result, axis=axis))[inside]
        assert np.mean(steps > 1) < 0.002


@pytest.mark.parametrize("outlier", [1e12, -1e30, 1.7e308])
def test_far_outlier_does_not_coarsen_the_order(outlier):
    image = plain.dark_image((64, 400)) / 7.0
    expected = plain.contrast_ranks(image, 4)[:, 200:]
    image[0, 0] = outlier
    order = eh.order_map(image, sigma=4)[:, 200:]
    assert np.array_equal(np.argsort(order, axis=None), np.argsort(expected, axis=None))


def test_constant_image_falls_in_pixel_order_with_a_warning():
    with pytest.warns(eh.TieWarning, match="mask") as caught:
        order = eh.order_map(np.full((6, 5, 3), 7, np.uint8), channel_axis=-1)
    assert np.array_equal(order.ravel("F"), np.arange(1, 91))
    assert caught[0].filename == __file__
    with pytest.warns(eh.TieWarning):
        result = eh.equalize(np.full((512, 512), 7.5), levels=256, dtype="uint8")
    assert np.array_equal(result.ravel("F"), np.arange(512 * 512) // 1024)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("image", [plain.step_image(), data.camera(), np.ones((1, 1))])
def test_no_warning_where_ties_do_not_show(image):
    assert eh.metrics.check(image, eh.equalize(image)).exact


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(("sigma", "spacing"), [(1, (1, 1)), (7, (1, 1)), (7, (5, 1))])
def test_flat_areas_are_ordered_by_ever_wider_gaussians(sigma, spacing, masked):
    rng = np.random.default_rng(0)
    image = np.full((150, 900), 255, np.uint8)
    image[20:60, :30] = rng.integers(0, 200, (40, 30))
    mask = rng.random(image.shape) < (0.9 if masked else 1)
    order = eh.order_map(image, sigma=sigma, spacing=spacing, mask=mask)
    for wider in (4 * sigma, 16 * sigma):
        # Columns that the narrower Gaussian cannot reach, and this one still does.
        far = np.s_[:, 30 + 2 * wider + 2 : 30 + 3 * wider]
        blur = plain.gaussian_filter(image, wider / np.array(spacing), mask)[far][mask[far]]
        assert np.diff(blur[np.argsort(order[far][mask[far]])]).max() < 1e-6 * np.ptp(blur)
