"""The command that corrects bleaching."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram._cli import main

SCENE = 0.1 + data.cell()[::10, ::10] / 255
LIGHT = np.multiply.outer(np.exp(-np.outer(np.arange(14), [0.1, 0.2])) * [2000, 900], SCENE)
MOVIE = (np.random.default_rng(0).poisson(LIGHT) + np.c_[[100, 480]][..., None]).astype("u2")


@pytest.fixture(autouse=True)
def among_movies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("m.ome.tif", MOVIE, metadata={"axes": "TCYX"})
    tifffile.imwrite("z.ome.tif", MOVIE[:, 0], metadata={"axes": "ZYX"})


def correct(flags, source="m.ome.tif"):
    return main(["correct-bleaching", source, "out.ome.tif", *flags.split()])


@pytest.mark.parametrize(("flag", "offset"), [("auto", "auto"), ("100,480", (100, 480))])
def test_offsets_and_frames_to_fit_reach_the_function_and_the_recipe(flag, offset):
    assert correct(f"--model exponential --offset {flag} --fit-frames 0:5,9:12") == 0
    options = {"offset": offset, "fit_frames": [0, 1, 2, 3, 4, 9, 10, 11], "channel_axis": 1}
    expected = eh.correct_bleaching(MOVIE, model="exponential", **options)
    assert_array_equal(tifffile.imread("out.ome.tif"), expected)
    assert main(["run", "out.ome.tif", "m.ome.tif", "again.npy"]) == 0
    assert_array_equal(np.load("again.npy"), expected)
    eh.Recipe("correct-bleaching", model="exponential", **options).save("recipe.json")
    assert_array_equal(eh.Recipe.load("recipe.json").apply(MOVIE), expected)


def test_the_estimated_offset_is_printed_and_saved(capsys):
    assert correct("--model ratio --offset auto --save-fade") == 0
    printed = capsys.readouterr().err.split("offset ")[1].split(")")[0].split(" and ")
    offsets = eh.metrics.fade(MOVIE, offset="auto", channel_axis=1).offset
    assert list(map(float, printed)) == pytest.approx(offsets, abs=0.01)
    table = np.genfromtxt("out-fade.csv", delimiter=",", names=True)
    assert table["offset"][[0, -1]] == pytest.approx(offsets)
    assert table["mean"] == pytest.approx(MOVIE.mean((2, 3)).T.ravel())


@pytest.mark.parametrize("text", ["5:2", "a:b", "3:", "0:99999999999", ""])
def test_frames_that_are_no_range_are_refused(text):
    with pytest.raises(SystemExit, match="2"):
        correct(f"--model exponential --fit-frames={text}")


def test_depth_taken_for_time_is_pointed_out_unless_it_was_asked_for(capsys):
    assert correct("-q", "z.ome.tif") == 0
    assert "along Z" in capsys.readouterr().err
    assert correct("-q --overwrite --axis Z", "z.ome.tif") == correct("-q --overwrite") == 0
    assert not capsys.readouterr().err
    assert main(["run", "out.ome.tif", "m.ome.tif", "again.npy", "-q"]) == 0
    assert not capsys.readouterr().err


def test_a_fade_table_is_an_output_like_any_other(capsys):
    Path("out-fade.csv").write_text("mine")
    assert correct("--save-fade") == 1
    assert not Path("out.ome.tif").exists()
    assert correct("--save-fade --skip-existing") == 0
    assert Path("out-fade.csv").read_text() == "mine"
    Path("out-fade.csv").unlink()
    assert correct("--save-fade --skip-existing") == 0
    assert Path("out-fade.csv").read_text().startswith("series,frame,mean,fitted,corrected\n")
    shutil.copy("m.ome.tif", "m.tif")
    assert main(["correct-bleaching", "m.tif", "m.ome.tif", "both", "--save-fade", "--overwrite"])
    assert "m-fade.csv too" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["correct-bleaching", "enhance"])
def test_a_recipe_made_on_channels_suits_a_movie_without_any(command, cli, noise):
    two = noise(5, 2, 20, 24)
    tifffile.imwrite("two.ome.tif", two, metadata={"axes": "TCYX"})
    tifffile.imwrite("one.ome.tif", two[:, 1], metadata={"axes": "TYX"})
    cli(f"{command} two.ome.tif both.npy --save-recipe r.json")
    assert "warning" not in cli("run r.json one.ome.tif one.npy")
    assert np.array_equal(np.load("one.npy"), np.load("both.npy")[:, 1])


def test_one_channels_offset_can_be_estimated_and_anothers_given(cli):
    scene = np.kron(np.arange(30).reshape(5, 6), np.ones((8, 8)))
    light = np.random.default_rng(0).poisson(np.multiply.outer(50 * 0.8 ** np.arange(8), scene))
    movie = np.stack([light + 100, light + 480], 1).astype("u2")
    tifffile.imwrite("two.ome.tif", movie, metadata={"axes": "TCYX"})
    cli("correct-bleaching two.ome.tif out.npy --model ratio --offset 100,auto")
    assert np.allclose(np.load("out.npy").mean((2, 3)), movie[0].mean((1, 2)), rtol=0.01)
