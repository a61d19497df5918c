import itertools
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import tqdm
import zarr
from numpy.testing import assert_array_equal
from PIL import Image

import napari_exact_histogram as eh
from napari_exact_histogram._cli import report


@pytest.fixture
def frames(noise):
    os.mkdir("in")
    images = {name: noise(20, 24) for name in ("t0.tif", "t4.tif", "t12.tif")}
    for name, image in images.items():
        tifffile.imwrite(f"in/{name}", image)
    return images


@pytest.mark.parametrize("inputs", ["in", "'in/t*.tif'", "in/t0.tif in/t4.tif in/t12.tif", "in in"])
def test_folders_patterns_and_lists_go_in_natural_order(cli, frames, inputs):
    Path("in/notes.txt").touch()
    Path("in/._t0.tif").touch()
    printed = cli(f"equalize {inputs} new/out")
    assert printed.index("t4.tif") < printed.index("t12.tif")
    assert sorted(os.listdir("new/out")) == sorted(frames)
    for name, image in frames.items():
        assert_array_equal(tifffile.imread(f"new/out/{name}"), eh.equalize(image))


def test_awkward_names_work(cli, noise):
    os.mkdir("mes données [1]")
    tifffile.imwrite("mes données [1]/Zelle ä 細胞.TIF", noise(20, 24))
    Image.fromarray(noise(20, 24, 3)).save("mes données [1]/photo 1.5x.JPG")
    Image.fromarray(noise(20, 24)).save("mes données [1]/really a png.tiff", "png")
    cli("equalize 'mes données [1]' 'résultats 2.0'")
    expected = ["Zelle ä 細胞.TIF", "photo 1.5x.png", "really a png.tiff"]
    assert sorted(os.listdir("résultats 2.0")) == expected
    cli("order-map 'mes données [1]/photo 1.5x.JPG' ranks")
    assert os.listdir("ranks") == ["photo 1.5x.tif"]


def test_a_pattern_keeps_subfolders_and_a_rerun_ignores_its_outputs(cli, noise):
    for well in "ab":
        os.mkdir(well)
        np.save(f"{well}/1.npy", noise(20, 24))
    for _ in range(2):
        cli("equalize '**/*.npy' out --skip-existing")
        assert sorted(Path("out").rglob("*.npy")) == [Path("out/a/1.npy"), Path("out/b/1.npy")]


def test_one_bad_file_does_not_stop_the_rest_and_a_rerun_skips_them(cli, frames):
    whole = Path("in/t4.tif").read_bytes()
    Path("in/t4.tif").write_bytes(whole[:300])
    printed = cli("equalize in missing.tif out --quiet", status=1)
    assert "t4.tif: error: it is truncated" in printed
    assert "missing.tif: error: there is no such file" in printed
    assert "2 done, 0 skipped, 2 failed" in printed
    assert sorted(os.listdir("out")) == ["t0.tif", "t12.tif"]
    Path("in/t4.tif").write_bytes(whole)
    assert "1 done, 2 skipped, 0 failed" in cli("equalize in out --skip-existing")


def test_outputs_are_replaced_only_when_asked(cli, frames):
    Path("out.tif").write_text("earlier")
    assert "--overwrite" in cli("equalize in/t0.tif out.tif", status=1)
    assert Path("out.tif").read_text() == "earlier"
    assert cli("equalize in/t0.tif out.tif --overwrite --quiet") == ""
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(frames["t0.tif"]))


def test_inputs_that_would_share_an_output_are_both_refused(cli, frames):
    np.save("in/t0.npy", frames["t0.tif"])
    printed = cli("equalize in out --format png --overwrite", status=1)
    assert printed.count("would be written to") == 2
    assert sorted(os.listdir("out")) == ["t12.png", "t4.png"]


@pytest.mark.parametrize(
    "line",
    [
        "equalize in in",
        "equalize in/t0.tif in/../in/t0.tif",
        "equalize in/t0.tif link.tif",
        "equalize in/t0.tif in/t4.tif --mask in/t4.tif",
        "specify in/t0.tif in/t4.tif --reference in/t4.tif",
        "equalize group.zarr/a group.zarr",
        "equalize group.zarr/a group.zarr/a/inner.zarr",
        "equalize in/t0.tif holiday.zarr",
    ],
)
def test_inputs_and_other_folders_survive_overwrite(cli, frames, line):
    os.symlink("in/t0.tif", "link.tif")
    zarr.open_group("group.zarr").create_array("a", data=frames["t0.tif"])
    os.mkdir("holiday.zarr")
    Path("holiday.zarr/photo.txt").touch()

    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    cli(f"{line} --overwrite", status=1)
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("equalize in out.tif", 2, "Name a folder"),
        ("equalize in/t0.tif out.tif --format png", 2, "contradicts"),
        ("equalize 'in/*.png' out", 1, "no TIFF, PNG"),
        ("equalize in out --dtype byte8", 2, "--dtype"),
        ("equalize in out --sigma -1", 2, "sigma"),
        ("equalize in out --overwrite --skip-existing", 2, "not allowed"),
        ("equalize in out --axes TYX", 1, "its own letter"),
        ("equalize in out --stack-axes T", 1, "no axis 'T'"),
        ("equalize in out --mask absent.png", 2, "absent.png"),
        ("equalize in out --save-recipe in/t0.tif --overwrite", 2, ".json"),
        ("specify in out --target gausian", 2, "gaussian"),
        ("specify in out --target mixture:1,2", 2, "groups of 3"),
        ("specify in out --target scipy:describe", 2, "no distribution"),
        ("specify in out --match-frame 0", 1, "stack of frames"),
        ("specify in out --reference-mask in/t0.tif", 2, "needs --reference"),
        ("baseline in out --method ramos", 2, "needs --target"),
        ("baseline in out --method bbhe --p 2", 2, "no option 'p'"),
        ("run in/t0.tif in out", 2, "it records none"),
    ],
)
def test_mistakes_are_named_and_write_nothing(cli, frames, line, status, cause):
    assert cause in cli(line, status)
    assert os.listdir() == ["in"]


@pytest.mark.parametrize("quiet", [False, True])
def test_the_progress_bar_shows_each_pass_unless_quiet(capsys, monkeypatch, quiet):
    monkeypatch.setattr(report, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(tqdm.std, "time", itertools.count(step=60).__next__)
    with report.progress_bar(quiet) as progress:
        for step in ("Counting", 0, 4), ("Counting", 3, 4), ("Writing", 0, 4), ("Writing", 1, 4):
            progress(*step)
    printed = capsys.readouterr().err
    assert ("Counting:  75%" in printed, "Writing:  25%" in printed) == (not quiet, not quiet)
