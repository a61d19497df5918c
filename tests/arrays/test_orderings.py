"""Each ordering against a plain version of its definition."""

import itertools

import numpy as np
import plain
import pytest
import scipy.stats
from skimage import color, data

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings("ignore::napari_exact_histogram.TieWarning")


def sample(shape, masked, top=4):
    rng = np.random.default_rng(3)
    return rng.integers(100, 100 + top, shape, np.uint8), rng.random(shape) < (0.8 if masked else 2)


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", [(40, 45), (9, 14, 15)])
def test_variational(shape, masked, tiny_budgets):
    image, mask = sample(shape, masked, top=30)
    smoothed = plain.variational(image, mask)
    found = eh.maps.smoothed(image, method="variational", mask=mask)
    assert np.abs(found - smoothed)[mask].max() < 1e-12
    order = eh.order_map(image, method="variational", mask=mask)
    assert np.diff(smoothed[mask][np.argsort(order[mask])]).min() > -1e-12


def test_variational_gives_the_stripes_of_figure_8():
    image = plain.step_image()
    expected = plain.deal(
        plain.ranks(image, [plain.variational(image)]), plain.flat_counts(image.size)
    )
    assert np.array_equal(eh.equalize(image, method="variational"), expected)


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", [(30, 35), (7, 10, 11)])
def test_local_means(shape, masked, dtype, tiny_budgets):
    image, mask = sample(shape, masked)
    expected = plain.ranks(image, plain.local_means(image, mask), mask)
    assert np.array_equal(
        eh.order_map(image.astype(dtype), method="local-means", mask=mask), expected
    )


@pytest.mark.parametrize("shape", [(48, 40), (8, 16, 24)])
def test_wavelet(shape, tiny_budgets):
    image, _ = sample(shape, False)
    assert np.array_equal(
        eh.order_map(image, method="wavelet"), plain.ranks(image, plain.wavelet_keys(image))
    )


def test_wavelet_treats_the_border_as_it_treats_a_mask():
    image, _ = sample((24, 24), False)
    mask = np.zeros(image.shape, bool)
    mask[:19, :21] = True
    masked = eh.order_map(image, method="wavelet", mask=mask)[:19, :21]
    assert np.array_equal(masked, eh.order_map(image[:19, :21], method="wavelet"))


def test_random_is_a_seeded_even_shuffle():
    image = np.zeros((100, 100), np.uint8)
    first, again, other = (
        eh.order_map(image, method="random", seed=s).astype(float) for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    for a, b in ((first, other), (first[1:], first[:-1]), (first[:, 1:], first[:, :-1])):
        assert abs(scipy.stats.pearsonr(a.ravel(), b.ravel()).statistic) < 0.04
    assert scipy.stats.kstest(first[:20].ravel() / 1e4, "uniform").pvalue > 0.001


def test_stable_is_a_stable_sort():
    image, mask = sample((20, 30), True)
    assert np.array_equal(
        eh.order_map(image, method="stable", mask=mask), plain.ranks(image, [], mask)
    )


@pytest.mark.parametrize("seed", range(10))
def test_stable_and_its_inverse_have_the_least_squared_error(seed):
    rng = np.random.default_rng(seed)
    image, wanted = rng.integers(0, 5, (2, 3), np.uint8), rng.integers(0, 6, 6)

    def least_error(source, values):
        return min(
            np.square(source.ravel() - np.array(p, int)).sum()
            for p in itertools.permutations(values)
        )

    result = eh.specify(image, np.bincount(wanted), method="stable")
    assert np.square(result.astype(int) - image).sum() == least_error(image, wanted)
    restored = eh.restore(result, eh.targets.from_image(image))
    assert sorted(restored.ravel()) == sorted(image.ravel())
    assert np.square(restored.astype(int) - result).sum() == least_error(result, image.ravel())


def test_restore_is_lossless_when_no_levels_were_merged():
    image = data.camera()[:200, :200]
    result = eh.equalize(image, method="stable", dtype="uint16")
    assert np.array_equal(eh.restore(result, eh.targets.from_image(image)), image)


def test_tie_map_and_separation():
    image, mask = sample((30, 35), True, top=2)
    keys = np.stack([image, *plain.local_means(image, mask)], -1)[mask]
    _, inverse, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    tied = eh.maps.ties(image, method="local-means", mask=mask)
    assert np.array_equal(tied[mask], counts[inverse] > 1)
    assert not tied[~mask].any()
    share = eh.metrics.key_separation(image, method="local-means", mask=mask).strict_share
    assert 0 < share == pytest.approx(np.mean(counts[inverse] == 1)) != 1
    gap = np.diff(np.sort(plain.gaussian_filter(image, 3), axis=None)).min()
    assert eh.metrics.key_separation(image, sigma=3) == (1, pytest.approx(gap, abs=1e-12))


@pytest.mark.parametrize("method", ["local-contrast", "variational"])
def test_separate_colour_is_each_channel_alone(method):
    image = data.astronaut()[:90, :80]
    result = eh.equalize(image, channel_axis=2, color="separate", method=method)
    for channel in range(3):
        assert np.array_equal(result[..., channel], eh.equalize(image[..., channel], method=method))


def test_hue_preserving_is_the_multiplicative_algorithm():
    image = data.coffee()[::3, ::3]
    old = image.mean(axis=2, keepdims=True)
    order = plain.contrast_ranks(image.sum(axis=2, dtype=int))
    new = plain.deal(order, plain.flat_counts(order.size))[..., None]
    top = image.max(axis=2, keepdims=True)
    with np.errstate(all="ignore"):
        expected = np.where(
            top * new / old <= 255,
            image * new / old,
            (255 - new) / (top - old) * (image - old) + new,
        )
    expected = np.where(top == old, new, expected)
    options = {"channel_axis": -1, "color": "hue-preserving"}
    assert np.abs(eh.equalize(image, **options) - expected).max() <= 0.5 + 1e-9
    assert np.array_equal(eh.order_map(image, **options), np.dstack([order] * 3))

    unrounded = eh.equalize(image, levels=256, dtype="float64", **options)
    assert np.allclose(unrounded.mean(axis=2, keepdims=True) * 255, new)
    assert 0 <= unrounded.min() <= unrounded.max() <= 1
    coloured = np.ptp(unrounded, axis=2) > 1e-6
    turn = (color.rgb2hsv(unrounded) - color.rgb2hsv(image))[..., 0][coloured]
    assert np.abs((turn + 0.5) % 1 - 0.5).max() < 1e-6


def test_hue_preserving_passes_a_pixel_through_if_one_channel_is_excluded():
    image = data.coffee()[:40, :50] / 255
    image[3, 4, 1] = np.nan
    options = {"channel_axis": -1, "color": "hue-preserving"}
    result = eh.equalize(image, **options)
    assert np.array_equal(result[3, 4], image[3, 4], equal_nan=True)
    assert eh.maps.smoothed(image, **options)[0, 0, 0] == pytest.approx(
        plain.gaussian_filter(image.mean(axis=2), 50, ~np.isnan(image[..., 1]))[0, 0]
    )
