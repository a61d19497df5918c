"""Enhance contrast, Match histogram and Correct bleaching give the pixels of their functions."""

import re

import numpy as np
import pytest
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QDoubleSpinBox

import napari_exact_histogram as eh
from napari_exact_histogram._widgets import (
    CorrectBleaching,
    EnhanceContrast,
    ExactEqualization,
    ExactSpecification,
    MatchHistogram,
    samples,
)

MOVIE = samples.bleaching()[0][0][:, 64:128, 64:128]


def test_rare_controls_are_folded_away(image, open_widget, apply):
    widget = open_widget(EnhanceContrast)
    assert widget.strength.visible
    assert not any(widget[name].visible for name in ("method", "sigma", "dtype", "levels"))
    assert_array_equal(apply(widget).data, eh.enhance(image.data))
    widget.more.value = True
    assert all(widget[name].visible for name in ("method", "sigma", "dtype", "levels"))
    widget.update(strength=0.8, dtype="uint16")
    assert_array_equal(apply(widget).data, eh.enhance(image.data, strength=0.8, dtype="uint16"))
    assert widget.status.value == "exact: 0 of 65,536 levels differ"


@pytest.mark.parametrize(
    ("shape", "look"),
    [
        ((32, 32, 3), {"rgb": True}),
        ((32, 32, 4), {"rgb": True}),
        ((3, 16, 16), {"scale": (3, 1, 1)}),
        ((3, 2, 16, 16), {"axis_labels": list("tcyx")}),
        ((1, 3, 1, 16, 16), {"axis_labels": list("ctzyx")}),
        ((3, 4, 16, 16), {}),
    ],
)
def test_the_forms_start_from_the_layer_functions_defaults(
    shape, look, viewer, open_widget, apply, rng
):
    reference = viewer.add_image(rng.integers(99, 999, shape, np.uint16), **look)
    layer = viewer.add_image(rng.integers(1, 200, shape, np.uint8), **look)
    expected = {
        EnhanceContrast: eh.layers.enhance_layer(layer),
        MatchHistogram: eh.layers.match_layer(layer, reference),
    }
    if layer.ndim > 2:
        expected[CorrectBleaching] = eh.layers.correct_bleaching_layer(layer)
    for kind, (pixels, _, _) in expected.items():
        viewer.layers.selection = {layer}
        assert_array_equal(apply(open_widget(kind)).data, pixels)


@pytest.mark.parametrize(
    ("shape", "look", "axis", "color"),
    [
        ((16, 20, 3), {"rgb": True}, None, "pooled"),
        ((16, 20, 3), {"rgb": False}, 2, "pooled"),
        ((3, 16, 20), {}, 0, "separate"),
        ((16, 20, 3), {"rgb": False, "axis_labels": list("yxc")}, 2, "separate"),
    ],
)
def test_enhance_starts_on_pooled_colour_only_for_rgb(
    shape, look, axis, color, viewer, open_widget, apply, rng
):
    layer = viewer.add_image(rng.integers(1, 200, shape, np.uint8), **look)
    widget = open_widget(EnhanceContrast)
    widget.channel_axis.value = axis
    assert widget.color.value == color
    expected = eh.enhance(layer.data, channel_axis=shape.index(3), color=color)
    assert_array_equal(apply(widget).data, expected)


def test_match_to_one_or_several_wholly_or_in_part(viewer, image, open_widget, apply, rng):
    first, second = (viewer.add_image(rng.integers(n, 2 * n, (20, 20), np.uint8)) for n in (9, 99))
    viewer.layers.selection = {image}
    widget = open_widget(MatchHistogram)
    assert widget.reference.value is first
    assert_array_equal(apply(widget).data, eh.match(image.data, first.data))
    widget.update(match_to="mean", references=[first, second], amount=0.4)
    expected = eh.match(image.data, [first.data, second.data], amount=0.4)
    assert_array_equal(apply(widget).data, expected)
    assert widget.status.value.startswith("exact")


