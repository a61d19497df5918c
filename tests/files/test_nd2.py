"""Nikon ND2 files, checked against the pixels that went in and against the nd2 library."""

import pickle
from contextlib import suppress
from pathlib import Path

import nd2
import numpy as np
import ome_types
import pytest
from instruments import write_nd2
from numpy.testing import assert_array_equal

from napari_exact_histogram._io import formats


def read(series=None, **options):
    return formats.read(Path("in.nd2"), series=series, **options)


def time_loop(count, period=0.0):
    differences = dict.fromkeys(("dAvgPeriodDiff", "dMinPeriodDiff", "dMaxPeriodDiff"), 0.0)
    return 1, {"uiCount": count, "dStart": 0.0, "dPeriod": period, "dDuration": 0.0, **differences}


def position_loop(*names):
    place = dict.fromkeys(("dPosX", "dPosY", "dPosZ", "dPFSOffset"), 0.0)
    points = {f"i{n:010}": place | {"dPosName": name} for n, name in enumerate(names)}
    return 2, {"uiCount": len(names), "Points": points}


def test_positions_keep_their_pixels_names_sizes_and_colours(cli, noise, streamed):
    frames, loops = noise(6, 20, 24, 2, dtype=np.uint16), [time_loop(3), position_loop("D6", "E7")]
    channels, times = [("DAPI", 0xFF3300), ("RFP", 0x0080FF)], [0, 90, 500, 590, 1000, 1090]
    write_nd2("in.nd2", frames, loops=loops, channels=channels, times=times, microns=0.65)
    expected = frames.reshape(3, 2, 20, 24, 2).transpose(0, 1, 4, 2, 3)
    assert_array_equal(nd2.imread("in.nd2"), expected)
    assert_array_equal(pickle.loads(pickle.dumps(read(1).data)), expected[:, 1])
    assert "series 1 (E7)" in cli("equalize in.nd2 out")
    image = ome_types.from_tiff("out/in_s1.ome.tif").images[0]
    pixels = image.pixels
    assert (image.name, pixels.physical_size_x, pixels.physical_size_z) == ("E7", 0.65, None)
    assert (pixels.time_increment, pixels.time_increment_unit.value) == (0.5, "s")
    shown = [(one.name, one.color.as_rgb_tuple(alpha=False)) for one in pixels.channels]
    assert shown == [("DAPI", (0, 0x33, 255)), ("RFP", (255, 0x80, 0))]


def test_colours_come_out_as_red_green_and_blue(noise):
    rgb = noise(20, 24, 3)
    write_nd2("in.nd2", rgb[None, ..., ::-1])
    assert_array_equal(read().data, rgb)
    assert read().letters == "YXS"


def test_an_uncalibrated_file_has_no_pixel_size(noise):
    write_nd2("in.nd2", noise(1, 20, 24, 1))
    assert [axis.size for axis in read().axes] == [None, None]


@pytest.mark.parametrize(
    ("planned", "times", "seconds"),
    [
        (2000.0, [7, 2010, 4003, 6011], 2),
        (100.0, [0, 250, 500, 750], 0.25),
        (2000.0, None, 2),
        (0.0, [0, 100, 200, 9000], None),
    ],
    ids=["as planned", "too slow for the plan", "no stamps", "no one pace"],
)
def test_the_interval_is_the_one_that_was_kept(noise, planned, times, seconds):
    write_nd2("in.nd2", noise(4, 20, 24, 1), loops=[time_loop(4, planned)], times=times)
    assert read().axis("T").size_in("second") == seconds


def test_a_stopped_run_gains_no_black_frames(noise):
    frames = noise(5, 20, 24, 1)
    write_nd2("in.nd2", frames, loops=[time_loop(4), position_loop("a", "b")])
    with pytest.warns(UserWarning, match="only 2 of the 4 planes"):
        assert_array_equal(read(1).data, frames[1::2, ..., 0])


def test_the_librarys_own_warnings_are_not_printed(cli, noise):
    write_nd2("in.nd2", noise(3, 20, 24, 1, dtype=np.uint16), loops=[time_loop(3, 500.0)])
    file = Path("in.nd2")
    file.write_bytes(file.read_bytes().replace(b"AcqTimesCache", b"AcqOtherCache"))
    with (
        pytest.warns(UserWarning, match="frame times"),
        suppress(IndexError),
        nd2.ND2File(file) as opened,
    ):
        opened.frame_metadata(0)
    assert "warning" not in cli("equalize in.nd2 out.ome.tif")
