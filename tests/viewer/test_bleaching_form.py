"""What the form that corrects bleaching shows, and what dragging on its plot does."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QPointF, Qt
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram._widgets import CorrectBleaching

SCENE = 0.1 + data.cell()[::8, ::8] / 255
FADES = np.exp(-np.outer(np.arange(20), [0.06, 0.12, 0.03])) * [900, 2000, 400]
OFFSETS = (100, 480, 30)
CHANNELS = np.random.default_rng(0).poisson(FADES[:, None, None] * SCENE[..., None]) + OFFSETS
CHANNELS = CHANNELS.astype("u2")
MOVIE = CHANNELS[..., 1]


@pytest.mark.parametrize("lazy", [False, True])
def test_it_starts_on_auto_and_shows_the_offset_and_the_gains(lazy, viewer, open_widget, apply):
    viewer.add_image(da.from_array(MOVIE, (1, -1, -1)) if lazy else MOVIE)
    widget = open_widget(CorrectBleaching)
    widget.model.value = "ratio"
    result = apply(widget)
    assert_array_equal(result.data, eh.correct_bleaching(MOVIE, model="ratio", offset="auto"))
    offset = float(widget.estimated_offset.value)
    assert offset == pytest.approx(480, abs=3)
    gain = (MOVIE[0].mean() - offset) / (MOVIE[-1].mean() - offset)
    assert widget.status.value.startswith(f"Scaled by gains from 1 to {gain:.3g}; nothing is clip")


def test_clipping_is_reported(viewer, open_widget, apply):
    movie = np.uint8([np.full((10, 12), 200), np.full((10, 12), 50)])
    movie[0, 5], movie[1, 5, :6] = 190, 120
    viewer.add_image(movie)
    widget = open_widget(CorrectBleaching)
    widget.update(model="ratio", offset=0)
    apply(widget)
    assert "2.5% of the pixels are clipped at 255" in widget.status.value


def test_every_channel_is_plotted_and_named(viewer, open_widget, apply):
    layer = viewer.add_image(CHANNELS, rgb=True)
    widget = open_widget(CorrectBleaching)
    apply(widget)
    lines = {series.name: series.y for series in widget.fade.series}
    means = [lines[name] for name in ("red", "green", "blue")]
    assert_allclose(means, CHANNELS.mean((1, 2)).T)
    assert layer.rgb


def test_split_channels_take_an_offset_each(viewer, open_widget, apply):
    layers = viewer.add_image(CHANNELS, channel_axis=-1, name=["<b>a", "b", "c"])
    viewer.layers.selection = set(layers)
    widget = open_widget(CorrectBleaching)
    widget.update(model="exponential", offset="100 480 30")
    apply(widget)
    for layer, offset in zip(layers, OFFSETS, strict=True):
        expected = eh.correct_bleaching(layer.data, model="exponential", offset=offset)
        assert_array_equal(viewer.layers[f"{layer.name} corrected"].data, expected)
    assert [one.name for one in widget.fade.series if one.name] == ["<b>a", "b", "c"]
    assert "&lt;b&gt;a" in widget.fade.legend.text()


def test_the_frames_to_fit_are_dragged_on_the_plot(viewer, open_widget, apply, settle, qtbot):
    viewer.add_image(MOVIE)
    widget = open_widget(CorrectBleaching)
    widget.update(model="exponential", offset=480)
    settle(widget)
    canvas = widget.fade.canvas

    def drag(first, last):
        box = canvas.getViewBox()
        start, end = (
            canvas.mapFromScene(box.mapViewToScene(QPointF(x, box.viewRect().center().y())))
            for x in (first, last)
        )
        qtbot.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
        qtbot.mouseMove(canvas.viewport(), end)
        qtbot.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)

    drag(9, 2)
    assert widget.fit_frames.value == "2:10"
    expected = eh.correct_bleaching(MOVIE, model="exponential", offset=480, fit_frames=range(2, 10))
    assert_array_equal(apply(widget).data, expected)
    drag(5, 5)
    assert widget.fit_frames.value == ""


def test_a_lazy_movie_is_warned_of_its_offset_and_a_stack_of_its_depth(viewer, open_widget, apply):
    viewer.add_image(da.from_array(MOVIE, (1, -1, -1)), axis_labels=("z", "y", "x"))
    widget = open_widget(CorrectBleaching)
    widget.update(model="ratio", offset=0)
    apply(widget)
    assert "along Z" in widget.status.value
    assert widget.status.value.endswith("(1 more)")


def test_the_estimate_of_a_large_movie_is_the_one_that_apply_uses(viewer, open_widget, settle):
    movie = np.tile(MOVIE, (1, 7, 8))
    viewer.add_image(movie)
    widget = open_widget(CorrectBleaching)
    widget.model.value = "ratio"
    settle(widget)
    assert widget.estimated_offset.value == f"{eh.metrics.fade(movie, offset='auto').offset:.5g}"


def test_an_object_that_moves_in_depth_is_not_taken_for_a_blank_frame(viewer, open_widget, apply):
    y, x = np.mgrid[:32, :40]
    light = np.zeros((3, 12, 32, 40))
    light[[0, 1, 2], [1, 2, 2]] = 2000 * np.exp(-((y - 15) ** 2 + (x - 22) ** 2) / 60)
    movie = 100 + np.random.default_rng(0).poisson(light + 5).astype("u2")
    viewer.add_image(da.from_array(movie, (1, 1, 32, 40)), axis_labels=tuple("tzyx"))
    apply(form := open_widget(CorrectBleaching))
    assert form.status.value.startswith("exact")
    assert "Warning" not in form.status.value


def test_a_warning_names_its_layer(viewer, open_widget, apply):
    dropped = MOVIE.copy()
    dropped[3] = 0
    layers = [viewer.add_image(MOVIE, name="sound"), viewer.add_image(dropped, name="GFP {0}")]
    viewer.layers.selection = set(layers)
    apply(form := open_widget(CorrectBleaching))
    assert form.status.value.endswith(
        "for “GFP {0}”, no picture was found in frame 3, so that is left as it is."
    )


def test_a_bright_channel_does_not_flatten_the_fade_of_a_dim_one(viewer, open_widget, apply):
    viewer.layers.selection = {viewer.add_image(MOVIE * gain) for gain in (1.0, 50.0)}
    apply(form := open_widget(CorrectBleaching))
    low, high = form.fade.canvas.getViewBox().childrenBounds()[1]
    assert (low, high) == pytest.approx((100 * MOVIE[-1].mean() / MOVIE[0].mean(), 100), abs=4)
