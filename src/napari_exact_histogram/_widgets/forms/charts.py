"""Small plots that follow napari's theme."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from napari.components import ViewerModel
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QMouseEvent, QTransform, QWheelEvent
from qtpy.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..jobs.report import Report, heights

GREY = "#8a929c"
# After Okabe and Ito: told apart with any colour vision, and legible on dark and light.
COLOURS = ("#3b9ddd", "#e08a00", "#00a87a", "#cc79a7", "#d55e00", "#8f7be8", "#a3a316", "#19b5c4")
_HEADROOM = 1.12


class ChartSeries(NamedTuple):
    """A line through points, or a histogram if `x` holds the bins' edges."""

    name: str
    colour: str
    x: np.ndarray
    y: np.ndarray
    filled: bool = False
    dotted: bool = False
    dashed: bool = False
    magnification: float = 1.0  # of `y`, so that unlike series can share an axis


class _Canvas(pg.PlotWidget):
    pressed = Signal()
    dragged = Signal(float, float)

    def sizeHint(self) -> QSize:
        return QSize(200, 64)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pressed.emit()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            point = self.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint()))
            self.dragged.emit(point.x(), point.y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scroll the form


class Chart(QWidget):
    """A plot under a one-line legend."""

    def __init__(self, viewer: ViewerModel, tooltip: str, y_axis: bool = False) -> None:
        super().__init__()
        self._viewer = viewer
        self._y_axis = y_axis
        self._lines: list[pg.PlotDataItem] = []  # reused: dropped Qt items are slow to be freed
        self.series: Sequence[ChartSeries] = ()
        self.legend = QLabel()
        self.legend.setWordWrap(True)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.canvas = _Canvas(enableMenu=False)
        self.canvas.hideButtons()
        self.canvas.showAxis("left", y_axis)
        self.canvas.setMinimumHeight(64)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setToolTip(tooltip)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(self.legend)
        layout.addWidget(self.canvas, 1)
        viewer.events.theme.connect(self._apply_theme)
        self._apply_theme()

    def draw(self, series: Sequence[ChartSeries], remark: str = "") -> None:
        """Replace what is shown. The remark is HTML, so never a user's text."""
        self.series = series
        while len(self._lines) < len(series):
            self._lines.append(self.canvas.plot())
        for line in self._lines[len(series) :]:
            line.hide()
        for line, one in zip(self._lines, series, strict=False):
            line.setData(
                one.x,
                one.y,
                stepMode="center" if len(one.x) > len(one.y) else None,
                connect="finite",
                antialias=not one.filled,  # it leaves seams in a fill
                pen=None
                if one.filled
                else pg.mkPen(one.colour, width=1.5, dash=[3, 2] * one.dashed or None),
                fillLevel=0 if one.filled else None,
                fillBrush=one.colour,
                symbol="o" if one.dotted else None,
                symbolSize=6,
                symbolPen=None,
                symbolBrush=one.colour,
            )
            line.setTransform(QTransform.fromScale(1, one.magnification))
            line.show()
        keys = [
            f'<font color="{one.colour}">■</font>&nbsp;{escape(one.name).replace(" ", "&nbsp;")}'
            for one in series
            if one.name
        ]
        self.legend.setText("&nbsp; ".join([*keys, f"<i>{remark}</i>"]))
        self.canvas.getAxis("bottom").setStyle(showValues=bool(series))
        if series:
            ends = [end for one in series for end in (one.x[0], one.x[-1])]
            self.canvas.setXRange(min(ends), max(ends), padding=0.03)
        if not self._y_axis:
            self.canvas.setYRange(0, _HEADROOM, padding=0)

    def _apply_theme(self, _: Any = None) -> None:
        theme = get_theme(self._viewer.theme)
        self.canvas.setBackground(theme.background.as_hex())
        for side in ("left", "bottom"):
            self.canvas.getAxis(side).setPen(GREY)
            self.canvas.getAxis(side).setTextPen(theme.text.as_hex())


class Histograms(QWidget):
    """The input's histogram above the target's and the result's, each on its own range."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.before = Chart(viewer, "The histogram of the input's included pixels.")
        self.after = Chart(viewer, "The histogram asked for, and the one that the result has.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.before, 2)
        layout.addWidget(self.after, 3)
        self.setMaximumHeight(330)

    def draw(self, report: Report | None, log: bool, curve: ChartSeries | None) -> None:
        """Show `report`. A curve that is being drawn stands in for the target."""
        before, after = [], []
        if report and report.source:
            [top] = heights([report.source], log)
            before = [ChartSeries("Input", GREY, report.source.edges, top, filled=True)]
        if report:
            after = _result_and_target(report, log and not curve, curve.y.max() if curve else 1)
        if curve:
            after = [*(one for one in after if one.filled), curve]
        remark = report.remark if report else ""
        self.before.draw(before, remark)
        self.after.draw(after, "drag to shape it" if curve else "")
        shape = Qt.CursorShape.CrossCursor if curve else Qt.CursorShape.ArrowCursor
        self.after.canvas.viewport().setCursor(shape)


def _result_and_target(report: Report, log: bool, peak: float) -> list[ChartSeries]:
    """Return whichever of the two histograms the report has, on one scale up to `peak`."""
    named = zip(("Result", "Target"), COLOURS, (report.result, report.target), strict=False)
    shown = [(name, colour, bars) for name, colour, bars in named if bars]
    tops = heights([bars for _, _, bars in shown], log)
    return [
        ChartSeries(name, colour, bars.edges, top * peak, filled=name == "Result")
        for (name, colour, bars), top in zip(shown, tops, strict=True)
    ]
