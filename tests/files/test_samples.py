"""Stored files must go on meaning what they meant. Add samples; never rewrite one."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats

SAMPLES = Path(__file__).parent / "samples"
RAMP = np.arange(48, dtype=np.uint8).reshape(2, 4, 6)
VOLUME = [("Z", 3, "micrometer"), ("Y", 0.5, "micrometer"), ("X", 0.5, "micrometer")]


def unmeasured(letters):
    return [(letter, None, None) for letter in letters]


IMAGES = {
    "imagej.tif": (RAMP, VOLUME),
    "lzw.ome.tif": (RAMP, [("T", 3, "second"), *VOLUME[1:]]),
    "big.btf": (RAMP, unmeasured("QYX")),
    "array.npy": (RAMP, unmeasured("QYX")),
    "plain-v1.zarr": (RAMP, VOLUME),
    "v0.4.ome.zarr": (RAMP, VOLUME),
    "v0.5.ome.zarr": (RAMP, VOLUME),
    "rgb16.png": (RAMP.reshape(4, 4, 3).astype(np.uint16) * 1001, unmeasured("YXS")),
    "turned.jpg": (np.repeat(np.uint8([40, 200]), 64).reshape(16, 8), unmeasured("YX")),
}


@pytest.mark.parametrize("name", IMAGES)
def test_images(name):
    pixels, axes = IMAGES[name]
    picture = formats.read(SAMPLES / name)
    assert_array_equal(picture.data, pixels, strict=True)
    assert [(axis.letter, axis.size, axis.unit) for axis in picture.axes] == axes


def test_target_version_1():
    result = eh.specify(RAMP[0, 0], eh.targets.load(SAMPLES / "target-v1.csv"))
    assert_array_equal(result, np.int16([-5, -5, 0, 300, 300, 300]), strict=True)


def test_recipe_version_1():
    image = [[0, 1, 4, 2, 2, 4], [1, 0, 1, 4, 2, 2], [4, 1, 0, 1, 0, 5], [5, 0, 4, 3, 4, 3]]
    expected = [
        [0, 0, 0, 0, 0, 0],
        [-5, -5, 0, 300, 300, 0],
        [300, 0, -5, -5, -5, 300],
        [300, -5, 300, 300, 300, 300],
    ]
    result = eh.Recipe.load(SAMPLES / "recipe-v1.json").apply(np.uint8(image))
    assert_array_equal(result, np.int16(expected), strict=True)
