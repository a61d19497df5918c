"""Many files as one experiment: stacks, groups, one curve, and small files side by side."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats, limits

TIMES = (0, 4, 8, 12)


def save(name, image, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(name, image, **options)


@pytest.fixture
def movie(noise):
    frames = np.stack([noise(20, 24) // (1 + number) for number in range(len(TIMES))])
    for time, frame in zip(TIMES, frames, strict=True):
        save(f"in/t{time}.tif", frame)
    return frames


@pytest.mark.parametrize("inputs", ["in", "in/t0.tif in/t12.tif in/t4.tif in/t8.tif"])
@pytest.mark.parametrize("large", [False, True])
def test_a_folder_is_one_stack_in_natural_order(cli, movie, monkeypatch, inputs, large):
    monkeypatch.setattr(limits, "STREAM_ABOVE_SAMPLES", 500 if large else 2**25)
    cli(f"equalize {inputs} out.ome.tif --stack Z")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert tiff.series[0].axes == "ZYX"
        assert_array_equal(tiff.asarray(), eh.equalize(movie))


@pytest.mark.parametrize("large", [False, True])
def test_a_stack_goes_back_into_a_folder_file_for_file(cli, movie, monkeypatch, large):
    monkeypatch.setattr(limits, "STREAM_ABOVE_SAMPLES", 500 if large else 2**25)
    cli("equalize in out --stack T --scope whole")
    os.remove("out/t8.tif")
    assert "already exists" in cli("equalize in out --stack T --scope whole", status=1)
    cli("equalize in out --stack T --scope whole --skip-existing")
    assert_array_equal([tifffile.imread(f"out/t{t}.tif") for t in TIMES], eh.equalize(movie))


def test_scope_whole_on_a_folder_says_that_each_file_is_alone(cli, movie):
    assert "takes each file alone. Add --stack T" in cli("equalize in out --scope whole --quiet")
    assert "--stack T" in cli("equalize in out.tif", status=2)


def test_numbered_planes_are_the_frames_to_correct(cli, movie):
    assert "TYX 4x20x24" in cli("correct-bleaching in out.tif")
    assert_array_equal(tifffile.imread("out.tif"), eh.correct_bleaching(movie))
    save("in/overview.tif", movie[0])
    assert "join them with --stack T" in cli("correct-bleaching in out", status=1)


def test_movies_are_corrected_apart_unless_they_are_joined(cli, noise):
    parts = noise(2, 20, 24), noise(5, 20, 24) // 2
    for number, part in enumerate(parts):
        save(f"in/part{number}.tif", part, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    cli("correct-bleaching in apart")
    assert_array_equal(tifffile.imread("apart/part1.tif"), eh.correct_bleaching(parts[1]))
    cli("correct-bleaching in joined --stack T")
    with tifffile.TiffFile("joined/part1.tif") as tiff:
        assert_array_equal(tiff.asarray(), eh.correct_bleaching(np.concatenate(parts))[2:])
        assert tiff.imagej_metadata["finterval"] == 2


def test_files_may_be_the_channels_of_one_image(cli, noise):
    channels = noise(2, 20, 24)
    for name, channel in zip(("DAPI", "GFP"), channels, strict=True):
        save(f"in/{name}.tif", channel)
    assert "warning" not in cli("equalize in out.ome.tif --stack C")
    result = formats.read(Path("out.ome.tif"))
    assert result.channel_names == ("DAPI", "GFP")
    assert_array_equal(result.data, [eh.equalize(channel) for channel in channels])


def test_unlike_files_make_no_stack(cli, movie):
    save("in/t8.tif", movie[2].astype(np.uint16))
    assert "t8 is YX 20x24 uint16, and t0 is YX 20x24 uint8" in cli("equalize in out --stack T", 1)
    Path("in/t8.tif").write_bytes(b"")
    assert "t8.tif: it is empty" in cli("equalize in out --stack T", status=1)
    assert os.listdir() == ["in"]


def test_each_group_and_each_folder_is_a_stack_of_its_own(cli, noise):
    movies = noise(2, 2, 3, 20, 24)
    for place, channel, time in np.ndindex(2, 2, 3):
        save(f"run/{'ab'[place]}/t{time}_c{channel}.tif", movies[place, channel, time])
    assert "part them with --group" in cli("equalize run/a mixed.tif --stack T")
    cli("equalize 'run/*/*.tif' out/z.npy --stack Z --group 'c[0-9]'")
    for place, channel in np.ndindex(2, 2):
        result = np.load(f"out/z_{'ab'[place]}_c{channel}.npy")
        assert_array_equal(result, eh.equalize(movies[place, channel]))


def test_a_stack_may_have_a_folder_for_each_frame(cli, movie):
    for time, frame in zip(TIMES, movie, strict=True):
        save(f"run/{time}/image.tif", frame)
    cli("equalize 'run/*/*.tif' out.npy --stack Z")
    assert_array_equal(np.load("out.npy"), eh.equalize(movie))


@pytest.fixture
def plate(noise):
    wells = {
        (well, channel): noise(20, 24) // (1 + number) + 100 * (channel == "w2")
        for number, well in enumerate(("A01", "A02", "B01"))
        for channel in ("w1", "w2")
    }
    for (well, channel), image in wells.items():
        wells[well, channel] = image.astype(np.uint8)
        save(f"plate/{well}_{channel}.tif", wells[well, channel])
    return wells


def test_each_group_has_its_own_references(cli, plate):
    cli("match plate out --reference 'plate/A*' --group 'w[0-9]'")
    for (well, channel), image in plate.items():
        expected = eh.match(image, [plate["A01", channel], plate["A02", channel]])
        assert_array_equal(tifffile.imread(f"out/{well}_{channel}.tif"), expected)


def test_a_file_without_a_group_or_a_reference_is_refused(cli, plate):
    save("plate/overview.tif", plate["A01", "w1"])
    printed = cli("match plate out --reference plate/A01_w1.tif --group '_(w.)'", status=1)
    assert printed.count("its group, w2, has no reference") == 3
    assert "overview.tif: error: --group _(w.) is not found" in printed
    assert sorted(os.listdir("out")) == ["A01_w1.tif", "A02_w1.tif", "B01_w1.tif"]
    assert "no regular expression" in cli("equalize plate out --group '*w1*'", status=2)
    assert "--group has no effect" in cli("equalize 'plate/A*' flat --group w.")


def test_one_curve_is_fitted_to_each_group_also_when_resuming(cli, plate):
    line = "equalize plate out --group 'w[0-9]' --one-curve --skip-existing"
    cli(line)
    os.remove("out/B01_w2.tif")
    cli(line)
    for channel in "w1", "w2":
        wells = [well for well, own in plate if own == channel]
        before = np.stack([plate[well, channel] for well in wells])
        after = np.stack([tifffile.imread(f"out/{well}_{channel}.tif") for well in wells])
        curve = eh.targets.fitted_on(list(before), eh.targets.uniform())
        assert_array_equal(after, [eh.specify(image, curve) for image in before])
        for value in np.unique(before)[1:]:  # a darker pixel of any well is never the brighter
            assert after[before < value].max() <= after[before >= value].min()


def test_one_curve_keeps_a_dim_well_dim_and_names_a_file_that_it_leaves_out(cli, plate):
    Path("plate/C01_w1.tif").touch()
    assert "fitted without it" in cli("enhance 'plate/*w1.tif' out --one-curve", status=1)
    assert tifffile.imread("out/B01_w1.tif").mean() < tifffile.imread("out/A01_w1.tif").mean() / 2


def test_small_files_run_side_by_side_and_keep_their_own_warnings(cli, movie, noise, monkeypatch):
    np.save("in/t5.npy", noise(5, 20, 24))
    np.save("in/t6.npy", movie[0])
    meeting, write = threading.Barrier(2, timeout=60), formats.write

    def write_in_pairs(*arguments, **options):
        meeting.wait()
        write(*arguments, **options)

    monkeypatch.setattr(formats, "write", write_in_pairs)
    (warning,) = [
        line for line in cli("equalize in out --workers 2").splitlines() if "not name its" in line
    ]
    assert "t5.npy" in warning
    assert_array_equal(tifffile.imread("out/t12.tif"), eh.equalize(movie[-1]))


def test_a_folder_gives_every_image_and_counts_the_rest(cli, noise):
    image = noise(20, 24)
    for name in "a.tif", "a.lsm", "c.STK", "d.svs":
        Path("in").mkdir(exist_ok=True)
        with open(f"in/{name}", "wb") as file:
            tifffile.imwrite(file, image, metadata=None)
    Image.fromarray(image).save("in/e.bmp")
    for name in "notes.txt", "layout.xlsx":
        Path("in", name).touch()
    assert "2 files were passed over" in cli("equalize in out")
    assert sorted(os.listdir("out")) == ["a.tif", "a_lsm.tif", "c.tif", "d.tif", "e.png"]
    for output in Path("out").iterdir():
        assert_array_equal(np.asarray(Image.open(output)), eh.equalize(image))


def test_an_output_may_be_compressed_with_a_pyramid_and_records_its_recipe(cli, noise):
    image = noise(300, 520)
    save("in.tif", image)
    cli("enhance in.tif out.tif --compress zlib --pyramid --strength 0.3 --save-recipe r.json")
    with tifffile.TiffFile("out.tif") as tiff:
        page = tiff.pages.first
        assert (page.compression.name, page.is_tiled) == ("ADOBE_DEFLATE", True)
        assert len(tiff.series[0].levels) == 3
        assert_array_equal(tiff.asarray(), eh.enhance(image, strength=0.3))
    assert formats.read(Path("out.tif")).recipe == json.loads(Path("r.json").read_text())
    assert "--compress is for TIFF" in cli("enhance in.tif out.npy --compress zlib")


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.png", "a.zarr", "a.ome.zarr"])
def test_an_output_is_a_recipe_to_run(cli, movie, name):
    cli(f"match in/t0.tif {name} --reference in/t4.tif --amount 0.5")
    cli(f"run {name} in/t8.tif again.npy")
    assert_array_equal(np.load("again.npy"), eh.match(movie[2], movie[1], amount=0.5))


def test_the_version_is_the_packages(cli):
    assert cli("--version") == f"{eh.__version__}\n"


def test_help_imports_no_heavy_library():
    code = (
        "import sys\nfrom napari_exact_histogram._cli import main\n"
        "try:\n    main(['match', '--help'])\nexcept SystemExit:\n    print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "--one-curve" in printed
    heavy = {"dask", "zarr", "tifffile", "scipy", "skimage", "PIL", "imagecodecs", "numba", "bioio"}
    assert not heavy & set(printed.splitlines()[-1].split())


def test_a_random_code_after_a_channels_number_does_not_order_the_channels(cli, noise):
    planes = noise(3, 20, 24)
    for channel, (plane, start) in enumerate(zip(planes, ("9876", "A1B2", "3C4D"), strict=True), 1):
        tifffile.imwrite(f"A01_w{channel}{start}0F1E-0A1B-4C2D-8E3F-0123456789AB.tif", plane)
    assert "warning" not in cli("equalize . out.npy --stack C")
    assert_array_equal(np.load("out.npy"), [eh.equalize(plane) for plane in planes])


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"PhysicalSizeX": 0.501}, None),
        ({"PhysicalSizeX": 1.0}, "pixel size"),
        ({"TimeIncrement": 60}, "frame interval"),
        ({"Channel": {"Name": ["GFP", "DAPI"]}}, "order of channels"),
    ],
)
def test_a_stack_of_unlike_files_is_pointed_out(change, what, cli, noise):
    first = {"axes": "TCYX", "PhysicalSizeX": 0.5, "TimeIncrement": 2}
    first["Channel"] = {"Name": ["DAPI", "GFP"]}
    save("in/t0.ome.tif", noise(5, 2, 20, 24), metadata=first)
    save("in/t1.ome.tif", noise(5, 2, 20, 24), metadata=first | change)
    printed = cli("equalize in out.ome.tif --stack T")
    assert f"t1 has another {what}" in printed if what else "warning" not in printed


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_resuming_with_another_curve_is_pointed_out(dtype, cli, noise):
    for name in "ab":
        save(f"in/{name}.tif", noise(70, 80, dtype=dtype))
    cli("enhance in out --one-curve")
    assert "warning" not in cli("enhance in out --one-curve --skip-existing")
    save("in/c.tif", noise(70, 80, dtype=dtype) * 2)
    assert cli("enhance in out --one-curve --skip-existing").count("another tone curve") == 2


def test_one_curve_over_8_and_16_bits_is_pointed_out(cli, noise):
    save("in/a.tif", noise(20, 24))
    save("in/b.tif", noise(20, 24, dtype=np.uint16))
    assert "8-bit images share" in cli("enhance in out --one-curve")


def test_run_on_single_frames_points_to_stack(cli, noise):
    save("in/t0.tif", noise(20, 24))
    eh.Recipe("correct-bleaching").save("r.json")
    assert "--stack T" in cli("run r.json in out", status=1)


def test_a_misspelt_budget_stops_the_command_at_once(cli, noise, monkeypatch):
    save("in.tif", noise(20, 24))
    monkeypatch.setenv("EXACT_HISTOGRAM_CACHE", "4 gigs")
    assert "such as 2GB" in cli("enhance in.tif out.tif", status=2)


@pytest.mark.parametrize(
    ("numbers", "skips"),
    [((1, 2, 3, 5, 6), True), ((0, 10, 30), True), ((0, 5, 10), False), ((0, 498, 1003), False)],
)
def test_a_gap_in_a_stacks_numbers_is_pointed_out(cli, noise, numbers, skips):
    for number in numbers:
        tifffile.imwrite(f"z{number}.tif", noise(20, 24))
    assert ("numbers skip from z" in cli("enhance z*.tif out.ome.tif --stack Z")) == skips


def test_channels_may_differ_in_a_word(cli, noise):
    for dye in "DFR":
        tifffile.imwrite(f"01_POS002_{dye}.tif", noise(20, 24))
    assert "warning" not in cli("enhance 01*.tif c.ome.tif --stack C")
    assert "more than one number" in cli("enhance 01*.tif t.ome.tif --stack T")


def test_one_curve_names_the_file_that_has_other_channels(cli, noise):
    tifffile.imwrite("a.ome.tif", noise(2, 20, 24), metadata={"axes": "CYX"})
    tifffile.imwrite("b.ome.tif", noise(20, 24))
    printed = cli("enhance a.ome.tif b.ome.tif out --one-curve", status=2)
    assert "a.ome.tif has 2, and b.ome.tif has 1" in printed


def test_images_in_subfolders_are_not_passed_over_in_silence(cli, noise):
    Path("raw/day2").mkdir(parents=True)
    tifffile.imwrite("raw/a.tif", noise(20, 24))
    for flag in ("", "--overwrite"):
        assert "subfolders" not in cli(f"enhance raw raw/done {flag}")
    tifffile.imwrite("raw/day2/b.tif", noise(20, 24))
    assert "**" in cli("enhance raw out")
