"""Unusual inputs give the right result, and bad ones an error that names the cause."""

import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
import scipy.stats
import xarray
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram import targets

IMAGE = data.camera()[100:400, 100:400]


@pytest.mark.parametrize(
    ("dtype", "result_dtype", "low", "high"),
    [
        ("uint8", "uint8", 0, 255),
        ("int8", "int8", -128, 127),
        (">u2", "uint16", 0, 65535),
        ("int16", "int16", -32768, 32767),
        ("int32", "int32", 0, 65535),
        ("uint64", "uint64", 0, 65535),
        ("float16", "float32", 0, 1),
        (">f8", "float64", 0, 1),
        ("longdouble", "longdouble", 0, 1),
    ],
)
def test_output_type_and_range(dtype, result_dtype, low, high):
    image = (IMAGE // 2).astype(dtype)
    result = eh.equalize(image)
    assert (result.dtype, result.min(), result.max()) == (result_dtype, low, high)
    assert np.unique(result).size == (256 if image.itemsize == 1 else 65536)
    assert np.mean(eh.equalize(image, dtype="uint8") != eh.equalize(IMAGE // 2)) < 1e-4


@pytest.mark.parametrize(
    "far",
    [
        IMAGE.astype("i8") + (2**63 - 256),
        IMAGE.astype("i8") + -(2**63),
        IMAGE.astype("u8") + (2**64 - 256),
        IMAGE + 1e15,
        IMAGE * 5e-324,
        (IMAGE - 127.5) * 2.0**1016,
    ],
)
def test_extremes_of_a_dtype_order_like_small_values(far):
    assert np.mean(eh.equalize(far, dtype="uint8") != eh.equalize(IMAGE)) < 1e-4


def test_levels_start_at_zero_and_bool_stays_bool():
    assert np.array_equal(np.unique(eh.equalize(IMAGE.astype("i2"), levels=4096)), np.arange(4096))
    assert np.array_equal(np.unique(eh.equalize(IMAGE / 2, levels=5)), [0, 0.25, 0.5, 0.75, 1])
    halves = eh.equalize(IMAGE > 200)
    assert (halves.dtype, halves.mean()) == (bool, 0.5)


def test_excluded_pixels_keep_their_value_unless_the_dtype_changes():
    image = IMAGE.astype(np.float32)
    image[0, :4] = np.nan, np.inf, -np.inf, -9999
    masked = np.ma.masked_array(image, IMAGE == 7)
    excluded = masked.mask | ~np.isfinite(image) | (image == -9999)
    result = eh.equalize(masked, ignore_value=-9999)
    assert np.array_equal(result.mask, masked.mask)
    assert np.array_equal(result.data[excluded], image[excluded], equal_nan=True)
    assert np.array_equal(
        result.data[~excluded], eh.equalize(IMAGE, mask=~excluded, dtype="f4")[~excluded]
    )
    assert not eh.equalize(image, mask=~excluded, dtype="u1")[excluded].any()
    assert np.isnan(eh.equalize(image, mask=~excluded, dtype="f8")[excluded]).all()
    lazy = eh.equalize(da.from_array(masked, 128), ignore_value=-9999).compute()
    assert np.array_equal(lazy.mask, masked.mask)
    assert np.array_equal(lazy.data, result.data, equal_nan=True)


def test_a_frame_with_nothing_included_passes_through():
    stack = np.stack([IMAGE, np.full(IMAGE.shape, np.nan)])
    result = eh.equalize(stack, stack_axes=0)
    assert np.array_equal(result[0], eh.equalize(stack[0]))
    assert np.isnan(result[1]).all()
    assert np.array_equal(eh.equalize(IMAGE, mask=IMAGE > 300), IMAGE)


@pytest.mark.parametrize("shape", [(0,), (0, 5), (3, 0, 2)])
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_empty_images_come_back_empty(shape, wrap):
    for function in (eh.equalize, eh.order_map, eh.baselines.equalize):
        assert np.asarray(function(wrap(np.zeros(shape, np.uint8)))).shape == shape


@pytest.mark.parametrize("kept", [(1, 2), (0, 1, 2), (1, 2, 3), (0, 1, 2, 3)])
def test_mask_may_lack_the_stack_and_channel_axes(kept):
    rng = np.random.default_rng(0)
    image = rng.integers(0, 9, (2, 10, 12, 3), np.uint8)
    mask = rng.random([n if axis in kept else 1 for axis, n in enumerate(image.shape)]) < 0.7
    options = {"stack_axes": 0, "channel_axis": -1}
    expected = eh.equalize(image, mask=np.broadcast_to(mask, image.shape), **options)
    for given in (mask, mask.squeeze(), da.from_array(mask.squeeze() * 5, 4)):
        assert np.array_equal(eh.equalize(image, mask=given, **options), expected)


def test_axes_may_stand_anywhere():
    rgb = data.coffee()[:70, :90]
    pooled = eh.equalize(rgb, channel_axis=-1)
    assert np.array_equal(
        eh.equalize(rgb.transpose(2, 0, 1), channel_axis=0).transpose(1, 2, 0), pooled
    )
    assert np.array_equal(eh.equalize(rgb, stack_axes=-1)[..., 1], eh.equalize(rgb[..., 1]))
    assert not np.array_equal(eh.equalize(rgb), pooled)
    assert np.array_equal(eh.equalize(IMAGE[None, :, None])[0, :, 0], eh.equalize(IMAGE))


def test_xarray_and_lists():
    labelled = xarray.DataArray(IMAGE, dims=("y", "x"))
    assert np.array_equal(
        eh.equalize(labelled, mask=labelled > 9), eh.equalize(IMAGE, mask=IMAGE > 9)
    )
    assert isinstance(eh.equalize(labelled.chunk(100)), da.Array)
    assert eh.order_map([[30, 10], [20, 40]]).tolist() == [[3, 1], [2, 4]]


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 0},
        {"sigma": np.nan},
        {"sigma": np.inf},
        {"sigma": "50"},
        {"sigma": 10**400},
        {"sigm": 1},
        {"spacing": (1,)},
        {"spacing": (1, -1)},
        {"method": "best"},
        {"color": "rgb"},
        {"channel_axis": 2},
        {"channel_axis": 0.5},
        {"stack_axes": (0, 1)},
        {"stack_axes": (0, -2)},
        {"stack_axes": 0, "channel_axis": 0},
        {"mask": np.ones((3, 3))},
        {"mask": "all"},
        {"levels": 0},
        {"levels": 257},
        {"levels": 2.5},
        {"levels": 10**12, "dtype": "int64"},
        {"dtype": "complex64"},
        {"dtype": "grey"},
        {"dtype": "float16"},
        {"seed": -1},
        {"workers": 0},
        {"progress": True},
        {"ignore_value": "black"},
    ],
    ids=str,
)
def test_bad_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        eh.equalize(IMAGE, **options)


