"""Which points of a grid lie in napari's shapes.

napari and scikit-image fill only whole, upright images, and test each pixel against each edge.
This fills any block of any grid line by line, so a lasso on a slide costs little.
"""

from collections.abc import Sequence

import numpy as np

from ._geometry import nearest

_ELLIPSE_VERTICES = 512  # within a tenth of a pixel up to a radius of 5000
_ON_THE_EDGE = 1e-6


def outline(kind: str, vertices: np.ndarray) -> np.ndarray:
    """Return a shape as a polygon. napari stores an ellipse as the corners of its box."""
    vertices = np.array(vertices, float)
    if kind != "ellipse":
        return vertices
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_VERTICES, endpoint=False)
    half_axes = (vertices[[1, 3]] - vertices[0]) / 2
    return vertices.mean(axis=0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ half_axes


def inside_any(polygons: Sequence[np.ndarray], coordinates: list[np.ndarray]) -> np.ndarray:
    """Test a regular grid, given as one broadcastable array for each of the polygons' axes."""
    inside = np.zeros(np.broadcast_shapes(*map(np.shape, coordinates)), bool)
    for vertices in polygons:
        # A polygon lies in the plane of its two longest axes, and is one slice thick.
        *thin, first, second = np.argsort(np.ptp(vertices, axis=0), kind="stable")
        near = np.array(True)
        for axis in thin:
            at, ends = nearest(coordinates[axis]), nearest(vertices[:, axis])
            near = near & (ends.min() <= at) & (at <= ends.max())
        if near.any():
            plane = np.broadcast_arrays(*np.atleast_1d(coordinates[first], coordinates[second]))
            inside |= near & _inside(vertices[:, [first, second]], *plane)
    return inside


def _inside(vertices: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Turn the plane so that the grid's lines run along x, a pixel to a unit, and fill those."""
    axis = max((axis for axis, length in enumerate(u.shape) if length > 1), default=0)
    u, v = np.moveaxis(u, axis, -1), np.moveaxis(v, axis, -1)
    du, dv = (w.flat[1] - w.flat[0] for w in (u, v)) if u.shape[-1] > 1 else (1.0, 0.0)
    turn = np.array([[du, -dv], [dv, du]]) / (du**2 + dv**2)
    starts = np.column_stack([u[..., 0].ravel(), v[..., 0].ravel()]) @ turn
    filled = np.zeros((len(starts), u.shape[-1]), bool)
    vertices = vertices @ turn
    low, high = vertices[:, 1].min() - _ON_THE_EDGE, vertices[:, 1].max() + _ON_THE_EDGE
    crossed = (low <= starts[:, 1]) & (starts[:, 1] <= high)
    filled[crossed] = _fill_lines(vertices, starts[crossed], u.shape[-1])
    return np.moveaxis(filled.reshape(u.shape), -1, axis)


def _fill_lines(vertices: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    (x, y), (next_x, next_y) = vertices.T, np.roll(vertices, -1, axis=0).T
    changes = np.zeros((len(starts), length + 1), np.int8)
    for nudge in (-_ON_THE_EDGE, _ON_THE_EDGE):  # so that both the top and the bottom edge count
        height = starts[:, 1:] + nudge
        line, edge = np.nonzero((y <= height) != (next_y <= height))
        share = ((starts[line, 1] - y[edge]) / (next_y - y)[edge]).clip(0, 1)
        crossing = x[edge] + share * (next_x - x)[edge] - starts[line, 0]
        enter, leave = crossing[np.lexsort((crossing, line))].reshape(-1, 2).T
        spans = np.ceil(enter - _ON_THE_EDGE), np.floor(leave + _ON_THE_EDGE) + 1
        for column, change in zip(spans, (1, -1), strict=True):
            np.add.at(changes, (line[::2], column.clip(0, length).astype(np.intp)), change)
    return changes.cumsum(axis=1, dtype=np.int8)[:, :-1] != 0
