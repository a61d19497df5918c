"""What stored values mean: luma and chroma, white at zero, palettes and lookup tables."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats

RAMP = np.arange(256, dtype=np.uint8)


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "jpeg"])
@pytest.mark.parametrize("stream", [False, True])
def test_ycbcr_is_read_as_rgb(compression, stream):
    rgb = data.astronaut()[:64, :64]
    Image.fromarray(rgb).convert("YCbCr").save("in.tif", compression=compression)
    if compression == "jpeg":  # which loses some of it
        rgb = np.asarray(Image.open("in.tif").convert("RGB"))
    assert_allclose(np.asarray(formats.read(Path("in.tif"), stream=stream).data), rgb, atol=4)


def test_white_is_zero_looks_the_same_in_tiff_and_png(cli, noise):
    stored = noise(20, 24)
    tifffile.imwrite("in.tif", stored, photometric="miniswhite")
    cli("equalize in.tif out.tif")
    assert "inverted" in cli("equalize in.tif out.png")
    for name in "out.tif", "out.png":  # Pillow gives brightness
        assert_array_equal(np.asarray(Image.open(name)), 255 - eh.equalize(stored))


@pytest.mark.parametrize("name", ["in.tif", "in.png", "in.bmp"])
def test_annotation_colours_leave_a_grey_palette_grey(cli, noise, name):
    indices, palette = noise(20, 24) + 1, np.stack([RAMP] * 3, axis=1)
    palette[[250, 251, 252]] = 255 * np.eye(3)
    indices[0, :3] = 250, 251, 252
    image = Image.fromarray(indices)
    image.putpalette(palette.tobytes())
    image.save(name)
    assert "3 annotation colours" in cli(f"equalize {name} out.npy")
    assert_array_equal(np.load("out.npy"), eh.equalize(indices))


def test_a_pngs_lookup_table_is_kept_over_its_intensities(cli, noise):
    indices, green = noise(20, 24), np.outer(RAMP, [0, 1, 0]).astype(np.uint8)
    image = Image.fromarray(indices)
    image.putpalette(green.tobytes())
    image.save("in.png")
    cli("equalize in.png out.png")
    with Image.open("out.png") as result:
        assert_array_equal(np.asarray(result), eh.equalize(indices))
        assert result.getpalette() == green.ravel().tolist()
