"""The rules of the interface, over shapes, dtypes, masks, targets, methods and chunkings."""

import dask.array as da
import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::napari_exact_histogram.TieWarning"
)

METHODS = ["local-contrast", "variational", "local-means", "wavelet", "random", "stable"]
DTYPES = ["?", "u1", "i1", "u2", ">i2", "u4", "i4", "u8", "i8", "f2", "f4", ">f4", "f8"]


@st.composite
def cases(draw):
    """An image of a few values from anywhere in its dtype, in flat areas or as noise."""
    ndim = draw(st.integers(1, 4))
    shape = tuple(draw(st.integers(1, (900, 50, 13, 7)[ndim - 1])) for _ in range(ndim))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    palette = draw(npst.arrays(draw(st.sampled_from(DTYPES)), st.integers(1, 12)))
    image = palette[rng.integers(0, palette.size, shape)]
    image[rng.random(shape) < draw(st.sampled_from([0, 0.9, 0.995]))] = palette[0]
    axes = draw(st.permutations(range(ndim)))[1:]
    channel_axis = axes.pop() if axes and draw(st.booleans()) else None
    stack_axes = [axis for axis in axes if shape[axis] < 8 and draw(st.booleans())]
    spatial = ndim - len(stack_axes) - (channel_axis is not None)
    return image, {
        "method": draw(st.sampled_from(METHODS)),
        "sigma": draw(st.sampled_from([1e-3, 0.8, 7, 50, 1e12])),
        "spacing": [draw(st.sampled_from([1, 0.3, 1e4])) for _ in range(spatial)],
        "channel_axis": channel_axis,
        "stack_axes": stack_axes,
        "mask": draw(st.sampled_from([None, rng.random(shape) < 0.6, np.zeros(shape, bool)])),
    }


weight_lists = st.lists(st.sampled_from([0, 0, 1, 3, 1e-3, 40.5]), min_size=1, max_size=60).filter(
    any
)


def by_slice(options, *arrays):
    axes = options["stack_axes"]
    moved = [np.moveaxis(array, axes, range(len(axes))) for array in arrays]
    return (tuple(array[at] for array in moved) for at in np.ndindex(moved[0].shape[: len(axes)]))


def included(image, options):
    return np.isfinite(image) & (True if options["mask"] is None else options["mask"])


@settings(max_examples=150)
@given(cases(), weight_lists)
def test_exact_monotone_and_along_the_order_map(tiny_budgets, case, weights):
    image, options = case
    image.flags.writeable = False
    result = eh.specify(image, weights, dtype="int16", **options)
    order = eh.order_map(image, **options)
    assert eh.metrics.check(image, result, weights, dtype="int16", **options).exact
    for values, levels, ranks, inside in by_slice(
        options, image, result, order, included(image, options)
    ):
        assert not ranks[~inside].any()
        assert np.array_equal(
            levels[~inside], values[~inside] if image.dtype.name == "int16" else 0 * levels[~inside]
        )
        along = np.argsort(ranks[inside])
        assert np.array_equal(ranks[inside][along], np.arange(1, inside.sum() + 1))
        ascending = values[inside][along]
        assert (ascending[1:] >= ascending[:-1]).all()
        cumulative = np.cumsum(weights)
        counts = np.diff(np.rint(cumulative * inside.sum() / cumulative[-1]), prepend=0).astype(int)
        assert np.array_equal(levels[inside][along], np.repeat(np.arange(len(weights)), counts))


