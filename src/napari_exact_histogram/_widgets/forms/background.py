"""Run work off the GUI thread, with progress and Cancel."""

import threading
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, QTimer

Progress = Callable[[str, int, int], None]
Work = Callable[[Progress], Any]

_POLL_MILLISECONDS = 20
_POLLS_A_REPAINT = 10  # each repaint redraws the canvas too, which takes cores from the work
_STOP_SECONDS = 5


class Cancelled(Exception):
    """The work was called off, and its result is dropped."""


class _Job(threading.Thread):
    """A thread that touches no Qt object, so it is safe whenever the widget goes away."""

    def __init__(self, work: Work) -> None:
        super().__init__(name="exact-histogram")
        self.work = work
        self.progress = ("Starting", 0, 0)
        self.cancellation: Cancelled | None = None
        self.outcome: Any = None

    def run(self) -> None:
        try:
            self.outcome = self.work(self._report)
        except Exception as error:
            self.outcome = error

    def _report(self, stage: str, done: int, total: int) -> None:
        if self.cancellation or not threading.main_thread().is_alive():
            raise Cancelled
        self.progress = (stage, done, total)


class BackgroundJob:
    """Runs one job at a time. Every callback is called on the GUI thread."""

    def __init__(
        self,
        parent: QObject,
        on_error: Callable[[Exception], None],
        on_progress: Progress | None = None,
    ) -> None:
        self._on_error = on_error
        self._on_progress = on_progress
        self._running: tuple[_Job, Callable[[Any], None]] | None = None
        self._polls = 0
        self._timer = QTimer(parent)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def start(self, work: Work, on_done: Callable[[Any], None]) -> None:
        """Call `work(progress)` on a new thread, then `on_done` with its result or `on_error`."""
        job = _Job(work)
        self._running = job, on_done
        job.start()
        self._timer.start()

    def cancel(self, reason: str = "Cancelled.") -> None:
        """Ask the job to stop. Once it has, `on_error` gets a `Cancelled` with `reason`."""
        if self._running:
            self._running[0].cancellation = Cancelled(reason)

    def stop(self) -> None:
        """Cancel, and wait for the thread to end."""
        self.cancel()
        if self._running:
            self._running[0].join(_STOP_SECONDS)

    def _poll(self) -> None:
        if not self._running:
            return
        job, on_done = self._running
        if job.is_alive():
            self._polls += 1
            if self._on_progress and self._polls % _POLLS_A_REPAINT == 0:
                self._on_progress(*job.progress)
            return
        self._timer.stop()
        self._running = None
        outcome, job.outcome = job.cancellation or job.outcome, None
        if isinstance(outcome, Exception):
            self._on_error(outcome)
            return
        try:
            on_done(outcome)
        except Exception as error:  # PyQt aborts the program on an error in a slot
            self._on_error(error)
