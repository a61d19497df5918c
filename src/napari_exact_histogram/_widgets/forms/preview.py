"""Keep a preview of the shown slice up to date."""

from collections.abc import Callable, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.types import FullLayerData
from qtpy.QtCore import QObject, QTimer

from .background import BackgroundJob, Cancelled, Work
from .selection import selection_kept

_SETTLE_MILLISECONDS = 80
_UPDATED_IN_PLACE = ("scale", "translate", "rotate", "shear", "affine", "colormap")


class LatestJob:
    """Runs a job once requests for it have settled, dropping any older run."""

    def __init__(
        self,
        parent: QObject,
        prepare: Callable[[], Work],
        on_done: Callable[[Any], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self._prepare, self._on_done, self._on_error = prepare, on_done, on_error
        self._runner = BackgroundJob(parent, self._fail)
        self._timer = QTimer(parent)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_SETTLE_MILLISECONDS)
        self._timer.timeout.connect(self._start)
        parent.destroyed.connect(self._runner.stop)

    @property
    def busy(self) -> bool:
        return self._timer.isActive() or self._runner.busy

    def request(self) -> None:
        self._runner.cancel()
        self._timer.start()

    def cancel(self) -> None:
        self._timer.stop()
        self._runner.cancel()

    def stop(self) -> None:
        self._timer.stop()
        self._runner.stop()

    def _start(self) -> None:
        if self._runner.busy:
            self._timer.start()
            return
        try:
            self._runner.start(self._prepare(), self._on_done)
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self._on_error(error)


class PreviewLayers:
    """The temporary layers that show a preview."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layers: list[Image] = []
        self._identity: list[Any] = []
        self._hidden: list[Image] = []

    def show(self, previews: Sequence[Any], sources: Sequence[Image]) -> None:
        identity = [*sources, *((look["name"], data.ndim) for data, look, _ in previews)]
        if identity != self._identity:
            self.clear()
            self._identity = identity
            self.layers = [Image(data, **look) for data, look, _ in previews]
            # Over every image, but under a mask that is being drawn.
            layers = self._viewer.layers
            top = max((i for i, layer in enumerate(layers) if isinstance(layer, Image)), default=-1)
            with selection_kept(self._viewer):
                for index, layer in enumerate(self.layers, top + 1):
                    layers.insert(index, layer)
            self._hidden = [source for source in sources if shines_through(source)]
            for source in self._hidden:
                source.visible = False
            return
        for layer, (data, look, _) in zip(self.layers, previews, strict=True):
            layer.data = data
            for name in _UPDATED_IN_PLACE:
                setattr(layer, name, look[name])
            layer.contrast_limits_range = layer.contrast_limits = look["contrast_limits"]

    def clear(self) -> None:
        for source in self._hidden:
            source.visible = True
        layers, self.layers, self._identity, self._hidden = self.layers, [], [], []
        with selection_kept(self._viewer):
            for layer in layers:
                if layer in self._viewer.layers:
                    self._viewer.layers.remove(layer)


def shines_through(source: Image) -> bool:
    """Whether a result with the source's look mixes with it, as channels do, and hides nothing."""
    return source.visible and source.blending in ("additive", "minimum", "multiplicative")


def add_layer(viewer: ViewerModel, layer_data: FullLayerData) -> Any:
    layer = Layer.create(*layer_data)
    viewer.add_layer(layer)
    return layer
