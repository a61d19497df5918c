"""GDAL's no-data value and mask page."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh

NO_DATA = 42113


@pytest.fixture(params=["loaded", "streamed"], autouse=True)
def either_way(request):
    if request.param == "streamed":
        request.getfixturevalue("streamed")


def write(name, image, value):
    """Return the pixels written, whose top rows are no data."""
    image = np.where(image == value, 1, image).astype(image.dtype)
    image[:8] = value
    tifffile.imwrite(name, image, extratags=[(NO_DATA, "s", 0, str(value), True)])
    return image


def read(name):
    with tifffile.TiffFile(name) as tiff:
        return tiff.asarray(), float(tiff.pages.first.tags[NO_DATA].value)


@pytest.mark.parametrize("value", [0, 100, 255])
def test_its_level_is_dropped_from_a_flat_target(cli, noise, value):
    write("in.tif", noise(8 + 51, 20), value)
    assert "warning" not in cli("equalize in.tif out.tif")
    result, tag = read("out.tif")
    assert tag == value
    assert (result[:8] == value).all()
    assert_array_equal(
        np.bincount(result[8:].ravel(), minlength=256), 4 * (np.arange(256) != value)
    )


@pytest.mark.parametrize(
    ("dtype", "value"), [("u1", 0), ("u1", 255), ("i2", -9999), ("f4", 0), ("f4", np.nan)]
)
@pytest.mark.parametrize(
    "line",
    [
        "enhance",
        "enhance --one-curve",
        "enhance --mask mask.npy",
        "specify --target gaussian",
        "match --reference ramp.npy --amount 0.9",
        "match --reference ramp.npy --optimize-ssim 1",
        "baseline",
        "baseline --method clahe",
    ],
)
def test_only_no_data_ends_on_its_value(cli, noise, dtype, value, line):
    write("in.tif", noise(40, 40, dtype=dtype), value)
    np.save("ramp.npy", np.arange(256).reshape(16, 16).astype(dtype))
    np.save("mask.npy", noise(40, 40) > 20)
    cli(f"{line} in.tif out.tif")
    result, tag = read("out.tif")
    assert_array_equal(tag, value)
    assert_array_equal(result[:8], np.full((8, 40), value))
    assert np.isfinite(result[8:]).all()
    assert not (result[8:] == value).any()


def test_the_other_levels_of_a_reference_share_its_weight(cli, noise):
    write("in.tif", noise(8 + 20, 20), 0)
    np.save("reference.npy", np.uint8([[0, 0, 0, 0], [5, 9, 9, 9]]))
    cli("match in.tif out.tif --reference reference.npy")
    assert_array_equal(np.unique(read("out.tif")[0][8:], return_counts=True), [[5, 9], [100, 300]])


def test_a_references_no_data_is_not_counted(cli, noise):
    reference, image = write("reference.tif", noise(28, 24, dtype="i2"), -9999), noise(20, 24)
    np.save("in.npy", image)
    cli("match in.npy out.npy --reference reference.tif")
    assert_array_equal(np.load("out.npy"), eh.match(image, reference[8:]))


def test_a_type_that_cannot_hold_it_gets_another(cli, noise):
    write("in.tif", noise(40, 40, dtype="f4"), -9999)
    assert "-9999, which becomes 0" in cli("equalize in.tif out.tif --dtype uint8")
    result, tag = read("out.tif")
    assert (tag, result[:8].max(), result[8:].min()) == (0, 0, 1)


@pytest.mark.parametrize("samples", [3, 4])
def test_a_colour_that_lacks_one_band_is_still_enhanced(cli, noise, samples):
    image = write("in.tif", noise(40, 40, samples) + 1, 0)
    image[20, 20, :3] = 60, 60, 0
    tifffile.imwrite("in.tif", image, extratags=[(NO_DATA, "s", 0, "0", True)])
    cli("enhance in.tif out.tif")
    result = read("out.tif")[0]
    assert_array_equal(result == 0, image == 0)
    assert result[20, 20, 0] > 100
    assert_array_equal(result[..., 3:], image[..., 3:])


def test_a_movie_of_such_files_is_corrected(cli, noise):
    frames = [write(f"t{time}.tif", noise(28, 24) // (1 + time), 255) for time in range(2)]
    cli("correct-bleaching . out --save-fade")
    result, tag = read("out/t1.tif")
    assert (tag, result[:8].min()) == (255, 255)
    assert_array_equal(np.sort(result[8:], axis=None), np.sort(frames[0][8:], axis=None))
    means = np.loadtxt("out/t0-fade.csv", delimiter=",", skiprows=1)[:, 2]
    assert means == pytest.approx([frame[8:].mean() for frame in frames])


def test_a_mask_page_is_heeded_and_kept(cli, noise):
    image, valid = noise(20, 24), noise(20, 24) > 15
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(image, metadata=None)
        tiff.write(valid, photometric="mask", subfiletype=4, metadata=None)
    assert "warning" not in cli("equalize in.tif out")
    assert_array_equal(tifffile.imread("out/in.tif", key=0), eh.equalize(image, mask=valid))
    assert_array_equal(tifffile.imread("out/in.tif", key=1), valid)
    assert "mask page" in cli("equalize in.tif out.png")
