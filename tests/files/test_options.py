"""Each flag gives the pixels of the array function that it stands for."""

import imagecodecs
import numpy as np
import pytest
import scipy.stats
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import napari_exact_histogram as eh
from napari_exact_histogram import baselines, targets


@pytest.fixture
def check(cli):
    """Run a command, then replay the recipe that it saved on the command line and in Python."""

    def run(line, expected):
        command, _, flags = line.partition(" ")
        cli(f"{command} in.tif out.tif {flags} --save-recipe recipe.json")
        cli("run recipe.json in.tif again.npy")
        assert_array_equal(tifffile.imread("out.tif"), expected, strict=True)
        assert_array_equal(np.load("again.npy"), expected, strict=True)
        replayed = eh.Recipe.load("recipe.json").apply(tifffile.imread("in.tif"))
        assert_array_equal(replayed, expected, strict=True)

    return run


@pytest.fixture
def stack(noise):
    image = noise(3, 4, 2, 20, 24)
    tifffile.imwrite("in.tif", image, imagej=True, metadata={"axes": "TZCYX"})
    return image


GAUSSIAN = targets.gaussian(100, 20)
PLANE_CASES = {
    "equalize --method random --seed 7": lambda a: eh.equalize(a, method="random", seed=7),
    "equalize --sigma 2 --spacing 1,3": lambda a: eh.equalize(a, sigma=2, spacing=(1, 3)),
    "equalize --levels 99 --dtype uint16": lambda a: eh.equalize(a, levels=99, dtype="uint16"),
    "equalize --ignore-value 10,11 --workers 1": lambda a: eh.equalize(a, ignore_value=(10, 11)),
    "order-map --method local-means": lambda a: eh.order_map(a, method="local-means"),
    "order-map --map local-contrast": eh.maps.local_contrast,
    "specify": lambda a: eh.specify(a, targets.adaptive()),
    "specify --target adaptive:0.9": lambda a: eh.specify(a, targets.adaptive(0.9)),
    "specify --target uniform": eh.equalize,
    "specify --target gaussian:100,20": lambda a: eh.specify(a, GAUSSIAN),
    "specify --target mixture:60,9,1,180,20,2": lambda a: eh.specify(
        a, targets.mixture([(60, 9, 1), (180, 20, 2)])
    ),
    "specify --target curve:0,1,1,3": lambda a: eh.specify(a, targets.curve([0, 1], [1, 3])),
    "specify --target scipy:gamma,2,0,30": lambda a: eh.specify(
        a, targets.from_distribution(scipy.stats.gamma(2, 0, 30))
    ),
    "baseline": baselines.equalize,
    "baseline --target gaussian:100,20": lambda a: baselines.specify(a, GAUSSIAN),
    "baseline --method ramos --p inf --target gaussian:100,20": lambda a: baselines.ramos(
        a, GAUSSIAN, p=np.inf
    ),
    "baseline --method bbhe": baselines.bbhe,
    "baseline --method clahe --kernel-size 8 --clip-limit 0.1": lambda a: baselines.clahe(
        a, kernel_size=8, clip_limit=0.1
    ),
}


@pytest.mark.parametrize("line", PLANE_CASES)
def test_method_and_target_flags(check, noise, line):
    image = noise(30, 34)
    tifffile.imwrite("in.tif", image)
    check(line, PLANE_CASES[line](image))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {"stack_axes": (0, 2)}),
        ("--scope plane", {"stack_axes": (0, 1, 2)}),
        ("--scope whole", {"channel_axis": 2}),
        ("--color pooled", {"stack_axes": (0,), "channel_axis": 2}),
        ("--stack-axes Z,2", {"stack_axes": (1, 2)}),
        ("--stack-axes none --channel-axis none", {}),
        ("--axes ZTCYX", {"stack_axes": (1, 2)}),
    ],
)
def test_scope_flags(check, stack, flags, options):
    check(f"equalize {flags}", eh.equalize(stack, **options))


