import itertools
import math

import dask.array as da
import numpy as np
import pytest
from skimage import data, exposure

import napari_exact_histogram as eh

IMAGE = data.text()


def equation_3(counts):
    cumulative = np.cumsum(counts)
    least = cumulative[np.flatnonzero(counts)[0]]
    return np.round(255 * np.maximum(cumulative - least, 0) / (cumulative[-1] - least))


def test_conventional_equalization_is_equation_3():
    expected = equation_3(np.bincount(IMAGE.ravel()))[IMAGE]
    for same_order in (IMAGE, IMAGE.astype("i2") - 150, IMAGE / 3.0):
        assert np.array_equal(eh.baselines.equalize(same_order, dtype="uint8"), expected)
    assert not eh.metrics.check(IMAGE, eh.baselines.equalize(IMAGE)).exact
    assert (eh.baselines.equalize(np.full((3, 3), 9, np.uint8)) == 9).all()


def test_conventional_specification_is_equation_5():
    counts = np.bincount(eh.specify(IMAGE, eh.targets.gaussian()).ravel())
    source, target = equation_3(np.bincount(IMAGE.ravel())), [*equation_3(counts), 0]
    table = np.zeros(source.size)
    for (value, phi), level in itertools.product(enumerate(source), range(256)):
        below, above = target[level - 1], target[level]
        if below < phi <= above:
            table[value] = round(
                ((above - phi) * max(level - 1, 0) + (phi - below) * level) / (above - below)
            )
    assert np.array_equal(eh.baselines.specify(IMAGE, eh.targets.gaussian()), table[IMAGE])


@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("seed", range(8))
def test_ramos_is_optimal_by_brute_force(p, seed):
    rng = np.random.default_rng(seed)
    image, wanted = rng.integers(0, 3, 9, np.uint8), np.sort(rng.integers(0, 12, 9))
    errors = (
        np.array(table)[np.sort(image)] - wanted for table in itertools.product(range(12), repeat=3)
    )
    result = eh.baselines.ramos(image, np.bincount(wanted), p=p)
    least = min(np.linalg.norm(error, p) for error in errors)
    assert np.linalg.norm(result[np.argsort(image)] - wanted, p) == pytest.approx(least)


def test_bbhe_is_kims_formula():
    mean = int(IMAGE.mean())
    expected = np.empty(IMAGE.shape)
    for side, low, high in ((mean >= IMAGE, 0, mean), (mean < IMAGE, mean + 1, 255)):
        share = np.searchsorted(np.sort(IMAGE[side]), IMAGE[side], "right") / side.sum()
        expected[side] = low + (high - low) * share
    assert np.abs(eh.baselines.bbhe(IMAGE) - expected).max() <= 0.5 + 1e-9


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (IMAGE, {}),
        (IMAGE, {"kernel_size": 30, "clip_limit": 0.03}),
        (data.coffee()[:150, :200], {}),
        (IMAGE.reshape(4, 172, 112), {"kernel_size": (2, 30, 30)}),
    ],
)
def test_clahe_is_scikit_images(image, options):
    colour = {"channel_axis": -1} if image.shape[-1] == 3 else {}
    error = np.abs(
        eh.baselines.clahe(image, **options, **colour)
        - 255 * exposure.equalize_adapthist(image, **options)
    )
    assert error.mean() < 0.3
    assert error.max() < 3


def test_clahe_takes_a_last_axis_of_three_for_space_and_leaves_masked_pixels():
    volume = data.coffee()[:64, :64].copy()
    mask = volume > 20
    result = eh.baselines.clahe(volume, mask=mask)
    assert np.array_equal(result[~mask], volume[~mask])
    volume[~mask] = 255
    assert np.array_equal(eh.baselines.clahe(volume, mask=mask)[mask], result[mask])


def test_clahe_refuses_chunks_before_reading():
    def unreadable(block):
        raise AssertionError("read")

    huge = da.zeros((100_000, 100_000), dtype="u1").map_blocks(
        unreadable, meta=np.empty((0, 0), "u1")
    )
    with pytest.raises(ValueError, match=r"cannot run in chunks.*GiB"):
        eh.baselines.clahe(huge)
