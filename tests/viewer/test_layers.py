import json
import subprocess
import sys

import dask.array as da
import numpy as np
import plain
import pytest
import xarray
import zarr
from napari.layers import Image, Layer, Points

import napari_exact_histogram as eh
from napari_exact_histogram import layers


def noise(rng, *shape, top=200, dtype=np.uint8):
    return rng.integers(0, top, shape).astype(dtype)


def counts(array, levels=256):
    return np.bincount(np.ravel(array), minlength=levels)


def test_layer_functions_need_no_qt():
    code = (
        "import sys, numpy, napari.layers; from napari_exact_histogram import layers;"
        "layers.equalize_layer(napari.layers.Image(numpy.arange(12).reshape(3, 4)));"
        "assert not {'qtpy.QtWidgets', 'pyqtgraph'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_equalize_follows_the_paper(rng):
    image = noise(rng, 40, 50)
    data, _, kind = layers.equalize_layer(Image(image))
    assert kind == "image"
    assert np.array_equal(data, plain.deal(plain.contrast_ranks(image), plain.flat_counts(2000)))


@pytest.mark.parametrize(
    "function",
    [layers.equalize_layer, layers.specify_layer, layers.order_map_layer, layers.baseline_layer],
)
def test_result_overlays_its_source_and_keeps_its_look(function, rng):
    source = Image(
        noise(rng, 20, 30, top=4000, dtype=np.uint16),
        scale=(-2, 0.5),
        translate=(7, -3),
        rotate=25,
        shear=[0.2],
        affine=[[1, 0.1, 4], [0, 2, 5], [0, 0, 1]],
        units=("um", "um"),
        axis_labels=("y", "x"),
        colormap="magenta",
        blending="additive",
        metadata={"own": 1},
    )
    result = Layer.create(*function(source))
    for name in ("scale", "translate", "rotate", "shear"):
        np.testing.assert_allclose(getattr(result, name), getattr(source, name))
    np.testing.assert_allclose(result.data_to_world((5, 9)), source.data_to_world((5, 9)))
    for name in ("units", "axis_labels", "colormap", "blending", "rgb"):
        assert getattr(result, name) == getattr(source, name)
    assert result.contrast_limits == [0, 600 if function is layers.order_map_layer else 65535]
    assert json.loads(json.dumps(result.metadata))["exact_histogram"]["source"] == source.name
    assert source.metadata == {"own": 1}


def test_contrast_limits_and_parameters_follow_the_options(rng):
    source = Image(noise(rng, 20, 30))
    _, look, _ = layers.equalize_layer(source, levels=4096, dtype="uint16", sigma=7)
    assert look["contrast_limits"] == (0, 4095)
    assert look["metadata"]["exact_histogram"]["options"]["sigma"] == 7
    assert layers.equalize_layer(source, dtype=np.float32)[1]["contrast_limits"] == (0, 1)


@pytest.mark.parametrize("scale", [(-5, 1, 1), (1e4, 1e-3, 1e-3)])
def test_scale_is_the_spacing_unless_one_is_given(scale, rng):
    volume = noise(rng, 6, 20, 20, top=9)
    source = Image(volume, scale=scale)
    expected = eh.equalize(volume, sigma=3, spacing=np.abs(scale))
    assert np.array_equal(layers.equalize_layer(source, sigma=3)[0], expected)
    even = layers.equalize_layer(source, sigma=3, spacing=None)[0]
    assert np.array_equal(even, eh.equalize(volume, sigma=3))
    assert not np.array_equal(even, expected)


@pytest.mark.parametrize(("scope", "stack"), [("plane", (0, 1)), ("volume", (0,)), ("whole", ())])
def test_scope(scope, stack, rng):
    data = noise(rng, 2, 3, 16, 16)
    result = layers.equalize_layer(Image(data), scope=scope)[0]
    assert np.array_equal(result, eh.equalize(data, stack_axes=stack))


def test_a_stack_three_wide_is_not_colour(rng):
    data = noise(rng, 40, 40, 3)
    result, look, _ = layers.equalize_layer(Image(data, rgb=False), sigma=2)
    assert not look["rgb"]
    assert np.array_equal(result, eh.equalize(data, sigma=2))


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_rgb_is_pooled_and_alpha_passes_through(wrap, rng):
    rgba = noise(rng, 32, 32, 4)
    source = Image(wrap(rgba), rgb=True)
    result, look, _ = layers.equalize_layer(source)
    assert look["rgb"]
    expected = plain.deal(plain.pooled_ranks(rgba[..., :3]), plain.flat_counts(32 * 32 * 3))
    assert np.array_equal(np.asarray(result), np.dstack([expected, rgba[..., 3]]))
    assert Layer.create(*layers.order_map_layer(source)).data.shape == (32, 32, 3)


@pytest.mark.parametrize("kind", ["dask", "zarr", "memmap", "xarray"])
def test_lazy_layers_give_lazy_results_with_the_same_pixels(kind, rng, tmp_path):
    data = noise(rng, 3, 30, 40)
    np.save(tmp_path / "data.npy", data)
    lazy = {
        "dask": da.from_array(data, (1, 16, 16)),
        "zarr": zarr.array(data, chunks=(1, 16, 16)),
        "memmap": np.load(tmp_path / "data.npy", mmap_mode="r"),
        "xarray": xarray.DataArray(da.from_array(data, (1, 16, 16))),
    }[kind]
    result = layers.specify_layer(Image(lazy), "frame", frame=1)[0]
    assert isinstance(result, da.Array)
    assert np.array_equal(result.compute(), layers.specify_layer(Image(data), "frame", frame=1)[0])


def test_reference_layer_gives_its_values_and_its_look(rng):
    reference = Image(noise(rng, 10, 30, dtype=np.int16) - 100, contrast_limits=(-150, 150))
    result, look, _ = layers.specify_layer(Image(noise(rng, 20, 15)), reference)
    assert np.array_equal(np.sort(result, axis=None), np.sort(reference.data, axis=None))
    assert look["contrast_limits"] == (-150, 150)


def test_frames_match_one_frame_or_their_mean(rng):
    stack = np.stack([noise(rng, 20, 20, top=top) for top in (200, 120, 50)])
    for frame in layers.specify_layer(Image(stack), "frame", frame=-1)[0]:
        assert np.array_equal(counts(frame), counts(stack[2]))
    means = [counts(frame) for frame in layers.specify_layer(Image(stack), "stack-mean")[0]]
    assert all(np.array_equal(mean, means[0]) for mean in means)
    assert np.abs(np.cumsum(means[0]) - np.cumsum(counts(stack)) / 3).max() <= 0.5


def test_several_layers_alone_pooled_and_paired(rng):
    channels = [Image(noise(rng, 32, 32, top=top), name=str(top)) for top in (50, 250)]
    alone = layers.apply_recipe(eh.Recipe("equalize"), channels)
    assert all(np.all(counts(data) == 4) for data, _, _ in alone)

    dim, bright = layers.apply_recipe(eh.Recipe("equalize"), channels, pooled=True)
    assert np.all(counts(dim[0]) + counts(bright[0]) == 8)
    assert dim[0].mean() < bright[0].mean() - 50
    assert (dim[1]["name"], bright[1]["name"]) == ("50 equalized", "250 equalized")

    references = [Image(noise(rng, 32, 32, top=top)) for top in (9, 99)]
    paired = layers.apply_recipe(eh.Recipe("specify", target=[1]), channels, target=references)
    for (data, _, _), reference in zip(paired, references, strict=True):
        assert np.array_equal(counts(data), counts(reference.data))


def test_rgb_reference_is_matched_channel_by_channel(rng):
    reference = np.dstack([noise(rng, 32, 32, top=top) for top in (20, 90, 250, 2)])
    reference[..., 3] += 1  # none is transparent
    source = Image(noise(rng, 32, 32, 3), rgb=True)
    result = layers.specify_layer(source, Image(reference, rgb=True), color="separate")[0]
    for channel in range(3):
        assert np.array_equal(counts(result[..., channel]), counts(reference[..., channel]))


@pytest.mark.parametrize("function", [layers.equalize_layer, layers.order_map_layer])
def test_multiscale_is_exact_and_its_levels_agree(function):
    full = plain.dark_image((128, 192))
    mask = np.broadcast_to(np.arange(192) < 160, full.shape)
    pyramid = [da.from_array(full[::step, ::step], 64) for step in (1, 2, 4)]
    levels, look, _ = function(Image(pyramid, multiscale=True), mask=mask)
    assert look["multiscale"]
    assert [level.shape for level in levels] == [level.shape for level in pyramid]
    assert np.array_equal(levels[0].compute(), function(Image(full), mask=mask)[0])
    finest = np.asarray(levels[0], float)
    if function is layers.order_map_layer:
        assert np.abs(np.asarray(levels[2]) - finest[::4, ::4]).mean() < 0.03 * finest.max()
        return
    # A coarse pixel gets the mean of what its value got at full resolution.
    curve = np.bincount(full[mask], finest[mask], 256) / counts(full[mask]).clip(1)
    assert (
        np.abs(np.asarray(levels[2]) - np.where(mask, curve[full], full)[::4, ::4]).max() <= 0.5001
    )


def test_opening_a_multiscale_result_reads_nothing_at_full_resolution(rng, viewer):
    reads = []
    full = noise(rng, 128, 128)
    watched = da.from_array(full, 64).map_blocks(lambda b: reads.append(1) or b, meta=full[:0, :0])
    result = layers.equalize_layer(Image([watched, da.from_array(full[::4, ::4])]))
    reads.clear()
    viewer.add_layer(Layer.create(*result))
    assert not reads


def test_ties_warn_at_the_callers_line():
    with pytest.warns(eh.TieWarning, match="mask") as caught:
        layers.equalize_layer(Image(np.full((20, 20), 7, np.uint8)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda image: layers.equalize_layer(image.data), "Image layer"),
        (lambda image: layers.equalize_layer(image, scope="frame"), "scope must be"),
        (lambda image: layers.equalize_layer(image, scope="plane", stack_axes=0), "only one"),
        (lambda image: layers.equalize_layer(image, sgima=3), "sgima"),
        (lambda image: layers.equalize_layer(image, mask=Points()), "Labels layer"),
        (lambda image: layers.specify_layer(image, "frame", frame=3), "outside the stack"),
        (lambda image: layers.specify_layer(image, "frame", scope="whole"), "needs a stack"),
        (lambda image: layers.specify_layer(image, "mean"), "stack-mean"),
        (lambda image: layers.specify_layer(image, frame=1), 'target="frame"'),
        (lambda image: layers.baseline_layer(image, "ramos"), "needs a target"),
        (lambda image: layers.apply_recipe("recipe.json", image), "Recipe.load"),
        (
            lambda image: layers.apply_recipe(
                eh.Recipe("equalize"), [image, Image(image.data[0])], pooled=True
            ),
            "one shape",
        ),
    ],
)
def test_errors_name_the_cause(call, message, rng):
    with pytest.raises((ValueError, TypeError), match=message):
        call(Image(noise(rng, 3, 8, 8)))
