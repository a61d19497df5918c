"""Leica LIF files, checked against the pixels that went in and against liffile."""

import os
from pathlib import Path

import liffile
import numpy as np
import ome_types
import pytest
import tifffile
from instruments import lif_image, write_lif
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats


def read(series=None):
    return formats.read(Path("in.lif"), series=series)


def test_axes_sizes_names_and_colours_are_kept(cli, noise):
    stack = noise(2, 3, 2, 20, 24, dtype=np.uint16)
    write_lif("in.lif", {"Zelle µ & 1": lif_image(stack, "TZCYX", tables=("Cyan", "Red"))})
    assert_array_equal(liffile.imread("in.lif"), stack)
    assert_array_equal(read().data, stack.swapaxes(1, 2))
    assert "in.lif (Zelle µ & 1) -> " in cli("equalize in.lif out.ome.tif")
    image = ome_types.from_tiff("out.ome.tif").images[0]
    sizes = [getattr(image.pixels, f"physical_size_{letter}") for letter in "zyx"]
    assert [image.pixels.time_increment, *sizes] == pytest.approx([1.5, 2, 0.5, 0.25])
    assert image.name == "Zelle µ & 1"
    shown = [(one.name, one.color.as_rgb_tuple(alpha=False)) for one in image.pixels.channels]
    assert shown == [("Cyan", (0, 255, 255)), ("Red", (255, 0, 0))]


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("step", [1, -1])
def test_colours_come_out_as_red_green_and_blue(noise, padding, step):
    rgb, tables = noise(20, 21, 3), ("Red", "Green", "Blue")[::step]
    write_lif("in.lif", {"a": lif_image(rgb[..., ::step], "YXS", tables=tables, padding=padding)})
    with liffile.LifFile("in.lif") as file:
        assert file.images[0].shape == rgb.shape
        assert_array_equal(file.images[0].asarray(), rgb)
    assert_array_equal(read().data, rgb)
    assert read().letters == "YXS"


def test_an_xz_scan_is_read_from_its_place_in_the_file(noise):
    planes = noise(5, 2, 20, 24)
    write_lif("in.lif", {"a": lif_image(planes, "YCZX", tables=("Green", "Red"))})
    assert_array_equal(read().data, planes.transpose(1, 2, 0, 3))


def test_each_wavelength_of_each_detector_is_a_channel(cli, noise):
    sweep = noise(3, 4, 2, 20, 24)
    write_lif("in.lif", {"a": lif_image(sweep, "WZCYX", tables=("Green", "Red"))})
    assert_array_equal(read().data, sweep.transpose(2, 0, 1, 3, 4).reshape(6, 4, 20, 24))
    assert read().channel_names[1:4] == ("Green 510 nm", "Green 520 nm", "Red 500 nm")
    cli("equalize in.lif out")


def test_tiles_that_meet_edge_to_edge_are_joined(cli, noise, streamed):
    whole, order = noise(40, 72), [(1, 0), (1, 1), (1, 2), (0, 2), (0, 1), (0, 0)]
    tiles = np.stack([whole[20 * y : 20 * y + 20, 24 * x : 24 * x + 24] for y, x in order])
    places = [(300 + 10 * y, 6 * x - 50) for y, x in order]
    write_lif("in.lif", {"a": lif_image(tiles, "MYX", places=places)})
    cli("equalize in.lif out.ome.tif")
    assert_array_equal(tifffile.imread("out.ome.tif"), eh.equalize(whole, spacing=(0.5, 0.25)))


@pytest.mark.parametrize(
    ("places", "flags"),
    [
        ([(0, 0), (0, 5.4), (0, 10.8)], ""),
        ([(0, 0), (0, 6), (10, 0)], ""),
        ([(0, 0), (0, 0), (0, 0)], ""),
        ([(0, 0), (900, 33), (-70, 2000)], ""),
        ([(0, 0), (0, 6), (0, 12)], 'FlipX="1"'),
        ([(0, 0), (0, 6), (0, 12)], 'SwapXY="1"'),
        ([], ""),
    ],
    ids=["overlapping", "ragged", "one place", "positions", "flipped", "swapped", "unplaced"],
)
def test_other_tiles_are_series_after_the_files_images(cli, noise, places, flags):
    tiles, plane = noise(3, 20, 24), noise(10, 12)
    scan = lif_image(tiles, "MYX", places=places, flags=flags)
    write_lif("in.lif", {"scan": scan, "single": lif_image(plane, "YX")})
    assert "series 4 (scan tile 3)" in cli("equalize in.lif out")
    assert len(os.listdir("out")) == 4
    for number, image in enumerate([plane, *tiles], start=1):
        expected = eh.equalize(image, spacing=(0.5, 0.25))
        assert_array_equal(tifffile.imread(f"out/in_s{number}.ome.tif"), expected)
    with pytest.warns(UserWarning, match="3 tiles are not joined"):
        assert_array_equal(read(0).data, tiles)


def test_an_image_that_was_cut_short_fails_alone(cli, noise):
    inside, pixels = lif_image(noise(3, 20, 24), "ZYX")
    write_lif("in.lif", {"cut": (inside, pixels[:-1]), "whole": (inside, pixels)})
    assert "(cut): error: it is truncated" in cli("equalize in.lif out", status=1)
    assert os.listdir("out") == ["in_s1.ome.tif"]


def test_a_stack_of_files_joins_their_scenes_by_name(cli, noise):
    days = [{"ctrl": noise(20, 24), "drug": noise(20, 24)} for _ in range(2)]
    for number, order in enumerate((["ctrl", "drug"], ["drug", "ctrl"])):
        write_lif(f"day{number}.lif", {n: lif_image(days[number][n], "YX") for n in order})
    assert "warning" not in cli("equalize day0.lif day1.lif m.ome.tif --stack T")
    for number, name in enumerate(("ctrl", "drug")):
        assert ome_types.from_tiff(f"m_s{number}.ome.tif").images[0].name == name
        expected = [eh.equalize(day[name], spacing=(0.5, 0.25)) for day in days]
        assert_array_equal(tifffile.imread(f"m_s{number}.ome.tif"), expected)
    write_lif("day2.lif", {"drug": lif_image(noise(20, 24), "YX")})
    assert "different numbers of series" in cli("equalize day*.lif n.ome.tif --stack T")


def test_groups_are_found_in_the_names_of_scenes(cli, noise):
    write_lif("D6-7.lif", {well: lif_image(noise(20, 24), "YX") for well in ("D6", "D7")})
    assert "group D6, after its file, and not in D7" in cli(
        "enhance D6-7.lif a --group D. --one-curve"
    )
    printed = cli("enhance D6-7.lif b --group ^D.$ --one-curve")
    assert "warning" not in printed
    assert [line.split("group ")[1][:2] for line in printed.splitlines()[:2]] == ["D6", "D7"]
