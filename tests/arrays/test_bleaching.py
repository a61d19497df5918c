import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCENE = 0.1 + data.cell()[::8, ::8] / 255
TIMES = np.arange(24)
SCALING = ["ratio", "exponential", "biexponential"]
MODELS = ["match", *SCALING]
FADE = 2000 * np.exp(-TIMES / 12)


def film(light, scene=SCENE, dtype="u2"):
    return (100 + np.random.default_rng(0).poisson(np.multiply.outer(light, scene))).astype(dtype)


def told(movie, **options):
    """Return the corrected movie, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = np.asarray(eh.correct_bleaching(movie, **options))
    return result, "\n".join(str(one.message) for one in caught)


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
    assert_array_equal(result, np.rint(100 + gains * (movie - 100.0)))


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
    unrounded = eh.correct_bleaching(movie, dtype="f8", **options)
    assert_allclose(fade.corrected, unrounded.mean((1, 2)))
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
    means = eh.metrics.fade(movies, offset=100, **axes).means
    assert_allclose(means, np.moveaxis(movies.mean((3, 4)), 2, 0))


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
    with pytest.warns(UserWarning, match="no picture was found in frame 2"):
        assert_array_equal(eh.correct_bleaching(movie, model="ratio", offset=100)[2], movie[2])
    with pytest.warns(UserWarning, match="wider dtype"):
        eh.correct_bleaching(
            np.uint8([[[200, 201]] * 2, [[10, 190]] * 2]), model="ratio", method="random"
        )


@pytest.mark.parametrize("model", SCALING)
@pytest.mark.parametrize("chunks", [None, (5, 30, 17)])
def test_scaling_is_the_formula_and_leaves_a_flat_background_alone(model, chunks):
    movie = film(FADE / 10, np.where(SCENE > 0.4, SCENE, 0))
    fitted = eh.metrics.fade(movie, model=model, offset=100).fitted - 100
    result = eh.correct_bleaching(
        da.from_array(movie, chunks) if chunks else movie, model=model, offset=100
    )
    gains = (fitted[0] / fitted)[:, None, None]
    assert_array_equal(result, np.rint(100 + gains * (movie - 100.0)))
    assert (np.asarray(result)[movie == 100] == 100).all()


@pytest.mark.parametrize("model", SCALING)
def test_each_channel_has_its_own_offset_given_or_estimated(model):
    faster = film(900 * np.exp(-TIMES / 7)) + 380
    movie, options = np.stack([film(FADE), faster], axis=1), {"model": model, "channel_axis": 1}
    assert_allclose(eh.metrics.fade(movie, offset="auto", **options).offset, [100, 480], atol=2)
    given = eh.correct_bleaching(movie, offset=[100, 480], **options)
    assert_array_equal(given[:, 1], eh.correct_bleaching(faster, model=model, offset=480))
    estimated = eh.correct_bleaching(movie, offset="auto", **options)
    assert_allclose(estimated[-1].std((1, 2)), given[-1].std((1, 2)), rtol=0.05)
    with pytest.raises(ValueError, match="3 values for 2 channels"):
        eh.correct_bleaching(movie, offset=[1, 2, 3], **options)


@pytest.mark.parametrize(("offset", "fault"), [(0, "too little"), (170, "too much")])
def test_an_offset_at_odds_with_the_movie_is_told_the_estimate(offset, fault):
    said = told(film(FADE), model="ratio", offset=offset)[1]
    assert fault in said
    assert float(said.split("fades toward ")[1].split(",")[0]) == pytest.approx(100, abs=2)


def test_a_movie_that_does_not_fade_tells_no_offset():
    spreading = np.multiply.outer(np.linspace(1, 0.5, 12), SCENE - SCENE.mean()) + SCENE.mean()
    for movie in (film([900] * 12), film(900, spreading)):
        assert "does not fade enough" in told(movie, model="ratio", offset="auto")[1]
    assert eh.metrics.fade(film([900] * 12), offset=100).half_lives == [np.inf]


@pytest.mark.parametrize("model", SCALING[1:])
@pytest.mark.parametrize("height", [1.5, 0.6])
def test_a_lasting_response_is_pointed_out_and_kept_by_fitting_the_baseline(model, height):
    times = np.arange(50)
    response = np.where(times >= 22, height, 1)
    movie = film(5000 * np.exp(-times / 25) * response)
    assert "fit_frames" in told(movie, model=model, offset=100)[1]
    light = brightness(eh.correct_bleaching(movie, model=model, offset=100, fit_frames=range(22)))
    assert_allclose(light / light[0], response, rtol=0.03)


def test_frames_to_fit_are_checked():
    movie = film(FADE)
    for frames, message in (([3], "at least two"), (range(30), "24 frames"), ([0.5, 2], "whole")):
        with pytest.raises((ValueError, TypeError), match=message):
            eh.correct_bleaching(movie, model="exponential", offset=100, fit_frames=frames)
    assert "no effect" in told(movie, fit_frames=range(5))[1]


@pytest.mark.parametrize("light", [FADE[::-1], 2000 * np.exp(-(((TIMES - 9) / 6) ** 2)) + 200])
def test_what_no_fade_fits_is_pointed_out(light):
    assert "model='ratio'" in told(film(light), model="exponential", offset=100)[1]


def test_a_steep_fade_is_corrected():
    result = eh.correct_bleaching(film([30000, 6000, 1200]), model="exponential", offset=100)
    assert_allclose(brightness(result), brightness(result)[0], rtol=0.02)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["zeros", "noise", "half"])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_dropped_or_unfinished_frame_is_left_as_it_is(model, kind, lazy):
    movie = film(FADE[:9])
    if kind == "noise":
        movie[5] = np.random.default_rng(1).normal(100.7, 3, SCENE.shape)
    else:
        movie[5, 40 if kind == "half" else 0 :] = 0
    result, said = told(
        da.from_array(movie, (1, -1, -1)) if lazy else movie, model=model, offset=100
    )
    assert_array_equal(result[5], movie[5])
    assert "frame 5" in said
    assert_allclose(np.delete(brightness(result), 5), brightness(movie)[0], rtol=0.01)


@pytest.mark.parametrize("model", ["match", "ratio"])
@pytest.mark.parametrize("kind", ["noise", "dim", "nan"])
def test_a_poor_frame_to_correct_to_is_blamed(model, kind):
    movie = film(FADE[:9], dtype="f4")
    noise = np.random.default_rng(1).normal(100.7, 3, SCENE.shape)
    movie[0] = {"noise": noise, "dim": film([100])[0], "nan": np.nan}[kind]
    try:
        said = told(movie, model=model, offset=100)[1]
    except ValueError as error:
        said = str(error)
    assert "frame 0, the one to correct to," in said
    assert "choose another" in said


@pytest.mark.parametrize("model", MODELS)
def test_an_empty_channel_does_not_stop_the_others(model):
    green = film(FADE[:6]) - 100
    rgb = np.stack([0 * green, green, 0 * green], axis=-1)
    result = told(rgb, model=model, channel_axis=-1)[0]
    assert_array_equal(result[..., 1], eh.correct_bleaching(green, model=model))
    assert not result[..., ::2].any()


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_that_leaves_out_the_first_frames_does_not_run_away(seed):
    light = np.multiply.outer(300 * np.exp(-np.arange(30) / 25), SCENE)
    movie = (100 + np.random.default_rng(seed).poisson(light)).astype("u2")
    result = eh.correct_bleaching(
        movie, model="biexponential", offset=100, fit_frames=range(10, 30)
    )
    assert_allclose(brightness(result), brightness(movie)[0], rtol=0.03)


def test_a_curve_that_misses_the_frames_outside_its_fit_is_pointed_out():
    options = {"model": "exponential", "offset": 100}
    halved = film(FADE * np.where(TIMES < 8, 1, 0.5))
    assert "misses frame 0" in told(halved, fit_frames=range(10, 24), **options)[1]
    levelling_off = film(9000 * np.exp(-TIMES.clip(max=6) / 4))
    assert "5 times off" in told(levelling_off, fit_frames=range(6), **options)[1]


def test_spikes_as_of_calcium_are_no_misfit():
    times = np.arange(60)
    spikes = 1 + sum(np.where(times >= at, np.exp((at - times) / 3), 0) for at in (10, 30, 45))
    movie = film(2000 * spikes * np.exp(-times / 50))
    light = brightness(eh.correct_bleaching(movie, model="exponential", offset=100))
    assert_allclose(light / light[0], spikes, rtol=0.08)


@pytest.mark.parametrize("padding", [np.s_[-3:], np.s_[:, :3]])
def test_a_few_rows_of_padding_are_pointed_out(padding):
    movie = film(FADE / 10)
    movie[20][padding] = 0
    assert "frame 20 is padded" in told(movie, model="ratio", offset=100)[1]
    result = eh.correct_bleaching(movie, model="ratio", offset=100, ignore_value=0)
    assert_allclose(brightness(result[:, :-3, 3:]), brightness(result[:1, :-3, 3:])[0], rtol=0.04)


def test_sparse_spots_tell_the_offset_and_a_striped_dark_frame_is_blank():
    rng, spots = np.random.default_rng(0), np.zeros((200, 256))
    spots[tuple(rng.integers(5, 195, (2, 30)))] = 5000
    light = np.multiply.outer(FADE / FADE[0], ndimage.gaussian_filter(spots, 1.2) + 3)
    movie = np.rint(rng.normal(100, 2, light.shape) + rng.poisson(light)).astype("u2")
    with pytest.warns(UserWarning, match="too rough"):  # the last frame's mean is 100.9
        assert eh.metrics.fade(movie, offset="auto").offset == pytest.approx(100, abs=0.15)
    eh.correct_bleaching(movie, model="ratio", offset=100)  # of which nothing is warned
    movie = film(FADE[:6], 0.1 + data.cell()[::3, ::3] / 255)
    movie[3] = rng.normal(100.5, 2, movie[3].shape) + rng.normal(0, 1, movie.shape[2])
    assert_array_equal(told(movie)[0][3], movie[3])


def spots(count, peak):
    rng, scene = np.random.default_rng(0), np.zeros((200, 256))
    scene[rng.integers(0, 200, count), rng.integers(0, 256, count)] = peak / 0.11
    light = np.multiply.outer(0.25 ** (TIMES / 23), ndimage.gaussian_filter(scene, 1.2) + 0.1)
    return np.rint(rng.normal(100, 2, light.shape) + rng.poisson(light)).astype("u2")


def test_an_offset_that_sparse_spots_cannot_tell_is_not_passed_over():
    assert "offset" in told(spots(20, 100), model="exponential")[1]
    assert "offset" in told(spots(400, 25), model="exponential", offset="auto")[1]


def test_a_shaded_dark_frame_and_a_mask_on_one_frame_are_pointed_out():
    movie, mask = film(FADE), np.zeros((24, *SCENE.shape), bool)
    mask[0] = True
    assert "only 1 of the 24" in told(movie, model="exponential", offset=100, mask=mask)[1]
    movie[9] = np.random.default_rng(0).normal(100, 2, SCENE.shape) + np.linspace(0, 5, 69)
    assert "frame 9 is far dimmer" in told(movie)[1]


def test_a_background_of_zeros_is_no_stopped_acquisition():
    movie = film(FADE[:6], np.where(SCENE > 0.5, SCENE, 0)) - 100
    movie[:3, -4:, :40] = 900  # a cell that leaves the field
    result = eh.correct_bleaching(movie, model="ratio", dtype="f4")
    assert_allclose(result.mean((1, 2)), movie[0].mean(), rtol=1e-4)


def test_an_early_transient_is_kept_or_pointed_out():
    times = np.arange(100)
    response = 1 + np.where(times >= 10, np.exp((10 - times) / 10), 0)
    result, said = told(film(900 * response), model="exponential", offset=100)
    light = brightness(result)
    assert "fit_frames" in said or np.allclose(light / light[0], response, rtol=0.1)
    assert said or light[0] == pytest.approx(900 * SCENE.mean(), rel=0.1)


def test_saturated_frames_do_not_mislead_the_offset():
    movie = film(6 * FADE).clip(0, 4095)
    assert (movie[0] == 4095).mean() > 0.05 > (movie[-1] == 4095).mean()
    error = eh.metrics.fade(movie, offset="auto").offset - 100
    assert abs(error) < 0.02 * brightness(movie)[-1]
    assert "saturated" in told(film(6 * FADE[:6]).clip(0, 4095), model="ratio", offset="auto")[1]


def test_padding_that_hides_the_offset_is_named():
    movie = film(FADE)
    movie[1:, :3] = 0
    assert "ignore_value=0" in told(movie, model="exponential", offset="auto")[1]
    fade = eh.metrics.fade(movie, offset="auto", ignore_value=0)
    assert fade.offset == pytest.approx(100, abs=2)


def test_objects_that_spread_out_do_not_put_the_offset_in_doubt():
    point = np.zeros((64, 72))
    point[30, 40] = 4e5
    light = [ndimage.gaussian_filter(point, sigma) for sigma in np.linspace(1.5, 5, 15)]
    movie = 100 + np.random.default_rng(0).poisson(light).astype("u2")
    assert not told(movie, model="ratio", offset=100)[1]


@pytest.mark.parametrize("start", [2, 4])
def test_a_small_early_response_that_bends_the_fit_is_pointed_out(start):
    times = np.arange(40)
    response = 1 + 0.3 * np.exp(-(times - start) / 4) * (times >= start)
    movie = film(2000 * 0.4 ** (times / 39) * response)
    result, message = told(movie, model="exponential", offset=100)
    assert brightness(result)[-1] > 1.08 * brightness(result)[0]
    assert "fit_frames" in message
    baseline = [*range(start), *range(25, 40)]
    kept = eh.correct_bleaching(movie, model="exponential", offset=100, fit_frames=baseline)
    assert_allclose(brightness(kept) / brightness(kept)[0], response, rtol=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_flicker_is_not_taken_for_an_early_response(seed):
    flicker = np.random.default_rng(seed).normal(1, 0.05, TIMES.size)
    assert "first frames" not in told(film(FADE * flicker), model="exponential", offset=100)[1]


def test_rounding_that_undoes_the_correction_is_pointed_out():
    movie = film(3 * np.exp(-TIMES / 40), dtype="u1")
    result, message = told(movie, model="ratio", offset=100)
    assert np.ptp(brightness(result)) > 0.08 * brightness(result)[0]
    assert "dtype='float32'" in message
    floats = eh.correct_bleaching(movie, model="ratio", offset=100, dtype="float32")
    assert_allclose(brightness(floats), brightness(movie)[0], rtol=1e-4)


@pytest.mark.parametrize("lazy", [False, True])
def test_matching_in_a_mask_without_background_is_pointed_out(lazy):
    movie = film(FADE)
    given = da.from_array(movie, (1, -1, -1)) if lazy else movie
    result, message = told(given, mask=SCENE > 0.7)
    assert result[-1].min() > 1.3 * result[0].min()
    assert "holds no background" in message
    assert not told(given, mask=SCENE > 0.7, model="ratio", offset=100)[1]
    assert not told(given, mask=np.tri(*SCENE.shape, 20, dtype=bool))[1]


def test_a_baseline_that_does_not_tell_the_rest_is_pointed_out():
    times = np.arange(48)
    movie = film(4000 * (0.5 * np.exp(-times / 6) + 0.5 * np.exp(-times / 30)))
    result, message = told(movie, model="exponential", offset=100, fit_frames=range(20))
    assert brightness(result)[-1] < 0.8 * brightness(result)[0]
    assert "do not tell how the fade goes on" in message
    assert not told(movie, model="biexponential", offset=100, fit_frames=range(30))[1]
    both_ends = [*range(20), *range(40, 48)]
    result = eh.correct_bleaching(movie, model="biexponential", offset=100, fit_frames=both_ends)
    assert_allclose(brightness(result), brightness(result)[0], rtol=0.02)


@pytest.mark.parametrize("model", ["match", "ratio"])
def test_a_registered_rim_is_pointed_out_without_an_offset(model):
    movie = film(np.full(5, 2000)) - 100
    movie[2:, :3] = movie[2:, :, :3] = 0
    assert "padded with zeros" in told(movie, model=model)[1]


@pytest.mark.parametrize("model", SCALING[1:])
def test_a_short_baseline_is_pointed_out_only_if_the_movie_drifts_off_it(model):
    times, options = np.arange(60), {"model": model, "offset": 100, "fit_frames": range(10)}
    fade = 8000 * np.exp(-times / 40)
    assert (
        "they are few"
        in told(film(fade * np.exp(-(((times - 9).clip(0) / 60) ** 2))), **options)[1]
    )
    assert not told(film(fade * np.where(times < 10, 1, 1.6)), **options)[1]
