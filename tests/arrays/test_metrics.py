import numpy as np
import pytest
import skimage
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram import metrics

A = data.camera()[:200, :300]
B = eh.equalize(A)


def test_check_finds_one_wrong_pixel():
    assert str(metrics.check(A, B)) == "exact: 0 of 256 levels differ"
    wrong = B.copy()
    wrong[0, 0] ^= 1
    check = metrics.check(A, wrong)
    assert (check.exact, check.differing, check.distance) == (False, 2, 1 / A.size)
    assert np.array_equal(check.source, np.unique(A, return_counts=True))
    assert np.array_equal(check.result, np.unique(wrong, return_counts=True))


def test_check_holds_each_slice_to_its_own_histogram():
    stack = np.stack([A, A // 2]).astype(np.uint16)
    assert not metrics.check(stack, eh.equalize(stack), stack_axes=0).exact
    check = metrics.check(stack, eh.equalize(stack, stack_axes=0), stack_axes=0)
    assert str(check) == "exact: 0 of 65,536 levels differ in 2 slices"


def test_measures_agree_with_scikit_image():
    assert metrics.rmse(A, B) == pytest.approx(skimage.metrics.mean_squared_error(A, B) ** 0.5)
    assert metrics.ssim(A, B) == pytest.approx(skimage.metrics.structural_similarity(A, B))
    assert metrics.entropy(A) == pytest.approx(skimage.measure.shannon_entropy(A))
    assert metrics.brightness_shift(A, B) == pytest.approx(B.mean() - A.mean())
    assert np.array_equal(metrics.difference(A, B), A.astype(int) - B)
    rgb = data.coffee()[:50, :60]
    expected = skimage.metrics.structural_similarity(rgb, rgb // 2, channel_axis=2)
    assert metrics.ssim(rgb, rgb // 2, channel_axis=2) == pytest.approx(expected)


@pytest.mark.parametrize("measure", [metrics.rmse, metrics.ssim, metrics.brightness_shift])
def test_a_mask_is_a_crop(measure):
    mask = np.zeros(A.shape, bool)
    mask[20:90, 50:200] = True
    assert measure(A, B, mask=mask) == pytest.approx(measure(A[20:90, 50:200], B[20:90, 50:200]))
    with pytest.raises(ValueError, match="no included pixel"):
        measure(A, B, mask=mask & False)


def test_hue_error_goes_round_the_circle_and_skips_grey():
    # Hues of 0, 330 and none, against 120, 30 and 240.
    a = np.array([[[200, 0, 0], [200, 0, 100], [9, 9, 9]]], np.uint8)
    b = np.array([[[0, 50, 0], [100, 50, 0], [0, 0, 80]]], np.uint8)
    assert metrics.hue_rmse(a, b) == pytest.approx(np.sqrt((120**2 + 60**2) / 2))
    assert np.isnan(metrics.hue_rmse(a[:, 2:], b[:, 2:]))
