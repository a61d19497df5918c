import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCENE = 0.1 + data.cell()[::8, ::8] / 255
TIMES = np.arange(24)
MODELS = ["match", "ratio", "exponential", "biexponential"]


def film(light, scene=SCENE, dtype="u2"):
    return (100 + np.random.default_rng(0).poisson(np.multiply.outer(light, scene))).astype(dtype)


def brightness(movie):
    return np.asarray(movie, float).reshape(len(movie), -1).mean(axis=1) - 100


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("frame", [0, -1, "mean"])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_every_model_levels_a_plain_fade(model, frame, dtype):
    movie = film(2000 * np.exp(-TIMES / 12), dtype=dtype)
    result = eh.correct_bleaching(movie, model=model, frame=frame, offset=100)
    wanted = brightness(movie).mean() if frame == "mean" else brightness(movie)[frame]
    assert result.dtype == movie.dtype
    assert_allclose(brightness(result), wanted, rtol=0.01)


def test_a_ratio_is_a_line_through_the_offset():
    movie = film([2000, 900, 300])
    result = eh.correct_bleaching(movie, model="ratio", offset=100)
    gains = (brightness(movie)[0] / brightness(movie))[:, None, None]
    assert_array_equal(result[0], movie[0])
    assert (np.abs(result - (100 + gains * (movie - 100.0))) <= gains / 2 + 1).all()
    assert np.unique(result[2]).size > 4 * np.unique(movie[2]).size  # with no gaps


@pytest.mark.parametrize(
    ("model", "fade"),
    [
        ("exponential", np.exp(-TIMES / 10)),
        ("exponential", 0.3 + 0.7 * np.exp(-TIMES / 6)),
        ("biexponential", 0.5 * np.exp(-TIMES / 2.5) + 0.5 * np.exp(-TIMES / 25)),
    ],
)
@pytest.mark.parametrize("event", [[5], [14, 15, 16, 17], [23], [8, 20]])
@pytest.mark.parametrize("height", [2, 0.4])
def test_a_fit_keeps_real_change(model, fade, event, height):
    change = np.where(np.isin(TIMES, event), height, 1)
    result = brightness(eh.correct_bleaching(film(2000 * fade * change), model=model, offset=100))
    assert_allclose(result / result[0], change, rtol=0.02)


def test_the_fade_can_be_read():
    movie = film(2000 * (0.5 * 0.5 ** (TIMES / 2) + 0.5 * 0.5 ** (TIMES / 12)))
    options = {"model": "biexponential", "offset": 100}
    fade = eh.metrics.fade(movie, **options)
    assert_allclose(fade.means, movie.mean((1, 2)))
    assert_allclose(fade.fitted, fade.means, rtol=0.003)
    assert_allclose(fade.corrected, eh.correct_bleaching(movie, **options).mean((1, 2)), atol=0.1)
    assert_allclose(fade.half_lives, [2, 12], rtol=0.2)


@pytest.mark.parametrize("model", MODELS)
def test_channels_and_positions_each_fade_alone(model):
    light = np.multiply.outer([500, 2000], np.exp(-np.multiply.outer([0.1, 0.4], TIMES[:5])))
    movies, mask = film(light), SCENE > 0.3  # position, channel, time, y, x
    options = {"model": model, "offset": 100, "mask": mask}
    axes = {"axis": 2, "channel_axis": 1, "stack_axes": 0}
    result = eh.correct_bleaching(movies, **axes, **options)
    for index in np.ndindex(2, 2):
        assert_array_equal(result[index], eh.correct_bleaching(movies[index], **options))
    assert_allclose(eh.metrics.fade(movies, **axes).means, np.moveaxis(movies.mean((3, 4)), 2, 0))


@pytest.mark.parametrize("model", MODELS)
def test_frames_stay_lazy(model):
    movie, read = film(2000 * np.exp(-TIMES[:8] / 5), np.stack([SCENE] * 3)), set()

    def watch(block, block_id=None):
        read.add(block_id[0])
        return block

    lazy = da.from_array(movie, (1, 2, 40, 40)).map_blocks(watch, meta=movie[:0])
    result = eh.correct_bleaching(lazy, model=model, offset=100)
    assert read == ({0} if model in ("match", "ratio") else set(range(8)))
    read.clear()
    assert_array_equal(result[5].compute(), eh.correct_bleaching(movie, model=model, offset=100)[5])
    assert read == {5}


@pytest.mark.parametrize("model", MODELS)
def test_measure_in_a_region_and_correct_the_whole_frame(model):
    movie, region = (
        film([3000, 1500, 750], data.camera()[::8, ::8] / 255 + 0.1),
        np.zeros((64, 64), bool),
    )
    region[16:48, 16:48] = True
    result = eh.correct_bleaching(movie, model=model, offset=100, mask=region)
    assert_allclose(brightness(result[:, ~region]), brightness(movie[:, ~region])[0], rtol=0.02)


def test_what_cannot_be_meant_is_named():
    movie = film([2000, 900, 0])
    with pytest.raises(ValueError, match="offset"):
        eh.correct_bleaching(movie, model="ratio", offset=5000)
    with pytest.raises(ValueError, match="3 frames"):
        eh.correct_bleaching(movie, frame=3)
    with pytest.raises(ValueError, match="stack of frames"):
        eh.correct_bleaching(movie[0])
    with pytest.warns(UserWarning, match="one frame along axis=0"):
        eh.correct_bleaching(movie[None, :2])
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 - the flat frame's ties are warned of too
        assert_array_equal(eh.correct_bleaching(movie, model="ratio", offset=100)[2], movie[2])
    assert any("no brighter than offset" in str(one.message) for one in caught)
    with pytest.warns(UserWarning, match="wider dtype"):
        eh.correct_bleaching(
            np.uint8([[[200, 201]] * 2, [[10, 190]] * 2]), model="ratio", method="random"
        )
