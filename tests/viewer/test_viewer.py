"""The plugin in a real viewer: menus, docks, and things that happen in mid-run."""

import gc
import threading
import weakref

import dask.array as da
import numpy as np
import pytest
from npe2 import PluginManifest
from qtpy.QtCore import Qt

from napari_exact_histogram import layers
from napari_exact_histogram._request.recipe import Recipe
from napari_exact_histogram._widgets import ExactEqualization, ExactSpecification, samples

PLUGIN = "napari-exact-histogram"
TITLES = [
    "Exact equalization",
    "Exact specification",
    "Order map",
    "Baseline methods",
    "Compare methods",
]


@pytest.fixture
def manifest(npe2pm):
    """Register the plugin as napari finds it, by its entry point, and no other plugin."""
    found = PluginManifest.from_distribution(PLUGIN)
    npe2pm.register(found)
    return found


@pytest.fixture
def real_viewer(make_napari_viewer):
    return make_napari_viewer()


@pytest.fixture
def held_run(monkeypatch):
    """Keep a run from ending, while it reports progress, until the returned event is set."""
    release, apply = threading.Event(), Recipe.apply

    def held(recipe, image, progress):
        assert threading.current_thread() is not threading.main_thread()
        while not release.wait(0.005):
            progress("Counting", 1, 4)
        return apply(recipe, image, progress=progress)

    monkeypatch.setattr(Recipe, "apply", held)
    yield release
    release.set()


def our_threads():
    return [t for t in threading.enumerate() if t.name.startswith("exact-histogram")]


def noise(rng):
    return rng.integers(0, 200, (32, 32), np.uint8)


def menu_actions(viewer, *path):
    menu = viewer.window.main_menu
    for title in path:
        menu = next(a.menu() for a in menu.actions() if a.text().replace("&", "") == title)
        menu.aboutToShow.emit()
    return {action.text().removesuffix(" (Exact Histogram)"): action for action in menu.actions()}


def test_manifest_is_valid_and_its_commands_import(manifest):
    manifest.validate_imports()
    assert manifest.display_name == "Exact Histogram"
    assert [widget.display_name for widget in manifest.contributions.widgets] == TITLES


def test_samples_open(manifest, viewer):
    for key in ("cell", "tissue", "dark_cells", "bleaching", "step"):
        viewer.open_sample(PLUGIN, key)
    assert [layer.rgb for layer in viewer.layers] == [False, True, False, False, False]
    step = samples.step_image()
    assert step.shape == (200, 282)
    assert np.all(step == np.repeat([200, 100], 141))


def test_menus_open_the_widgets_and_equalize_in_one_click(
    manifest, make_napari_viewer, rng, settle
):
    viewer = make_napari_viewer()
    source = viewer.add_image(noise(rng), colormap="green")
    assert set(TITLES) <= menu_actions(viewer, "Plugins", "Exact Histogram").keys()
    filters = menu_actions(viewer, "Layers", "Filter")
    filters["Equalize selected layer"].trigger()
    assert np.all(np.bincount(viewer.layers[1].data.ravel()) == 4)
    assert viewer.layers[1].colormap == source.colormap

    viewer.add_image(da.from_array(source.data))
    filters["Equalize selected layer"].trigger()
    [widget] = viewer.window.dock_widgets.values()
    settle(widget)
    assert np.array_equal(viewer.layers[3].data.compute(), viewer.layers[1].data)

    for title in TITLES[1:]:
        filters[title].trigger()
    assert len(viewer.window.dock_widgets) == 5
    for widget in viewer.window.dock_widgets.values():
        settle(widget)
        size = widget.native.minimumSizeHint().expandedTo(widget.native.minimumSize())
        assert size.width() <= 400
        assert size.height() <= 600


@pytest.mark.parametrize("name", ["equalize", "specify", "order_map", "baseline"])
def test_layer_functions_are_commands(name, manifest, real_viewer, mock_app_model, rng):
    source = real_viewer.add_image(noise(rng), scale=(2, 3))
    mock_app_model.commands.execute_command(f"{PLUGIN}.{name}_layer").result()
    assert np.array_equal(real_viewer.layers[1].data, getattr(layers, f"{name}_layer")(source)[0])


def test_the_hint_opens_the_adaptive_target(real_viewer, settle):
    dark = real_viewer.add_image(samples.dark_cells()[0][0][:128, :128])
    widget = ExactEqualization(real_viewer)
    real_viewer.window.add_dock_widget(widget)
    widget.use_adaptive.native.click()
    opened = real_viewer.window.dock_widgets["Exact specification (Exact Histogram)"]
    settle(opened)
    assert (opened.image.value, opened.target.value) == (dark, "adaptive")
    assert "preview" in real_viewer.layers[-1].name


@pytest.mark.parametrize("event", ["cancel", "remove", "replace", "close"])
def test_a_run_is_called_off(
    event, viewer, open_widget, held_run, settle, qtbot, rng, notifications
):
    layer = viewer.add_image(noise(rng))
    widget = open_widget(ExactEqualization)
    widget.apply.native.click()
    qtbot.waitUntil(lambda: widget.progress.native.value() == 250)
    {
        "cancel": widget.cancel.native.click,
        "remove": viewer.layers.pop,
        "replace": lambda: setattr(layer, "data", noise(rng)),
        "close": widget.close,
    }[event]()
    qtbot.waitUntil(lambda: widget.apply.enabled)
    assert widget.status.value.startswith("Cancelled")
    held_run.set()
    settle(widget)
    assert set(viewer.layers) <= {layer}
    assert not our_threads()
    assert not notifications


def test_renaming_and_a_second_click_do_not_disturb_a_run(
    viewer, open_widget, held_run, settle, rng
):
    viewer.add_image(noise(rng))
    layer = viewer.add_image(noise(rng))
    widget = open_widget(ExactEqualization)
    widget.apply.native.click()
    widget.apply.native.click()
    layer.name = "<b>renamed</b>"
    held_run.set()
    settle(widget)
    assert len(viewer.layers) == 3
    assert widget.image.value is layer
    assert widget.image.current_choice == "<b>renamed</b>"
    assert widget.status.native.textFormat() == Qt.TextFormat.PlainText


@pytest.mark.parametrize("closed", ["dock", "viewer"])
def test_closing_in_mid_run_leaves_nothing_behind(
    closed, real_viewer, held_run, qtbot, rng, settle
):
    real_viewer.add_image(noise(rng))
    widget = ExactSpecification(real_viewer)
    dock = real_viewer.window.add_dock_widget(widget)
    held_run.set()
    widget.preview.value = True
    settle(widget)
    held_run.clear()
    widget.apply.native.click()
    assert our_threads()
    if closed == "dock":
        real_viewer.window.remove_dock_widget(dock)
    else:
        real_viewer.close()
    qtbot.waitUntil(lambda: not our_threads())
    qtbot.wait(150)
    assert len(real_viewer.layers) == (closed == "dock")
    assert not our_threads()


def test_fifty_runs_leave_no_memory_or_thread_behind(viewer, open_widget, apply, rng):
    viewer.add_image(noise(rng))
    widget = open_widget(ExactEqualization)
    results = []

    def objects_after(runs):
        for _ in range(runs):
            results.append(weakref.ref(apply(widget).data))
            viewer.layers.pop()
        gc.collect()
        return len(gc.get_objects()) - len(results)

    before = objects_after(5)
    assert objects_after(50) - before < 250
    assert all(result() is None for result in results[:-1])  # napari's selection holds the last
    assert len(viewer.layers) == 1
    assert not our_threads()
