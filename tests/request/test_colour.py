"""Which channels `enhance` takes for RGB, in each front end, and what becomes of their colours."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from napari.layers import Image
from numpy.testing import assert_array_equal
from scipy import ndimage

import napari_exact_histogram as eh
from napari_exact_histogram import layers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
FIELDS = ndimage.gaussian_filter(RNG.normal(size=(3, 60, 84)), (0, 2.5, 2.5))
FIELDS /= FIELDS.std()
DYES = RNG.poisson(2 + (FIELDS - 0.8).clip(0, 2) * [[[100]], [[60]], [[25]]]).astype("u1")
LAST = np.moveaxis(DYES, 0, -1)
SEPARATE = np.stack([eh.enhance(dye) for dye in DYES])
POOLED = eh.specify(DYES, eh.targets.enhancing(), channel_axis=0, method="smooth")
TINTED = RNG.poisson(np.add([200, 120, 30], 3 * FIELDS[0, ..., None])).clip(0, 255).astype("u1")


def first(result):
    return np.moveaxis(result, -1, 0)


def test_in_an_unlabelled_array_only_a_last_axis_of_three_is_rgb(command):
    for image, axis, expected in (
        (DYES, 0, SEPARATE),
        (LAST, -1, POOLED),
        (LAST, 2, POOLED),
        (LAST[..., :2], -1, SEPARATE[:2]),
    ):
        np.save("in.npy", image)
        for result in (
            eh.enhance(image, channel_axis=axis),
            layers.enhance_layer(Image(image, rgb=False), channel_axis=axis)[0],
            command(f"enhance in.npy out.npy --channel-axis {axis} --save-recipe r.json")[0],
            eh.Recipe.load("r.json").apply(image),
        ):
            assert_array_equal(np.moveaxis(result, axis, 0), expected)


@pytest.mark.parametrize("named", [False, True])
def test_labelled_channels_are_separate_even_on_the_last_axis(named, command):
    layer = Image(LAST, rgb=False, axis_labels=list("yxc"))
    on_layer = layers.enhance_layer(layer, **{"channel_axis": -1} if named else {})[0]
    np.save("in.npy", LAST)
    on_file, _ = command("enhance in.npy out.npy --axes YXC" + " --channel-axis C" * named)
    assert_array_equal(first(on_layer), SEPARATE)
    assert_array_equal(first(on_file), SEPARATE)


def test_labelled_rgb_is_pooled_wherever_it_lies_and_with_alpha(command):
    tifffile.imwrite("planar.tif", DYES, photometric="rgb", planarconfig="separate")
    assert_array_equal(command("enhance planar.tif out.npy --save-recipe r.json")[0], POOLED)
    assert_array_equal(eh.Recipe.load("r.json").apply(DYES), POOLED)
    rgba = np.dstack([LAST, np.full(LAST.shape[:2], 255, "u1")])
    for image in (LAST, rgba):
        assert_array_equal(first(layers.enhance_layer(Image(image, rgb=True))[0])[:3], POOLED)


def test_three_dyes_do_not_come_to_colocalise():
    before, after = (
        np.corrcoef(one.reshape(3, -1))[np.triu_indices(3, 1)]
        for one in (DYES, eh.enhance(DYES, channel_axis=0))
    )
    assert np.abs(after - before).max() < 0.05


def test_bright_fluorescence_stays_saturated():
    bright = LAST.max(axis=-1) > np.percentile(LAST.max(axis=-1), 98)
    before, after = (
        np.mean(np.ptp(rgb[bright], axis=1) / rgb[bright].max(axis=1))
        for rgb in (LAST, eh.enhance(LAST, channel_axis=-1))
    )
    assert after > 0.9 * before


def test_a_green_export_stays_green_and_is_no_tint():
    result = eh.enhance((LAST + 100) * np.uint8([0, 1, 0]), channel_axis=-1)
    assert not result[..., [0, 2]].any()
    assert result[..., 1].max() == 255


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: a / 255, lambda a: da.from_array(a, 40)])
def test_a_tint_that_swamps_the_picture_is_pointed_out(wrap):
    with pytest.warns(UserWarning, match="tint.*color='hue-preserving'"):
        np.asarray(eh.enhance(wrap(TINTED), channel_axis=-1))
    for color in ("hue-preserving", "separate"):
        np.asarray(eh.enhance(wrap(TINTED), channel_axis=-1, color=color))
    np.asarray(eh.equalize(wrap(TINTED), channel_axis=-1))


def test_the_command_words_the_advice_on_a_tint_as_a_flag(command):
    tifffile.imwrite("in.tif", TINTED, photometric="rgb")
    assert "--color hue-preserving" in command("enhance in.tif out.npy")[1]


def test_dyes_whose_backgrounds_differ_are_pointed_out():
    objects = (FIELDS - 1).clip(0, 2) * 500
    image = np.moveaxis(RNG.poisson(np.add(objects, [[[300]], [[700]], [[300]]])), 0, -1).astype(
        "u2"
    )
    with pytest.warns(UserWarning, match="backgrounds differ.*color='separate'"):
        red, green, _ = np.median(eh.enhance(image, channel_axis=-1), axis=(0, 1))
    assert green > 3 * red
    eh.enhance(image, channel_axis=-1, color="separate")
    eh.enhance(image - np.uint16([0, 400, 0]), channel_axis=-1)


def test_colours_that_are_ignored_for_one_channel_are_pointed_out():
    image = np.pad(LAST + np.uint8(20), ((0, 30), (0, 0), (0, 0)), constant_values=255)
    options = {"channel_axis": -1, "color": "hue-preserving", "ignore_value": 255}
    eh.enhance(image, **options)
    image[:30, :, 2] = 255
    with pytest.warns(UserWarning, match="use a mask"):
        eh.enhance(image, **options)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
@pytest.mark.parametrize("shift", [-30, 0, 5])
@pytest.mark.parametrize(("gain", "lift"), [(0.5, 0), (1, 40), (2, -50)])
def test_a_slight_match_that_keeps_the_hue_changes_little(dtype, shift, gain, lift):
    image = LAST.astype(dtype) + shift
    reference = (image * gain + lift).astype(dtype)
    options = {"channel_axis": -1, "color": "hue-preserving"}
    assert np.abs(eh.match(image, reference, amount=0, **options) - image).max() < 1e-3
    assert np.abs(eh.match(image, reference, amount=0.01, **options) - image).mean() < 2
