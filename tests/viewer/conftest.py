import numpy as np
import pytest
from napari.components import ViewerModel
from napari.utils.notifications import notification_manager


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def viewer():
    """A viewer without a canvas: quick, and all that most widget tests need."""
    return ViewerModel()


@pytest.fixture
def notifications():
    received = []
    notification_manager.notification_ready.connect(receive := lambda note: received.append(note))
    yield received
    notification_manager.notification_ready.disconnect(receive)


@pytest.fixture
def settle(qtbot):
    """Wait until a widget has nothing more to do."""

    def wait(widget):
        survey = getattr(widget, "_survey", widget._runner)
        qtbot.waitUntil(lambda: not (widget._runner.busy or survey.busy), timeout=60_000)
        qtbot.wait(1)

    return wait


@pytest.fixture
def apply(settle):
    """Click Apply, wait, and return the top layer."""

    def click(widget):
        widget.apply.native.click()
        settle(widget)
        return widget._viewer.layers[-1] if widget._viewer.layers else None

    return click


@pytest.fixture
def open_widget(qtbot, viewer, settle):
    opened = []

    def build(kind):
        opened.append(kind(viewer))
        opened[-1].show()
        return opened[-1]

    yield build
    for widget in opened:
        widget.close()
        settle(widget)
        widget.native.deleteLater()


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the file dialogs with a path."""

    def choose(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(f"qtpy.QtWidgets.QFileDialog.{dialog}", lambda *_: (str(path), ""))

    return choose
