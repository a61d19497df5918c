"""What a reference's axes and alpha mean, in each front end."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram import layers, targets

RNG = np.random.default_rng(0)
IMAGE = RNG.poisson(40, (3, 20, 24)).astype("u1")
REFERENCE = RNG.poisson([[[20]], [[90]], [[170]]], (3, 24, 20)).astype("u1")
LAYOUTS = {
    "first": REFERENCE,
    "last": np.moveaxis(REFERENCE, 0, -1),
    "padded": REFERENCE[None, :, None],
    "movie": np.stack([REFERENCE] * 2),
}


def assert_channels_matched(result):
    for own, wanted in zip(result, REFERENCE, strict=True):
        assert_array_equal(np.sort(own, None), np.sort(wanted, None))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_references_channels_are_found(layout, command):
    reference, options = LAYOUTS[layout], {"channel_axis": 0, "color": "separate"}
    assert_channels_matched(eh.match(IMAGE, reference, channel_axis=0))
    assert_channels_matched(layers.specify_layer(Image(IMAGE), Image(reference), **options)[0])
    np.save("in.npy", IMAGE)
    np.save("reference.npy", reference)
    for flags in ("--axes CYX", "--channel-axis 0 --color separate"):
        assert_channels_matched(
            command(f"specify in.npy out.npy --reference reference.npy {flags}")[0]
        )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("pooled", [False, True])
def test_an_image_split_into_layers_is_matched_channel_by_channel(layout, pooled):
    recipe = eh.Recipe("specify", target=[1], **{"color": "separate"} if pooled else {})
    split = [Image(channel) for channel in IMAGE]
    results = layers.apply_recipe(recipe, split, pooled=pooled, target=Image(LAYOUTS[layout]))
    assert_channels_matched([data for data, _, _ in results])


def test_a_recipe_with_channels_pairs_them_with_split_layers():
    recipe = eh.Recipe("match", target=targets.from_image(REFERENCE, channel_axis=0))
    assert_channels_matched([r[0] for r in layers.apply_recipe(recipe, list(map(Image, IMAGE)))])


def test_a_file_that_misnames_its_axes_as_the_input_does(command):
    for name, array in (("in", IMAGE), ("reference", REFERENCE)):
        tifffile.imwrite(f"{name}.tif", array, imagej=True, metadata={"axes": "ZYX"})
    for flags in ("--axes CYX", "--channel-axis Z --color separate"):
        assert_channels_matched(
            command(f"match in.tif out.npy --reference reference.tif {flags}")[0]
        )


def test_a_reference_that_is_pooled_says_so_in_each_front_ends_words(command):
    unclear = np.concatenate([REFERENCE, REFERENCE])
    with pytest.warns(UserWarning, match="reference_channel_axis"):
        eh.match(IMAGE, unclear, channel_axis=0)
    with pytest.warns(UserWarning, match="channel_axis"):
        eh.specify(IMAGE, targets.from_image(REFERENCE), channel_axis=0, color="separate")
    np.save("in.npy", IMAGE)
    np.save("reference.npy", unclear)
    _, printed = command("match in.npy out.npy --reference reference.npy --axes CYX")
    assert "--reference-channel-axis" in printed


def test_a_references_series_can_be_chosen(command):
    np.save("in.npy", IMAGE[0])
    with tifffile.TiffWriter("reference.ome.tif") as file:
        file.write(REFERENCE[0, :10])
        file.write(REFERENCE[2])
    result, _ = command("match in.npy out.npy --reference reference.ome.tif --reference-series 1")
    assert_array_equal(np.sort(result, None), np.sort(REFERENCE[2], None))


def test_transparent_pixels_do_not_count(command):
    rgba = np.dstack([*REFERENCE, np.full((24, 20), 255, "u1")])
    rgba[:12] = 0
    image, seen = np.moveaxis(IMAGE, 0, -1), rgba[12:, :, :3]
    tifffile.imwrite("in.tif", image)
    tifffile.imwrite("reference.tif", rgba)
    expected = eh.specify(image, targets.from_image(seen), channel_axis=-1)
    layer = Image(rgba, rgb=True)
    assert_array_equal(layers.specify_layer(Image(image, rgb=True), layer)[0], expected)
    assert_array_equal(command("specify in.tif out.npy --reference reference.tif")[0], expected)
    assert_array_equal(layers.specify_layer(layer, layer)[0], rgba)


def test_spacing_follows_the_affine_and_a_rotation_changes_nothing():
    expected = eh.equalize(IMAGE, spacing=(5, 1, 1), sigma=4)
    for placement in (
        {"affine": np.diag([5, 1, 1, 1])},
        {"scale": (5, 1, 1), "rotate": (20, 30, 0)},
    ):
        assert_array_equal(layers.equalize_layer(Image(IMAGE, **placement), sigma=4)[0], expected)


def test_a_labelled_axis_that_is_taken_for_space_is_pointed_out():
    with pytest.warns(UserWarning, match="T axis as space.*scope='volume'"):
        layers.equalize_layer(Image(IMAGE, axis_labels=("time", "y", "x")))


@pytest.mark.parametrize("kind", ["zarr", "memmap", "numpy"])
def test_painting_afterwards_does_not_change_a_lazy_result(kind, tmp_path):
    marks = {
        "zarr": lambda: zarr.zeros((20, 24), dtype="u1"),
        "memmap": lambda: np.memmap(tmp_path / "marks", "u1", "w+", shape=(20, 24)),
        "numpy": lambda: np.zeros((20, 24), "u1"),
    }[kind]()
    marks[:10] = 1
    expected = eh.enhance(IMAGE, mask=marks[:] > 0, stack_axes=0)
    result = layers.enhance_layer(Image(da.from_array(IMAGE)), mask=Labels(marks), scope="plane")[0]
    marks[:] = 1
    assert_array_equal(result.compute(), expected)


def test_a_recipe_matches_each_movie_to_its_own_frame(command):
    np.save("first.npy", IMAGE)
    np.save("second.npy", REFERENCE)
    command("specify first.npy out.npy --axes TYX --match-frame 0 --save-recipe r.json")
    result, _ = command("run r.json second.npy out.npy")
    assert_array_equal(np.sort(result[2], None), np.sort(REFERENCE[0], None))


@pytest.mark.parametrize(
    "options", [{"method": "smoth"}, {"sigma": -1}, {"levels": 999, "dtype": "u1"}]
)
def test_a_recipe_that_could_never_run_is_refused_at_once(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        eh.Recipe("equalize", **options)


def test_pixels_given_as_weights_and_a_colour_mode_without_channels_are_pointed_out():
    with pytest.warns(UserWarning, match="from_image"):
        eh.specify(IMAGE[0].astype("u2"), REFERENCE.ravel())
    with pytest.warns(UserWarning, match="channel_axis"):
        eh.equalize(IMAGE, color="separate")


PAIR = [RNG.poisson(mean, shape).astype("u2") for mean, shape in ((300, (30, 32)), (90, (24, 40)))]
HALVES = [one.argsort(None).argsort().reshape(one.shape) >= one.size / 2 for one in PAIR]


@pytest.mark.parametrize("kind", [list, tuple])
def test_each_reference_may_have_its_own_mask(kind):
    image, references = IMAGE[0], kind(map(Image, PAIR))
    wanted = np.mean([np.sort(one[half]) for one, half in zip(PAIR, HALVES, strict=True)], axis=0)
    result = eh.match(image, kind(PAIR), reference_mask=kind(HALVES))
    assert np.abs(np.sort(result, None) - wanted).max() <= 1
    for masks in (kind(HALVES), kind(map(Labels, HALVES))):
        on_layer = layers.match_layer(Image(image), references, reference_mask=masks)
        assert_array_equal(on_layer[0], result)
    whole = eh.match(image, [PAIR[0], PAIR[1][HALVES[1]]])
    masks = kind([None, HALVES[1]])
    assert_array_equal(eh.match(image, PAIR, reference_mask=masks), whole)
    assert_array_equal(layers.match_layer(Image(image), references, reference_mask=masks)[0], whole)


@pytest.mark.parametrize("pooled", [False, True])
def test_references_that_are_channels_may_each_have_a_mask(pooled):
    masks = [one > np.median(one) for one in REFERENCE]
    results = layers.apply_recipe(
        eh.Recipe("specify", target=[1], **{"color": "separate"} if pooled else {}),
        list(map(Image, IMAGE)),
        pooled=pooled,
        target=list(map(Image, REFERENCE)),
        reference_mask=[Labels(masks[0]), masks[1], Labels(masks[2])],
    )
    for (data, _, _), own, mask in zip(results, REFERENCE, masks, strict=True):
        assert_array_equal(np.unique(data), np.unique(own[mask]))


@pytest.mark.parametrize("kind", [list, tuple])
def test_the_planes_of_one_mask_are_not_several_masks(kind):
    image, mask = IMAGE[0], REFERENCE % 3 > 0
    expected = eh.match(image, REFERENCE[mask])
    assert_array_equal(eh.match(image, REFERENCE, reference_mask=kind(mask)), expected)
    on_layer = layers.match_layer(Image(image), Image(REFERENCE), reference_mask=kind(mask))
    assert_array_equal(on_layer[0], expected)


def test_too_many_masks_are_refused():
    for match, wrap in ((eh.match, np.asarray), (layers.match_layer, Image)):
        with pytest.raises(ValueError, match="3 masks for 2 references"):
            match(wrap(IMAGE[0]), list(map(wrap, PAIR)), reference_mask=[*HALVES, None])


def test_references_on_different_scales_are_pointed_out(command):
    plane = REFERENCE[1]
    for other in (plane / 255, plane.astype("u2") * 257):
        with pytest.warns(UserWarning, match="different scales"):
            eh.match(IMAGE[0], [plane, other])
    for name, array in (("in", IMAGE[0]), ("a", plane), ("b", plane / 255)):
        np.save(f"{name}.npy", array)
    assert "scales" in command("match in.npy out.npy --reference a.npy --reference b.npy")[1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_dim_and_a_bright_reference_are_on_one_scale():
    plane = REFERENCE[1]
    for pair in ([plane, plane.astype("f4")], [plane / 9000, plane / 200], [PAIR[1], PAIR[0] * 99]):
        eh.match(IMAGE[0], pair)


def test_the_mean_of_whole_and_float_references_stays_within_their_values():
    dark = RNG.poisson(0.5, (30, 20)).astype("u1")
    result = eh.match(IMAGE[0], [dark, dark * 1.5])
    assert result.min() == 0
    assert result.mean() == pytest.approx(1.25 * dark.mean(), abs=0.1)


def test_one_channel_matched_to_several_is_pointed_out(command):
    with pytest.warns(UserWarning, match="give only the matching channel"):
        layers.match_layer(Image(IMAGE[0]), Image(REFERENCE, axis_labels=tuple("cyx")))
    for name, data in (("one", IMAGE[0]), ("three", IMAGE), ("reference", REFERENCE)):
        axes = {"axes": "CYX"[-data.ndim :]}
        tifffile.imwrite(f"{name}.ome.tif", data, metadata=axes, photometric="minisblack")
    assert (
        "matching channel" in command("match one.ome.tif out.npy --reference reference.ome.tif")[1]
    )
    assert "warning" not in command("match three.ome.tif out.npy --reference reference.ome.tif")[1]


def test_a_reference_with_its_channels_in_another_order_is_pointed_out(command):
    for name, dyes in (("a", "DAPI GFP RFP"), ("b", "GFP DAPI RFP"), ("c", "405 488 561")):
        metadata = {"axes": "CYX", "Channel": {"Name": dyes.split()}}
        tifffile.imwrite(f"{name}.ome.tif", IMAGE, metadata=metadata, photometric="minisblack")
    assert "not by name" in command("match a.ome.tif out.npy --reference b.ome.tif")[1]
    assert "warning" not in command("match a.ome.tif out.npy --reference c.ome.tif")[1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_empty_planes_that_a_match_fills_are_pointed_out():
    rng, stack = np.random.default_rng(1), np.zeros((8, 20, 24), "u1")
    stack[2:5] = rng.poisson(0.3, (3, 20, 24))
    reference = rng.gamma(4, 20, (50, 60)).astype("u2")
    with pytest.warns(UserWarning, match="blobs that are not real"):
        assert np.ptp(eh.match(stack, reference)[[0, 1, 5, 6, 7]]) > 50
    assert not eh.match(stack, reference, ignore_value=0)[0].any()
    eh.match(stack, rng.poisson(0.15, (50, 60)).astype("u1"))  # a reference that is as sparse
