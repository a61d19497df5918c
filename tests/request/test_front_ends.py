"""Python, a layer and a file give the same pixels, whatever the layout of the axes.

The expected pixels come from Python on the plain layout: TCZYX without its axes of length 1.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram import layers, targets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MICRONS = {"Z": 2.0, "Y": 0.5, "X": 0.5}


@dataclass
class Case:
    letters: str  # as stored
    stored: np.ndarray
    plain_letters: str
    plain: np.ndarray  # without alpha

    def to_plain(self, result):
        """Also checks that alpha has passed through."""
        order = [self.letters.index(a) for a in "TCSZYX" if a in self.letters]
        if "S" in self.letters and self.stored.shape[-1] == 4:
            assert_array_equal(result[..., 3], self.stored[..., 3])
            result = result[..., :3]
        return np.asarray(result).transpose(order).reshape(self.plain.shape)

    def axis(self, letters):
        return next((i for i, a in enumerate(self.plain_letters) if a in letters), None)


def draw(rng, colour, channels, needs_time=False):
    lengths = {a: int(rng.choice([1, 2, 4])) for a in "TZ" if rng.random() < 0.7}
    lengths |= {"T": 3} if needs_time else {}
    lengths |= {"Y": int(rng.integers(9, 14)), "X": int(rng.integers(14, 19))}
    lengths |= {colour: channels} if colour else {}
    leading = [a for a in rng.permutation(list("TZ")) if a in lengths] + ["Y", "X"]
    if colour:
        leading.insert(len(leading) if colour == "S" else rng.integers(len(leading) + 1), colour)
    order = [a for a in "TCSZYX" if a in lengths]
    full = rng.poisson(
        rng.uniform(5, 60, [1 if a in "YX" else lengths[a] for a in order]),
        [lengths[a] for a in order],
    ).astype("u1")
    stored = full.transpose([order.index(a) for a in leading])
    if colour == "S" and rng.random() < 0.5:
        stored = np.concatenate([stored, rng.integers(1, 255, (*stored.shape[:-1], 1), "u1")], -1)
    plain_letters = "".join(a for a in order if lengths[a] > 1)
    return Case("".join(leading), stored, plain_letters, full.squeeze())


def as_layer(case, in_nanometres=False):
    letters = case.letters.replace("S", "")
    nano = [in_nanometres and a in "YX" for a in letters]
    return Image(
        case.stored,
        rgb="S" in case.letters,
        axis_labels=list(letters.lower()),
        scale=[MICRONS.get(a, 1) * (1000 if n else 1) for a, n in zip(letters, nano, strict=True)],
        units=[
            ("nm" if n else "um") if a in MICRONS else "pixel"
            for a, n in zip(letters, nano, strict=True)
        ],
    )


def as_file(case, name):
    """A plain zarr keeps the order of its axes, with their sizes."""
    from pathlib import Path

    from napari_exact_histogram._io import formats
    from napari_exact_histogram._io.picture import Picture
    from napari_exact_histogram._request.axes import measured_axis

    axes = tuple(measured_axis(a, MICRONS.get(a), "um") for a in case.letters)
    alpha = "S" in case.letters and case.stored.shape[-1] == 4
    formats.write(
        Path(name), Picture(case.stored, axes, alpha), overwrite=True, progress=lambda *_: None
    )


@pytest.mark.parametrize("seed", range(90))
def test_three_front_ends_agree(seed, command):
    rng = np.random.default_rng(seed)
    job = ["equalize", "enhance", "reference", "match", "frame", "bleaching"][seed % 6]
    colour = str(rng.choice(["", "C", "S"]))
    channels = 3 if colour == "S" else int(rng.integers(1, 4))
    case = draw(rng, colour, channels, job in ("frame", "bleaching"))
    scope = str(rng.choice(["plane", "volume"] + ["whole"] * (job not in ("frame", "bleaching"))))
    color = (
        str(rng.choice(["pooled", "separate", "hue-preserving"]))
        if colour and channels > 1
        else "pooled"
    )

    looped = {"plane": "TZ", "volume": "T", "whole": ""}[scope]
    spatial = [a for a in case.plain_letters if a not in looped + "CS"]
    plain = {
        "channel_axis": case.axis("CS"),
        "color": color,
        "stack_axes": [i for i, a in enumerate(case.plain_letters) if a in looped],
        "spacing": [MICRONS.get(a, 0.5) for a in spatial],
        "sigma": 3,
    }
    layer, options = as_layer(case, seed % 4 == 0), {"scope": scope, "color": color, "sigma": 3}
    as_file(case, "in.zarr")
    flags = f"in.zarr out.npy --scope {scope} --color {color} --sigma 3 --save-recipe r.json"
    if rng.random() < 0.5:
        plane = rng.random(case.plain.shape[-2:]) < 0.7
        plain["mask"] = plane
        shape = [
            n if a in "YX" else 1 for a, n in zip(case.letters, case.stored.shape, strict=True)
        ]
        options["mask"] = plane.reshape(shape)
        if case.letters.rstrip("S").endswith("YX"):
            options["mask"] = Labels(plane, scale=layer.scale[-2:], units=layer.units[-2:])
        np.save("mask.npy", plane)
        flags += " --mask mask.npy"

    if job in ("reference", "match"):
        reference = draw(
            rng, str(rng.choice(["C", "S"][: 1 + (channels == 3)])) * bool(colour), channels
        )
        as_file(reference, "reference.zarr")
        target = targets.from_image(reference.plain, channel_axis=reference.axis("CS"))
        flags += " --reference reference.zarr"
    if job == "equalize":
        expected, line = eh.equalize(case.plain, **plain), "equalize"
        on_layer = layers.equalize_layer(layer, **options)
    elif job == "enhance":
        expected, line = eh.enhance(case.plain, strength=0.7, **plain), "enhance --strength 0.7"
        on_layer = layers.enhance_layer(layer, strength=0.7, **options)
    elif job == "reference":
        expected, line = eh.specify(case.plain, target, **plain), "specify"
        on_layer = layers.specify_layer(layer, as_layer(reference), **options)
    elif job == "match":
        expected, line = eh.match(case.plain, target, amount=0.6, **plain), "match --amount 0.6"
        on_layer = layers.match_layer(layer, as_layer(reference), amount=0.6, **options)
    elif job == "frame":
        channel = plain["channel_axis"] and plain["channel_axis"] - 1
        mask = (
            plain.get("mask")
            if "mask" not in plain
            else np.broadcast_to(plane, case.plain[1].shape)
        )
        target = targets.from_image(case.plain[1], mask, channel_axis=channel)
        expected, line = eh.specify(case.plain, target, **plain), "specify --match-frame 1"
        on_layer = layers.specify_layer(layer, "frame", frame=1, **options)
    else:
        model = str(rng.choice(["match", "ratio", "exponential"]))
        expected = eh.correct_bleaching(case.plain, model=model, frame=-1, **plain)
        line = f"correct-bleaching --model {model} --frame -1"
        on_layer = layers.correct_bleaching_layer(layer, model=model, frame=-1, **options)

    on_file, _ = command(f"{line} {flags}")
    recipe = eh.Recipe.load("r.json")
    replayed = [recipe.apply(case.stored), layers.apply_recipe(recipe, layer)[0][0]]
    for result in (on_layer[0], on_file, *replayed, command("run r.json in.zarr out.npy")[0]):
        assert_array_equal(case.to_plain(result), expected, strict=True)


@pytest.mark.parametrize("color", ["pooled", "separate", "hue-preserving"])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4", "f8"])
def test_an_image_matched_to_itself_is_unchanged(color, dtype, command):
    rng = np.random.default_rng(0)
    image = (rng.gamma(3, 15, (20, 24, 3)).clip(0, 250) - 20 * (dtype[0] != "u")).astype(dtype)
    layer = Image(image, rgb=True)
    np.save("in.npy", image)
    flags = f"in.npy out.npy --reference in.npy --channel-axis -1 --color {color}"
    results = [
        eh.match(image, image, channel_axis=-1, color=color),
        eh.match(image, [image, image], amount=0.5, channel_axis=-1, color=color),
        eh.specify(image, targets.from_image(image, channel_axis=-1), channel_axis=-1, color=color),
        eh.correct_bleaching(np.stack([image] * 2), channel_axis=-1, color=color)[1],
        eh.correct_bleaching(np.stack([image] * 2), model="ratio", channel_axis=-1, color=color)[1],
        layers.specify_layer(layer, layer, color=color)[0],
        command(f"match {flags}")[0],
    ]
    for result in results:
        np.testing.assert_allclose(result, image, rtol=0, atol=1e-4 * (dtype[0] == "f"))


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize("scope", [None, "plane", "volume", "whole"])
def test_an_axis_of_length_one_changes_nothing(at, scope, command):
    movie = np.random.default_rng(0).poisson([[[30]], [[20]], [[10]]], (3, 12, 14)).astype("u1")
    options = {"scope": scope} if scope else {}
    jobs = [layers.equalize_layer, layers.enhance_layer]
    if scope in (None, "plane"):
        jobs += [
            layers.correct_bleaching_layer,
            lambda *a, **k: layers.specify_layer(*a, "frame", **k),
        ]
    for job in jobs:
        plain = job(Image(movie, scale=(9, 3, 3)), sigma=2, **options)[0]
        longer = Image(np.expand_dims(movie, at), scale=np.insert([9, 3, 3], at, 1))
        assert_array_equal(job(longer, sigma=2, **options)[0].squeeze(), plain)
    results = []
    for stored in (movie, np.expand_dims(movie, at)):
        np.save("in.npy", stored)
        results.append(command("enhance in.npy out.npy" + f" --scope {scope}" * bool(scope))[0])
    assert_array_equal(results[1].squeeze(), results[0])
