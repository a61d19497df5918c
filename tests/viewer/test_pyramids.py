"""Coarse levels look like full resolution."""

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram import layers
from napari_exact_histogram._widgets import samples

MOVIE = samples.bleaching()[0][0][:12:4]


def shrunk(image, factor):
    *rest, height, width = image.shape
    return image.reshape(*rest, height // factor, factor, width // factor, factor).mean((-1, -3))


def pyramid(image, wrap=np.asarray):
    levels = (shrunk(image, factor).round().astype(image.dtype) for factor in (1, 2, 4))
    return Image(list(map(wrap, levels)), multiscale=True, contrast_limits=(0, 2000))


@pytest.mark.parametrize(
    "job", [layers.enhance_layer, layers.equalize_layer, layers.baseline_layer]
)
def test_levels_in_memory_are_reductions_of_the_result(job):
    levels = job(pyramid(MOVIE[0]))[0]
    for level, factor in zip(levels, (1, 2, 4), strict=True):
        assert_allclose(level, shrunk(levels[0], factor), rtol=0, atol=0.51)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize(
    "job", [layers.enhance_layer, layers.specify_layer, layers.correct_bleaching_layer]
)
def test_lazy_levels_keep_each_frames_brightness(job, dtype):
    movie = MOVIE.astype(dtype)
    levels = job(pyramid(movie, da.from_array), scope="plane")[0]
    means = [np.asarray(level).mean((1, 2)) for level in levels[::-1]]
    assert_allclose(means, [means[-1]] * 3, rtol=0.03)
    assert_array_equal(levels[0], job(Image(movie), scope="plane")[0])


def test_coarse_levels_cost_no_pass_over_full_resolution():
    reads = []

    def watched(level):
        return da.from_array(level, 64).map_blocks(
            lambda b: reads.append(level.size) or b, meta=level[:0]
        )

    counts = []
    for layer in (Image(watched(MOVIE[0]), contrast_limits=(0, 1)), pyramid(MOVIE[0], watched)):
        reads.clear()
        result = layers.enhance_layer(layer)[0]
        if layer.multiscale:
            np.asarray(result[-1])
        counts.append(reads.count(MOVIE[0].size))
    assert counts[0] == counts[1] > 0


def test_a_coarse_level_is_read_only_where_it_is_viewed():
    reads = []

    def watched(level):
        return da.from_array(level, 32).map_blocks(
            lambda b: reads.append(level.size) or b, meta=level[:0]
        )

    layer = pyramid(MOVIE[0], watched)
    reads.clear()
    layers.enhance_layer(layer)
    assert set(reads) == {MOVIE[0].size}


def test_layers_share_one_curve():
    wells = [Image(frame) for frame in MOVIE]
    results = layers.apply_recipe(eh.Recipe("enhance"), wells, one_curve=True)
    target = eh.targets.fitted_on(MOVIE, eh.targets.enhancing())
    for (result, _, _), frame in zip(results, MOVIE, strict=True):
        assert_array_equal(result, eh.specify(frame, target, method="smooth"))