def test_channels_are_matched_one_to_one(viewer, channels, open_widget, apply):
    references = [viewer.add_image(layer.data[::2] // 2 + 9) for layer in channels]
    viewer.layers.selection = set(channels)
    apply(open_widget(MatchHistogram))
    for layer, reference in zip(channels, references, strict=True):
        result = viewer.layers[f"{layer.name} matched"]
        assert_array_equal(result.data, eh.match(layer.data, reference.data))


@pytest.mark.parametrize("amount", [0, 0.3, 1])
@pytest.mark.parametrize("as_layer", [Image, np.asarray])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_partial_match_fills_its_contrast_limits(amount, as_layer, dtype, rng):
    dim, bright = (rng.integers(n, 2 * n, (32, 32)).astype(dtype) for n in (100, 9000))
    result, look, _ = eh.layers.match_layer(Image(dim), as_layer(bright), amount=amount)
    assert_allclose(look["contrast_limits"], (result.min(), result.max()), atol=1)


@pytest.mark.parametrize("kind", [MatchHistogram, ExactSpecification, ExactEqualization])
def test_ssim_rounds_keep_the_histogram(kind, viewer, image, open_widget, apply, rng):
    viewer.add_image(rng.integers(0, 9, (32, 32), np.uint8) ** 2)
    viewer.layers.selection = {image}
    widget = open_widget(kind)
    widget.method.value = "smooth"
    plain = apply(widget).data
    widget.optimize_ssim.value = 3
    assert_array_equal(apply(widget).data, eh.optimize_ssim(image.data, plain, iterations=3))
    assert widget.status.value.startswith("exact")


def test_wells_share_one_curve(viewer, channels, open_widget, apply):
    widget = open_widget(EnhanceContrast)
    widget.apply_to.value = "one-curve"
    apply(widget)
    target = eh.targets.fitted_on([well.data for well in channels], eh.targets.enhancing())
    for well in channels:
        result = viewer.layers[f"{well.name} enhanced"]
        assert_array_equal(result.data, eh.specify(well.data, target, method="smooth"))
    assert widget.status.value.startswith("exact")


@pytest.mark.parametrize("model", ["match", "ratio", "exponential", "biexponential"])
def test_bleaching_plots_the_means_the_fit_and_the_result(model, viewer, open_widget, apply):
    viewer.add_image(MOVIE)
    widget = open_widget(CorrectBleaching)
    widget.update(model=model, offset=100, frame=2)
    settings = {"model": model, "offset": 100, "frame": 2}
    result = apply(widget).data
    assert_array_equal(result, eh.correct_bleaching(MOVIE, **settings))
    assert widget.status.value.startswith("exact" if model == "match" else "Scaled by gains")
    lines = {series.name: series.y for series in widget.fade.series}
    assert_allclose(lines["Frame means"], MOVIE.mean((1, 2)))
    assert_allclose(lines["Fit"], eh.metrics.fade(MOVIE, **settings).fitted)
    assert_allclose(lines["Result"], result.mean((1, 2)), rtol=0.01)


def test_the_form_follows_the_selected_layer(viewer, image, stack, open_widget, apply):
    widget = open_widget(EnhanceContrast)
    assert widget.image.value is stack
    stack.visible = False
    viewer.layers.selection = {image}
    assert apply(widget).name == "cells enhanced"
    viewer.add_labels(np.zeros((32, 48), int))
    assert widget.image.value is image
    assert viewer.add_image(np.eye(9)) is widget.image.value


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (CorrectBleaching, {}, "needs a time-lapse"),
        (MatchHistogram, {}, "“Reference”"),
        (EnhanceContrast, {"levels": 300}, "“Levels"),
        (EnhanceContrast, {"spacing": "1 2 3"}, "“Spacing”"),
        (EnhanceContrast, {"spacing": "1 -2"}, "“Spacing”"),
        (ExactSpecification, {"target": "gaussian", "mean": 1e9}, "“Mean"),
        (ExactSpecification, {"target": "gaussian", "std": -1}, "“Std"),
    ],
)
def test_messages_name_controls(kind, settings, words, image, open_widget, apply, notifications):
    widget = open_widget(kind)
    widget.update(settings)
    apply(widget)
    [note] = notifications
    assert words in note.message
    assert not re.search(r"\w=|\w_\w", note.message)


def test_stepping_the_number_beside_a_slider_changes_the_setting(image, open_widget):
    form = open_widget(EnhanceContrast)
    number = form.strength.native.findChild(QDoubleSpinBox)
    number.stepBy(3)
    assert form.strength.value == pytest.approx(0.53)
    form.strength.value = 0.27
    assert (form.strength.value, number.value()) == pytest.approx((0.27, 0.27))