@settings(max_examples=40)
@given(cases(), st.data())
def test_chunks_memory_order_and_threads_change_no_pixel(tiny_budgets, case, data):
    image, options = case
    chunks = tuple(data.draw(st.integers(-(-n // 3), n)) for n in image.shape)
    function = data.draw(st.sampled_from([eh.equalize, eh.order_map, eh.maps.ties]))
    if function is eh.equalize:
        options["color"] = data.draw(st.sampled_from(["pooled", "separate", "hue-preserving"]))
    expected = function(image, workers=1, **options)
    strided = np.asfortranarray(np.repeat(image, 2, axis=0))[::2]
    assert np.array_equal(function(strided, workers=3, **options), expected, equal_nan=True)
    lazy = function(da.from_array(image, chunks), **options)
    assert isinstance(lazy, da.Array)
    assert lazy.dtype == expected.dtype
    assert np.array_equal(lazy.compute(), expected, equal_nan=True)


@pytest.mark.parametrize("darker", range(0, 260, 13))
def test_a_tie_shows_wherever_a_sort_on_disk_cuts_it(tiny_budgets, monkeypatch, darker):
    monkeypatch.setattr("napari_exact_histogram._engine.sorting.spilled._PARTITION", 14)
    image = np.minimum(np.arange(14 * 37), darker).reshape(14, 37).astype("u2")
    ties = eh.maps.ties(da.from_array(image, (5, 13)), method="stable")
    assert np.array_equal(ties, image == darker)


@settings(max_examples=60)
@given(cases())
def test_excluded_pixels_have_no_influence(case):
    image, options = case
    inside = included(image, options)
    changed = np.where(inside, image, image.ravel()[::-1].reshape(image.shape))
    assert np.array_equal(
        eh.order_map(changed, **{**options, "mask": inside}), eh.order_map(image, **options)
    )


@settings(max_examples=100)
@given(cases(), cases())
def test_a_reference_gives_its_own_values(case, other):
    (image, options), reference = case, other[0]
    reference = reference[np.isfinite(reference)]
    if not reference.size:
        with pytest.raises(ValueError, match="reference has no pixel"):
            eh.targets.from_image(reference)
        return
    result = eh.specify(image, eh.targets.from_image(reference), **options)
    assert result.dtype == reference.dtype.newbyteorder("=")
    values, counts = np.unique(reference, return_counts=True)
    for levels, inside in by_slice(options, result, included(image, options)):
        at_most = [(levels[inside] <= value).sum() for value in values]
        assert np.isin(levels[inside], values).all()
        assert (
            np.abs(at_most - np.cumsum(counts) * inside.sum() / reference.size).max() <= 0.5 + 1e-9
        )


@settings(max_examples=100)
@given(cases(), st.floats(0, 1))
def test_adaptive_target_fits_any_image(case, strength):
    image, options = case
    target = eh.targets.adaptive(strength)
    assert eh.metrics.check(image, eh.specify(image, target, **options), target, **options).exact


@settings(max_examples=150)
@given(cases(), st.sampled_from(["equalize", "specify", "ramos", "bbhe"]), st.booleans())
def test_table_baselines_are_monotone_maps_in_chunks_too(case, name, own_values):
    image, options = case
    options = {key: options[key] for key in ("channel_axis", "stack_axes", "mask")}
    inside = included(image, options)
    target = (
        eh.targets.from_image(image[::-1]) if own_values and inside.any() else eh.targets.gaussian()
    )
    arguments = [target] if name in ("specify", "ramos") else []
    result = getattr(eh.baselines, name)(image, *arguments, **options)
    for values, levels, here in by_slice(options, image, result, inside):
        along = np.argsort(values[here])
        values, levels = values[here][along], levels[here][along]
        assert np.where(
            values[1:] == values[:-1], levels[1:] == levels[:-1], levels[1:] >= levels[:-1]
        ).all()
    lazy = getattr(eh.baselines, name)(
        da.from_array(image, [-(-n // 2) for n in image.shape]), *arguments, **options
    )
    assert np.array_equal(lazy.compute(), result, equal_nan=True)


@pytest.mark.parametrize("method", [*METHODS, "smooth"])
@pytest.mark.parametrize("added", [(0,), (1,), (2,), (0, 1, 4)])
def test_axes_of_length_one_change_nothing(method, added):
    image = plain.dark_image((560, 530))  # of more than one tile
    image = image[:40, :50] if method == "wavelet" else image
    expanded = np.expand_dims(image, added)
    spacing = [1 if length > 1 else 0.01 for length in expanded.shape]
    order = eh.order_map(expanded, method=method, spacing=spacing)
    assert np.array_equal(order.squeeze(), eh.order_map(image, method=method))