@pytest.mark.parametrize(
    "image", [None, "cells.tif", 5, IMAGE * 1j, np.zeros((1,) * 9), np.zeros((2,) * 6)], ids=type
)
def test_bad_image_is_named(image):
    with pytest.raises((ValueError, TypeError), match="image"):
        eh.equalize(image)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: [1, -1], "negative"),
        (lambda: [0, 0], "zero everywhere"),
        (lambda: [1, np.nan], "finite"),
        (lambda: [], "1-D"),
        (lambda: None, "1-D"),
        (lambda: IMAGE, "from_image"),
        (lambda: np.ones(300), "dtype"),
        (lambda: np.broadcast_to(1, 2**40), "limit"),
        (lambda: targets.gaussian(std=0), "std"),
        (lambda: targets.gaussian(mean=30000), "output units"),
        (lambda: targets.mixture([(1, 2)]), "triples"),
        (lambda: targets.adaptive(2), "strength"),
        (lambda: targets.curve([0.5, 0.2], [1, 1]), "increasing"),
        (lambda: targets.from_weights([1, 1], [3, 3]), "increasing"),
        (lambda: targets.from_distribution(scipy.stats.gamma), "parameters"),
        (lambda: targets.from_distribution(scipy.stats.uniform(900)), "output range"),
        (lambda: targets.from_image(IMAGE, IMAGE > 300), "no pixel"),
        (lambda: targets.mean_of([]), "empty"),
    ],
)
def test_bad_target_is_explained(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        eh.specify(IMAGE, make())


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_jobs_too_large_are_refused_under_a_memory_cap():
    script = """
import resource, numpy as np, psutil, pytest, napari_exact_histogram as eh
cap = psutil.Process().memory_info().vms + 2**28
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
huge = np.broadcast_to(np.uint8(1), (20_000, 20_000))
for function, cause in [
    (eh.equalize, "dask or zarr"), (eh.order_map, "dask or zarr"), (eh.baselines.clahe, "chunks"),
    (lambda a: eh.metrics.rmse(a, a), "crop"),
    (lambda a: eh.equalize(a[:9, :9], levels=2**31, dtype="int64"), "at most"),
]:
    with pytest.raises(ValueError, match=cause):
        function(huge)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
