from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "lzw", "rowsperstrip": 16},
        {"compression": "zlib", "predictor": True, "tile": (32, 32)},
        {"compression": "zstd"},
        {"compression": "packbits"},
        {"bigtiff": True},
        {"byteorder": ">"},
        {"byteorder": ">", "compression": "lzw"},
    ],
    ids=str,
)
def test_every_storage_gives_the_pixels_of_the_array_function(cli, noise, request, options, large):
    if large:
        request.getfixturevalue("streamed")
    image = noise(90, 110, dtype=np.uint16)
    tifffile.imwrite("in.tif", image, **options)
    cli("equalize in.tif out.tif --levels 256")
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(image, levels=256), strict=True)


def test_an_imagej_hyperstack_keeps_its_axes_sizes_and_lookup_tables(cli, noise):
    image = noise(2, 4, 3, 20, 24)
    luts = [np.outer(np.eye(3)[c], np.arange(256)).astype(np.uint8) for c in range(3)]
    metadata = {"axes": "TZCYX", "spacing": 2.0, "unit": "micron", "finterval": 1.5, "LUTs": luts}
    metadata |= {"tunit": "min", "mode": "composite", "min": 3, "max": 90}
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(2, 2), metadata=metadata)
    cli("equalize in.tif out.tif --sigma 4")
    with tifffile.TiffFile("out.tif") as tiff:
        result, kept = tiff.asarray(), tiff.imagej_metadata
        assert (tiff.series[0].axes, tiff.pages[0].resolution) == ("TZCYX", (2, 2))
    assert [kept[key] for key in ("spacing", "unit", "finterval", "tunit")] == [2, "um", 1.5, "min"]
    assert_array_equal(kept["LUTs"], luts)
    assert "max" not in kept
    for t, c in np.ndindex(2, 3):
        expected = eh.equalize(image[t, :, c], sigma=4, spacing=(2, 0.5, 0.5))
        assert_array_equal(result[t, :, c], expected)


def test_ome_tiff_keeps_sizes_and_names_and_spacing_is_in_one_unit(cli, noise):
    image = noise(2, 5, 20, 24)
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeY": 250, "PhysicalSizeZ": 1}
    sizes |= {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "nm", "PhysicalSizeZUnit": "µm"}
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "α-tubulin"]}, **sizes}  # noqa: RUF001
    tifffile.imwrite("in.ome.tif", image, metadata=metadata)
    cli("equalize in.ome.tif out.tif --sigma 4")
    with tifffile.TiffFile("out.tif") as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
        assert_array_equal(tiff.asarray()[1], eh.equalize(image[1], sigma=4, spacing=(4, 1, 1)))
    assert {key: pixels[key] for key in sizes} == sizes
    assert [channel["Name"] for channel in pixels["Channel"]] == metadata["Channel"]["Name"]


def test_a_result_that_imagej_cannot_hold_becomes_ome_with_the_same_sizes(cli, noise):
    metadata = {"axes": "ZYX", "spacing": 3, "unit": "um"}
    tifffile.imwrite("in.tif", noise(3, 9, 8), imagej=True, resolution=(4, 4), metadata=metadata)
    cli("order-map in.tif out.tif")
    cli("equalize in.tif wide.tif --dtype int32")
    for name in "out.tif", "wide.tif":
        assert [axis.size for axis in formats.read(Path(name)).axes] == [3, 0.25, 0.25]
    assert sorted(tifffile.imread("out.tif").flat) == list(range(1, 217))


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif"])
def test_rgb_is_pooled_and_alpha_passes_through(cli, noise, planar, name):
    image = noise(20, 24, 4)
    stored = np.moveaxis(image, -1, 0) if planar else image
    layout = "separate" if planar else "contig"
    tifffile.imwrite("in.tif", stored, photometric="rgb", planarconfig=layout)
    cli(f"equalize in.tif {name}")
    with tifffile.TiffFile(name) as tiff:
        assert tiff.pages[0].photometric == tifffile.PHOTOMETRIC.RGB
        result = np.moveaxis(tiff.asarray(), 0, -1) if planar else tiff.asarray()
    assert_array_equal(result[..., :3], eh.equalize(image[..., :3], channel_axis=-1))
    assert_array_equal(result[..., 3], image[..., 3])


@pytest.mark.parametrize("shape", [(3, 20, 24), (20, 24, 3), (20, 1), (1, 20, 24), (2, 1, 20, 1)])
def test_a_short_axis_is_not_taken_for_colour(cli, noise, shape):
    image = noise(*shape)
    np.save("in.npy", image)
    cli("equalize in.npy once.tif")
    cli("equalize once.tif twice.tif")
    assert_array_equal(tifffile.imread("twice.tif"), eh.equalize(eh.equalize(image)), strict=True)


@pytest.mark.parametrize("dtype", ["int8", "int16", "uint32", "int64", "float32", "float64"])
def test_every_dtype_is_written_exactly(cli, noise, dtype):
    image = noise(20, 24, dtype=dtype)
    tifffile.imwrite("in.tif", image)
    cli("equalize in.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(image), strict=True)


def test_a_bilevel_tiff_is_read(cli, noise):
    image = noise(20, 24) > 20
    tifffile.imwrite("in.tif", image, photometric="minisblack")
    cli("equalize in.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(image), strict=True)


def test_a_ramp_palette_is_a_lookup_table_and_stays(cli, noise):
    image, green = noise(20, 24), np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    tifffile.imwrite("in.tif", image, colormap=green)
    cli("equalize in.tif out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert_array_equal(tiff.asarray(), eh.equalize(image))
        assert_array_equal(tiff.pages[0].colormap, green)


@pytest.mark.parametrize("stream", [False, True])
def test_any_other_palette_holds_colours(noise, stream):
    indices, palette = noise(20, 24), noise(256, 3)
    tifffile.imwrite("in.tif", indices, colormap=palette.T.astype(np.uint16) * 257)
    picture = formats.read(Path("in.tif"), stream=stream)
    assert picture.letters == "YXS"
    assert_array_equal(np.asarray(picture.data), palette[indices], strict=True)


def test_several_series_need_a_choice(cli, noise):
    images = noise(20, 24), noise(10, 12)
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        for image in images:
            tiff.write(image)
    assert "--series" in cli("equalize in.ome.tif out.tif", status=1)
    cli("equalize in.ome.tif out.tif --series 1")
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(images[1]))


def test_a_pyramidal_tiff_is_read_at_full_resolution(cli, noise, streamed):
    image = noise(64, 96)
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        tiff.write(image, subifds=1, tile=(32, 32), compression="zlib")
        tiff.write(image[::2, ::2], subfiletype=1, tile=(32, 32))
    cli("equalize in.ome.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(image))


def test_cmyk_is_refused(cli, noise):
    tifffile.imwrite("in.tif", noise(8, 8, 4), photometric="separated")
    assert "not RGB" in cli("equalize in.tif out.tif", status=1)
