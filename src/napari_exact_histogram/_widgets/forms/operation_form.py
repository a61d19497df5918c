"""The form that the four single-operation widgets share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from magicgui.widgets import Widget
from napari.components import ViewerModel
from qtpy.QtCore import QTimer

from ..._request.recipe import Recipe
from ...layers._layer_request import LayerRequest
from ...layers._outcome import Outcome, run
from ...layers._plan import plan, plan_recipe
from ..jobs.preview import Preview, preview
from ..jobs.report import Report, report
from ..jobs.shown import Shown
from .background import Progress, Work
from .charts import Histograms, Series
from .input_controls import InputControls
from .panel import Panel, describe
from .parts import ask_to_open, ask_to_save, button, tick
from .preview import LatestJob, PreviewLayers, add_layer, shines_through
from .selection import selection_kept

_RECIPE_FILES = "Recipes (*.json)"


class OperationForm(Panel):
    """Controls, histograms, a live preview and recipes. A subclass says what to compute."""

    def __init__(
        self, viewer: ViewerModel, inputs: InputControls, controls: Sequence[Widget]
    ) -> None:
        super().__init__(viewer, inputs, controls, "Apply")
        self._report: Report | None = None
        self._recipe: Recipe | None = None
        self._previews = PreviewLayers(viewer)
        self._survey = LatestJob(self.native, self._survey_work, self._show_survey, self._explain)
        self.preview = tick(
            "preview",
            "Live preview",
            "Show an approximate result for the slice in view while you change settings.\n"
            "Apply gives the exact result.",
        )
        self.log_counts = tick("log_counts", "Log counts", "Plot counts on a logarithmic scale.")
        self.histograms = Histograms(viewer)
        self._body.addLayout(self._row(self.preview, self.log_counts))
        self._body.addWidget(self.histograms, 1)
        self.save_recipe = button(
            "save_recipe",
            "Save recipe…",
            "Save the last result's settings, to replay here, in Python or on the command line.",
            partial(self._guarded, self._save_recipe),
        )
        self.run_recipe = button(
            "run_recipe",
            "Run recipe…",
            "Apply saved settings, not those above, to the chosen image or layers.",
            partial(self._guarded, self._run_recipe),
        )
        self.save_recipe.enabled = False
        self._file_buttons = self._row(self.save_recipe, self.run_recipe)
        self._body.addLayout(self._file_buttons)
        self._body.addStretch()
        self.preview.changed.connect(self._on_preview_toggled)
        self.log_counts.changed.connect(self._draw)
        for event in ("point", "order", "ndisplay"):
            getattr(viewer.dims.events, event).connect(self._on_slice_changed)
        viewer.layers.selection.events.changed.connect(self._on_selection_changed)

    def _settings(self) -> dict[str, Any]:
        """Return the operation and those of its options that `InputControls` does not give."""
        raise NotImplementedError

    def _curve(self) -> Series | None:
        return None

    def _tasks(self) -> list[LayerRequest]:
        layers = self._inputs.required_layers()
        return plan(
            layers, pooled=self._inputs.pooled, **self._settings(), **self._inputs.options()
        )

    def _shown(self, tasks: Sequence[LayerRequest]) -> list[tuple[LayerRequest, Shown]]:
        return [(task, Shown.of(self._viewer, task.source)) for task in tasks]

    # Apply

    def _begin(self) -> None:
        self._launch(self._tasks())

    def _launch(self, tasks: Sequence[LayerRequest]) -> None:
        self._survey.cancel()
        self.status.value = "Working…"
        self._start(partial(_run_all, self._shown(tasks)), self._add_results, self._inputs.layers())

    def _add_results(self, results: tuple[list[tuple[Outcome, Shown]], Report | None]) -> None:
        outcomes, checked = results
        self._previews.clear()
        self.preview.value = False
        self._survey.cancel()
        with selection_kept(self._viewer):
            added = [add_layer(self._viewer, one) for o, _ in outcomes for one in o.layer_data]
        if self._inputs.apply_to.value == "one":
            self._viewer.layers.selection.active = added[0]
        self._recipe = outcomes[0][0].recipe
        self.save_recipe.enabled = True
        self._warn([str(message) for outcome, _ in outcomes for message in outcome.warnings])
        if checked:
            self._show_check(checked)
            return
        self.status.value = "The layer is ready. Recounting it; Cancel skips only that."
        self._start(partial(report, outcomes), self._show_check, added)

    def _show_check(self, checked: Report) -> None:
        mixed = any(
            map(shines_through, self._inputs.layers()[:1])
        )  # the lowest result may cover all
        self.status.value = checked.text + mixed * "\nHide the source to see the result alone."
        self._show_report(checked)

    def _show_report(self, shown: Report | None) -> None:
        self._report = shown
        self._draw()

    def _draw(self) -> None:
        self.histograms.draw(self._report, self.log_counts.value, self._curve())

    # The histograms before Apply, and the preview

    def _outdate(self) -> None:
        if self._closed:
            return
        if not self._runner.busy:
            self.status.value = ""
        if self._inputs.layers():
            self._survey.request()
            return
        self._survey.cancel()
        self._show_report(None)
        self.status.value = self._inputs.why_no_layers()
        self._drop_previews_soon()

    def _survey_work(self) -> Work:
        shown = self._shown(self._tasks())
        return partial(preview, shown if self.preview.value else shown[:1])

    def _show_survey(self, surveyed: Preview) -> None:
        if not self.preview.value:
            self._show_report(surveyed.report._replace(result=None))
            return
        self._previews.show(surveyed.layer_data, self._inputs.layers())
        self._show_report(surveyed.report)
        if not self._runner.busy:
            self.status.value = "Preview. Apply for the exact result."

    def _explain(self, error: Exception) -> None:
        """Half-typed settings are no cause for a notification."""
        self._previews.clear()
        self._show_report(self._report and self._report._replace(target=None, result=None))
        if not self._runner.busy:
            self.status.value = describe(error)

    def _on_preview_toggled(self) -> None:
        if not self.preview.value:
            self._drop_previews_soon()
        self._outdate()

    def _drop_previews_soon(self) -> None:
        # Not at once: napari may be in the middle of removing layers.
        if self._previews.layers:
            QTimer.singleShot(0, self._previews.clear)

    def _on_slice_changed(self) -> None:
        if self.preview.value:
            self._outdate()

    def _on_selection_changed(self) -> None:
        self._follow_layers()

    def _on_layers_event(self, event: Any) -> None:
        if event.type == "removed" and event.value in self._previews.layers:
            self.preview.value = False
        super()._on_layers_event(event)

    def _set_closed(self, closed: bool) -> None:
        reopened = self._closed and not closed
        super()._set_closed(closed)
        if closed:
            self._survey.stop()
            self.preview.value = False
        elif reopened:
            self._outdate()

    # Recipes

    def _save_recipe(self) -> None:
        recipe = self._recipe
        if recipe and (path := ask_to_save(self, "Save recipe", "recipe.json", _RECIPE_FILES)):
            self._save(path, lambda _: recipe.save(path, overwrite=True))

    def _run_recipe(self) -> None:
        layers = self._inputs.required_layers()
        if path := ask_to_open(self, "Run recipe", _RECIPE_FILES):
            self._launch(plan_recipe(Recipe.load(path), layers, pooled=self._inputs.pooled))


def _run_all(
    tasks: Sequence[tuple[LayerRequest, Shown]], progress: Progress
) -> tuple[list[tuple[Outcome, Shown]], Report | None]:
    """Run the tasks, and check them too unless that means computing a whole lazy image."""
    outcomes = [(run(task, progress), shown) for task, shown in tasks]
    slow = any(task.source.full.lazy and not task.by_frame for task, _ in tasks)
    return outcomes, None if slow else report(outcomes, progress)
