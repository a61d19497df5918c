"""Redraw the viewer's pictures in the README and the docs. Needs a screen or Xvfb."""

from pathlib import Path

import napari
import numpy as np
from demo import DEMO_ZOOM, apply, open_viewer, side_by_side, wait
from matplotlib.figure import Figure
from PIL import Image

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def save(pixels: np.ndarray, name: str) -> None:
    """Save with a palette, which takes a third of the bytes."""
    picture = Image.fromarray(pixels).convert("RGB")
    colours = picture.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2).getpalette()
    palette = Image.new("P", (1, 1))
    palette.putpalette([*np.arange(0, 256, 2).repeat(3).tolist(), *colours])  # greys stay smooth
    picture.quantize(palette=palette, dither=Image.Dither.NONE).save(IMAGES / name, optimize=True)


def save_window(viewer: napari.Viewer, name: str) -> None:
    wait(0.5)
    save(viewer.screenshot(canvas_only=False, flash=False), name)


def save_figure(figure: Figure, name: str) -> None:
    figure.savefig(IMAGES / name, dpi=100)
    save(np.array(Image.open(IMAGES / name)), name)


def dark_image() -> None:
    viewer, widget = open_viewer("dark_cells", "Exact specification")
    widget.log_counts.value = True
    apply(widget)
    side_by_side(viewer, zoom=DEMO_ZOOM)
    save_window(viewer, "screenshot.png")

    panels = {"Original": viewer.layers[0].data, "Adaptive, strength 0.5": viewer.layers[1].data}
    for title, strength in (("Strength 0.7", 0.7), ("Flat", 1)):
        widget.strength.value = strength
        apply(widget)
        panels[title] = viewer.layers[-1].data
    viewer.close()
    figure = Figure((9, 2.5), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        axes.imshow(image[60:280, 60:280], cmap="gray", vmin=0, vmax=255)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    save_figure(figure, "dark-strengths.png")


def bleaching() -> None:
    viewer, widget = open_viewer("bleaching", "Exact specification")
    widget.target.value = "frame"
    apply(widget)
    viewer.dims.set_current_step(0, 16)
    side_by_side(viewer)
    save_window(viewer, "bleaching.png")

    figure = Figure((5, 2.4), layout="constrained")
    axes = figure.subplots()
    for layer, label in zip(viewer.layers, ("Original", "Matched to frame 0"), strict=True):
        axes.plot(layer.data.mean(axis=(1, 2)), ".-", label=label)
    axes.set(xlabel="Frame", ylabel="Mean value", xticks=range(0, 20, 5))
    axes.legend(frameon=False)
    save_figure(figure, "bleaching-means.png")
    viewer.close()


def comparison() -> None:
    viewer, widget = open_viewer("cell", "Compare methods")
    apply(widget)
    side_by_side(viewer)
    save_window(viewer, "compare.png")
    viewer.close()


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    dark_image()
    bleaching()
    comparison()