def test_a_mask_of_one_plane_applies_to_every_plane(check, stack, noise):
    mask = noise(20, 24) > 10
    Image.fromarray(mask).convert("RGBA").save("mask.png")
    expected = eh.equalize(stack, stack_axes=(0, 2), mask=np.broadcast_to(mask, stack.shape))
    check("equalize --mask mask.png", expected)


def test_a_mask_is_placed_by_its_axes(check, stack, noise):
    mask = noise(3, 20, 24) // 10
    tifffile.imwrite("mask.tif", mask, imagej=True, metadata={"axes": "TYX"})
    expected = eh.equalize(stack, stack_axes=(0, 2), mask=mask[:, None, None] > 0)
    check("equalize --mask mask.tif", expected)


@pytest.mark.parametrize(("channels", "name"), [(3, "out.png"), (5, "out.tif")])
def test_channel_axis_makes_sense_of_an_unnamed_array(cli, noise, channels, name):
    image, mask = noise(20, 24, channels), noise(20, 24) > 10
    np.save("in.npy", image)
    np.save("mask.npy", mask)
    cli(f"equalize in.npy {name} --channel-axis -1 --mask mask.npy")
    assert_array_equal(imagecodecs.imread(name), eh.equalize(image, channel_axis=-1, mask=mask))


def test_a_mask_that_does_not_fit_is_refused(cli, stack):
    np.save("mask.npy", np.ones((24, 20)))
    assert "does not fit" in cli("equalize in.tif out.tif --mask mask.npy", status=1)


def test_every_frame_gets_the_chosen_frames_histogram_channel_by_channel(cli, stack):
    cli("specify in.tif out.tif --match-frame 1")
    result = tifffile.imread("out.tif")
    for t, c in np.ndindex(3, 2):
        assert_array_equal(np.sort(result[t, :, c], None), np.sort(stack[1, :, c], None))


def test_frames_are_matched_to_their_mean(check, stack):
    target = targets.mean_of([stack], stack_axes=(0,), channel_axis=2)
    expected = eh.specify(stack, target, stack_axes=(0,), channel_axis=2, color="separate")
    check("specify --match-frame mean", expected)


def test_a_reference_gives_its_values_inside_its_mask_without_its_alpha(cli, noise):
    reference, mask = noise(20, 48, 4), np.arange(48) < np.full((20, 1), 24)
    reference[..., 3] |= 1  # none is transparent
    Image.fromarray(reference).save("reference.png")
    np.save("mask.npy", mask)
    Image.fromarray(noise(20, 24, 3)).save("in.png")
    cli("specify in.png out.npy --reference reference.png --reference-mask mask.npy")
    assert_array_equal(np.sort(np.load("out.npy"), None), np.sort(reference[mask][:, :3], None))


def test_several_references_give_their_mean(check, noise):
    image, first, second = noise(20, 24), noise(10, 10), noise(30, 30) + 100
    for name, array in ("in", image), ("r1", first), ("r2", second):
        tifffile.imwrite(f"{name}.tif", array)
    check("specify --reference 'r?.tif'", eh.specify(image, targets.mean_of([first, second])))


def test_a_csv_target(check, noise, tmp_path):
    image = noise(20, 24)
    tifffile.imwrite("in.tif", image)
    (tmp_path / "target.csv").write_text("0\n1\n3\n")
    check("specify --target target.csv", eh.specify(image, [0, 1, 3]))


def test_a_recipe_replays_as_in_python_unless_a_flag_says_to_follow_the_file(cli, stack):
    eh.Recipe("equalize", sigma=3).save("recipe.json")
    assert "treats its T axis as space" in cli("run recipe.json in.tif as-saved.npy")
    assert_array_equal(np.load("as-saved.npy"), eh.equalize(stack, sigma=3))
    cli("run recipe.json in.tif planes.npy --scope plane")
    assert_array_equal(np.load("planes.npy"), eh.equalize(stack, sigma=3, stack_axes=(0, 1, 2)))


def test_unnamed_axes_and_ties_are_warned_of(cli):
    np.save("in.npy", np.zeros((40, 40, 3), np.uint8))
    printed = cli("equalize in.npy out.npy")
    assert "--axes YXS" in printed
    assert "mask" in printed
