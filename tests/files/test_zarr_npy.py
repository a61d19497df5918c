from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from napari.components import ViewerModel
from npe2 import PluginManifest
from numpy.testing import assert_array_equal
from ome_zarr.format import FormatV04, FormatV05
from ome_zarr.writer import write_image
from ome_zarr_models import open_ome_zarr
from PIL import Image

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats

READERS = {
    "npy": np.load,
    "tif": tifffile.imread,
    "zarr": lambda path: zarr.open_array(path)[:],
    "ome.zarr": lambda path: zarr.open_group(path)["0"][:],
}


@pytest.fixture
def as_napari_opens(npe2pm):
    """Opens a path as a layer for each channel."""
    npe2pm.register(PluginManifest.from_distribution("napari-ome-zarr"))
    return lambda path: ViewerModel().open(path, plugin="napari-ome-zarr")


@pytest.mark.parametrize("ending", READERS)
@pytest.mark.parametrize("command", ["equalize", "order-map"])
def test_streaming_gives_the_pixels_of_the_array_function(cli, noise, streamed, ending, command):
    image = noise(7, 70, 300)
    zarr.create_array("in.zarr", data=image, chunks=(3, 32, 50))
    cli(f"{command} in.zarr out.{ending}")
    expected = eh.equalize(image) if command == "equalize" else eh.order_map(image)
    assert_array_equal(READERS[ending](f"out.{ending}"), expected, strict=True)


@pytest.mark.parametrize(
    "stored", [np.asfortranarray, lambda a: a.astype(">u2"), np.ravel], ids=["F", "big", "1-D"]
)
def test_npy_layouts_stream(cli, noise, streamed, stored):
    image = stored(noise(90, 110, dtype=np.uint16))
    np.save("in.npy", image)
    cli("equalize in.npy out.npy")
    assert_array_equal(np.load("out.npy"), eh.equalize(image))


@pytest.mark.parametrize("version", [FormatV04(), FormatV05()], ids=["0.4", "0.5"])
def test_ome_zarr_keeps_axes_sizes_and_version_and_has_a_pyramid(
    cli, noise, as_napari_opens, version
):
    image = noise(2, 2, 3, 40, 600)
    axes = [{"name": "t", "type": "time", "unit": "second"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    transforms = [
        {"type": "scale", "scale": [5, 1, 2, 0.5, 0.5]},
        {"type": "translation", "translation": [0, 0, 7, 8, 9]},
    ]
    group = zarr.create_group("in.zarr", zarr_format=version.zarr_format)
    write_image(image, group, axes=axes, fmt=version, scale_factors=[])
    attributes = group.attrs.asdict()
    written = attributes.get("ome", attributes)["multiscales"][0]
    written["axes"], written["datasets"][0]["coordinateTransformations"] = axes, transforms
    group.attrs.update(attributes)

    cli("equalize in.zarr out.zarr --sigma 4")

    model = open_ome_zarr(zarr.open_group("out.zarr", mode="r"))  # validates against the standard
    assert model.ome_zarr_version == version.version
    multiscale = model.ome_attributes.multiscales[0]
    assert [axis.model_dump(exclude_none=True) for axis in multiscale.axes] == axes
    full, half, _ = (d.model_dump()["coordinateTransformations"] for d in multiscale.datasets)
    assert list(full) == transforms
    assert half[0]["scale"] == [5, 1, 2, 1, 1]
    layers = as_napari_opens("out.zarr")
    assert [list(layer.scale) for layer in layers] == [[5, 2, 0.5, 0.5]] * 2
    levels = layers[1].data
    assert_array_equal(levels[0][1], eh.equalize(image[1, 1], sigma=4, spacing=(4, 1, 1)))
    assert_array_equal(levels[2], levels[0][..., ::4, ::4])


def test_an_imagej_stack_is_reordered_for_ome_zarr_and_comes_back(cli, noise, as_napari_opens):
    image = noise(4, 2, 20, 24)
    metadata = {"axes": "ZCYX", "spacing": 2, "unit": "um"}
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(4, 4), metadata=metadata)
    cli("equalize in.tif direct.tif")
    cli("equalize in.tif out.ome.zarr")
    layers = as_napari_opens("out.ome.zarr")
    channels = [layer.data[0] if layer.multiscale else layer.data for layer in layers]
    assert_array_equal(np.stack(channels, axis=1), tifffile.imread("direct.tif"))
    assert [str(unit) for unit in layers[0].units] == ["micrometer"] * 3
    cli("equalize out.ome.zarr plain.tif")
    back = formats.read(Path("plain.tif"))
    assert (back.letters, [axis.size for axis in back.axes]) == ("CZYX", [None, 2, 0.25, 0.25])


def test_rgb_in_ome_zarr_opens_in_colour_and_is_pooled_again(cli, noise, as_napari_opens):
    Image.fromarray(noise(20, 24, 3)).save("in.png")
    cli("equalize in.png out.ome.zarr")
    layers = as_napari_opens("out.ome.zarr")
    assert_array_equal([layer.colormap.colors[-1][:3] for layer in layers], np.eye(3))
    assert "colours pooled" in cli("equalize out.ome.zarr again.tif")


def test_a_plain_zarr_keeps_axes_and_sizes(cli, noise):
    metadata = {"axes": "TYX", "finterval": 3, "unit": "nm"}
    tifffile.imwrite("in.tif", noise(3, 9, 8), imagej=True, resolution=(4, 4), metadata=metadata)
    cli("equalize in.tif out.zarr")
    assert zarr.open_array("out.zarr").metadata.dimension_names == ("t", "y", "x")
    assert formats.read(Path("out.zarr")).axes == formats.read(Path("in.tif")).axes


def test_dimension_names_say_what_the_axes_are(cli, noise):
    image = noise(3, 20, 24)
    zarr.create_array("in.zarr", data=image, dimension_names=("time", "y", "x"))
    cli("equalize in.zarr out.npy")
    assert_array_equal(np.load("out.npy"), [eh.equalize(frame) for frame in image])


def test_a_group_of_images_needs_a_choice(cli, noise):
    images = noise(2, 20, 24)
    for index, image in enumerate(images):
        write_image(image, zarr.open_group("in.zarr").create_group(str(index)), axes="yx")
    assert "holds 0, 1" in cli("equalize in.zarr out.npy", status=1)
    cli("equalize in.zarr out.npy --series 1")
    assert_array_equal(np.load("out.npy"), eh.equalize(images[1]))
    cli("equalize 'in.zarr/*' fields")
    assert_array_equal(READERS["ome.zarr"]("fields/0.zarr"), eh.equalize(images[0]))
