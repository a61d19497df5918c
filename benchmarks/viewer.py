"""How fluid the widgets are on large data, in a real viewer. Needs a screen or Xvfb."""

import itertools
import tempfile
import time
from pathlib import Path

import dask.array as da
import images
import napari
import numpy as np
import zarr
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QApplication

PLUGIN = "napari-exact-histogram"
STEP_SECONDS = 1 / 3
SIDE = 2048  # of a frame, and of each of the pyramid's 8 x 8 fields


def idle(seconds):
    loop = QEventLoop()
    QTimer.singleShot(max(round(1000 * seconds), 0), loop.quit)
    loop.exec()


def until(condition):
    """Return the seconds until `condition` holds, and the longest that the GUI was blocked."""
    beats = [time.perf_counter()]
    while not condition():
        idle(0.005)
        beats.append(time.perf_counter())
    return beats[-1] - beats[0], max(np.diff(beats), default=0)


def open_widget(viewer, title):
    widget = viewer.window.add_plugin_dock_widget(PLUGIN, title)[1]
    idle(1.5)
    return widget


def clear(viewer):
    viewer.window.remove_dock_widget("all")
    viewer.layers.clear()


def stored(path, shape, chunks):
    return zarr.create_array(path, shape=shape, chunks=chunks, dtype="uint16")


def field(side, bits=16):
    return images.tiled(images.load()[0], (side, side), bits)


def movie(folder):
    """40 frames of 2048 x 2048 that fade, with shot noise."""
    array = stored(folder / "movie.zarr", (40, SIDE, SIDE), (1, SIDE, SIDE))
    light = field(SIDE).astype(np.float32) - 100
    noise = np.random.default_rng(0).standard_normal(light.shape, np.float32)
    for frame in range(40):
        faded = light * np.float32(np.exp(-frame / 25))
        array[frame] = (100 + faded + np.sqrt(faded) * np.roll(noise, 37 * frame, 0)).clip(0)
    return da.from_zarr(array)


def pyramid(folder):
    """16384 x 16384, of tiles that differ in brightness, and its means over blocks."""
    levels = [stored(folder / f"{n}.zarr", (8 * SIDE >> n,) * 2, (1024, 1024)) for n in range(6)]
    small = [field(SIDE).astype(np.float32)]
    for _ in levels[1:]:
        small.append(sum(small[-1][y::2, x::2] for y in (0, 1) for x in (0, 1)) / 4)
    gains = np.random.default_rng(0).uniform(0.2, 1, (8, 8)).astype(np.float32)
    for level, part in zip(levels, small, strict=True):
        for row in range(8):
            band = np.hstack([100 + gain * (part - 100) for gain in gains[row]])
            level[row * len(part) : (row + 1) * len(part)] = band.round()
    return [da.from_zarr(level) for level in levels]


def stall_a_step(viewer, frames):
    """The mean time from a step to its picture, at three steps a second."""
    stalls = []
    for frame in frames:
        started = time.perf_counter()
        viewer.dims.set_current_step(0, frame)
        QApplication.processEvents()
        stalls.append(time.perf_counter() - started)
        idle(STEP_SECONDS - stalls[-1])
    return np.mean(stalls)


def stepping(viewer, folder):
    data = movie(folder)
    for title in ("Correct bleaching", "Enhance contrast"):
        # Another name each time, or napari's cache would serve the source's frames.
        fresh = da.from_zarr(zarr.open_array(folder / "movie.zarr"), name=title)
        viewer.add_image(fresh, axis_labels=list("tyx"), contrast_limits=(0, 3000))
        viewer.dims.set_current_step(0, 0)
        widget = open_widget(viewer, title)
        source = stall_a_step(viewer, range(1, len(data) // 2))
        viewer.dims.set_current_step(0, 0)
        widget.apply.native.click()
        until(lambda widget=widget: widget.apply.enabled)
        result = stall_a_step(viewer, range(1, len(data)))
        yield f"{title}: stall a step", f"{result:.2f} s, {result / source:.2f}x the source's"
        if title == "Correct bleaching":
            yield "Steps of a preview that show the source", f"{flashes(viewer, widget)} of 9"
        clear(viewer)


def flashes(viewer, widget):
    widget.preview.value = True
    until(lambda: "preview" in viewer.layers[-1].name)
    count = 0
    for frame in range(1, 10):
        viewer.dims.set_current_step(0, frame)
        count += viewer.layers[0].visible or viewer.layers[-1].get_value((frame, 9, 9)) is None
        idle(STEP_SECONDS)
    return count


def large_pyramid(viewer, folder):
    viewer.add_image(pyramid(folder), contrast_limits=(0, 3000))
    widget = open_widget(viewer, "Enhance contrast")
    viewer.scene.camera.update({"center": (0, 2.5 * SIDE, 4.5 * SIDE), "zoom": 1})
    widget.preview.value = True
    seconds, _ = until(lambda: len(viewer.layers) > 1)
    idle(0.5)
    region = np.s_[2 * SIDE : 3 * SIDE, 4 * SIDE : 5 * SIDE]
    level, previewed = viewer.layers[-1].data_level, np.asarray(viewer.layers[-1].data[0][region])
    yield "Pyramid: preview, zoomed in", f"after {seconds:.1f} s, from level {level}"
    widget.preview.value = False
    viewer.reset_view()
    idle(1.5)

    started, bar = time.perf_counter(), []
    widget.apply.native.click()
    until(lambda: "provisional" in viewer.layers[-1].name)
    QApplication.processEvents()
    yield "Pyramid: provisional picture", f"after {time.perf_counter() - started:.1f} s"

    def watch():
        bar.append((time.perf_counter() - started, widget.progress.native.value() / 1000))
        return widget.apply.enabled

    until(lambda: watch() or "enhanced" in viewer.layers[-1].name)
    yield "Pyramid: exact result", f"after {bar[-1][0]:.0f} s"
    until(watch)
    times, shares = np.transpose(bar[:-1])
    restarts = sum(b < a for a, b in itertools.pairwise(shares))
    error = np.abs(shares - times / times[-1]).max()
    yield "Pyramid: recounted", f"after {times[-1]:.0f} s"
    yield "Pyramid: the bar", f"{restarts} restarts, at most {error:.0%} off the share of time"
    ratio = previewed.mean() / np.asarray(viewer.layers[-1].data[0][region]).mean()
    yield "Pyramid: preview's brightness in view", f"{ratio:.3f}x the result's"
    clear(viewer)


def comparing(viewer, folder):
    viewer.add_image(field(512, bits=8))
    widget = open_widget(viewer, "Compare methods")
    widget.apply.native.click()
    _, blocked = until(lambda: widget.apply.enabled)
    end = time.perf_counter() + 0.5  # for the grid's first drawing
    blocked = max(blocked, until(lambda: time.perf_counter() > end)[1])
    yield "Compare on 512 x 512: longest block of the GUI", f"{blocked:.2f} s"
    clear(viewer)


def main(parts=(comparing, stepping, large_pyramid)):
    viewer = napari.Viewer()
    viewer.window.resize(1280, 760)
    print("| In the viewer | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            for name, figure in part(viewer, Path(folder)):
                print(f"| {name} | {figure} |", flush=True)
    viewer.close()


if __name__ == "__main__":
    main()
