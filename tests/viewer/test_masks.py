import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes
from skimage.measure import points_in_poly

from napari_exact_histogram import layers

SQUARE = np.array([[1.5, 2.5], [1.5, 8.5], [6.5, 8.5], [6.5, 2.5]])


def image(rng, *shape, wrap=np.asarray, **placement):
    return Image(wrap(rng.integers(0, 200, shape, np.uint8)), **placement)


def included(layer, mask):
    return np.asarray(layers.order_map_layer(layer, mask=mask)[0]) > 0


def under_cursor(layer, labels):
    """Which pixels have a label, asking napari for one pixel at a time."""
    marked = np.zeros(layer.data.shape, bool)
    for index in np.ndindex(marked.shape):
        at = np.round(labels.world_to_data(layer.data_to_world(index))).astype(int)
        inside = np.all((at >= 0) & (at < labels.data.shape))
        marked[index] = inside and labels.data[tuple(at)] != 0
    return marked


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize(
    "placement",
    [
        {},
        {"translate": (3, -4)},
        {"scale": (2.3, 0.7), "translate": (0.2, 0.1)},
        {"scale": (-1, 1), "translate": (15, 0)},
        {"rotate": 31, "translate": (5, 1)},
    ],
)
def test_labels_are_placed_by_world_coordinates(placement, wrap, rng):
    painted = rng.integers(0, 3, (14, 18))
    layer = image(rng, 14, 18, wrap=wrap)
    expected = under_cursor(layer, Labels(painted, **placement))
    assert expected.any()
    assert np.array_equal(included(layer, Labels(wrap(painted), **placement)), expected)


def test_units_are_converted(rng):
    painted = rng.integers(0, 2, (10, 10))
    labels = Labels(painted, scale=(500, 500), units=("nm", "nm"))
    layer = image(rng, 10, 10, scale=(0.5, 0.5), units=("um", "um"))
    assert np.array_equal(included(layer, labels), painted > 0)


def test_a_flat_mask_covers_every_plane_and_channel(rng):
    painted = rng.integers(0, 2, (10, 12))
    found = included(image(rng, 2, 10, 12, 3, rgb=True), Labels(painted))
    assert np.array_equal(found, np.broadcast_to(painted[..., None] > 0, found.shape))


def test_a_deeper_mask_is_projected(rng):
    painted = rng.random((3, 10, 12)) < 0.2
    assert np.array_equal(included(image(rng, 10, 12), Labels(painted)), painted.any(axis=0))


def test_painting_later_does_not_change_a_lazy_result(rng):
    labels = Labels(np.ones((10, 10), int), translate=(2, 0))
    result = layers.order_map_layer(
        image(rng, 2, 10, 10, wrap=da.from_array), mask=labels, scope="plane"
    )
    labels.data[:] = 0
    assert np.count_nonzero(result[0].compute()) == 2 * 80


def test_multiscale_labels_mask_every_level(rng):
    data, painted = rng.integers(0, 200, (32, 32), np.uint8), np.zeros((32, 32), int)
    painted[8:24, :16] = 1
    layer, labels = Image([data, data[::2, ::2]]), Labels([painted, painted[::2, ::2]])
    fine, coarse = layers.order_map_layer(layer, mask=labels)[0]
    assert np.array_equal(fine > 0, painted)
    assert np.array_equal(coarse > 0, painted[::2, ::2])


def test_shapes_are_placed_by_world_coordinates(rng):
    layer = image(rng, 40, 40, scale=(0.5, 0.5), translate=(1, 0))
    y, x = np.mgrid[:40, :40] / 2 + np.array([1, 0])[:, None, None]
    shapes = Shapes(translate=(0.1, 0.1))
    shapes.add_rectangles(SQUARE)
    shapes.add_ellipses(np.array([[15, 14], [3, 5]]))
    shapes.add_polygons(np.array([[10, 0], [16.05, 0], [10, 6.05]]))
    shapes.add_lines(np.array([[0, 0], [20, 20]]))
    y, x = y - 0.1, x - 0.1
    expected = (abs(y - 4) < 2.5) & (abs(x - 5.5) < 3)
    expected |= np.hypot((y - 15) / 3, (x - 14) / 5) < 1
    expected |= (y > 10) & (x > 0) & (y + x < 16.05)
    assert np.array_equal(included(layer, shapes), expected)


@pytest.mark.parametrize("placement", [{}, {"rotate": 33, "scale": (1.3, -0.6)}, {"rotate": 90}])
def test_polygons_agree_with_scikit_image(placement, rng):
    layer = image(rng, 30, 30, **placement)
    centres = np.array([layer.data_to_world(index) for index in np.ndindex(30, 30)])
    for corners in (3, 5, 12):
        vertices = centres[rng.choice(900, corners)] + rng.random((corners, 2))
        found = included(layer, Shapes([vertices], shape_type="polygon"))
        assert np.array_equal(found.ravel(), points_in_poly(centres, vertices))


def test_a_rectangle_includes_the_pixels_on_its_edges(rng):
    expected = np.zeros((10, 10), bool)
    expected[2:6, 3:9] = True
    assert np.array_equal(included(image(rng, 10, 10), Shapes([[[2, 3], [5, 8]]])), expected)


def test_a_shape_drawn_on_a_side_view(rng):
    found = included(image(rng, 10, 10, 5), Shapes(np.column_stack([SQUARE, np.full(4, 3)])))
    assert found.sum(axis=(0, 1)).tolist() == [0, 0, 0, 30, 0]


def test_a_shape_marks_only_its_own_plane(rng):
    shapes = Shapes(np.column_stack([np.full(4, 6), SQUARE]))
    found = included(image(rng, 4, 10, 10, scale=(3, 1, 1)), shapes)
    assert found.sum(axis=(1, 2)).tolist() == [0, 0, 30, 0]


def test_shapes_that_enclose_nothing_are_refused(rng):
    with pytest.raises(ValueError, match="Draw a rectangle"):
        included(image(rng, 8, 8), Shapes())
