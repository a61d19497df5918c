"""The plot of a movie's fade, on which the frames to fit are chosen."""

from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from napari.components import ViewerModel
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QApplication

from ..._bleaching.ranges import runs_of
from ..jobs.fade import ChannelFade, FadeLines
from .charts import COLOURS, GREY, Chart, ChartSeries

_MOST_DOTS = 60
_LONGEST_NAME = 24
_RGB = {"red": "#e0564a", "green": "#00a87a", "blue": "#3b9ddd"}
_SHADE = "#e08a0030"


class FadeChart(Chart):
    """The mean of each frame, the fit to them, and the means after correction."""

    frames_chosen = Signal(list)

    def __init__(self, viewer: ViewerModel) -> None:
        tooltip = (
            "The mean of each frame's included pixels.\n"
            "Drag over the frames to fit an exponential on. Shift adds a range; a click takes all."
        )
        super().__init__(viewer, tooltip, y_axis=True)
        self.setMinimumHeight(150)
        self.setMaximumHeight(300)
        self._frame_count = 0
        self._chosen: list[int] | None = None  # None if no frames can be chosen
        self._before_drag: list[int] = []
        self._drag_start: float | None = None
        self._shades: list[pg.LinearRegionItem] = []
        self.canvas.pressed.connect(self._on_pressed)
        self.canvas.dragged.connect(self._on_dragged)

    def draw_fade(self, lines: FadeLines | None) -> None:
        if lines is None:
            self.draw([])
            return
        self._frame_count, first = lines.frame_count, lines.channels[0]
        remarks = [_half_lives(lines.channels)]
        if len(first.frames) < lines.frame_count:
            remarks.append(f"{len(first.frames)} of {lines.frame_count} frames")
        if len(lines.channels) == 1:
            names, colours = ("Frame means", "Fit", "Result"), (GREY, COLOURS[1], COLOURS[0])
            series = _series_of(first, names, colours, dashed=False)
        else:
            remarks.insert(0, "in % of the brightest frame, dashed: the result")
            series = []
            for number, one in enumerate(lines.channels):
                colour = one.colour or _RGB.get(one.name) or COLOURS[number % len(COLOURS)]
                own = _series_of(one, (_shortened(one.name), "", ""), [colour] * 3, dashed=True)
                # A bright channel would otherwise flatten the fade of a dim one.
                top = np.abs(np.nan_to_num(one.means)).max() or 100
                series += [line._replace(magnification=100 / top) for line in own]
        self.draw(series, ", ".join(filter(None, remarks)))

    def show_chosen(self, frames: Iterable[int] | None) -> None:
        """Shade the frames to fit. With None, as for a model without a fit, none can be chosen."""
        self._chosen = None if frames is None else list(frames)
        runs = runs_of(self._chosen or ())
        while len(self._shades) < len(runs):
            self._shades.append(pg.LinearRegionItem(movable=False, brush=_SHADE, pen=_SHADE))
            self.canvas.addItem(self._shades[-1], ignoreBounds=True)
        for number, shade in enumerate(self._shades):
            shade.setVisible(number < len(runs))
        for shade, run in zip(self._shades, runs, strict=False):
            shade.setRegion((run.start - 0.5, run.stop - 0.5))
        shape = Qt.CursorShape.ArrowCursor if frames is None else Qt.CursorShape.SizeHorCursor
        self.canvas.viewport().setCursor(shape)

    def _on_pressed(self) -> None:
        adds = QApplication.keyboardModifiers() & Qt.KeyboardModifier.ShiftModifier
        self._before_drag, self._drag_start = (self._chosen or []) if adds else [], None

    def _on_dragged(self, x: float, _: float) -> None:
        if self._chosen is None or not self._frame_count:
            return
        self._drag_start = x if self._drag_start is None else self._drag_start
        first, last = sorted(np.clip([self._drag_start, x], 0, self._frame_count - 1).round())
        dragged = range(int(first), int(last) + 1) if first < last else ()
        self.frames_chosen.emit([*self._before_drag, *dragged])


def _series_of(
    fade: ChannelFade, names: Iterable[str], colours: Iterable[str], *, dashed: bool
) -> list[ChartSeries]:
    curves = zip(names, colours, (fade.means, fade.fitted, fade.corrected), strict=True)
    means, fit, result = (ChartSeries(name, colour, fade.frames, y) for name, colour, y in curves)
    dotted = len(fade.frames) <= _MOST_DOTS
    return [means._replace(dotted=dotted), fit, result._replace(dashed=dashed)]


def _half_lives(channels: list[ChannelFade]) -> str:
    each = [
        " and ".join(f"{life:.3g}" if life < 1e3 else f"{life:.0f}" for life in finite)
        for finite in (one.half_lives[np.isfinite(one.half_lives)] for one in channels)
    ]
    if any(each):
        return "half-life " + "; ".join(f"{one} frames" if one else "none" for one in each)
    return "no fade" * bool(channels[0].half_lives.size)


def _shortened(name: str) -> str:
    """Channels of one file differ at the end of their names."""
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]
