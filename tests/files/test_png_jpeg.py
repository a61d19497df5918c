import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4], ids=["grey", "grey+alpha", "rgb", "rgba"])
def test_png_keeps_its_depth_and_alpha(cli, noise, dtype, channels):
    image = noise(20, 24, channels, dtype=dtype)
    imagecodecs.imwrite("in.png", image.squeeze())
    cli("equalize in.png out.png")
    result = imagecodecs.imread("out.png").reshape(image.shape)
    colours = 3 if channels > 2 else 1
    expected = eh.equalize(image[..., :colours], channel_axis=-1)
    assert_array_equal(result[..., :colours], expected, strict=True)
    assert_array_equal(result[..., colours:], image[..., colours:])


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.zarr", "out.ome.zarr"])
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_stays_alpha_through_other_formats(cli, noise, name, channels):
    image = noise(20, 24, channels)
    Image.fromarray(image).save("in.png")
    cli(f"equalize in.png {name}")
    cli(f"equalize {name} back.png")
    assert_array_equal(np.asarray(Image.open("back.png"))[..., -1], image[..., -1])


@pytest.mark.parametrize(
    ("grey", "transparent", "mode"),
    [(False, False, "RGB"), (True, False, "L"), (False, True, "RGBA"), (True, True, "LA")],
)
def test_a_palette_is_looked_up(noise, grey, transparent, mode):
    image = Image.fromarray(noise(20, 24) % 16)
    image.putpalette((noise(16, 1).repeat(3, 1) if grey else noise(16, 3)).tobytes())
    image.save("in.png", **({"transparency": 3} if transparent else {}))
    expected = Image.open("in.png").convert("RGBA").convert(mode)
    assert_array_equal(formats.read(Path("in.png")).data, np.asarray(expected))


def test_a_one_bit_png_is_black_and_white(noise):
    image = noise(20, 21) > 20
    Image.fromarray(image).save("in.png")
    assert_array_equal(formats.read(Path("in.png")).data, image * 255)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["in.jpg", "in.png", "in.tif"])
def test_exif_orientation_is_applied_as_pillow_applies_it(noise, name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(noise(10, 14, 3)).save(name, exif=exif)
    with open(name, "rb") as file:
        expected = np.asarray(ImageOps.exif_transpose(Image.open(file)))
    assert_array_equal(formats.read(Path(name)).data, expected)


def test_pixel_size_survives_png_and_tiff(cli, noise):
    Image.fromarray(noise(20, 24)).save("in.png", dpi=(25400, 12700))
    cli("equalize in.png out.png")
    cli("equalize in.png out.tif")
    assert Image.open("out.png").info["dpi"] == pytest.approx((25400, 12700))
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[0].get_resolution("micrometer") == pytest.approx((1, 0.5))


@pytest.mark.parametrize(
    ("shape", "line", "status", "reason"),
    [
        ((8, 9), "equalize in.npy out.JPG", 2, "spoil the exact histogram"),
        ((8, 9), "equalize in.npy out.webp", 2, "spoil the exact histogram"),
        ((8, 9), "equalize in.npy out.bmp", 2, "must end in"),
        ((8, 9), "equalize in.npy out.png --dtype float32", 1, "float32 result exactly"),
        ((8, 9), "equalize in.npy out.png --dtype int16", 1, "int16 result exactly"),
        ((8, 9), "equalize in.npy out.ome.tif --dtype int64", 1, "cannot hold int64"),
        ((5, 8, 9), "equalize in.npy out.png", 1, "one grey or RGB plane"),
        ((2, 5, 8, 9), "equalize in.npy out.ome.zarr", 1, "--axes"),
        ((2, 5, 8, 9), "equalize in.npy out.ome.tif", 1, "--axes"),
        ((9,), "equalize in.npy out.tif", 1, "needs Y and X"),
    ],
)
def test_a_format_that_cannot_hold_the_result_is_refused(cli, noise, shape, line, status, reason):
    np.save("in.npy", noise(*shape))
    assert reason in cli(line, status)
    assert os.listdir() == ["in.npy"]
