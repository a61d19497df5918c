"""A saved file and a saved recipe replay every step, and each channel's own, from the raw data."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from napari.layers import Image, Layer
from napari.layers.utils.stack_utils import stack_to_images
from numpy.testing import assert_array_equal
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram._cli import main
from napari_exact_histogram._widgets import (
    BaselineMethods,
    CorrectBleaching,
    EnhanceContrast,
    MatchHistogram,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLUGIN = "napari-exact-histogram"
RNG = np.random.default_rng(0)
LIGHT = np.multiply.outer(np.outer(0.8 ** np.arange(5), [900, 300, 60]), RNG.random((20, 24)))
RAW = (100 + RNG.poisson(LIGHT)).astype("u2")  # time, channel, Y, X
CELL = data.cell()[::8, ::8]
STRENGTHS = (0.1, 0.5, 0.9)


@pytest.fixture(autouse=True)
def beside_the_raw_file(tmp_path, monkeypatch, manifest):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("raw.ome.tif", RAW, metadata={"axes": "TCYX"}, photometric="minisblack")


def made(function, layer, *arguments, **options):
    return Layer.create(*getattr(eh.layers, f"{function}_layer")(layer, *arguments, **options))


def save(viewer, layers, name="saved.ome.tif"):
    viewer.layers.clear()
    viewer.layers.extend(layers)
    assert viewer.layers.save(name, plugin=PLUGIN)
    return name


def replayed(recipe, raw="raw.ome.tif", *flags):
    assert main(["run", str(recipe), raw, "again.npy", "--overwrite", "-q", *flags]) == 0
    return np.load("again.npy")


def tuned(channel, strength):
    return eh.enhance(eh.correct_bleaching(RAW[:, channel]), strength=strength, stack_axes=0)


def opened():
    return [Layer.create(*one) for one in eh.layers.read_layers("raw.ome.tif")]


@pytest.mark.parametrize("name", ["saved.ome.tif", "saved.ome.zarr"])
@pytest.mark.parametrize("picks", [(0, 1, 2), (2, 0, 1), (2, 0), (1,)])
def test_each_channels_chain_replays_in_the_order_that_it_was_saved(picks, name, viewer):
    layers = opened()
    results = [
        made("enhance", made("correct_bleaching", layers[c]), strength=STRENGTHS[c]) for c in picks
    ]
    expected = np.stack([tuned(c, STRENGTHS[c]) for c in picks], 1).squeeze()
    assert_array_equal(replayed(save(viewer, results, name)), expected)


@pytest.mark.parametrize("axes", ["TCYX", "CTYX", "TYXC"])
@pytest.mark.parametrize("strengths", [STRENGTHS, (0.3,) * 3], ids=["own", "shared"])
def test_a_recipe_from_the_widgets_replays_wherever_the_channels_lie(
    axes, strengths, viewer, open_widget, apply, click_with
):
    viewer.layers.selection = set(viewer.add_image(RAW, channel_axis=1))
    apply(open_widget(CorrectBleaching))
    corrected, results = sorted(viewer.layers.selection, key=viewer.layers.index), []
    form = open_widget(EnhanceContrast)
    for layer, strength in zip(corrected, strengths, strict=True):
        viewer.layers.selection = {layer}
        form.strength.value = strength
        apply(form)
        results.append(viewer.layers.selection.active)
    viewer.layers.selection = set(results)
    recipe = eh.Recipe.load(click_with(form, "save_recipe", "r.json"))
    order = ["TCYX".index(letter) for letter in axes]
    expected = np.stack(list(map(tuned, range(3), strengths)), 1).transpose(order)
    raw = RAW.transpose(order)
    assert_array_equal(recipe.apply(raw), expected)
    assert_array_equal(recipe.apply(da.from_array(raw, 7)).compute(), expected)
    np.save("raw.npy", raw)
    assert_array_equal(replayed("r.json", "raw.npy", "--axes", axes), expected)
    again = [pixels for pixels, _, _ in eh.layers.apply_recipe(recipe, opened())]
    assert_array_equal(np.stack(again, 1).transpose(order), expected)
    recipe.save("copy.json")
    assert json.loads(Path("copy.json").read_text()) == json.loads(Path("r.json").read_text())


def test_pooled_layers_replay_together_after_their_own_steps(viewer):
    layers = [made("correct_bleaching", one, frame=n) for n, one in enumerate(opened())]
    pooled = eh.layers.apply_recipe(eh.Recipe("enhance"), layers, pooled=True)
    results = [Layer.create(*one) for one in pooled]
    corrected = np.stack([eh.correct_bleaching(RAW[:, n], frame=n) for n in range(3)], 1)
    expected = eh.enhance(corrected, channel_axis=1, color="pooled", stack_axes=0)
    assert_array_equal(replayed(save(viewer, results)), expected)
    assert_array_equal(replayed(save(viewer, results[1:2])), expected[:, 1])


def test_channels_split_from_a_result_keep_its_steps(viewer):
    split = stack_to_images(made("correct_bleaching", Image(RAW), channel_axis=1), 1)
    results = [made("enhance", one, strength=s) for one, s in zip(split, STRENGTHS, strict=True)]
    expected = np.stack(list(map(tuned, range(3), STRENGTHS)), 1)
    assert_array_equal(replayed(save(viewer, results)), expected)


def test_a_projection_does_not_claim_the_steps_of_its_movie(viewer, capsys):
    [plane, *_] = stack_to_images(made("correct_bleaching", Image(RAW[:, 0])), 0)
    assert main(["run", save(viewer, [plane]), "raw.ome.tif", "again.npy"]) == 2
    assert "records none" in capsys.readouterr().err


def test_a_mask_and_an_untouched_channel_replay(viewer):
    mask, layers = np.tri(20, 24, dtype=bool), opened()
    layers[1] = made("enhance", layers[1], mask=mask)
    expected = RAW.copy()
    expected[:, 1] = eh.enhance(RAW[:, 1], mask=mask, stack_axes=0)
    assert_array_equal(replayed(save(viewer, layers)), expected)


def test_settings_for_three_channels_are_not_used_on_two(viewer, capsys):
    results = [made("enhance", one, strength=s) for one, s in zip(opened(), STRENGTHS, strict=True)]
    tifffile.imwrite("two.ome.tif", RAW[:, :2], metadata={"axes": "TCYX"})
    assert main(["run", save(viewer, results), "two.ome.tif", "again.npy"]) == 1
    assert "3 channels" in capsys.readouterr().err


def test_each_layers_own_reference_is_stored_and_opened(viewer, open_widget, apply, click_with):
    references = [viewer.add_image(RAW[0, c] * 2 + 7, name=f"reference {c}") for c in (0, 2)]
    layers = [viewer.add_image(RAW[3, c], name=str(c)) for c in (1, 2)]
    viewer.layers.selection = set(layers)
    apply(form := open_widget(MatchHistogram))
    expected = [eh.match(a.data, b.data) for a, b in zip(layers, references, strict=True)]
    recipe = eh.Recipe.load(click_with(form, "save_recipe", "r.json"))
    assert_array_equal(recipe.apply(RAW[3, 1:]), expected)
    click_with(form, "save_result", "saved.ome.tif")
    viewer.layers.clear()
    viewer.layers.selection = {viewer.add_image(RAW[3, c], name=str(c)) for c in (1, 2)}
    click_with(form := open_widget(MatchHistogram), "open_recipe", "saved.ome.tif")
    form.amount.value = 0.5
    apply(form)
    for name, layer, reference in zip("12", layers, references, strict=True):
        halfway = eh.match(layer.data, reference.data, amount=0.5)
        assert_array_equal(viewer.layers[f"{name} matched"].data, halfway)


def test_a_chain_opens_each_of_its_widgets(make_napari_viewer, viewer, apply, click_with, settle):
    result = made("enhance", made("correct_bleaching", Image(RAW[:, 0]), frame=2), strength=0.2)
    shown = make_napari_viewer()
    shown.add_image(RAW[:, 0])
    shown.window.add_dock_widget(enhancing := EnhanceContrast(shown))
    click_with(enhancing, "open_recipe", save(viewer, [result]))
    correcting = shown.window.dock_widgets["Correct bleaching (Exact Histogram)"]
    apply(correcting)
    assert_array_equal(apply(enhancing).data, result.data)
    settle(correcting)


@pytest.mark.parametrize("name", ["saved.ome.tif", "saved.ome.zarr", "saved.zarr", "saved.tif"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_float_reference_leaves_the_header_small_and_still_replays(name, dtype):
    reference = np.random.default_rng(1).random((300, 400)).astype(dtype)
    np.save("reference.npy", reference)
    np.save("in.npy", RAW[0, 0])
    for _ in range(2):
        assert main(["match", "in.npy", name, "--reference", "reference.npy", "--overwrite"]) == 0
    if name.endswith("zarr"):
        assert Path(name, "zarr.json").stat().st_size < 5000
    else:
        with tifffile.TiffFile(name) as tiff:
            assert len(tiff.pages.first.description) < 5000
    size = sum(path.stat().st_size for path in [Path(name), *Path(name).rglob("*")])
    assert size < 1.3 * reference.nbytes
    assert_array_equal(replayed(name, "in.npy"), eh.match(RAW[0, 0], reference), strict=True)


def test_run_warns_when_a_recipes_channels_fall_on_depth(capsys):
    for axes in ("CYX", "ZYX"):
        tifffile.imwrite(f"{axes}.ome.tif", RAW[:, 0], metadata={"axes": axes})
    assert main(["enhance", "CYX.ome.tif", "saved.ome.tif"]) == 0
    for axes in ("CYX", "ZYX"):
        capsys.readouterr()
        replayed("saved.ome.tif", f"{axes}.ome.tif")
        assert ("Z axis for channels" in capsys.readouterr().err) == (axes == "ZYX")


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "no step"),
        ([3], "a step cannot be 3"),
        ([{"operation": "enhance", "axes": "YX", "options": {"stack_axes": [2]}}], "do not fit"),
        ([{"channels": [[{"operation": "enhance"}]], "picks": [2], "of": 2}], "picks must"),
        (
            [{"operation": "match", "target": {"kind": "table", "weights": {"packed": "O"}}}],
            "damaged",
        ),
    ],
)
def test_a_spoilt_history_is_refused(steps, message):
    document = {"format": "napari-exact-histogram recipe", "version": 3, "steps": steps}
    Path("r.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        eh.Recipe.load("r.json")


@pytest.mark.parametrize("picks", [(1, 0, 2), (2, 0)])
@pytest.mark.parametrize("calibrated", [True, False])
def test_open_recipe_gives_each_channel_its_own_step(
    picks, calibrated, viewer, open_widget, apply, click_with
):
    save(viewer, [made("enhance", opened()[c], strength=STRENGTHS[c]) for c in picks])
    expected = {c: eh.enhance(RAW[:, c], strength=STRENGTHS[c], stack_axes=0) for c in picks}
    loaded = eh.Recipe.load("saved.ome.tif").apply(RAW)
    assert_array_equal(loaded, np.stack(list(expected.values()), 1))
    viewer.layers.clear()
    layers = opened() if calibrated else [Image(RAW[:, c], name=f"c{c}") for c in range(3)]
    viewer.layers.extend(layers[::-1] if calibrated else layers)
    viewer.layers.selection = set(layers)
    form = open_widget(EnhanceContrast)
    click_with(form, "open_recipe", "saved.ome.tif")
    apply(form)
    assert len(viewer.layers) == 3 + len(picks)
    for channel, pixels in expected.items():
        assert_array_equal(viewer.layers[f"{layers[channel].name} enhanced"].data, pixels)


def test_save_result_says_what_it_leaves_out(viewer, open_widget, apply, click_with):
    viewer.layers.extend(layers := opened())
    viewer.layers.selection = {layers[0]}
    result = apply(form := open_widget(EnhanceContrast))
    viewer.layers.selection = {result, layers[0], layers[2]}
    click_with(form, "save_result", "saved.ome.tif")
    assert f"“{layers[2].name}” is no result" in form.status.value


def test_one_layer_of_channels_reopens_with_its_limits(viewer):
    result = made("enhance", Image(RAW, axis_labels=tuple("tcyx")))
    result.contrast_limits, result.gamma = (1000, 20000), 0.7
    looks = [look for _, look, _ in eh.layers.read_layers(save(viewer, [result]))]
    assert [(one["contrast_limits"], one["gamma"]) for one in looks] == [((1000, 20000), 0.7)] * 3


def test_layers_that_napari_split_replay_in_whatever_order_they_lie(viewer):
    split = stack_to_images(Image(RAW, name="raw"), 1)
    order = (2, 0, 1)
    results = [made("enhance", split[c], strength=STRENGTHS[c], scope="plane") for c in order]
    expected = [eh.enhance(RAW[:, c], strength=STRENGTHS[c], stack_axes=0) for c in order]
    assert_array_equal(replayed(save(viewer, results)), np.stack(expected, 1))


@pytest.mark.parametrize("from_recipe", [False, True])
def test_opening_the_next_file_keeps_the_references(
    from_recipe, viewer, open_widget, apply, click_with
):
    def add(data):
        layers = [viewer.add_image(data[:, c]) for c in range(3)]
        viewer.layers.selection = set(layers)
        return layers

    references = [] if from_recipe else add(RAW * 3)
    if from_recipe:
        pairs = zip(opened(), range(3), strict=True)
        save(viewer, [made("match", one, Image(RAW[:, c] * 3)) for one, c in pairs])
        viewer.layers.clear()
    add(RAW)
    form = open_widget(MatchHistogram)
    if from_recipe:
        click_with(form, "open_recipe", "saved.ome.tif")
    apply(form)
    layers = add(RAW[::-1] // 2)
    apply(form)
    assert form.references.value == references or from_recipe
    for channel, layer in enumerate(layers):
        result = viewer.layers[f"{layer.name} matched"].data
        assert result.mean() == pytest.approx(3 * RAW[:, channel].mean(), rel=0.01)


def test_results_keep_their_order_and_each_its_reference(viewer, open_widget, apply):
    references = [viewer.add_image(RAW[:, c] * 3, name=f"reference {c}") for c in range(3)]
    layers = viewer.add_image(RAW, channel_axis=1, name=list("abc"))
    viewer.layers.selection = set(layers)
    apply(form := open_widget(MatchHistogram))
    results = [viewer.layers[f"{name} matched"] for name in "abc"]
    viewer.add_image(RAW[:, 0], name="on top")
    viewer.layers.selection = set(layers)
    apply(form)
    assert [layer for layer in viewer.layers if layer in results] == results
    viewer.layers.selection = {results[1]}
    assert form.reference.value is references[1]


def test_named_channels_are_each_matched_to_a_grey_reference(viewer, open_widget, apply):
    viewer.add_image(grey := RAW[0, 0] * 2)
    viewer.add_image(RAW[0], axis_labels=tuple("cyx"))
    result = apply(open_widget(MatchHistogram))
    assert_array_equal(result.data, [eh.match(channel, grey) for channel in RAW[0]])


@pytest.mark.parametrize(("axes", "order"), [("CYX", (0, 1, 2)), ("YXS", (1, 2, 0))])
def test_a_movies_recipe_takes_no_channels_for_frames(axes, order, viewer, capsys):
    still = RAW[0].transpose(order)
    kind = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite("still.ome.tif", still, metadata={"axes": axes}, photometric=kind)
    movie = Image(RAW[:, 0], axis_labels=("t", "y", "x"))
    corrected = save(viewer, [made("correct_bleaching", movie)])
    assert main(["run", corrected, "still.ome.tif", "again.npy"]) == 1
    assert "needs a stack of frames" in capsys.readouterr().err
    enhanced = save(viewer, [made("enhance", movie)], "enhanced.ome.tif")
    expected = eh.enhance(still, channel_axis=order.index(0))
    assert_array_equal(replayed(enhanced, "still.ome.tif"), expected)


def test_a_recipe_without_axis_names_warns_of_channels_as_frames(capsys):
    tifffile.imwrite("still.ome.tif", RAW[0], metadata={"axes": "CYX"}, photometric="minisblack")
    eh.Recipe("correct-bleaching", axis=0).save("r.json")
    replayed("r.json", "still.ome.tif")
    assert "channels for frames" in capsys.readouterr().err


def test_run_prints_the_files_own_axes_and_each_channels_steps(viewer, capsys):
    pairs = zip(opened(), STRENGTHS, strict=True)
    results = [made("enhance", made("correct_bleaching", one), strength=s) for one, s in pairs]
    assert main(["run", save(viewer, results), "raw.ome.tif", "again.npy"]) == 0
    line = "(TCYX 5x3x20x24, each T alone, each channel with its own settings, 2 steps)"
    assert line in "".join(capsys.readouterr())


@pytest.mark.parametrize("first", [0, 1, 2])
def test_correcting_one_channel_keeps_the_channels_order(
    first, viewer, open_widget, apply, click_with
):
    viewer.layers.extend(layers := opened())
    viewer.layers.selection = {layers[first]}
    apply(open_widget(CorrectBleaching))
    layers[first] = viewer.layers.selection.active
    viewer.layers.selection = set(layers)
    apply(form := open_widget(EnhanceContrast))
    expected = eh.enhance(RAW, channel_axis=1, stack_axes=0)
    expected[:, first] = tuned(first, 0.5)
    assert_array_equal(tifffile.imread(click_with(form, "save_result", "saved.ome.tif")), expected)


def test_open_recipe_goes_on_with_a_channel_that_has_no_first_step(
    make_napari_viewer, viewer, apply, click_with, settle
):
    layers = opened()
    layers[1] = made("correct_bleaching", layers[1])
    results = [made("enhance", one) for one in layers]
    saved, window = save(viewer, results), make_napari_viewer()
    window.layers.extend(opened())
    window.layers.select_all()
    window.window.add_dock_widget(first := CorrectBleaching(window))
    click_with(first, "open_recipe", saved)
    apply(first)
    [second] = [w for w in window.window.dock_widgets.values() if isinstance(w, EnhanceContrast)]
    settle(second)
    apply(second)
    again = [layer.data for layer in window.layers if layer.visible]
    assert_array_equal(np.stack(again), np.stack([one.data for one in results]))


def test_a_mask_on_one_frame_names_the_box_to_tick(viewer, open_widget, apply):
    movie = viewer.add_image(RAW[:, 0], axis_labels=("t", "y", "x"))
    mask = viewer.add_labels(np.zeros(movie.data.shape, "u1"))
    mask.data[2, 3:15] = 1
    form = open_widget(EnhanceContrast)
    form.mask.value = mask
    apply(form)
    assert "tick “Use the mask on every plane”" in form.status.value


def test_one_curve_is_not_offered_a_reference_for_each(viewer, open_widget):
    layers = [viewer.add_image(RAW[t, 0]) for t in range(4)]
    viewer.layers.selection = set(layers[:2])
    form = open_widget(MatchHistogram)
    assert form.match_to.value == "each"
    form.apply_to.value = "one-curve"
    assert "each" not in form.match_to.choices


def test_pooling_8_bits_with_16_is_pointed_out():
    layers = [Image(RAW[0, 0]), Image(RAW[0, 2].astype("u1"))]
    with pytest.warns(UserWarning, match="8-bit images share"):
        eh.layers.apply_recipe(eh.Recipe("enhance"), layers, pooled=True)


def test_a_recipe_made_along_depth_warns_on_a_movie_of_stacks(viewer, capsys):
    stack = Image(RAW[:, 0], axis_labels=("z", "y", "x"))
    recipe = save(viewer, [made("correct_bleaching", stack)])
    tifffile.imwrite("tz.ome.tif", RAW, metadata={"axes": "TZYX"}, photometric="minisblack")
    replayed(recipe, "tz.ome.tif")
    assert "use --scope volume" in capsys.readouterr().err
    assert_array_equal(
        replayed(recipe, "tz.ome.tif", "--scope", "volume"), eh.correct_bleaching(RAW)
    )


def test_a_corrected_movie_of_unnamed_frames_is_written_as_one(viewer):
    np.save("plain.npy", RAW[:, 0])
    recipe = save(viewer, [made("enhance", made("correct_bleaching", Image(RAW[:, 0])))])
    assert main(["run", recipe, "plain.npy", "run.ome.tif"]) == 0
    assert main(["correct-bleaching", "plain.npy", "own.ome.tif"]) == 0
    for name in ("run.ome.tif", "own.ome.tif"):
        with tifffile.TiffFile(name) as tiff:
            assert tiff.series[0].axes == "TYX"


def test_a_bare_array_with_two_possible_channel_axes_is_pointed_out(viewer):
    results = [made("enhance", one, strength=s) for one, s in zip(opened(), STRENGTHS, strict=True)]
    with pytest.warns(UserWarning, match="give channel_axis"):
        eh.Recipe.load(save(viewer, results)).apply(RAW[:3])


def test_run_does_not_advise_against_a_recipes_own_scope(viewer, capsys):
    results = [made("enhance", one, scope="whole") for one in opened()]
    assert_array_equal(replayed(save(viewer, results)), eh.enhance(RAW, channel_axis=1))
    assert not capsys.readouterr().err


def test_run_says_where_a_recipes_setting_is_changed(capsys):
    np.save("movie.npy", 100 + RNG.poisson(np.multiply.outer(0.8 ** np.arange(9), 4.0 * CELL)))
    eh.Recipe("correct-bleaching", model="ratio", offset=0).save("r.json")
    replayed("r.json", "movie.npy")
    assert "or “Camera offset: auto” in the recipe" in capsys.readouterr().err
    eh.Recipe("enhance", mask=np.ones((3, 4), bool)).save("masked.json")
    assert main(["run", "masked.json", "movie.npy", "masked.npy"]) == 1
    assert "the recipe's “Mask” has shape" in capsys.readouterr().err


def correcting_a_late_clip(viewer, open_widget):
    """Return the form, on a lazy movie that clips only in a frame far from the one in view."""
    movie = np.stack([CELL] * 30)
    movie[20] //= 2
    movie[20, :3] = 250
    viewer.add_image(da.from_array(movie, (1, -1, -1)), axis_labels=("t", "y", "x"))
    viewer.dims.set_current_step(0, 0)
    form = open_widget(CorrectBleaching)
    form.model.value, form.offset.value = "ratio", 0
    return form


@pytest.mark.parametrize("enhances", [False, True])
def test_saving_a_lazy_movie_warns_of_frames_that_were_not_in_view(
    enhances, viewer, open_widget, apply, click_with
):
    form = correcting_a_late_clip(viewer, open_widget)
    apply(form)
    assert "Warning" not in form.status.value
    if enhances:
        apply(form := open_widget(EnhanceContrast))
    click_with(form, "save_result", "saved.ome.tif")
    assert "Warning" in form.status.value
    assert "brightest pixels are clipped" in form.status.value


def test_naparis_save_warns_of_a_lazy_movies_other_frames(
    viewer, open_widget, apply, notifications
):
    form = correcting_a_late_clip(viewer, open_widget)
    result = apply(form)
    assert not notifications
    result.save("saved.ome.tif", plugin=PLUGIN)
    assert any("brightest pixels are clipped" in note.message for note in notifications)


@pytest.mark.parametrize("name", ["raw.ome.tif", "pyramid.ome.zarr"])
def test_clahe_loads_a_layer_that_was_opened_lazily(name, viewer, open_widget, apply):
    tifffile.imwrite("cell.tif", data.cell())
    assert main(["enhance", "cell.tif", "pyramid.ome.zarr"]) == 0
    layer = viewer.add_layer(Layer.create(*eh.layers.read_layers(name)[0]))
    pixels = np.asarray(layer.data[0] if layer.multiscale else layer.data)
    form = open_widget(BaselineMethods)
    form.baseline.value = "clahe"
    result = apply(form)
    expected = eh.baselines.clahe(pixels, stack_axes=tuple(range(pixels.ndim - 2)))
    assert_array_equal(result.data[0] if result.multiscale else result.data, expected)


@pytest.mark.parametrize("previews", [False, True])
@pytest.mark.parametrize("is_open", [False, True])
def test_the_next_step_takes_the_results_while_a_mask_stays_selected(
    is_open, previews, viewer, open_widget, apply, settle, click_with
):
    viewer.layers.extend(opened())
    viewer.layers.select_all()
    first = open_widget(CorrectBleaching)
    second = open_widget(EnhanceContrast) if is_open else None
    mask = np.tri(20, 24, dtype="u1")
    first.mask.value = viewer.add_labels(mask)
    first.preview.value = previews
    settle(first)
    apply(first)
    assert viewer.layers.selection.active is first.mask.value
    apply(second := second or open_widget(EnhanceContrast))
    corrected = eh.correct_bleaching(RAW, channel_axis=1, mask=mask > 0)
    expected = eh.enhance(corrected, channel_axis=1, stack_axes=0)
    assert_array_equal(tifffile.imread(click_with(second, "save_result", "s.ome.tif")), expected)


def test_save_recipe_of_one_channel_is_for_that_channel(viewer, open_widget, apply, click_with):
    viewer.add_image(reference := RAW[:, 0] * 3)
    viewer.layers.extend(layers := opened())
    viewer.layers.selection = {layers[1]}
    apply(form := open_widget(MatchHistogram))
    result = viewer.layers[f"{layers[1].name} matched"].data
    assert np.mean(result) == pytest.approx(reference.mean(), rel=0.01)
    for button, name in (("save_recipe", "r.json"), ("save_result", "saved.ome.tif")):
        click_with(form, button, name)
        assert_array_equal(replayed(name), result)
        assert_array_equal(eh.Recipe.load(name).apply(RAW[:, 1]), result)


def name_channels(order):
    metadata = {"axes": "TCYX", "Channel": {"Name": [("DAPI", "GFP", "RFP")[c] for c in order]}}
    tifffile.imwrite("raw.ome.tif", RAW[:, order], metadata=metadata, photometric="minisblack")


def test_channels_in_another_order_get_their_own_settings(
    viewer, open_widget, apply, click_with, capsys
):
    name_channels([0, 1, 2])
    pairs = zip(opened(), STRENGTHS, strict=True)
    save(viewer, [made("enhance", one, strength=s) for one, s in pairs])
    expected = [eh.enhance(RAW[:, c], strength=STRENGTHS[c], stack_axes=0) for c in (1, 2, 0)]
    viewer.layers.clear()
    name_channels([1, 2, 0])
    for recipe, output in (("saved.ome.tif", "a.ome.tif"), ("a.ome.tif", "b.ome.tif")):
        assert main(["run", recipe, "raw.ome.tif", output]) == 0
        assert_array_equal(tifffile.imread(output), np.stack(expected, 1))
        names = [look["name"] for _, look, _ in eh.layers.read_layers(output)]
        assert names == ["GFP", "RFP", "DAPI"]
    assert "own settings, channels paired by name)" in capsys.readouterr().err
    again = eh.layers.apply_recipe(eh.Recipe.load("saved.ome.tif"), opened())
    assert_array_equal([pixels for pixels, _, _ in again], expected)
    viewer.layers.extend(opened())
    viewer.layers.select_all()
    click_with(form := open_widget(EnhanceContrast), "open_recipe", "saved.ome.tif")
    apply(form)
    assert_array_equal([viewer.layers[f"{name} enhanced"].data for name in names], expected)
    name_channels([0, 2, 1])
    assert_array_equal(replayed("a.ome.tif"), np.stack(expected[::-1], 1))


def test_files_that_are_channels_get_their_own_results_back(viewer):
    name_channels([2, 0, 1])
    pairs = zip(opened(), STRENGTHS, strict=True)
    save(viewer, [made("enhance", one, strength=s) for one, s in pairs])
    names = ("DAPI", "GFP", "RFP")
    for channel, name in enumerate(names):
        tifffile.imwrite(f"{name}.tif", RAW[:, channel], imagej=True, metadata={"axes": "TYX"})
    assert main(["run", "saved.ome.tif", *(f"{n}.tif" for n in names), "out", "--stack", "C"]) == 0
    for channel, strength in zip((2, 0, 1), STRENGTHS, strict=True):
        expected = eh.enhance(RAW[:, channel], strength=strength, stack_axes=0)
        assert_array_equal(tifffile.imread(f"out/{names[channel]}.tif"), expected)


def test_files_do_not_get_each_others_results_from_a_recipe_that_reorders(viewer, capsys):
    save(viewer, [made("enhance", opened()[c]) for c in (2, 0, 1)])
    for channel in range(3):
        tifffile.imwrite(f"w{channel}.tif", RAW[:, channel], imagej=True, metadata={"axes": "TYX"})
    assert main(["run", "saved.ome.tif", "w?.tif", "out", "--stack", "C"]) == 1
    assert "Name one file" in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_recipe_that_treats_channels_alike_leaves_their_order(viewer, capsys):
    name_channels([0, 1, 2])
    save(viewer, [made("enhance", one) for one in opened()])
    name_channels([1, 2, 0])
    expected = eh.enhance(RAW[:, [1, 2, 0]], channel_axis=1, stack_axes=0)
    assert_array_equal(replayed("saved.ome.tif"), expected)
    assert not capsys.readouterr().err


def test_saving_says_if_an_earlier_step_was_redone(viewer, open_widget, apply, click_with):
    viewer.add_image(RAW[:, 0], axis_labels=("t", "y", "x"))
    apply(correcting := open_widget(CorrectBleaching))
    enhanced = apply(enhancing := open_widget(EnhanceContrast))
    correcting.frame.value = 2
    apply(correcting)
    viewer.layers.selection = {enhanced}
    click_with(enhancing, "save_result", "old.ome.tif")
    assert "does not have that change" in enhancing.status.value
    apply(enhancing)
    click_with(enhancing, "save_result", "new.ome.tif")
    assert "Warning" not in enhancing.status.value


def test_run_says_in_turn_how_the_steps_took_the_colours(viewer, capsys):
    rgb = np.moveaxis(RAW, 1, -1)
    tifffile.imwrite("rgb.ome.tif", rgb, metadata={"axes": "TYXS"}, photometric="rgb")
    recipe = save(viewer, [made("enhance", made("correct_bleaching", Image(rgb, rgb=True)))])
    assert main(["run", recipe, "rgb.ome.tif", "again.npy"]) == 0
    assert "each T alone, colours separate and then pooled, 2 steps" in capsys.readouterr().err
